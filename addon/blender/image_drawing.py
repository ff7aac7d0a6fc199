"""Draw an image over the Image Editor's own, from a draw handler."""

from functools import cache
from typing import Any

import bpy
import gpu
from gpu_extras.batch import batch_for_shader
from gpu_extras.presets import draw_texture_2d

_COLOUR: Any = (
    {"is_scene_linear_with_rec709_srgb_target": True} if bpy.app.version >= (5, 0) else {}
)


def draw_image(image: Any) -> None:
    gpu.state.blend_set("ALPHA")
    draw_texture_2d(gpu.texture.from_image(image), (0, 0), 1, 1, **_COLOUR)
    gpu.state.blend_set("NONE")


def draw_tint(image: Any, colour: tuple[float, float, float, float]) -> None:
    """Draw `colour` (linear RGBA) wherever the image is opaque, whatever its own colours are."""
    shader, square = _tint_shader()
    shader.bind()
    view = gpu.matrix.get_projection_matrix() @ gpu.matrix.get_model_view_matrix()
    shader.uniform_float("view", view)
    shader.uniform_float("colour", colour)
    shader.uniform_sampler("image", gpu.texture.from_image(image))
    gpu.state.blend_set("ALPHA")
    square.draw(shader)
    gpu.state.blend_set("NONE")


@cache
def _tint_shader() -> tuple[Any, Any]:
    """Blender's own shaders can only multiply an image's colours, which leaves black as it is."""
    types: Any = gpu.types
    between, info = types.GPUStageInterfaceInfo("flowbrush_tint"), types.GPUShaderCreateInfo()
    between.smooth("VEC2", "place")
    info.push_constant("MAT4", "view")
    info.push_constant("VEC4", "colour")
    info.sampler(0, "FLOAT_2D", "image")
    info.vertex_in(0, "VEC2", "corner")
    info.vertex_out(between)
    info.fragment_out(0, "VEC4", "tint")
    info.vertex_source("void main() { place = corner; gl_Position = view * vec4(corner, 0, 1); }")
    info.fragment_source(
        "void main() { tint = vec4(colour.rgb, colour.a * texture(image, place).a); }"
    )
    shader = gpu.shader.create_from_info(info)
    corners = [(0, 0), (1, 0), (0, 1), (1, 1)]
    return shader, batch_for_shader(shader, "TRI_STRIP", {"corner": corners})
