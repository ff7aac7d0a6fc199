"""The settings and presets of oil and marker."""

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
class StrokeParams(Params):
    stroke_length: float = setting(
        120.0,
        "Stroke Length",
        "Length of the broadest strokes",
        is_mark_size=True,
        range=(8, 400),
        unit="px",
    )
    stroke_width: float = setting(
        36.0,
        "Stroke Width",
        "Width of the broadest strokes",
        is_mark_size=True,
        range=(6, 120),
        unit="px",
    )
    detail: float = setting(
        0.6, "Detail", "How readily finer strokes are laid over the broad ones", range=(0, 1)
    )
    color_variation: float = color_variation_setting(0.35, "stroke")
    stroke_angle: float = setting(
        25.0,
        "Stroke Angle",
        "Direction of the strokes where the picture gives none, anticlockwise from horizontal",
        range=(-180, 180),
        at_birth=True,
        unit="degrees",
        advanced=True,
    )
    looseness: float = setting(
        0.5,
        "Looseness",
        "How far strokes stray in direction and size, and over edges",
        range=(0, 1),
        advanced=True,
    )
    saturation: float = saturation_setting(1.12)
    method: str = setting(
        "painted",
        "Method",
        "Flowbrush's lasting strokes, or the published research method, which draws anew in each "
        "frame and uses only the stroke length, width and angle, and the marker's translucency",
        choices=("painted", "published"),
        advanced=True,
    )


@dataclass(frozen=True)
class OilParams(StrokeParams):
    impasto: float = setting(0.5, "Impasto", "Thickness of the paint", range=(0, 1))
    bristles: float = setting(0.5, "Bristles", "Streaks left by the brush", range=(0, 1))
    canvas: float = setting(
        0.5, "Canvas", "How much the weave shows through thin paint", range=(0, 1), advanced=True
    )
    gloss: float = setting(0.3, "Gloss", "Shine on the ridges", range=(0, 1), advanced=True)
    light_angle: float = setting(
        125.0,
        "Light Angle",
        "Where the light comes from, anticlockwise from the right",
        range=(-180, 180),
        unit="degrees",
        advanced=True,
    )


@dataclass(frozen=True)
class MarkerParams(StrokeParams):
    stroke_length: float = with_default(StrokeParams, "stroke_length", 170.0)
    stroke_width: float = with_default(StrokeParams, "stroke_width", 20.0)
    detail: float = with_default(StrokeParams, "detail", 0.45)
    stroke_angle: float = with_default(StrokeParams, "stroke_angle", 40.0)
    looseness: float = with_default(StrokeParams, "looseness", 0.3)
    saturation: float = with_default(StrokeParams, "saturation", 1.3)
    translucency: float = setting(
        0.7,
        "Translucency",
        "How much earlier strokes show through a later one",
        range=(0, 1),
    )
    highlights: float = setting(
        0.2, "Highlights", "How much of the light tones is left as bare paper", range=(0, 0.9)
    )
    outline: float = setting(0.85, "Outline", "Strength of the fine pen's contours", range=(0, 1))
    bleed: float = setting(
        0.5, "Bleed", "Extra ink where the nib rests", range=(0, 1), advanced=True
    )
    paper_color: Color = setting(
        (1.0, 1.0, 1.0), "Paper Color", "Colour of the bare paper", advanced=True
    )


# The paper's largest stroke is 37 by 10 pixels in a picture 564 high.
_PUBLISHED = {"method": "published", "stroke_length": 71, "stroke_width": 19}

OIL_PRESETS: dict[str, dict[str, object]] = {
    "impressionist": {
        "stroke_length": 64,
        "stroke_width": 22,
        "detail": 0.3,
        "color_variation": 0.85,
        "looseness": 0.8,
        "saturation": 1.25,
        "impasto": 0.65,
    },
    "fine": {
        "stroke_length": 80,
        "stroke_width": 20,
        "detail": 0.8,
        "color_variation": 0.2,
        "looseness": 0.25,
        "impasto": 0.3,
    },
    "broad": {
        "stroke_length": 220,
        "stroke_width": 70,
        "detail": 0.45,
        "looseness": 0.7,
        "impasto": 0.8,
        "bristles": 0.75,
    },
    "dabs": {
        "stroke_length": 22,
        "stroke_width": 17,
        "detail": 0.15,
        "color_variation": 1.0,
        "looseness": 1.0,
        "saturation": 1.3,
        "bristles": 0.25,
    },
    "published": _PUBLISHED,
}

MARKER_PRESETS: dict[str, dict[str, object]] = {
    "fine": {"stroke_length": 90, "stroke_width": 10, "detail": 0.5, "highlights": 0.1},
    "broad": {"stroke_length": 280, "stroke_width": 46, "detail": 0.3},
    "sketch": {"highlights": 0.55, "looseness": 1.0, "outline": 1.0, "detail": 0.15, "bleed": 0.8},
    "grey": {"saturation": 0.0, "color_variation": 0.15, "outline": 0.9},
    "published": {**_PUBLISHED, "translucency": 0.2},
}
