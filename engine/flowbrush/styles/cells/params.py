"""The settings of the cell styles."""

from dataclasses import dataclass

from flowbrush.styles.params import (
    Color,
    Params,
    color_variation_setting,
    saturation_setting,
    setting,
    with_default,
)


@dataclass(frozen=True)
class CellParams(Params):
    cell_size: float = setting(
        100.0,
        "Cell Size",
        "Width of the cells in an empty area",
        is_mark_size=True,
        range=(10, 600),
        unit="px",
    )
    smallest_cell: float = setting(
        22.0, "Smallest Cell", "Width of the cells on fine detail", range=(4, 100), unit="px"
    )
    detail: float = setting(
        0.5,
        "Detail",
        "Higher values split cells at fainter changes of colour",
        range=(0, 1),
        at_birth=True,
    )
    inner_detail: float = setting(
        0.35,
        "Inner Detail",
        "How much of the picture's lines and shading shows within a cell",
        range=(0, 1),
    )
    color_variation: float = color_variation_setting(0.4, "cell", advanced=True)
    saturation: float = saturation_setting(1.15)
    method: str = setting(
        "lasting",
        "Method",
        "Flowbrush's lasting cells, or the published research method, which finds its cells anew "
        "in each frame",
        choices=("lasting", "published"),
        advanced=True,
    )


@dataclass(frozen=True)
class LitParams(CellParams):
    relief: float = setting(0.5, "Relief", "Height of the material", range=(0, 1), advanced=True)
    gloss: float = setting(0.5, "Gloss", "How shiny the material is", range=(0, 1), advanced=True)
    light_angle: float = setting(
        125.0,
        "Light Angle",
        "Where the light comes from, anticlockwise from the right",
        range=(-180, 180),
        unit="degrees",
    )


@dataclass(frozen=True)
class BorderedParams(LitParams):
    border_width: float = setting(
        4.6, "Border Width", "Width of the lead, seam, grout or wire", range=(1, 24), unit="px"
    )
    border_color: Color = setting(
        (0.15, 0.15, 0.16), "Border Color", "Colour of the lead, thread, grout or wire"
    )
    texture: float = setting(
        0.5, "Texture", "Strength of the material's own pattern", range=(0, 1), advanced=True
    )


@dataclass(frozen=True)
class GlassParams(BorderedParams):
    saturation: float = with_default(CellParams, "saturation", 1.4)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 30.0)
    detail: float = with_default(CellParams, "detail", 0.4)
    inner_detail: float = with_default(CellParams, "inner_detail", 0.45)
    glow: float = setting(0.5, "Glow", "How brightly the light comes through", range=(0, 1))
    flat: bool = setting(False, "Flat Cells", "Plain colours, without lead or light", advanced=True)


@dataclass(frozen=True)
class QuiltParams(BorderedParams):
    cell_size: float = with_default(CellParams, "cell_size", 130.0)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 42.0)
    inner_detail: float = with_default(CellParams, "inner_detail", 0.62)
    detail: float = with_default(CellParams, "detail", 0.35)
    gloss: float = with_default(LitParams, "gloss", 0.06)
    border_width: float = with_default(BorderedParams, "border_width", 4.0)
    border_color: Color = with_default(BorderedParams, "border_color", (0.96, 0.93, 0.85))
    prints: float = setting(
        0.6, "Prints", "Strength of the checks, dots, stripes and flowers", range=(0, 1)
    )
    stitches: float = setting(0.8, "Stitches", "How plainly the thread shows", range=(0, 1))


@dataclass(frozen=True)
class TileParams(BorderedParams):
    cell_size: float = with_default(CellParams, "cell_size", 52.0)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 17.0)
    inner_detail: float = with_default(CellParams, "inner_detail", 0.3)
    border_width: float = with_default(BorderedParams, "border_width", 3.4)
    border_color: Color = with_default(BorderedParams, "border_color", (0.56, 0.53, 0.48))


@dataclass(frozen=True)
class BeadParams(LitParams):
    cell_size: float = with_default(CellParams, "cell_size", 26.0)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 7.5)
    detail: float = with_default(CellParams, "detail", 0.4)
    ground: float = setting(
        0.45, "Ground", "Brightness of the picture between the discs", range=(0, 1)
    )
    flat: bool = setting(False, "Flat Discs", "Plain colours, without light", advanced=True)


@dataclass(frozen=True)
class BubbleParams(LitParams):
    cell_size: float = with_default(CellParams, "cell_size", 110.0)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 16.0)
    detail: float = with_default(CellParams, "detail", 0.3)
    inner_detail: float = with_default(CellParams, "inner_detail", 0.7)
    color_variation: float = with_default(CellParams, "color_variation", 0.2)
    ground: float = with_default(BeadParams, "ground", 0.82)
    inflate: float = setting(
        0.0, "Inflate", "From loose bubbles (0) to a foam with no gaps (1)", range=(0, 1)
    )


@dataclass(frozen=True)
class CloisonneParams(BorderedParams):
    cell_size: float = with_default(CellParams, "cell_size", 90.0)
    saturation: float = with_default(CellParams, "saturation", 1.35)
    border_width: float = with_default(BorderedParams, "border_width", 6.0)
    border_color: Color = with_default(BorderedParams, "border_color", (0.9, 0.7, 0.28))
    scrolls: float = setting(
        0.5, "Scrolls", "How much of the plain ground is filled with scrolls of wire", range=(0, 1)
    )


@dataclass(frozen=True)
class SketchParams(CellParams):
    cell_size: float = with_default(CellParams, "cell_size", 210.0)
    smallest_cell: float = with_default(CellParams, "smallest_cell", 18.0)
    margin: float = setting(0.5, "Margin", "How much white is left around a wash", range=(0, 1))
    pastel: float = setting(0.4, "Pastel", "How much the colours are thinned", range=(0, 1))
    outline: float = setting(0.85, "Outline", "Strength of the ink line", range=(0, 1))
    outline_width: float = setting(
        2.6, "Outline Width", "Width of the ink line", range=(1, 10), unit="px", advanced=True
    )
    looseness: float = setting(
        0.5, "Looseness", "How far line and washes stray, and how wet they are", range=(0, 1)
    )
    paper_color: Color = setting(
        (1.0, 0.99, 0.97), "Paper Color", "Colour of the bare paper", advanced=True
    )
