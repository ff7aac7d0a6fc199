"""Painting by example, after Nakamura's rendering with ideas from inpainting."""

from flowbrush.styles.example.params import PRESETS, ExampleParams
from flowbrush.styles.style import Method, Style


def _load(params: ExampleParams) -> Method:
    if params.method == "published":
        from flowbrush.styles.example.published import METHOD
    else:
        from flowbrush.styles.example.lasting import METHOD
    return METHOD


STYLE = Style(
    "example",
    "Example",
    "In the manner of a painting that you give as the reference",
    ExampleParams,
    PRESETS,
    _load,
)
