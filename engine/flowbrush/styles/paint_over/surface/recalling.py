"""Lay over a sweep's carried paint the paint that the keys have on the very same surfaces.

The sweep's own key comes first, so that nothing jumps beside its frame. The others follow by their
distance from it, and each takes over only what it shows clearly better. That depends on the surface
and the view alone, so it is steady, and two keys that are as good as each other are not mixed.
"""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, resize, resize_nearest
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.paint_over.guide_channels import PITCH, at_patches
from flowbrush.styles.paint_over.key.object_labels import inset_of, labels_of
from flowbrush.styles.paint_over.painting.lanczos import sharp_sample
from flowbrush.styles.paint_over.params import PaintOverParams
from flowbrush.styles.paint_over.patch_maps import Patches
from flowbrush.styles.paint_over.surface.places import SEED_PITCH, places_in
from flowbrush.styles.paint_over.surface.relighting import light_and_change
from flowbrush.styles.paint_over.surface.rest_index import NOWHERE, View, smooth_and_lacking
from flowbrush.styles.paint_over.surface.survey import Survey
from flowbrush.styles.style import FromKeys

_FINE_ENOUGH = 0.1, 0.2
"""How finely a key shows a place, as in `places_in`. Below these its paint is a mere smear."""
_CLEARLY_BETTER = 1.4, 1.9
"""So many times as fine, a key begins to take a place from those before it, and has taken it."""
_SPILL = 1 / 180
"""A share of the height: how far one thing's paint is taken to reach over its outline."""
_TORN_FROM, _OUTLINE_SIGMA = 2.0, 0.65
"""In pixels: the second difference of places that is a tear, and the blur that antialiases it."""
_STILL_WITHIN = 0.5
"""In the guides' pixels: how far the carried paint of a sky that stands still may have moved."""


class Sight(NamedTuple):
    """A frame with rest positions."""

    arrived: FromKeys
    rest: Floats
    smooth: Array
    lacking: Array
    inset: Floats


def sight_of(arrived: FromKeys) -> Sight | None:
    """None if the frame or the keys have no rest positions."""
    rest, ids = arrived.frame["rest_position"], arrived.frame["object_id"]
    if rest is None or not arrived.surveys or min(shape_of(rest)) < 3:
        return None
    inset = inset_of(np.zeros(shape_of(rest), np.int32) if ids is None else ids)
    return Sight(arrived, rest, *smooth_and_lacking(rest, ids), inset)


def recall(
    layer: Floats,
    sight: Sight,
    number: int,
    patches: Patches,
    boil: Floats,
    lines: Floats | None,
    params: PaintOverParams,
) -> Floats:
    """Change the premultiplied `layer` of the sweep from the key of frame `number`, in place.

    `boil` is (rows, columns, 2), and is added to the places. `lines` is the alpha of the curves
    that were drawn, which stay. Returns (rows, columns), 0..1: the share that is now known.
    """
    frame, surveys, shape = sight.arrived.frame, sight.arrived.surveys, shape_of(layer)
    if number not in surveys:
        return np.zeros_like(patches.native)
    own, guides = surveys[number], shape_of(sight.arrived.features.colours)
    scale = np.float32(shape[0] / guides[0])
    known, fineness = np.zeros(shape, np.float32), np.zeros(shape, np.float32)
    hints, free = _hints(patches, shape, guides), _off_outlines(own, patches, shape)
    if lines is not None:
        free *= ramp(cv2.dilate(lines, np.ones((3, 3), np.uint8)), 0.1, 0)
    torn = np.zeros(shape, bool)
    # The rim of an area without positions mixes in things that have them.
    bare = cv2.erode(sight.lacking.view(np.uint8), np.ones((5, 5), np.uint8))
    paint, is_open = np.zeros_like(layer), (bare == 0) & (free > 0)
    for other in sorted(surveys, key=lambda other: (abs(other - number), other)):
        key, wanted = surveys[other], is_open & (fineness * known < 1 / _CLEARLY_BETTER[0])
        # A retouch cannot stand in for a painting, nor a painting for a retouch.
        if key.opaque != own.opaque or not (key is own or wanted.any()):
            continue
        labels = labels_of(frame["object_id"], key.objects, shape)
        view = View(sight.rest, labels, sight.smooth)
        places = places_in(key.view, key.rest_index, view, hints, wanted)
        if key is own:
            _add_still_sky(places, key, sight.lacking, labels, patches, guides)
        trust, light = _judged(places, key, sight, labels, params)
        torn |= _torn(places) & (cv2.dilate(trust, np.ones((3, 3), np.uint8)) > 0)
        if boil.any():
            places[..., :2] += resize(boil, shape) * scale
        _take((paint, known, fineness), key.paint, places, trust * free, light)
    _lay(layer, paint, known)
    # Each pixel has taken one surface's paint, which would leave stair steps where two meet.
    cv2.copyTo(blur(layer, _OUTLINE_SIGMA), (torn & ~sight.smooth).view(np.uint8), layer)
    return at_patches(cv2.blur(resize(known, guides), (PITCH + 1,) * 2))


def _hints(patches: Patches, shape: Shape, guides: Shape) -> Floats:
    """For each seed, where its carried paint is from, or if that is a guess, its own x and y."""
    moved = patches.maps[..., :2] - pixel_grid(shape_of(patches.maps)) * PITCH
    moved *= (patches.native > 0.5)[..., None] * np.float32(shape[0] / guides[0])
    grid = -(-shape[0] // SEED_PITCH), -(-shape[1] // SEED_PITCH)
    return np.ascontiguousarray(pixel_grid(grid) * SEED_PITCH + resize_nearest(moved, grid))


def _torn(places: Floats) -> Array:
    """(height, width) bool: where neighbours are no neighbours in the key."""
    moved = places[..., :2] - pixel_grid(shape_of(places))
    bend = np.abs(cv2.Laplacian(moved, cv2.CV_32F, borderType=cv2.BORDER_REPLICATE))
    return bend[..., 0] + bend[..., 1] > _TORN_FROM


def _off_outlines(key: Survey, patches: Patches, shape: Shape) -> Floats:
    """(height, width): 0 where a drawn outline has been carried. It belongs to no one surface."""
    return 1 - resize(_read(key.outline, patches.maps[..., :2] / np.float32(PITCH)), shape)


def _add_still_sky(
    places: Floats, key: Survey, lacking: Array, labels: Array, patches: Patches, guides: Shape
) -> None:
    """A sky without positions is found at the same pixels, while its paint has not moved."""
    sky = key.sky & lacking & (labels == key.view.labels)
    native = at_patches(resize_nearest(sky.view(np.uint8), guides)) * patches.native > 0.5
    moved = patches.maps[..., :2] - pixel_grid(shape_of(native)) * PITCH
    if native.any() and np.median(np.abs(moved[native]).max(axis=1)) < _STILL_WITHIN:
        rows, columns = np.nonzero(sky)
        places[rows, columns] = np.column_stack([columns, rows, np.ones_like(rows)])


def _judged(
    places: Floats, key: Survey, sight: Sight, labels: Array, params: PaintOverParams
) -> tuple[Floats, Floats]:
    """Two of (height, width): how far the key's paint holds, 0..1, and a factor for its colours."""
    shape, here = shape_of(places), sight.arrived.features.colours
    where = np.ascontiguousarray(places[..., :2])
    # What lay beside an outline in the key, and no longer does, may bear its neighbour's paint.
    spill = np.float32(max(_SPILL * shape[0], 1))
    freed = np.minimum(sight.inset * places[..., 2], spill) - _read(key.inset, where)
    seen = (where[..., 0] != NOWHERE) * ramp(freed, float(spill), float(spill / 2))
    scale = np.float32(len(here) / shape[0])
    if key.inked is not None:
        # A line round a thing is no paint of its surface, and holds only in a view like the key's.
        strayed = np.abs(sight.inset - _read(key.inset, where))
        seen *= 1 - _read(key.inked, where) * ramp(strayed, 0.5, 1.5)
    if key.outline.any():
        seen *= 1 - _read(key.outline, where * (scale / PITCH))
    there = _read(key.colours, (where + np.float32(0.5)) * scale - np.float32(0.5))
    weight = resize(seen, shape_of(here))
    there = resize(there * seen[..., None], shape_of(here)) / np.maximum(weight, 1e-6)[..., None]
    light, changed = light_and_change(here, there, weight, labels, params.fidelity)
    fine = blur(places[..., 2] * seen, 1.0) / np.maximum(blur(seen, 1.0), np.float32(1e-6))
    trust = seen * ramp(fine, *_FINE_ENOUGH) * (1 - resize(changed, shape))
    return trust, resize(np.exp(light * np.float32(params.follow_light)), shape)


def _read(image: Floats, places: Floats) -> Floats:
    places = np.ascontiguousarray(places, np.float32)
    return cv2.remap(image, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)


@parallel_kernel
def _take(
    lane: Lane,
    taken: tuple[Array, Array, Array],
    key: Array,
    places: Array,
    trust: Array,
    light: Array,
) -> None:
    """Add a `key`'s paint to that `taken` so far, which is multiplied by the share known."""
    paint, known, fineness = taken
    begins, ends = _CLEARLY_BETTER
    for y in in_lane(lane, len(known)):
        for x in range(known.shape[1]):
            if trust[y, x] <= 0:
                continue
            better = (places[y, x, 2] / max(fineness[y, x], f32(1e-3)) - begins) / (ends - begins)
            kept = f32(1 - trust[y, x] * min(max(better, 0), 1))
            share = trust[y, x] * (1 - known[y, x]) + known[y, x] * (1 - kept)
            found = sharp_sample(key, places[y, x, 0], places[y, x, 1])
            alpha = min(max(found[3], f32(0)), f32(1))
            for channel in range(3):
                lit = min(max(found[channel] * light[y, x], f32(0)), alpha)
                paint[y, x, channel] = paint[y, x, channel] * kept + lit * share
            paint[y, x, 3] = paint[y, x, 3] * kept + alpha * share
            known[y, x] = known[y, x] * kept + share
            fineness[y, x] += (places[y, x, 2] - fineness[y, x]) * share / max(known[y, x], 1e-9)


@parallel_kernel
def _lay(lane: Lane, layer: Array, paint: Array, known: Array) -> None:
    for y in in_lane(lane, len(known)):
        for x in range(known.shape[1]):
            for channel in range(4):
                carried = layer[y, x, channel] * max(f32(1) - known[y, x], f32(0))
                layer[y, x, channel] = min(carried + paint[y, x, channel], f32(1))
