"""Embroidery: a style for Flowbrush in a package of its own."""

from typing import Any

import numpy as np

from flowbrush.own_styles import Sheet, setting, style


def thread(gloss: float) -> np.ndarray:
    """One stitch, lying along the rows, as a factor on its colour and an alpha."""
    across, along = np.mgrid[-1:1:24j, -1:1:96j]
    roundness = np.sqrt((1 - across**2 - along**6).clip(0, 1))
    twist = np.sin(22 * along + 4 * across)
    shade = 0.55 + roundness * (0.45 + gloss * (0.25 * (1 - along**2) + 0.12 * twist))
    return np.dstack([shade, (4 * roundness).clip(0, 1)])


def paint(sheet: Sheet, settings: Any) -> np.ndarray:
    """Flowbrush has placed the marks, and moved them with the picture. This only draws them."""
    marks = sheet.marks
    length = marks.size * settings.length * (0.7 + 0.6 * marks.random(0))
    slant = settings.looseness * (marks.random(1) - 0.5)
    dye = 1 + 0.12 * (marks.random(2)[:, None] - 0.5)
    stitches = sheet.stamped(
        thread(settings.gloss),
        length,
        marks.size * 0.8,
        angle=marks.angle + slant,
        color=marks.color * dye,
    )
    # Between the stitches, the cloth shows a faint print of the picture.
    cloth = sheet.picture * (0.72 + 0.05 * sheet.tooth[..., None])
    covered = stitches[..., 3:]
    alpha = covered + settings.backing * (1 - covered)
    colour = cloth + (stitches[..., :3] - cloth) * covered / np.maximum(alpha, 1e-6)
    return np.dstack([colour, alpha])


STYLE = style(
    "embroidery",
    "Stitches of glossy thread that follow the forms",
    paint,
    spacing=8,
    paper_color=(0.9, 0.86, 0.78),
    settings={
        "length": setting(4.5, "Length", "Length of a stitch, in spacings", range=(1, 10)),
        "looseness": setting(0.25, "Looseness", "How far the stitches stray", range=(0, 3)),
        "gloss": setting(0.6, "Gloss", "Sheen of the thread", range=(0, 1)),
        "backing": setting(0.8, "Backing", "How far the cloth is dyed as well", range=(0, 1)),
    },
    presets={"seed-stitch": {"spacing": 12, "length": 1.8, "looseness": 3, "backing": 0.2}},
    revision=0,
)
