"""Painting by example: patch-based texture transfer from a reference painting.

After Nakamura, "インペインティングの概念を取り入れた非写実的画像表現について" (on
non-photorealistic rendering with ideas from inpainting). `published` is that paper's method, and
`lasting` is the default. Both use the steps in `synthesis`.
"""

from flowbrush.media.planes import DEPTH, OBJECT_ID
from flowbrush.styles.example.params import PRESETS, ExampleParams
from flowbrush.styles.style import Method, Style


def _load(params: ExampleParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.example.published import METHOD
    else:
        from flowbrush.styles.example.lasting.method import METHOD
    return METHOD


STYLE = Style(
    "example",
    "Example",
    "In the manner of a painting that you give as the reference",
    ExampleParams,
    PRESETS,
    _load,
    revision=7,
    passes=(DEPTH, OBJECT_ID),
    materials=("palette", "direction"),
)
