"""Scene-linear files whose primaries are not the working space's."""

import functools
from typing import Any, TypeAlias

import numpy as np
import PyOpenColorIO as ocio

from flowbrush.arrays import Array, Floats
from flowbrush.media.colour.configs import opened_config
from flowbrush.media.colour.view import View

Primaries: TypeAlias = tuple[float, ...]
"""x and y of red, green, blue and white."""

_D65, _ACES_WHITE = (0.3127, 0.329), (0.32168, 0.33767)
REC_709 = (0.64, 0.33, 0.3, 0.6, 0.15, 0.06, *_D65)
REC_2020 = (0.708, 0.292, 0.17, 0.797, 0.131, 0.046, *_D65)
DISPLAY_P3 = (0.68, 0.32, 0.265, 0.69, 0.15, 0.06, *_D65)
DCI_P3 = (*DISPLAY_P3[:6], 0.314, 0.351)
_AP0 = (0.7347, 0.2653, 0.0, 1.0, 0.0001, -0.077, *_ACES_WHITE)
_XYZ = (1, 0, 0, 1, 0, 0)
_BY_INTEROP_ID = {
    "lin_ap0_scene": _AP0,
    "lin_ap1_scene": (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, *_ACES_WHITE),
    "lin_p3d65_scene": DISPLAY_P3,
    "lin_rec2020_scene": REC_2020,
}
_BRADFORD = np.array(
    [[0.8951, 0.2664, -0.1614], [-0.7502, 1.7135, 0.0367], [0.0389, -0.0685, 1.0296]]
)


def primaries_of(spec: Any) -> Primaries | None:
    """The primaries that a file is tagged with, or None if it has no usable tag.

    Rec. 709 gives None too: many programs write that tag whatever they worked in.
    """
    tagged = _BY_INTEROP_ID.get(spec.get_string_attribute("colorInteropID"))
    tagged = tagged or spec.getattribute("chromaticities")
    if not isinstance(tagged, tuple) or len(tagged) != 8 or np.allclose(tagged, REC_709, atol=2e-3):
        return None
    spans_a_gamut = np.isfinite(tagged).all() and abs(np.linalg.det(_xyz(tagged)[:3])) > 1e-3
    return tagged if spans_a_gamut and tagged[7] > 0.01 else None


def in_working_space(linear: Floats, primaries: Primaries, view: View) -> Floats:
    matrix = _matrix(primaries, view)
    return linear if np.allclose(matrix, np.eye(3), atol=2e-3) else linear @ matrix.T


@functools.cache
def _matrix(primaries: Primaries, view: View) -> Floats:
    # Without a config that says otherwise, the working space is Rec. 709.
    from_xyz = np.linalg.inv(_to_xyz(REC_709))
    if view.config:
        with opened_config(view.config) as config:
            spaces = "aces_interchange", view.working_space or ocio.ROLE_SCENE_LINEAR
            if all(map(config.getColorSpace, spaces)):
                columns = np.eye(3, dtype=np.float32)
                config.getProcessor(*spaces).getDefaultCPUProcessor().applyRGB(columns)
                from_xyz = columns.T @ np.linalg.inv(_to_xyz(_AP0))
    return (from_xyz @ _to_xyz(primaries)).astype(np.float32)


def _xyz(primaries: Primaries) -> Array:
    x, y = np.reshape(primaries, (4, 2)).T
    return np.column_stack([x, y, 1 - x - y])


def _to_xyz(primaries: Primaries) -> Array:
    """The 3 x 3 matrix from RGB to XYZ, Bradford-adapted to D65 unless the file is in XYZ."""
    if np.allclose(primaries[:6], _XYZ, atol=1e-3):
        return np.eye(3)
    *colours, white = _xyz(primaries)
    basis, white, d65 = np.transpose(colours), white / white[1], _xyz(REC_709)[3] / _D65[1]
    gains = np.diag((_BRADFORD @ d65) / (_BRADFORD @ white))
    return np.linalg.inv(_BRADFORD) @ gains @ _BRADFORD @ (basis * np.linalg.solve(basis, white))
