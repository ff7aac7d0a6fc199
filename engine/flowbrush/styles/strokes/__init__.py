"""Oil and marker, after Saito and Nakajima, "Automatic Production of the Hand Writing Type Image
from a Natural Image with FFT"."""

from flowbrush.styles.strokes.params import (
    MARKER_PRESETS,
    OIL_PRESETS,
    MarkerParams,
    OilParams,
    StrokeParams,
)
from flowbrush.styles.style import Method, Style


def _load(params: StrokeParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.strokes.published.method import METHOD
    elif isinstance(params, OilParams):
        from flowbrush.styles.strokes.painted.oil import METHOD
    else:
        from flowbrush.styles.strokes.painted.marker import METHOD
    return METHOD


OIL = Style(
    "oil",
    "Oil",
    "Oil paint: broad and fine brush strokes, in relief",
    OilParams,
    OIL_PRESETS,
    _load,
    revision=3,
    anchors=True,
    materials=("palette", "brush", "paper", "direction", "reseed"),
)
MARKER = Style(
    "marker",
    "Marker",
    "Felt pen: translucent strokes that darken where they overlap",
    MarkerParams,
    MARKER_PRESETS,
    _load,
    revision=5,
    anchors=True,
    materials=("palette", "brush", "paper", "direction", "reseed"),
)
