"""Show a picture beside the compositor, or open it for painting."""

from typing import Any

import bpy

from .drawn_lines import ANNOTATION
from .image_sequences import play

_PICTURE_SHARE = 0.4
"""Of the compositor's width, for an Image Editor that is split off it."""
_AFTER_REDRAW = 0.15
"""In seconds. A new area's regions have no size until it has been drawn."""


def show_in_editor(image: Any, *, is_first: bool, frames: list[int] | None = None) -> None:
    """Put `image` in the empty Image Editors. The first time, open one if need be, and fit it.

    `frames` are those of a sequence.
    """
    for window in bpy.context.window_manager.windows:
        editors = [each for each in _areas(window, "IMAGE_EDITOR") if not _is_painting(each)]
        compositors = _areas(window, "CompositorNodeTree")
        if is_first and compositors:
            editors = editors or _split_off_editor(window, compositors[0])
            for editor in editors[:1]:
                editor.spaces.active.image = image
        for editor in editors:
            editor.spaces.active.image = editor.spaces.active.image or image
            if frames and editor.spaces.active.image == image:
                play(editor.spaces.active.image_user, frames[0], frames[-1])
                # Until a frame has been loaded, the editor would fit a size of its own.
                editor.spaces.active.image_user.frame_current = frames[0]
    if is_first:
        name = image.name
        bpy.app.timers.register(lambda: _fit_picture(name), first_interval=_AFTER_REDRAW)


def show_for_painting(image: Any, spared: Any) -> None:
    """Open `image` in paint mode, in an Image Editor that does not show `spared`, or a new one."""
    window = bpy.context.window or bpy.context.window_manager.windows[0]
    editors = _areas(window, "IMAGE_EDITOR")
    free = [each for each in editors if not spared or each.spaces.active.image != spared]
    largest = max(editors or window.screen.areas, key=lambda area: area.width * area.height)
    free.sort(key=lambda area: (area != bpy.context.area, not _is_painting(area)))
    for editor in (free or _split_off_editor(window, largest))[:1]:
        space = editor.spaces.active
        space.image, space.ui_mode = image, "PAINT"
        space.show_region_tool_header = space.show_region_toolbar = True
    name = image.name
    bpy.app.timers.register(_ensure_brush, first_interval=_AFTER_REDRAW)
    bpy.app.timers.register(lambda: _fit_picture(name), first_interval=_AFTER_REDRAW)


def start_annotating(window: Any, editor: Any, annotation: Any) -> Any:
    """On these annotations, or else on new ones. Returns them."""
    space = editor.spaces.active
    setattr(space, ANNOTATION, annotation)
    space.ui_mode, space.show_annotation, space.show_region_toolbar = "VIEW", True, True
    with _inside(window, editor):
        bpy.ops.wm.tool_set_by_id(name="builtin.annotate")
        if annotation is None:
            bpy.ops.gpencil.annotation_add()
    return getattr(space, ANNOTATION)


def _ensure_brush() -> None:
    """Brushes are assets since 4.3. Debian's Blender lacks them, and a stroke then does nothing."""
    for window in bpy.context.window_manager.windows if bpy.app.version >= (4, 3) else ():
        for area in filter(_is_painting, _areas(window, "IMAGE_EDITOR")):
            if window.scene.tool_settings.image_paint.brush:
                break
            brush: Any = bpy.data.brushes.new("Paint", mode="TEXTURE_PAINT")
            brush.asset_mark()
            with _inside(window, area):
                # Blender crashes if it is given a brush before the editor has a tool.
                bpy.ops.wm.tool_set_by_id(name="builtin.brush")
                bpy.ops.brush.asset_activate(
                    asset_library_type="LOCAL", relative_asset_identifier=f"Brush/{brush.name}"
                )


def _is_painting(editor: Any) -> bool:
    return editor.spaces.active.ui_mode == "PAINT"


def _areas(window: Any, ui_type: str) -> list[Any]:
    return [area for area in window.screen.areas if area.ui_type == ui_type]


def _split_off_editor(window: Any, area: Any) -> list[Any]:
    before = list(window.screen.areas)
    with bpy.context.temp_override(window=window, area=area):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=_PICTURE_SHARE)
    added = [each for each in window.screen.areas if each not in before]
    for each in added:
        each.ui_type = "IMAGE_EDITOR"
    bpy.app.timers.register(_fit_nodes, first_interval=_AFTER_REDRAW)
    return added


def _fit_picture(name: str) -> None:
    for window in bpy.context.window_manager.windows:
        for area in _areas(window, "IMAGE_EDITOR"):
            if getattr(area.spaces.active.image, "name", None) == name:
                with _inside(window, area):
                    bpy.ops.image.view_all(fit_view=True)


def _fit_nodes() -> None:
    for window in bpy.context.window_manager.windows:
        for area in _areas(window, "CompositorNodeTree"):
            with _inside(window, area):
                view_all: Any = bpy.ops.node.view_all
                if view_all.poll():
                    view_all()


def _inside(window: Any, area: Any) -> Any:
    region = next(region for region in area.regions if region.type == "WINDOW")
    return bpy.context.temp_override(window=window, area=area, region=region)
