"""Ink lines that last: tracked curves, drawn with a brush or a pen."""

from flowbrush.media.planes import DEPTH, MATERIAL_ID, NORMAL, OBJECT_ID
from flowbrush.styles.ink.params import PRESETS, InkParams
from flowbrush.styles.style import Method, Style


def _load(params: InkParams) -> Method:
    from flowbrush.styles.ink.method import METHOD

    return METHOD


STYLE = Style(
    "ink",
    "Ink",
    "Ink lines from thick to thin, on paper or over the picture",
    InkParams,
    PRESETS,
    _load,
    passes=(DEPTH, NORMAL, OBJECT_ID, MATERIAL_ID),
    revision=2,
    anchors=True,
    has_strokes=True,
    materials=("palette", "brush", "paper", "reseed"),
)
