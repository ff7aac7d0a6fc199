"""The presets of the cell styles. The paper's sizes are converted from its pictures' heights."""

_PUBLISHED = {"method": "published", "color_variation": 0, "saturation": 1, "inner_detail": 0}
_PUBLISHED_SITES = {**_PUBLISHED, "texture": 0, "cell_size": 600, "smallest_cell": 4}
# Radii from 2 to 10 pixels in a picture 179 high.
_PUBLISHED_DISCS = {**_PUBLISHED, "cell_size": 120, "smallest_cell": 24, "ground": 0}

PRESETS: dict[str, dict[str, dict[str, object]]] = {
    "stained-glass": {
        "cathedral": {
            "cell_size": 70,
            "smallest_cell": 20,
            "saturation": 1.8,
            "color_variation": 0.9,
            "glow": 0.7,
            "inner_detail": 0.5,
            "border_width": 6.5,
        },
        "opal": {
            "cell_size": 170,
            "smallest_cell": 28,
            "texture": 1.0,
            "saturation": 1.15,
            "border_width": 4,
            "border_color": (0.3, 0.19, 0.1),
        },
        "flat": {"flat": True, "smallest_cell": 12, "saturation": 1.1},
        # Lead 7 pixels wide in a picture 419 high.
        "published": {**_PUBLISHED_SITES, "glow": 0, "border_width": 18},
    },
    "quilt": {
        "patchwork": {"cell_size": 90, "color_variation": 0.9, "prints": 1, "inner_detail": 0.3},
        "satin": {"gloss": 0.7, "relief": 0.8, "texture": 0.1, "stitches": 0.3, "prints": 0},
        "published": {**_PUBLISHED_SITES, "stitches": 0, "prints": 0, "gloss": 0.3},
    },
    "tile": {
        "mosaic": {"cell_size": 26, "smallest_cell": 13, "border_width": 2.6, "inner_detail": 0},
        "shards": {
            "cell_size": 120,
            "smallest_cell": 30,
            "border_width": 7,
            "inner_detail": 0.6,
            "border_color": (0.93, 0.92, 0.88),
        },
        "slate": {"gloss": 0.1, "texture": 1.0, "saturation": 0.7, "border_color": (0.15,) * 3},
        "published": {**_PUBLISHED_SITES, "border_width": 1, "relief": 0.3},
    },
    "beads": {
        "seed": {"cell_size": 15, "smallest_cell": 8, "color_variation": 0.6},
        "marbles": {"cell_size": 80, "inner_detail": 0.8, "gloss": 0.8},
        "flat": {"flat": True, "cell_size": 44, "smallest_cell": 6, "ground": 0.15},
        "published": {**_PUBLISHED_DISCS, "inner_detail": 1},
    },
    "bubbles": {
        "loose": {"cell_size": 190, "smallest_cell": 44, "detail": 0.15, "ground": 1},
        "foam": {"inflate": 1, "cell_size": 64, "smallest_cell": 16, "inner_detail": 0.35},
        "published": {**_PUBLISHED_DISCS, "detail": 0.45},
    },
    "cloisonne": {
        "silver": {"border_color": (0.8, 0.82, 0.85), "border_width": 4.4, "detail": 0.7},
        "bold": {"detail": 0.25, "smallest_cell": 40, "border_width": 9, "scrolls": 0},
        "published": {
            **_PUBLISHED,
            "inner_detail": 1,
            "border_width": 9,
            "border_color": (0.2, 0.2, 0.2),
        },
    },
    "color-sketch": {
        "loose": {"looseness": 1, "margin": 0.9, "detail": 0.3, "smallest_cell": 30},
        "vivid": {"pastel": 0.05, "saturation": 1.4, "margin": 0.3, "outline_width": 3.6},
        "wash": {"outline": 0, "inner_detail": 0.55, "looseness": 0.8, "pastel": 0.2},
        "published": {
            **_PUBLISHED,
            "looseness": 0,
            "outline": 1,
            "pastel": 0.4,
            "paper_color": (1.0, 1.0, 1.0),
        },
    },
}
