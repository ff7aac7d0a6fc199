"""Blender's palettes as colours in hex."""

from typing import Any

import bpy
from mathutils import Color

_KIND: Any = bpy.types.PaletteColor.bl_rna.properties["color"]
_IS_LINEAR = _KIND.subtype == "COLOR"
"""Blender 5 keeps a swatch in the scene's linear space, and Blender 4 in sRGB."""


def hex_of(palette: Any) -> str:
    """Its colours in sRGB, with commas between them."""
    shown = (
        Color(each.color).from_scene_linear_to_srgb() if _IS_LINEAR else each.color
        for each in palette.colors
    )
    return _in_hex(shown)


def palette_with(colours: list[tuple[float, ...]]) -> Any:
    """One of the file's that has these sRGB colours, or else a new one."""
    same = (each for each in bpy.data.palettes if hex_of(each) == _in_hex(colours))
    return next(same, None) or new_palette(colours)


def new_palette(colours: list[tuple[float, ...]]) -> Any:
    made: Any = bpy.data.palettes.new("Flowbrush")
    for colour in colours:
        made.colors.new().color = (
            Color(colour).from_srgb_to_scene_linear() if _IS_LINEAR else colour
        )
    return made


def _in_hex(colours: Any) -> str:
    levels = (bytes(round(255 * min(max(part, 0), 1)) for part in each) for each in colours)
    return ",".join(f"#{each.hex()}" for each in levels)
