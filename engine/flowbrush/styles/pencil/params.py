"""The pencil's settings and presets."""

from dataclasses import dataclass

from flowbrush.styles.params import Color, Params, setting


@dataclass(frozen=True)
class PencilParams(Params):
    darkness: float = setting(
        1.0, "Darkness", "How hard the pencil presses when it shades", range=(0, 2)
    )
    highlights: float = setting(
        0.2, "Highlights", "How much of the light tones is left as bare paper", range=(0, 0.9)
    )
    outline: float = setting(1.0, "Outline", "Strength of the contour lines", range=(0, 2))
    color: float = setting(
        0.0, "Color", "From graphite (0) to pencils in the picture's colours (1)", range=(0, 1)
    )
    stroke_length: float = setting(
        80.0,
        "Stroke Length",
        "Length of a hatching stroke",
        is_mark_size=True,
        range=(10, 300),
        unit="px",
    )
    stroke_spacing: float = setting(
        8.5,
        "Stroke Spacing",
        "Distance between hatching strokes",
        is_mark_size=True,
        range=(3, 30),
        unit="px",
    )
    hatch_angle: float = setting(
        50.0,
        "Hatch Angle",
        "Direction of the strokes where the picture gives none, anticlockwise from horizontal",
        range=(-180, 180),
        unit="degrees",
    )
    follow_form: float = setting(
        0.5,
        "Follow Form",
        "How readily strokes leave the hatch angle to follow the forms",
        range=(0, 1),
        advanced=True,
    )
    cross_hatching: float = setting(
        1.0,
        "Cross-Hatching",
        "How much of a shadow is built from crossing strokes rather than from pressure",
        range=(0, 1),
        advanced=True,
    )
    blending: float = setting(
        0.3,
        "Blending",
        "Share of the tone laid in as soft shading under the strokes",
        range=(0, 1),
        advanced=True,
    )
    looseness: float = setting(
        0.5, "Looseness", "From a ruled hand to a quick sketch", range=(0, 1), advanced=True
    )
    detail: float = setting(
        0.5,
        "Detail",
        "Higher values outline fainter edges",
        range=(0, 1),
        advanced=True,
    )
    outline_width: float = setting(
        2.2,
        "Outline Width",
        "Width of the contour lines",
        range=(1, 10),
        unit="px",
        advanced=True,
    )
    paper_grain: float = setting(
        0.5, "Paper Grain", "Roughness of the paper", range=(0, 1), advanced=True
    )
    paper_color: Color = setting(
        (1.0, 1.0, 1.0), "Paper Color", "Colour of the bare paper", advanced=True
    )
    method: str = setting(
        "drawn",
        "Method",
        "Flowbrush's drawing, or the published research method, which uses only the stroke length, "
        "hatch angle, detail, outline width and paper grain",
        choices=("drawn", "published"),
        advanced=True,
    )


PRESETS: dict[str, dict[str, object]] = {
    "colored": {"color": 1.0, "highlights": 0.1, "blending": 0.4, "outline": 0.85},
    "sketch": {
        "highlights": 0.35,
        "darkness": 0.8,
        "stroke_length": 110,
        "stroke_spacing": 11,
        "blending": 0.1,
        "looseness": 1.0,
        "detail": 0.35,
    },
    "fine": {
        "highlights": 0.12,
        "stroke_length": 44,
        "stroke_spacing": 5,
        "follow_form": 0.8,
        "blending": 0.5,
        "looseness": 0.2,
        "detail": 0.7,
        "outline_width": 1.6,
        "paper_grain": 0.35,
    },
    "soft": {
        "darkness": 1.25,
        "stroke_length": 100,
        "stroke_spacing": 12,
        "blending": 0.6,
        "outline_width": 3.5,
        "paper_grain": 0.9,
        "paper_color": (0.97, 0.95, 0.9),
    },
    "published": {"method": "published", "stroke_length": 20, "hatch_angle": 45},
}
