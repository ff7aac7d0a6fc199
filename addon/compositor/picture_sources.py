"""Where the pictures that feed a node come from: a render or footage, moved or not."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowbrush.host import Pattern, split_number

from ..blender.paths import path_in
from .graph import NodeInstance

_MOVING_NODES = {
    f"CompositorNode{name}"
    for name in (
        *("CornerPin", "Crop", "Displace", "Flip", "Lensdist", "MapUV", "MovieDistortion"),
        *("PlaneTrackDeform", "Rotate", "Scale", "Stabilize", "Transform", "Translate"),
    )
}


@dataclass(frozen=True)
class Footage:
    """A picture, a sequence or a clip that a node reads."""

    size: tuple[int, int]
    """0, 0 for a multilayer file, whose size Blender does not tell."""
    files: str
    layer: str | None
    offset: int
    """What is added to the scene's frame to get the file's number."""


def rendered_layer(instance: NodeInstance, scene: Any) -> tuple[Any, str] | None:
    """The scene and the view layer whose render a node reads, if it reads one."""
    node = instance.node
    if instance.is_effect_input and not instance.effect.previous and node.outputs[0].is_linked:
        return scene, scene.view_layers[0].name
    if node.type == "R_LAYERS" and not node.mute:
        return node.scene or scene, node.layer
    if node.type == "CRYPTOMATTE_V2" and node.source == "RENDER":
        shown = node.scene or scene
        # Blender's own list of layers is empty until there has been a render.
        names = [layer.name for layer in shown.view_layers]
        names = [name for name in names if node.layer_name.startswith(f"{name}.")]
        return shown, max(names, key=len, default=shown.view_layers[0].name)
    return None


def moving_node(instances: list[NodeInstance]) -> str | None:
    """The name of a node that moves pixels away from where the passes have them."""
    nodes = (instance.node for instance in instances if not instance.node.mute)
    return next((node.name for node in nodes if node.bl_idname in _MOVING_NODES), None)


def footage_of(node: Any) -> Footage | None:
    if node.type == "MOVIECLIP" and node.clip:
        return Footage((node.clip.size[0], node.clip.size[1]), "", None, 0)
    if node.type != "IMAGE" or not (image := node.image):
        return None
    if image.type != "MULTILAYER":
        return Footage((image.size[0], image.size[1]), "", None, 0)
    path = path_in(image, image.filepath)
    numbered = split_number(path) if image.source == "SEQUENCE" else None
    files: Pattern | Path = numbered[0] if numbered else path
    return Footage((0, 0), str(files), node.layer or None, node.frame_offset - node.frame_start + 1)


def cropped_size(render: Any) -> tuple[int, int] | None:
    """The width and height of a render that is cropped to its region, or None for any other."""
    if not (render.use_border and render.use_crop_to_border):
        return None
    width = render.resolution_x * render.resolution_percentage // 100
    height = render.resolution_y * render.resolution_percentage // 100
    return (
        int(render.border_max_x * width) - int(render.border_min_x * width),
        int(render.border_max_y * height) - int(render.border_min_y * height),
    )
