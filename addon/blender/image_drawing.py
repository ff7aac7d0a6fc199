"""Draw an image over the Image Editor's own, from a draw handler."""

from typing import Any

import bpy
import gpu
from gpu_extras.presets import draw_texture_2d

_COLOUR: Any = (
    {"is_scene_linear_with_rec709_srgb_target": True} if bpy.app.version >= (5, 0) else {}
)


def draw_image(image: Any) -> None:
    gpu.state.blend_set("ALPHA")
    draw_texture_2d(gpu.texture.from_image(image), (0, 0), 1, 1, **_COLOUR)
    gpu.state.blend_set("NONE")
