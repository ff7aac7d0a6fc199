"""The settings and presets of watercolour."""

from dataclasses import dataclass

from flowbrush.styles.params import Color, Params, saturation_setting, setting


@dataclass(frozen=True)
class WatercolorParams(Params):
    brush_size: float = setting(
        36.0,
        "Brush Size",
        "Width of the marks that make up a wash",
        is_mark_size=True,
        range=(8, 160),
        unit="px",
    )
    detail: float = setting(
        0.6, "Detail", "How much is added with a fine brush at the end", range=(0, 1)
    )
    wetness: float = setting(
        0.5, "Wetness", "How much the washes bleed into each other and bloom", range=(0, 1)
    )
    looseness: float = setting(
        0.5, "Looseness", "How far the washes stray, and leave gaps between them", range=(0, 1)
    )
    pigment: float = setting(1.0, "Pigment", "How strong the washes are", range=(0.2, 2))
    highlights: float = setting(
        0.4, "Highlights", "How much of the lights is left as bare paper", range=(0, 1)
    )
    granulation: float = setting(
        0.5, "Granulation", "How much pigment settles in the paper's hollows", range=(0, 1)
    )
    outline: float = setting(0.0, "Outline", "Strength of a pen line over the washes", range=(0, 1))
    saturation: float = saturation_setting(1.15)
    paper_color: Color = setting(
        (0.99, 0.98, 0.95), "Paper Color", "Colour of the bare paper", advanced=True
    )


PRESETS: dict[str, dict[str, object]] = {
    "loose": {"brush_size": 64, "wetness": 0.95, "looseness": 1, "detail": 0.35, "highlights": 0.6},
    "botanical": {
        "brush_size": 16,
        "wetness": 0.1,
        "looseness": 0.1,
        "detail": 1,
        "granulation": 0.25,
    },
    "line-and-wash": {
        "outline": 0.9,
        "pigment": 0.55,
        "looseness": 0.85,
        "detail": 0.15,
        "highlights": 0.7,
    },
    "ink-wash": {
        "saturation": 0,
        "pigment": 1.25,
        "wetness": 0.8,
        "highlights": 0.75,
        "paper_color": (0.96, 0.93, 0.86),
    },
}
