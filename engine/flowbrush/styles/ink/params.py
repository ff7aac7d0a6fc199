"""The settings and presets of ink."""

from dataclasses import dataclass
from typing import Any

from flowbrush.styles.params import Color, Params, setting


def _switch(label: str, help: str) -> Any:
    return setting(True, label, help, advanced=True)


def _weight(default: float, kind: str) -> Any:
    text = f"Multiplies the width of the lines on {kind}s"
    return setting(default, f"{kind.title()} Weight", text, range=(0, 3), advanced=True)


@dataclass(frozen=True)
class InkParams(Params):
    width: float = setting(7.0, "Width", "Of a silhouette's line", range=(0.5, 40), unit="px")
    detail: float = setting(
        0.5, "Detail", "Higher values draw fainter and shorter edges", range=(0, 1)
    )
    taper: float = setting(0.9, "Taper", "How far a stroke thins towards its ends", range=(0, 1))
    pressure: float = setting(
        0.6, "Pressure", "How much a stroke swells and thins on its way", range=(0, 1)
    )
    wobble: float = setting(0.25, "Wobble", "How far the hand strays from the edge", range=(0, 1))
    ink_color: Color = setting((0.05, 0.045, 0.06), "Ink Color", "Colour of the lines")
    color: float = setting(
        0.0,
        "Color",
        "From the ink's own colour (0) to the picture's colours, darkened (1)",
        range=(0, 1),
    )
    ground: str = setting(
        "paper",
        "Ground",
        "What the lines lie on. Transparent lets the layers below show, or else gives an alpha",
        choices=("paper", "source", "transparent"),
        outlasts_presets=True,
    )
    fill: float = setting(
        0.0,
        "Flat Colors",
        "Strength of the flat colours and shadow tones under the lines",
        range=(0, 1),
    )
    paper_color: Color = setting(
        (0.99, 0.98, 0.95), "Paper Color", "Colour of the paper", advanced=True
    )
    texture: float = setting(
        0.2, "Texture", "How ragged a line's edges are", range=(0, 1), advanced=True
    )
    overshoot: float = setting(
        0.15, "Overshoot", "How far a stroke runs on past its end", range=(0, 1), advanced=True
    )
    gaps: float = setting(0.1, "Gaps", "How often the line breaks off", range=(0, 1), advanced=True)
    repeats: int = setting(
        1, "Repeats", "How many times each line is gone over", range=(1, 5), advanced=True
    )
    by_depth: float = setting(
        0.5, "By Depth", "How much thinner far lines are", range=(0, 1), advanced=True
    )
    by_light: float = setting(
        0.5,
        "By Light",
        "How much heavier lines are in shadow and on undersides",
        range=(0, 1),
        advanced=True,
    )
    silhouettes: bool = _switch("Silhouettes", "Draw where one thing hides another")
    silhouette_weight: float = _weight(1.0, "silhouette")
    borders: bool = _switch("Borders", "Draw where two objects or materials touch")
    border_weight: float = _weight(0.65, "border")
    creases: bool = _switch("Creases", "Draw where a surface bends sharply")
    crease_weight: float = _weight(0.5, "crease")
    crease_angle: float = setting(
        40.0, "Crease Angle", "The least bend that is a crease", range=(5, 120), advanced=True
    )
    color_edges: bool = _switch("Color Edges", "Draw where the picture's hue changes")
    color_edge_weight: float = _weight(0.5, "color edge")
    shadow_edges: bool = _switch("Shadow Edges", "Draw where the picture turns from light to dark")
    shadow_edge_weight: float = _weight(0.5, "shadow edge")

    def ground_of_layer(self) -> str | None:
        return {"source": "source", "transparent": "nothing"}.get(self.ground)


_EVEN = {"taper": 0, "pressure": 0, "wobble": 0, "texture": 0, "overshoot": 0, "gaps": 0}
PRESETS: dict[str, dict[str, object]] = {
    "brush": {},
    "pen": {
        "width": 3.4,
        "taper": 0.6,
        "pressure": 0.35,
        "wobble": 0.35,
        "detail": 0.65,
        "gaps": 0.2,
    },
    "technical": {
        **_EVEN,
        "width": 3.6,
        "by_light": 0,
        "by_depth": 0.2,
        "shadow_edge_weight": 0.35,
    },
    "sketchy": {
        "width": 2.6,
        "repeats": 3,
        "wobble": 0.8,
        "overshoot": 0.8,
        "gaps": 0.35,
        "texture": 0.5,
        "ink_color": (0.16, 0.15, 0.17),
    },
    "comic": {"fill": 1, "width": 6.5, "wobble": 0.1, "texture": 0.1, "gaps": 0, "overshoot": 0},
}
