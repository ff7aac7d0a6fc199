"""Pencil drawing, after Hata, Toyoura and Mao, "LIC Pencil Drawing Filter for Video" (2014)."""

from flowbrush.styles.pencil.params import PRESETS, PencilParams
from flowbrush.styles.style import Method, Style


def _load(params: PencilParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.pencil.published.method import METHOD
    else:
        from flowbrush.styles.pencil.drawn.method import METHOD
    return METHOD


STYLE = Style(
    "pencil",
    "Pencil",
    "Graphite or coloured pencil: contours, hatching and white paper",
    PencilParams,
    PRESETS,
    _load,
    revision=2,
    anchors=True,
    materials=("palette", "brush", "paper", "direction", "reseed"),
)
