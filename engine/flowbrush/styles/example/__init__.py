"""Painting by example: patch-based texture transfer from a reference painting.

After Nakamura, "インペインティングの概念を取り入れた非写実的画像表現について" (on
non-photorealistic rendering with ideas from inpainting). `published.py` is that paper's method, and
`advected_patches.py` is the default.
"""

from flowbrush.styles.example.params import PRESETS, ExampleParams
from flowbrush.styles.style import Method, Style


def _load(params: ExampleParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.example.published import METHOD
    else:
        from flowbrush.styles.example.advected_patches import METHOD
    return METHOD


STYLE = Style(
    "example",
    "Example",
    "In the manner of a painting that you give as the reference",
    ExampleParams,
    PRESETS,
    _load,
    revision=3,
)
