"""The settings and presets of painting by example."""

from dataclasses import dataclass

from flowbrush.errors import UsageError
from flowbrush.styles.params import Params, setting


@dataclass(frozen=True)
class ExampleParams(Params):
    reference: str = setting("", "Reference", "The painting to follow", kind="file", required=True)
    color: float = setting(
        0.45, "Color", "From the painting's own palette (0) to the shot's colours (1)", range=(0, 1)
    )
    fidelity: float = setting(
        0.6, "Fidelity", "From a free collage to the shot's exact shapes and tones", range=(0, 1)
    )
    brush_size: float = setting(
        1.0,
        "Brush Size",
        "Scale of the brushwork. At 1, a pixel of the painting is a pixel of a 1080-high picture",
        range=(0.25, 4),
        at_birth=True,
    )
    patch_size: float = setting(
        136.0,
        "Patch Size",
        "Width of the largest patches",
        is_mark_size=True,
        range=(48, 400),
        unit="px",
    )
    detail: float = setting(
        0.4,
        "Detail",
        "How far from an edge the small patches reach",
        range=(0, 1),
        at_birth=True,
    )
    follow_form: bool = setting(
        True, "Follow Form", "Turn the patches so that their strokes run along the forms"
    )
    ground: str = setting(
        "auto",
        "Ground",
        "Whether the reference is drawn on paper, which then stays bare between the marks, or is "
        "covered in paint. Auto decides from the reference",
        choices=("auto", "paper", "paint"),
    )
    reference_mask: str = setting(
        "", "Reference Mask", "White where the painting may be used", kind="file", advanced=True
    )
    seeds: str = setting(
        "",
        "Seeds",
        "Send a part of the painting to a part of the shot: x,y in the painting, then x,y in the "
        "frame, each from 0 to 1 from the top left. Put ; between several. Empty chooses for you",
        kind="text",
        advanced=True,
    )
    match: str = setting(
        "color",
        "Match",
        "Match mean colours, or match patterns of brightness and keep the shot's colours",
        choices=("color", "luminance"),
        advanced=True,
    )
    color_weight: float = setting(
        1.0,
        "Color Weight",
        "How much it counts that a patch looks like the shot",
        range=(0, 10),
        advanced=True,
        at_birth=True,
    )
    seam_weight: float = setting(
        0.3,
        "Seam Weight",
        "How much it counts that a patch joins its neighbours without a seam",
        range=(0, 10),
        advanced=True,
        at_birth=True,
    )
    locality_weight: float = setting(
        3.0,
        "Locality Weight",
        "How much it counts that neighbouring patches come from the same part of the painting",
        range=(0, 1000),
        at_birth=True,
        advanced=True,
    )
    method: str = setting(
        "lasting",
        "Method",
        "Flowbrush's lasting patches, or the published research method, which lays squares anew in "
        "each frame and ignores the colour, fidelity and follow form",
        choices=("lasting", "published"),
        advanced=True,
    )

    def __post_init__(self) -> None:
        super().__post_init__()
        self.seed_points()

    def seed_points(self) -> list[tuple[float, ...]]:
        """For each seed, x and y in the reference and x and y in the frame, from 0 to 1."""
        try:
            pairs = [tuple(map(float, s.split(","))) for s in self.seeds.split(";") if s.strip()]
        except ValueError:
            pairs = [()]
        if not all(len(pair) == 4 and all(0 <= value <= 1 for value in pair) for pair in pairs):
            raise UsageError(
                f"seeds cannot be {self.seeds!r}; give four numbers from 0 to 1 for each pair of "
                "points, as in 0.2,0.1,0.5,0.15;0.5,0.9,0.5,0.8."
            )
        return pairs


PRESETS: dict[str, dict[str, object]] = {
    "own-palette": {"color": 0.0},
    "true-colors": {"color": 1.0, "fidelity": 0.7},
    "collage": {"color": 0.0, "fidelity": 0.15, "detail": 0.7, "brush_size": 1.4},
    "luminance": {"match": "luminance"},
    "published": {"method": "published", "seam_weight": 1.0, "locality_weight": 1.0},
}
