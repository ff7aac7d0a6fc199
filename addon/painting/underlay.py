"""Show its frame under a key that began empty. The Image Editor has no layers of its own."""

from typing import Any

import bpy

from ..blender.image_drawing import draw_image, draw_tint
from ..blender.paths import relative
from ..keys.key_folders import underlay_path
from ..keys.key_images import images_of, path_of
from ..keys.marks import holds_marks

_UNDERLAY = "flowbrush underlay"
"""The custom property of a key's image that holds the image of its frame."""
_MARK_TINT = 1.0, 0.0, 0.5, 0.15
"""Linear RGBA. Blender's brush starts black, which is lost on a dark subject."""
_handlers: list[Any] = []


def attach(image: Any) -> None:
    """Give a key's image its frame, if there is one."""
    path = underlay_path(path_of(image))
    if path.exists():
        frame: Any = next(iter(images_of(path)), None) or bpy.data.images.load(str(path))
        # The dot keeps it out of Blender's lists, where it could be taken for the key.
        frame.name, frame.filepath = f".Under {image.name}", relative(path)
        image[_UNDERLAY] = frame


def register() -> None:
    _handlers.append(bpy.types.SpaceImageEditor.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceImageEditor.draw_handler_remove(_handlers.pop(), "WINDOW")


def _draw() -> None:
    """Cover the editor's picture with the frame, and draw the key over that."""
    space: Any = bpy.context.space_data
    frame = space.image and space.image.get(_UNDERLAY)
    if not (frame and space.overlay.show_overlays and frame.size[0]):
        return
    draw_image(frame)
    if holds_marks(path_of(space.image).parent):
        draw_tint(space.image, _MARK_TINT)
    else:
        draw_image(space.image)
