"""A stack's parts, as the layers of one EXR, from which a compositor can make the picture again."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.sheets import Sheet

_AS_PAINTED: Sequence[str] = ("paper", "clear", "lines", "relief", "focus")
_LONGEST_NAME = 40
"""In bytes. Blender cuts the name of an EXR's layer at 63."""


def parts_of(layers: Sequence[Layer], ground: Sheet, mixed: Sequence[Sheet]) -> dict[str, Floats]:
    """RGB or RGBA pictures by `layer.part`. `mixed` are the sheets as `laid` gives them back."""
    picture = ground["colour"]
    found = {"ground.picture": np.dstack([picture, ground["alpha"]])}
    for name, layer, sheet in zip(_names(layers), layers, mixed, strict=True):
        own = {part: sheet[part] for part in _AS_PAINTED if part in sheet}
        own["paint"] = np.dstack([sheet["paint"], sheet["alpha"]])
        colour = sheet.get("paper", picture) * sheet["clear"] + sheet["paint"]
        if "lines" in own:
            colour = own["lines"][..., :3] + colour * (1 - own["lines"][..., 3:])
        own["shine"] = sheet["colour"] - colour * own.get("relief", 1)
        found |= {f"{name}.{part}": values for part, values in own.items()}
        laid = sheet["colour"] * picture if layer.blend == "multiply" else sheet["colour"]
        picture = picture + sheet["alpha"][..., None] * (laid - picture)
    return found


def _names(layers: Sequence[Layer]) -> Iterator[str]:
    """Numbered from the bottom up, so that they differ, and so that a compositor lists them so."""
    for place, layer in enumerate(layers, 1):
        plain = re.sub(r"[^\w-]", "_", layer.title).encode(errors="replace")[:_LONGEST_NAME]
        yield f"{place}_{plain.decode(errors='ignore')}"
