"""Give back its own paint to a surface that has been hidden.

What is hidden moves with the rest of its wall or floor. So each plane of the paint in view is
continued over the whole frame, and a patch takes its paint wherever the key's own frame shows the
same there. Nothing has to be kept for this, so a surface may be hidden for any time.
"""

from itertools import islice
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import bilinear_colour
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.paint_over.key.object_labels import UNKNOWN
from flowbrush.styles.paint_over.patch_maps import Patches, agree, map_at, uses_of
from flowbrush.styles.paint_over.sweep.block_search import halved_luma, search_blocks
from flowbrush.styles.paint_over.sweep.match_costs import (
    FORBIDDEN,
    Comparison,
    faults,
    guide_error,
)
from flowbrush.styles.paint_over.sweep.planes import planes_of

_NATIVE = 0.8
"""Paint with less `native` than this may be in the wrong place."""
_NOISE = 0.012
"""The error that the same surface may have, however plain it is."""
_WINDOW, _WORST = (5, 5), 2.5
"""Errors are averaged over so many patches, each as at most so many times that of a true match."""
_CLEARLY_BETTER = 0.7
"""Any paint gives way to a plane that has less than this share of its error."""
_PLAIN, _BACKDROP_SHARE = _NOISE / 2, 0.15
"""A backdrop has a `true_below` under the first, and fills at least this share of the frame."""
_STRAYED = 1.0
"""In the guides' pixels: how far a backdrop's paint may be from its plane."""


class _Offer(NamedTuple):
    """What a plane has for each patch. All are (rows, columns, ...)."""

    maps: Floats
    error: Floats
    is_new: Array
    """Whether that is another chunk than the patch's own."""


def bring_back(patches: Patches, comparison: Comparison) -> Array:
    """Put paint back in its place. This changes the `patches` and the comparison's `brightness`.

    The patches' `error` must be up to date. Returns (rows, columns): True where a plane has shown
    that the paint is native.
    """
    allowed = np.maximum(comparison.true_below, np.float32(_NOISE))
    settled = _hold_backdrop(patches, comparison, allowed)
    is_native = (patches.native > _NATIVE) | settled
    is_right = is_native & (patches.error < allowed)
    in_use = uses_of(patches.maps[is_right], shape_of(allowed)) * comparison.usual_scale**2
    lumas = halved_luma(comparison.colours), halved_luma(comparison.key_colours)
    for maps, light in planes_of(patches, is_native & (patches.error < comparison.true_below)):
        own = _pooled(patches.error / allowed)
        in_doubt = ~settled & (~is_native | (own > _CLEARLY_BETTER))
        if not in_doubt.any():
            break
        search_blocks(maps, light, ~settled & ~is_native, *lumas)
        lit = comparison._replace(brightness=np.exp(light))
        offer = _offer_of(maps, in_doubt, patches, lit, allowed)
        offered = _pooled(offer.error / allowed)
        is_better = offered < _CLEARLY_BETTER * own
        fits = in_doubt & (offer.error < _WORST * allowed) & ((offered < 1) | is_better)
        places = maps[..., :2] / np.float32(PITCH)
        is_spare = cv2.remap(in_use, places, None, cv2.INTER_NEAREST) < 0.5
        fits &= is_better | ~offer.is_new | (is_spare & ~is_native)
        # Paint that is in its place already stays as it lies, unless it has slipped.
        taken = np.nonzero(fits & (offer.is_new | is_better))
        patches.maps[taken], patches.error[taken] = maps[taken], offer.error[taken]
        patches.light[taken], comparison.brightness[taken] = light[taken], lit.brightness[taken]
        settled |= fits
    patches.native[settled] = 1
    return settled


def _hold_backdrop(patches: Patches, comparison: Comparison, allowed: Floats) -> Array:
    """Keep the paint of a large plain area in one piece. Returns where it was put back.

    Nothing there shows the motion, so whatever passes drags some paint along, and the key's frame
    fits that as well as any. The rest of the area's paint outvotes it.
    """
    nowhere = np.zeros(shape_of(allowed), bool)
    plain = (comparison.true_below < _PLAIN) & (comparison.labels == UNKNOWN)
    count, areas = cv2.connectedComponents(plain.view(np.uint8), connectivity=4)
    sizes = np.bincount(areas[plain], minlength=count)
    if sizes.max() < _BACKDROP_SHARE * plain.size:
        return nowhere
    backdrop = areas == sizes.argmax()
    voters = backdrop & (patches.native > _NATIVE)
    for maps, _ in islice(planes_of(patches, voters), 1):
        strayed = backdrop & (np.abs(maps - patches.maps)[..., :2].max(axis=2) > _STRAYED)
        if 2 * np.count_nonzero(voters & strayed) < np.count_nonzero(voters):
            offer = _offer_of(maps, strayed, patches, comparison, allowed)
            own, offered = (_pooled(each / allowed) for each in (patches.error, offer.error))
            taken = strayed & (offered < np.maximum(own, 1)) & (offer.error < _WORST * allowed)
            patches.maps[taken], patches.error[taken] = maps[taken], offer.error[taken]
            return taken
    return nowhere


def _offer_of(
    maps: Floats, wanted: Array, patches: Patches, comparison: Comparison, allowed: Floats
) -> _Offer:
    """It is filled in as far around the `wanted` patches as their errors are averaged."""
    offer = _Offer(maps, patches.error.copy(), np.ones_like(wanted))
    around = cv2.dilate(wanted.view(np.uint8), np.ones(_WINDOW, np.uint8))
    _try_on(offer, patches.maps, comparison, around, allowed)
    return offer


def _pooled(errors: Floats) -> Floats:
    return cv2.blur(np.minimum(errors, np.float32(_WORST)), _WINDOW)


@parallel_kernel
def _try_on(
    lane: Lane,
    offer: _Offer,
    maps: Array,
    comparison: Comparison,
    wanted: Array,
    allowed: Array,
) -> None:
    """Fill in the `offer` where that is `wanted`, for patches that now have `maps`."""
    for row in in_lane(lane, wanted.shape[0]):
        for column in range(wanted.shape[1]):
            if not wanted[row, column]:
                continue
            value, error = map_at(offer.maps, row, column), f32(FORBIDDEN)
            there = bilinear_colour(comparison.key_colours, value[0], value[1])[0]
            here = bilinear_colour(comparison.colours, f32(column * PITCH), f32(row * PITCH))[0]
            # One pixel is enough to turn down most offers.
            apart = comparison.gain * abs(there * comparison.brightness[row, column] - here)
            if apart < 2 * _WORST * allowed[row, column] and not faults(
                comparison, row, column, value
            ):
                error = guide_error(comparison, row, column, value)
            offer.error[row, column] = error
            offer.is_new[row, column] = not agree(value, map_at(maps, row, column))
