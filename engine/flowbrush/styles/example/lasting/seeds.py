"""The user's seeds in motion. Each sends a part of the painting to a part of the frame."""

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import bilinear, bilinear_mirrored
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import Reference, box_mean

# A seed's columns: x and y in the frame and in the painting, in pixels of the search grid, and the
# Lab colour that it found in each when it was planted.
_POSITION, _SOURCE = np.s_[0:2], np.s_[2:4]
_FRAME_COLOUR, _SOURCE_COLOUR = np.s_[4:7], np.s_[7:10]
_COLUMNS = 10

# A seed's influence falls by a factor of e over these, in frame heights and in Lab units.
_SPATIAL_REACH, _COLOUR_REACH = 0.7, 22
_CONTRAST_KEPT = 0.7
"""The share of a pixel's difference from the seed's colour that survives recolouring."""


def track_seeds(
    seeds: Floats | None,
    lab: Floats,
    reference: Reference,
    motion: Motion | None,
    params: ExampleParams,
) -> Floats:
    """The (count, 10) seeds: planted in a shot's first frame, and advected from then on.

    `lab` is the frame on the search grid.
    """
    size = np.array(lab.shape[1::-1], np.float32)
    if seeds is None or motion is None:
        return _planted(lab, size, reference, params)
    seeds, scale = seeds.copy(), motion.forward.shape[1::-1] / size
    for seed in seeds:
        x, y = seed[_POSITION] * scale
        seed[_POSITION] += [bilinear(motion.forward[..., i], x, y) / scale[i] for i in (0, 1)]
    return seeds


def _planted(lab: Floats, size: Floats, reference: Reference, params: ExampleParams) -> Floats:
    """A seed for each pair of points in the settings. `size` is the width and height of `lab`."""
    seeds = np.zeros((len(params.seed_points()), _COLUMNS), np.float32)
    for seed, points in zip(seeds, params.seed_points(), strict=True):
        seed[_SOURCE] = np.multiply(points[:2], reference.extent)
        seed[_POSITION] = points[2:] * size
        frame_means = box_mean(lab, reference.sizes[-1])
        source_means = box_mean(reference.coarse, reference.sizes[1])
        seed[_FRAME_COLOUR] = bilinear_mirrored(frame_means, *seed[_POSITION])
        seed[_SOURCE_COLOUR] = bilinear_mirrored(source_means, *seed[_SOURCE])
    return seeds


def apply_seeds(seeds: Floats, lab: Floats, target: Floats) -> tuple[Floats, Floats]:
    """`target` with the colour of a seed's source wherever `lab` is near the seed and like it.

    Also returns the (height, width, 3) anchors: x and y of the strongest seed's source, and its
    influence from 0 to 1. All pictures are in Lab on the search grid.
    """
    anchors = np.zeros_like(lab)
    for seed in seeds:
        offset = (pixel_grid(shape_of(lab)) - seed[_POSITION]) / (_SPATIAL_REACH * len(lab))
        difference = lab - seed[_FRAME_COLOUR]
        exponent = -np.square(offset).sum(axis=2) - np.square(difference / _COLOUR_REACH).sum(
            axis=2
        )
        influence = np.exp(exponent)[..., None]
        target = target + (seed[_SOURCE_COLOUR] + _CONTRAST_KEPT * difference - target) * influence
        stronger = influence[..., 0] > anchors[..., 2]
        anchors[stronger, :2], anchors[stronger, 2] = seed[_SOURCE], influence[stronger, 0]
    return target, anchors
