"""For a place in a frame, the most similar places in the key: an exact nearest-neighbour search."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.media.filters import blur
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.paint_over.guide_channels import PITCH, at_patches
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN

_MATCHES = 3
"""How many are found for each place. Each comes from its own part of the key."""
_RING, _RING_WEIGHT = 6 * np.exp(2j * np.pi * np.arange(8) / 8), 0.3
"""Offsets x + iy in the guides' pixels. Their lumas describe a place, beside its own colour."""
_MOST_PLACES = 9000


class PlaceIndex(NamedTuple):
    """n places of a key."""

    descriptors: Floats
    """(dimensions, n)"""
    places: Floats
    """(n, 2): x and y in the guides' pixels."""
    labels: Array


def index_places(colours: Floats, labels: Array, middles: Floats) -> PlaceIndex:
    """A lattice of places, and the (objects, 2) `middles`, since small objects fall through it.

    All three are on the guides' grid.
    """
    last, labels = np.array(labels.shape[::-1]) - 1, at_patches(labels)
    stride = int(np.ceil(np.sqrt(labels.size / _MOST_PLACES)))
    chosen = np.zeros(labels.shape, bool)
    chosen[stride // 2 :: stride, stride // 2 :: stride] = True
    places = np.minimum(pixel_grid(shape_of(labels))[chosen] * PITCH, last)
    places = np.concatenate([places, middles]).astype(np.float32)
    labels = np.concatenate([labels[chosen], np.arange(len(middles))]).astype(np.int32)
    return PlaceIndex(np.ascontiguousarray(describe(colours, places, 1).T), places, labels)


def describe(colours: Floats, places: Floats, turn: complex) -> Floats:
    """(n, 11): descriptors of (n, 2) `places` in the guides' `colours`.

    `turn` is the scale and rotation from their frame to the key.
    """
    soft, last = blur(colours, 1.5), np.array(colours.shape[1::-1]) - 1

    def sampled(offset: complex) -> Floats:
        x, y = np.rint(places + np.array([offset.real, offset.imag])).astype(int).clip(0, last).T
        return soft[y, x]

    ring = [sampled(offset)[:, :1] * np.float32(_RING_WEIGHT) for offset in _RING / turn]
    return np.hstack([sampled(0), *ring])


def nearest(index: PlaceIndex, descriptors: Floats, labels: Array) -> Floats:
    """(n, _MATCHES, 2): places in the key for n descriptors, on the objects of their `labels`."""
    found = np.zeros((len(descriptors), _MATCHES), np.int32)
    _search(found, index, descriptors, labels)
    return index.places[found]


@parallel_kernel
def _search(lane: Lane, found: Array, index: PlaceIndex, descriptors: Array, labels: Array) -> None:
    """Fill the (n, _MATCHES) `found` with indices of places, the nearest first."""
    count = len(index.labels)
    distances = np.empty(count, np.float32)
    for query in in_lane(lane, len(found)):
        for place in range(count):
            foreign = labels[query] != UNKNOWN and index.labels[place] != labels[query]
            distances[place] = f32(100) * f32(foreign)
        for dimension in range(descriptors.shape[1]):
            wanted, values = descriptors[query, dimension], index.descriptors[dimension]
            for place in range(count):
                distances[place] += (values[place] - wanted) * (values[place] - wanted)
        for match in range(_MATCHES):
            best = found[query, match] = np.argmin(distances)
            x, y = index.places[best, 0], index.places[best, 1]
            for place in range(count):
                apart = abs(index.places[place, 0] - x) + abs(index.places[place, 1] - y)
                distances[place] += f32(apart < 6 * PITCH)
