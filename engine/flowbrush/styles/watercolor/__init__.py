"""Watercolour, with the effects that Curtis et al. list in "Computer-Generated Watercolor" (1997).

As in Bousseau et al., "Video Watercolorization using Bidirectional Texture Advection" (2007), they
are changes of the pigment's density, driven by textures that move with the picture.
"""

from flowbrush.styles.style import Method, Style
from flowbrush.styles.watercolor.params import PRESETS, WatercolorParams


def _load(params: WatercolorParams) -> Method:
    from flowbrush.styles.watercolor.method import METHOD

    return METHOD


STYLE = Style(
    "watercolor",
    "Watercolor",
    "Transparent washes on rough paper",
    WatercolorParams,
    PRESETS,
    _load,
    revision=2,
    anchors=True,
    materials=("palette", "brush", "paper", "direction", "reseed"),
)
