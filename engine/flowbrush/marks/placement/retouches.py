"""Find the marks under a dab by their keys, and give them others when they are painted.

Tracking never sees the new keys. So a retouch cannot change where any mark is born or ends.
"""

from collections.abc import Mapping
from typing import TypeAlias

import cv2
import numpy as np

from flowbrush.arrays import Array, shape_of
from flowbrush.marks.placement.particle_record import PARTICLE, joined
from flowbrush.marks.placement.particles import sample

Keys: TypeAlias = Mapping[str, Array]
"""For some of a style's sets of particles, by name: (n,) uint32 keys."""

_GROUNDS = ("paper", "canvas")
"""These particles carry no marks."""
_SHOWN = 0.3
"""The presence from which a mark can be meant."""
_STEP = np.uint32(0x7F4A7C15)


def nearest_keys(marks: Mapping[str, Array], dab: Array) -> Keys:
    """Of each set: the particles in the (height, width) bool `dab`, or nearest to a pixel of it."""
    found, shape = {}, shape_of(dab)
    places = np.arange(dab.size).reshape(shape)
    for name, particles in marks.items():
        if particles.dtype != PARTICLE or name in _GROUNDS:
            continue
        shown = particles[particles["presence"] >= _SHOWN]
        empty, at = np.ones(dab.size, np.uint8), sample(places, shown, shape)
        empty[at] = 0
        _, cells = cv2.distanceTransformWithLabels(
            empty.reshape(shape), cv2.DIST_L2, 5, labelType=cv2.DIST_LABEL_PIXEL
        )
        nearest = shown["key"][np.isin(cells.ravel()[at], cells[dab])]
        found[name] = np.union1d(nearest, particles["key"][sample(dab, particles, shape)])
    return found


def reseeded(marks: dict[str, Array], dabbed: Keys) -> dict[str, Array]:
    """`dabbed` is sorted, and has a key once for each dab. Each dab gives yet another seed."""
    changed = {}
    for name in dabbed.keys() & marks.keys():
        particles = changed[name] = joined(marks[name])
        first, end = (dabbed[name].searchsorted(particles["key"], way) for way in ("left", "right"))
        particles["key"] += (end - first).astype(np.uint32) * _STEP
    return marks | changed
