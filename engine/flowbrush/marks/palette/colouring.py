"""Give a palette's colours to whole marks, and to all that a style has painted.

Up to the strength `MIXED`, the picture's colours give way to mixtures of the pigments. Beyond it,
opaque paint stops mixing them: each mark takes one, and the eye mixes the marks.
"""

from dataclasses import replace

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.palette.mixing import at_luma
from flowbrush.marks.palette.pigments import pigments_of
from flowbrush.marks.palette.tables import looked_up, plain_table, shares_table, table_of
from flowbrush.media.filters import LUMA, rgb_of
from flowbrush.media.materials import MIXED, Materials

_USUAL_LUMA = 0.45
"""A mark's pigment is chosen for its colour at this luma, so the light has no say in it."""
_CHANGE_OVER = 0.04
"""Within so much of a pigment's share, a mark goes gradually over to the next."""


def in_one_pigment(colours: Floats, lots: Floats, materials: Materials) -> Floats:
    """The (n, 3) colours of opaque marks. Their lasting `lots`, 0..1, decide which takes which."""
    if not materials.palette or not (purity := _purity(materials)):
        return colours
    pigments, luma = pigments_of(materials.palette), colours @ LUMA
    usual = colours * (_USUAL_LUMA / np.maximum(luma, 0.02))[:, None]
    usual /= np.maximum(usual.max(axis=1, keepdims=True, initial=0), 1)
    # The square leaves out what a mixture has only a trace of, which would show as specks.
    shares = np.square(looked_up(shares_table(pigments), usual[None])[0])
    limits = np.cumsum(shares, axis=1) / shares.sum(axis=1, keepdims=True)
    lots = lots * (1 - 2 * _CHANGE_OVER) + _CHANGE_OVER
    chosen = np.diff(ramp(limits - lots[:, None], -_CHANGE_OVER, _CHANGE_OVER), prepend=0)
    pure = at_luma(chosen @ np.array(pigments), luma)
    return (colours + (pure - colours) * purity).astype(np.float32)


def in_palette(parts: Parts, materials: Materials) -> Parts:
    """Luma is kept, and so is all the brushwork. The paper keeps its own colour."""
    if not materials.palette or not materials.palette_strength:
        return parts
    pigments, strength = pigments_of(materials.palette), materials.palette_strength
    mixing = plain_table()
    mixing += (table_of(pigments, False) - mixing) * np.float32(min(strength / MIXED, 1))
    opaque = mixing
    if purity := _purity(materials):
        opaque = mixing + (table_of(pigments, True) - mixing) * np.float32(purity)

    def recoloured(coat: Coat) -> Coat:
        colour, coverage, multiplies = coat
        if isinstance(colour, np.ndarray) and np.ndim(coverage) < 3:
            return coat._replace(colour=looked_up(mixing if multiplies else opaque, colour))
        if coat is parts.paint or np.ndim(coverage) == 3:
            # Its colour comes of how thickly it is laid, as with a pencil's lead.
            cover = np.asarray(coverage, np.float32)
            glaze = 1 + (cover if cover.ndim == 3 else rgb_of(cover)) * (
                np.asarray(colour, np.float32) - 1
            )
            return Coat(looked_up(mixing, glaze), multiplies=True)
        red, green, blue = looked_up(opaque, np.array([[colour]]))[0, 0].tolist()
        return coat._replace(colour=(red, green, blue))

    strokes = parts.strokes and parts.strokes._replace(
        colours=looked_up(opaque, parts.strokes.colours[None])[0]
    )
    lines = parts.lines and recoloured(parts.lines)
    return replace(parts, paint=recoloured(parts.paint), lines=lines, strokes=strokes)


def _purity(materials: Materials) -> float:
    return max(materials.palette_strength - MIXED, 0) / (1 - MIXED)
