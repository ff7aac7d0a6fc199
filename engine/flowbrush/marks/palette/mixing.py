"""Mix pigments as paint does, and make their tints and shades.

See Kubelka and Munk, "Ein Beitrag zur Optik der Farbanstriche" (1931). All pigments are taken to
scatter alike, so a mixture's ratio of absorption to scattering is the mean of theirs.
"""

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.media.colour.transforms import to_display, to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.filters import LUMA

_WAVELENGTHS = np.arange(410, 680, 15)
"""In nanometres."""
_LEAST, _SPAN = 0.03, 0.94
"""No paint reflects nothing, or everything."""


def _spectra() -> tuple[Floats, Floats]:
    """(3, bands) and (bands, 3): from linear RGB to reflectance, and back.

    The three curves overlap, so that a blue and a yellow both reflect some green.
    """
    beyond_blue, red = (
        1 / (1 + np.exp((middle - _WAVELENGTHS) / width))
        for middle, width in ((500, 13), (585, 10))
    )
    curves = np.stack([red, beyond_blue - red, 1 - beyond_blue])
    sensors = np.exp(-0.5 * np.square((_WAVELENGTHS[:, None] - (610, 530, 450)) / (35, 35, 25)))
    return curves, sensors @ np.linalg.inv(curves @ sensors)


def mixed(pigments: Floats, shares: Floats) -> Floats:
    """(n, 3) display RGB, of the (k, 3) `pigments` in (n, k) `shares` that each add up to 1."""
    curves, sensors = _spectra()
    reflectance = _LEAST + _SPAN * to_linear(pigments[None])[0] @ curves
    ratio = shares @ (np.square(1 - reflectance) / (2 * reflectance))
    reflectance = 1 + ratio - np.sqrt(ratio * ratio + 2 * ratio)
    linear = ((reflectance - _LEAST) / _SPAN @ sensors).clip(0, 1).astype(np.float32)
    return to_display(linear[None], View())[0]


def purity_at(own: Floats, wanted: Floats) -> Floats:
    """The share of its chroma that a colour keeps, when white or black takes it to another luma."""
    return np.minimum(wanted / np.maximum(own, 1e-3), (1 - wanted) / np.maximum(1 - own, 1e-3))


def at_luma(colours: Floats, wanted: Floats) -> Floats:
    """(n, 3): the tint or the shade of each that has the (n,) luma."""
    own, wanted = (colours @ LUMA)[:, None], wanted[:, None]
    return wanted + (colours - own) * purity_at(own, wanted)
