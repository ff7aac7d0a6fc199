"""For a place in a frame, the most alike places in the key: an exact nearest-neighbour search."""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.media.filters import blur
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.paint_over.guides import PITCH, Guides, at_patches
from flowbrush.styles.paint_over.keys import UNKNOWN, Key

MATCHES = 3
"""How many are found for each place. Each comes from its own part of the key."""
_RING = np.exp(2j * np.pi * np.arange(8) / 8)
_RING_RADIUS, _RING_WEIGHT = 6.0, 0.3
_SURROUND_SIGMA, _SURROUND_WEIGHT = 12.0, 0.2
_GEOMETRY_WEIGHT, _PLACE_WEIGHT = 0.05, 0.06
"""The second is for a distance of the picture's height."""
_OTHER_OBJECT, _RELUCTANCE_WEIGHT = 100.0, 3.0
_MOST_PLACES = 9000


class Index(NamedTuple):
    """n places of a key."""

    descriptors: Floats
    """(dimensions, n)"""
    places: Floats
    """(n, 2): x and y in the guides' pixels."""
    labels: Array


class IndexedKey(NamedTuple):
    key: Key
    lookup: Index


def index_of(key: Key) -> Index:
    shape, labels = shape_of(key.labels), at_patches(key.labels)
    stride = int(np.ceil(np.sqrt(labels.size / _MOST_PLACES)))
    chosen = np.zeros(labels.shape, bool)
    chosen[stride // 2 :: stride, stride // 2 :: stride] = True
    places = np.minimum(pixel_grid(shape_of(labels))[chosen] * PITCH, np.array(shape[::-1]) - 1)
    # A small object can lie between the regular places.
    middles = (key.middles + 0.5) * (shape[0] / len(key.paint)) - 0.5
    places = np.concatenate([places, middles]).astype(np.float32)
    labels = np.concatenate([labels[chosen], np.arange(len(middles))]).astype(np.int32)
    described = describe(key.guides, places, places, 1, key.gain)
    return Index(np.ascontiguousarray(described.T), places, labels)


def describe(features: Guides, places: Floats, near: Floats, turn: complex, gain: float) -> Floats:
    """(n, dimensions) for (n, 2) `places`, whose matches should lie `near` these in the key.

    `turn` is the scale and rotation from the frame to the key.
    """
    soft = blur(features.colours, 1.5)
    arms = _RING * _RING_RADIUS / turn
    ring = [_sampled(soft, places + np.array([z.real, z.imag]))[:, :1] for z in arms]
    colours = [
        _sampled(soft, places),
        np.hstack(ring) * _RING_WEIGHT,
        _sampled(blur(soft, _SURROUND_SIGMA), places) * _SURROUND_WEIGHT,
    ]
    parts = [np.hstack(colours) * gain, near * (_PLACE_WEIGHT / len(soft))]
    if features.geometry is not None:
        parts.append(_sampled(features.geometry, places / PITCH) * _GEOMETRY_WEIGHT)
    return np.hstack(parts).astype(np.float32)


def nearest(index: Index, descriptors: Floats, labels: Array, reluctance: Floats) -> Floats:
    """(n, MATCHES, 2): places in the key for n descriptors, on the objects of their `labels`.

    `reluctance` is a Comparison's.
    """
    found = np.zeros((len(descriptors), MATCHES), np.int32)
    penalties = np.square(_sampled(reluctance, index.places / PITCH)[:, 0] * _RELUCTANCE_WEIGHT)
    _search(found, index, descriptors, labels, penalties)
    return index.places[found]


def _sampled(image: Floats, places: Array) -> Floats:
    """(n, channels): the pixels nearest to (n, 2) places."""
    x, y = np.clip(places.round().astype(np.intp), 0, np.array(image.shape[1::-1]) - 1).T
    return image[y, x].reshape(len(places), -1)


@parallel_kernel
def _search(
    lane: Lane, found: Array, index: Index, descriptors: Array, labels: Array, penalties: Array
) -> None:
    """Fill the (n, MATCHES) `found` with indices of places, the nearest first."""
    count = len(index.labels)
    distances = np.empty(count, np.float32)
    for query in in_lane(lane, len(found)):
        for place in range(count):
            foreign = labels[query] != UNKNOWN and index.labels[place] != labels[query]
            distances[place] = penalties[place] + f32(_OTHER_OBJECT) * f32(foreign)
        for dimension in range(min(descriptors.shape[1], len(index.descriptors))):
            wanted, values = descriptors[query, dimension], index.descriptors[dimension]
            for place in range(count):
                distances[place] += (values[place] - wanted) * (values[place] - wanted)
        for match in range(MATCHES):
            best = found[query, match] = np.argmin(distances)
            x, y = index.places[best, 0], index.places[best, 1]
            for place in range(count):
                apart = abs(index.places[place, 0] - x) + abs(index.places[place, 1] - y)
                distances[place] += f32(apart < 6 * PITCH)
