"""Sand pictures, after Hiraoka, Kumano and Urahama, "Generating Sand Picture-like Images by using
Iterative Enhancement Bilateral Filter"."""

from flowbrush.media.planes import OBJECT_ID
from flowbrush.styles.sand.params import PRESETS, SandParams
from flowbrush.styles.style import Method, Style


def _load(params: SandParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.sand.published import METHOD
    else:
        from flowbrush.styles.sand.light_table import METHOD
    return METHOD


STYLE = Style(
    "sand",
    "Sand",
    "Sand on a light table, drawn by finger",
    SandParams,
    PRESETS,
    _load,
    revision=2,
    anchors=True,
    passes=(OBJECT_ID,),
    materials=("palette", "direction"),
)
