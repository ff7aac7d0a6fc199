"""The weights of the energy that a patch's source minimises: equation 6 of Nakamura's paper,
E = w_c x colour + w_s x overlap + w_l x locality, and Flowbrush's further terms."""

from typing import NamedTuple

from flowbrush.media.frame import REFERENCE_HEIGHT
from flowbrush.styles.example.params import ExampleParams

ROUGH_HEIGHT = 200
"""Up to this height, as in a rough preview, a wider search would take time and not show."""
_SHORTLIST, _ROUGH_SHORTLIST = 24, 3
_LOCALITY_DISTANCE = 100
"""The distance that costs `locality_weight`, in pixels of a 1080-high picture."""
_VARIETY = 60.0
_MIN_PATTERN_WEIGHT = 0.6
"""As a share of `color_weight`."""


class Energy(NamedTuple):
    """The weights of the terms. All are floats, so that the kernels are compiled only once."""

    colour: float
    """w_c, of the squared difference of the mean Lab colours."""
    pattern: float
    """Of the squared difference in lightness: half for that of the means, half point by point."""
    seam: float
    """w_s, of the mean squared difference in the overlap."""
    locality: float
    """w_l, of the squared distance to the nearest source of a neighbour, on the search grid."""
    chroma: float
    """1 to compare in Lab, 0 in L alone."""
    variety: float
    """Of random jitter, and of penalties for sources that are patchy, that a neighbour has used, or
    that are rotated and have no clear direction. The paper has 0."""
    rotation: float
    """1 to rotate sources to the target's direction, 0 to leave them upright."""
    shortlist: float
    """For how many candidates, at most, the overlap and the pattern are computed."""


def published_energy(params: ExampleParams, grid_height: int) -> Energy:
    """The paper's weights, for a search grid of `grid_height` rows."""
    by_colour = params.match == "color"
    locality_per_pixel = (REFERENCE_HEIGHT / grid_height / _LOCALITY_DISTANCE) ** 2
    return Energy(
        colour=params.color_weight * by_colour,
        pattern=params.color_weight * (not by_colour),
        seam=params.seam_weight,
        locality=params.locality_weight * locality_per_pixel,
        chroma=float(by_colour),
        variety=0.0,
        rotation=0.0,
        shortlist=float(_SHORTLIST),
    )


def extended_energy(params: ExampleParams, grid_height: int) -> Energy:
    """The paper's weights with variety, rotation, and the pattern term in colour matching too."""
    energy = published_energy(params, grid_height)
    return energy._replace(
        pattern=max(energy.pattern, _MIN_PATTERN_WEIGHT * params.color_weight),
        variety=_VARIETY,
        rotation=float(params.follow_form),
        shortlist=float(_ROUGH_SHORTLIST if grid_height <= ROUGH_HEIGHT else _SHORTLIST),
    )
