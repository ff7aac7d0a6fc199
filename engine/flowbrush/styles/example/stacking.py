"""The order in which patches are painted. All are opaque, because a blend loses the brushwork.

A new patch starts beneath all older ones, and so shows only where there was nothing to keep. If it
lasts, it rises to the place that it has in a still, above the coarser levels, from its centre out.
"""

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.styles.example.patches import AGE, CUT, EROSION, HIDDEN, SEQUENCE, Outline
from flowbrush.styles.example.reference import LEVELS

Layer = tuple[Floats, Outline]

# In frames. Finer levels rise first, or a coarse patch would cover those that were laid on it.
_FIRST_RISE, _RISE_FRAMES = 12, 4
SETTLED_AGE = _FIRST_RISE + (LEVELS - 1) * _RISE_FRAMES
"""From this age on, every patch is in its place."""
_UNDERLAY_INNER, _UNDERLAY_OUTER = 1.13, 1.21
"""In outer radii of the largest patches."""


def stacked(levels: list[Layer], fitting: Floats) -> list[Layer]:
    """The layers to paint, bottom to top, from each level's patches, coarse to fine.

    `fitting` are those of the largest that are not on their way out.
    """
    young: list[tuple[float, int, Layer]] = []
    risen = []
    for level, (patches, outline) in enumerate(levels):
        start = _FIRST_RISE + (LEVELS - 1 - level) * _RISE_FRAMES
        rise = ((patches[:, AGE] - start) / _RISE_FRAMES).clip(0, 1)
        ages = patches[:, AGE].copy()
        young += [
            (age, level, (patches[ages == age], outline)) for age in np.unique(ages[rise < 1])
        ]
        rising = patches[rise > 0]
        rising[:, EROSION] = np.maximum(rising[:, EROSION], 1 - rise[rise > 0])
        risen.append((rising, outline))
    young.sort(key=lambda entry: entry[:2])
    return [_underlay(fitting, levels[0][1]), *(layer for *_, layer in young), *risen]


def _underlay(largest: Floats, outline: Outline) -> Layer:
    """The largest patches again, wider and whole, to show in any gap that motion opens."""
    patches = largest.copy()
    patches[:, CUT:HIDDEN], patches[:, HIDDEN:] = 1, 0
    # Here the younger lie on top, because their colours fit best.
    patches[np.lexsort((patches[:, SEQUENCE], -patches[:, AGE])), SEQUENCE] = range(len(patches))
    return patches, Outline(_UNDERLAY_INNER * outline.outer, _UNDERLAY_OUTER * outline.outer, 0.0)
