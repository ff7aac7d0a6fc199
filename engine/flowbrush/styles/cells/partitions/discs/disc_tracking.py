"""Section 2.4: discs packed between the edges, the largest first, and kept through the shot."""

import dataclasses
import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import kernel
from flowbrush.kernels.interpolation import bilinear_pair, ramp
from flowbrush.marks.analysis.accents import dark_accents, within_face
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.marks.analysis.tone import readable
from flowbrush.marks.fields.temporal import temporal_filter
from flowbrush.marks.placement.particle_record import LIVING
from flowbrush.marks.placement.particles import TimeStep, advect, inherit, sample, with_births
from flowbrush.media.filters import blur, grey, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.cells import (
    RADIUS,
    TRAITS,
    disc_colours,
    ease_colours,
    growing_blocks,
)
from flowbrush.styles.cells.partitions.discs.packing import CARRIED, OVERLAP, pack_discs
from flowbrush.styles.cells.partitions.edge_distance import EdgeFeatures, analyse_edges, radii
from flowbrush.styles.cells.partitions.geometry.clearance import particles_at, pitch_of
from flowbrush.styles.style import Marks

_ROOM_RATE = 0.35
"""The share of each frame's edge distance that the filtered one takes in."""
_NARROWEST_FILLED = 1.1
"""In smallest radii. A narrower gap between carried discs would close again, so it stays empty."""
_ROOM_SLOPE = 0.45
"""By how much a disc's radius may grow with each pixel away from an eye or a lip."""
_SPOKES = 8
_MOST_GROWTH = 0.12
"""Per frame. More is taken for an error of flow."""
_COLOUR_REACH = 0.7
"""The share of its radius over which a disc's colour is averaged."""


def analyse_for_discs(frame: Frame, params: CellParams) -> EdgeFeatures:
    """The edge distance, raised in texture whose edges are too close for a disc to fit."""
    features = analyse_edges(dataclasses.replace(frame, rgb=readable(frame, lift=0.5)), params)
    smallest, largest = radii(params, frame.unit)
    span = 1.5 * smallest * len(features.edge_distance) / frame.shape[0]
    widest = blur(
        cv2.dilate(features.edge_distance, np.ones((2 * round(span) + 1,) * 2, np.uint8)),
        0.5 * span,
    )
    least = ramp(widest, 1.6 * smallest, 1.15 * smallest) * np.float32(min(1.4 * smallest, largest))
    features = dataclasses.replace(
        features, edge_distance=np.maximum(features.edge_distance, least)
    )
    return _with_accents(features, smallest)


def _with_accents(features: EdgeFeatures, smallest: float) -> EdgeFeatures:
    """Darken eyes and lips, and keep the discs on and around them small."""
    shape, pitch = shape_of(features.rgb), len(features.rgb) / len(features.colours)
    accents, facial = dark_accents(grey(features.colours), features.unit / pitch)
    calm = within_face(facial, features.unit / pitch)
    away = distance_transform(accents > 0.35) * np.float32(pitch)
    room = np.minimum(features.edge_distance, 1.25 * smallest + np.float32(_ROOM_SLOPE) * away)
    # Between the features of a face there is no room for larger ones.
    room += calm * np.minimum(np.float32(1.15 * smallest) - room, 0)
    darker = 1 - np.float32(0.6) * accents - np.float32(0.15) * facial
    rgb, colours = features.rgb * rgb_of(resize(darker, shape)), features.colours * rgb_of(darker)
    return EdgeFeatures(features.guidance, rgb, colours, room, calm)


def track_discs(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """Advect the discs, and pack the frame with those that still fit and with new ones.

    No disc fades in or out, because it would leave bare ground meanwhile. The marks are "room" (the
    filtered edge distance), "sites" (n particles) and their "traits".
    """
    smallest, largest = radii(params, features.unit)
    room = temporal_filter(marks.get("room"), features.edge_distance, timestep.motion, _ROOM_RATE)
    pitch, key = pitch_of(room, timestep.shape), packing_key(timestep)
    # Faint edges come and go. A new disc avoids even those, and an old one only lasting ones.
    tight, wide = np.minimum(room, features.edge_distance), np.maximum(room, features.edge_distance)

    moved = advect(marks.get("sites"), timestep, largest, "discs")
    moved = moved[moved["state"] == LIVING]
    carried = np.empty(len(moved), CARRIED)
    carried["x"], carried["y"] = moved["x"], moved["y"]
    carried["room"] = sample(wide, moved, timestep.shape)
    allowed = np.minimum((carried["room"] + 0.5 * pitch[0]) / (1 - OVERLAP), largest)
    carried["radius"] = np.minimum(_scaled_radii(marks, moved, timestep), allowed)

    # Without a disc there would be no cells at all.
    least = min(smallest, float(tight.max()))
    places, new_radii = pack_discs(tight, carried, pitch, least, key)
    born, kept = particles_at(places, room, timestep.shape, key), carried["radius"] > 0
    if kept.any():
        # Where all discs are new, even the narrowest gaps are filled, as in a still.
        renewed = timestep.disoccluded_under(born) | (timestep.coherence_under(born) < 1)
        growing = sample(growing_blocks(moved, timestep.shape), born, timestep.shape)
        wanted = renewed | growing | (new_radii >= _NARROWEST_FILLED * least)
        born, new_radii = born[wanted], new_radii[wanted]
    discs = with_births(moved[kept], born, timestep)
    discs["presence"] = 1

    traits = inherit(marks.get("traits"), discs, TRAITS)
    traits[:, RADIUS] = np.concatenate([carried["radius"][kept], new_radii])
    reaches = np.float32(_COLOUR_REACH) * traits[:, RADIUS]
    ease_colours(traits, discs, disc_colours(discs, reaches, features.colours, pitch))
    return {"room": room, "sites": discs, "traits": traits}


def packing_key(timestep: TimeStep) -> int:
    """The random stream of a frame's new discs. Another name would change every still."""
    return timestep.key("discs 0.0")


def _scaled_radii(marks: Marks, moved: Array, timestep: TimeStep) -> Floats:
    """(n,), in pixels: the radii of the `moved` discs, grown or shrunk with their surface."""
    if timestep.motion is None or len(moved) == 0:
        return np.empty(0, np.float32)
    flow, before = timestep.motion.forward, marks["traits"][moved["origin"], RADIUS]
    pitch = pitch_of(flow, timestep.shape)
    rates = _spoke_growth(marks["sites"][moved["origin"]], before, flow, pitch)
    # The median ignores spokes that reach onto another object.
    return before * (1 + np.median(rates, axis=1).clip(-_MOST_GROWTH, _MOST_GROWTH))


@kernel
def _spoke_growth(discs: Array, sizes: Floats, flow: Floats, pitch: tuple[float, float]) -> Floats:
    """(n, _SPOKES): the share by which `flow` lengthens each spoke of each disc.

    `sizes` are the (n,) radii in pixels, and `flow` is on a grid of `pitch`.
    """
    rates = np.empty((len(discs), _SPOKES), np.float32)
    for spoke in range(_SPOKES):
        angle = 2 * math.pi * spoke / _SPOKES
        cos, sin = math.cos(angle), math.sin(angle)
        for index in range(len(discs)):
            x, y = (discs[index].x + 0.5) / pitch[0] - 0.5, (discs[index].y + 0.5) / pitch[1] - 0.5
            length = max(sizes[index] / pitch[1], 2.0)
            hub = bilinear_pair(flow, x, y)
            tip = bilinear_pair(flow, x + length * cos, y + length * sin)
            rates[index, spoke] = ((tip[0] - hub[0]) * cos + (tip[1] - hub[1]) * sin) / length
    return rates
