"""Bring a frame's colours into a painting's range, and let seeds redirect some of them."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.interpolation import bilinear
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import colour_at
from flowbrush.styles.example.reference import Reference, mean_colours

_LATTICE = 13
_LOWEST, _SPAN = np.array([0, -60, -60], np.float32), np.array([100, 120, 130], np.float32)
# A seed's numbers: where it is in the frame and in the reference, and its colour in each.
_PLACE, _SOURCE, _OWN, _GIVEN = np.s_[0:2], np.s_[2:4], np.s_[4:7], np.s_[7:10]


def in_range_of(lab: Floats, weights: Floats, reference: Reference) -> Floats:
    """With about the painting's mean and spread, and then drawn to colours that it really has."""
    flat, weights = lab[::4, ::4].reshape(-1, 3), weights[::4, ::4].ravel() + 1e-6
    mean = np.average(flat, axis=0, weights=weights)
    spread = np.sqrt(np.average(np.square(flat - mean), axis=0, weights=weights))
    theirs = reference.colours
    gain = ((1.15 * theirs.std(axis=0) + 3) / (spread + 3)).clip(0.85, 1.6)
    centre = mean + (theirs.mean(axis=0) - mean) * (0.3, 0.4, 0.4)
    moved = cv2.transform(lab, np.column_stack([np.diag(gain), centre - gain * mean]))
    _look_up(moved, _nearest_colours(reference))
    return moved


def _nearest_colours(reference: Reference) -> Floats:
    """For a lattice of colours, a soft mean of the painting's nearest. Lightness is mostly kept."""
    if "lattice" not in reference.memo:
        steps = np.linspace(0, 1, _LATTICE, dtype=np.float32)
        lattice = np.stack(np.meshgrid(steps, steps, steps, indexing="ij"), -1) * _SPAN + _LOWEST
        theirs = reference.colours[:: len(reference.colours) // 800 + 1]
        distances = np.square(
            (lattice[..., None, :] - theirs) * np.array([1.5, 1, 1], np.float32)
        ).sum(axis=-1)
        nearness = np.exp((distances.min(axis=-1, keepdims=True) - distances) / np.float32(90))
        table = (nearness[..., None] * theirs).sum(axis=-2) / nearness.sum(axis=-1, keepdims=True)
        table[..., 0] += 0.75 * (lattice[..., 0] - table[..., 0])
        reference.memo["lattice"] = table.astype(np.float32)
    return reference.memo["lattice"]


@parallel_kernel
def _look_up(lane: Lane, lab: Floats, table: Floats) -> None:
    last = _LATTICE - 1
    for y in in_lane(lane, lab.shape[0]):
        for x in range(lab.shape[1]):
            level = min(max((lab[y, x, 0] - _LOWEST[0]) / _SPAN[0] * last, 0), last - 1e-3)
            a = min(max((lab[y, x, 1] - _LOWEST[1]) / _SPAN[1] * last, 0), last)
            b = min(max((lab[y, x, 2] - _LOWEST[2]) / _SPAN[2] * last, 0), last)
            below, above = (
                colour_at(table[int(level)], b, a),
                colour_at(table[int(level) + 1], b, a),
            )
            for channel in range(3):
                lab[y, x, channel] = below[channel] + (above[channel] - below[channel]) * (
                    level % 1
                )


def follow_seeds(
    seeds: Floats | None,
    lab: Floats,
    reference: Reference,
    motion: Motion | None,
    params: ExampleParams,
) -> Floats:
    """The user's seeds, planted in the first frame and moved with the picture from then on."""
    size = np.array(lab.shape[1::-1], np.float32)
    if seeds is None or motion is None:
        planted = np.zeros((len(params.seed_points()), 10), np.float32)
        for seed, points in zip(planted, params.seed_points(), strict=True):
            seed[_SOURCE], seed[_PLACE] = (
                np.multiply(points[:2], reference.extent),
                points[2:] * size,
            )
            seed[_OWN] = colour_at(mean_colours(lab, reference.sizes[-1]), *seed[_PLACE])
            seed[_GIVEN] = colour_at(
                mean_colours(reference.coarse, reference.sizes[1]), *seed[_SOURCE]
            )
        return planted
    seeds, scale = seeds.copy(), motion.forward.shape[1::-1] / size
    for seed in seeds:
        x, y = seed[_PLACE] * scale
        seed[_PLACE] += [bilinear(motion.forward[..., axis], x, y) / scale[axis] for axis in (0, 1)]
    return seeds


def redirect(seeds: Floats, lab: Floats, matched: Floats) -> tuple[Floats, Floats]:
    """Give what is near a seed, and like it in colour, the painting's colour there.

    Also returns, for each pixel, the place in the reference to stay near and the seed's hold.
    """
    anchors = np.zeros_like(lab)
    for seed in seeds:
        apart = np.square((pixel_grid(shape_of(lab)) - seed[_PLACE]) / (0.7 * len(lab))).sum(axis=2)
        hold = np.exp(-apart - np.square((lab - seed[_OWN]) / 22).sum(axis=2))[..., None]
        matched = matched + (seed[_GIVEN] + 0.7 * (lab - seed[_OWN]) - matched) * hold
        stronger = hold[..., 0] > anchors[..., 2]
        anchors[stronger, :2], anchors[stronger, 2] = seed[_SOURCE], hold[stronger, 0]
    return matched, anchors
