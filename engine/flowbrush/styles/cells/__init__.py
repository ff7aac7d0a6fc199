"""Seven looks on three partitions: weighted Voronoi cells, packed discs and colour regions.

After Jing, Inoue and Urahama, "Generating Non-Photorealistic Images Decomposed into Uniform Color
Cells" (2007), which is "the paper" in this package. `published` has its steps in order.
`partitions` finds the pieces, discs and regions and keeps them through a shot. `finishes` has one
module for each style, which paints them.
"""

import importlib

from flowbrush.media.planes import DEPTH, NORMAL, OBJECT_ID
from flowbrush.styles.cells import cell_presets, params
from flowbrush.styles.params import Params
from flowbrush.styles.style import Method, Style


def _style(name: str, summary: str, declared: type[Params], revision: int) -> Style:
    def load(settings: params.CellParams) -> Method:
        if settings.method == "published":
            from flowbrush.styles.cells.published import METHODS

            return METHODS[name]
        finish = importlib.import_module(f"{__name__}.finishes.{name.replace('-', '_')}")
        return finish.METHOD

    label = name.replace("-", " ").title()
    # Only the styles that draw lines look for creases.
    passes = (DEPTH, OBJECT_ID) if name in ("beads", "bubbles") else (DEPTH, NORMAL, OBJECT_ID)
    materials = ("palette", "reseed") + ("paper",) * (name == "color-sketch")
    presets = cell_presets.PRESETS[name]
    return Style(
        name, label, summary, declared, presets, load, revision, passes=passes, materials=materials
    )


STYLES = (
    _style("stained-glass", "Glowing panes in rounded lead", params.GlassParams, revision=6),
    _style(
        "quilt",
        "Padded patches of printed cloth, stitched together",
        params.QuiltParams,
        revision=8,
    ),
    _style("tile", "Glazed tiles in grout", params.TileParams, revision=6),
    _style("beads", "Glass beads packed between the edges", params.BeadParams, revision=4),
    _style("bubbles", "Soap bubbles, loose or pressed together", params.BubbleParams, revision=6),
    _style("cloisonne", "Enamel in metal wire and scrolls", params.CloisonneParams, revision=7),
    _style(
        "color-sketch",
        "Watercolour washes inside a loose ink line",
        params.SketchParams,
        revision=7,
    ),
)
