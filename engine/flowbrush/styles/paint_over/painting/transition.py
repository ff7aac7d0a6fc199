"""Between two keys, the change from the earlier one's paint to the later one's.

A cross-fade would show both sets of strokes at half their contrast. So only the broad colours fade.
The strokes change place by place, each place within a few frames: sooner where the later key suits
the frame better, and later where the earlier one does.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.kernels.vector_interpolation import (
    bilinear_colours,
    bilinears,
    for_vectors,
    load_fours,
)
from flowbrush.kernels.vectors import (
    WIDTH,
    as_pixels,
    counting,
    floats,
    store,
)
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.random_hash import hash_key, white_noise
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.motion.warping import warp
from flowbrush.styles.paint_over.guide_channels import PITCH
from flowbrush.styles.style import Carried, Marks

_GUESS_ERROR = 0.015
"""Added to a guess's guide error, since on plain ground it fits as well as native paint."""
_CLEARLY_BETTER = 0.025
"""The difference of the two keys' guide errors at which the preference is tanh(1)."""
_PREFERENCE_SIGMA, _PREFERENCE_RATE = 1.5, 0.25
"""Its blur in patches, and the share by which it moves towards its new value in each frame."""
_MOST_ODDS = 5.0
"""A full preference multiplies the odds of a key's paint by e to this power."""
_PIECE_SIGMA = 3.0
"""In patches: the size of the places that change together."""
_SHORTEST_SHARE, _FEWEST_FRAMES = 0.2, 5
"""A place takes at least this share of the stretch to change, and at least so many frames."""
_BROAD = 2
"""In patches: the pixels of the broad colours, of which a median of 5 x 5 is taken."""
_MOST_BOOST = 1.4
"""Of the contrast. An even mix of two unrelated patterns needs the square root of 2."""


def track_preference(joint: Marks, sweeps: Sequence[Carried], timestep: TimeStep) -> Marks:
    """The marks hold "preference", (rows, columns): -1 for the earlier key to 1 for the later.

    Unlike the patches, it is carried forward only.
    """
    if len(sweeps) == 1:
        return {}
    earlier, later = (
        sweep.marks["error"] + np.float32(_GUESS_ERROR) * (1 - sweep.marks["native"])
        for sweep in sweeps
    )
    fresh = np.tanh(blur(earlier - later, _PREFERENCE_SIGMA) / np.float32(_CLEARLY_BETTER))
    if not joint or timestep.motion is None:
        return {"preference": fresh}
    carried = warp(joint["preference"], timestep.motion.backward)
    confidence = resize(timestep.motion.backward_confidence, shape_of(fresh))
    return {"preference": fresh + (carried - fresh) * confidence * np.float32(1 - _PREFERENCE_RATE)}


def shares(joint: Marks, sweeps: Sequence[Carried], seed: int) -> tuple[Floats, Floats]:
    """Two of (rows, columns), 0..1: the later key's share of the strokes, and of the colours."""
    earlier, later = sweeps
    odds, preference = earlier.distance / later.distance, joint["preference"]

    def progress(favour: Floats) -> Floats:
        return 1 - 1 / (1 + np.float32(odds) * np.exp(np.float32(_MOST_ODDS) * favour))

    duration = min(max(_SHORTEST_SHARE, _FEWEST_FRAMES / (earlier.distance + later.distance)), 1)
    start = _switch_times(earlier.marks["maps"], seed) * np.float32(1 - duration)
    strokes = ((progress(preference) - start) / np.float32(duration)).clip(0, 1)
    return strokes, progress(blur(preference, 2 * _PREFERENCE_SIGMA) ** 3)


def blend(earlier: Floats, later: Floats, strokes: Floats, colours: Floats) -> Floats:
    """Mix two of (height, width, 4), premultiplied, by their `shares`. Reuses `earlier`."""
    grid = shape_of(strokes)
    small = [resize(each, grid) for each in (earlier, later)]
    # A median, so that a stroke that only one key has leaves no halo in the other's paint.
    apart = cv2.medianBlur(resize(small[1] - small[0], reduced_shape(grid, _BROAD)), 5)
    covered = ramp(np.minimum(small[0][..., 3], small[1][..., 3]), 0.9, 1)
    tint = blur(resize(apart, grid), 1.0)[..., :3] * ((colours - strokes) * covered)[..., None]

    # Two unlike patterns are fainter when mixed, by an amount that their covariance gives.
    means = [blur(each[..., :3].copy(), 1.5) for each in small]
    first, second, unlike = _variances(earlier, later, means)
    wanted, lost = first * (1 - strokes) + second * strokes, unlike * strokes * (1 - strokes)
    boost = np.sqrt((wanted + 1e-5) / np.maximum(wanted - lost + 1e-5, 1e-6)).clip(1, _MOST_BOOST)
    boost = 1 + (boost - 1) * covered
    mean = means[0] + (means[1] - means[0]) * strokes[..., None]
    offset = tint + mean * (1 - boost)[..., None]
    _mix(earlier, later, *map(for_vectors, (strokes, boost, offset)))
    return earlier


def _variances(earlier: Floats, later: Floats, means: list[Floats]) -> list[Floats]:
    """On the grid of their `means`: of each paint's colours, and of their difference."""
    sums = np.zeros((3, *shape_of(earlier[::2, ::2])), np.float32)
    # A channel at a time, because several frames are painted at once and each has both paints.
    for channel in range(3):
        first, second = (
            each[::2, ::2, channel] - resize(mean[..., channel].copy(), shape_of(sums[0]))
            for each, mean in zip((earlier, later), means, strict=True)
        )
        for total, values in zip(sums, (first, second, first - second), strict=True):
            cv2.accumulateSquare(values, total)
    return [blur(resize(total, shape_of(means[0])), 2.0) for total in sums]


def _switch_times(maps: Floats, seed: int) -> Floats:
    """(rows, columns), uniform in 0..1: when each place changes. It follows the earlier paint."""
    noise = blur(white_noise(hash_key(seed, "turns"), shape_of(maps)), _PIECE_SIGMA)
    even = 0.5 + 0.5 * np.tanh(0.85 * (noise - noise.mean()) / max(noise.std(), 1e-6))
    places = maps[..., :2] / np.float32(PITCH)
    found = cv2.remap(
        even.astype(np.float32), places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
    )
    return blur(found, 0.7)


@parallel_kernel
def _mix(
    lane: Lane, earlier: Array, later: Array, share: Array, boost: Array, offset: Array
) -> None:
    """Set `earlier` to `(earlier + (later - earlier) * share) * boost + offset`, in place.

    The last three are on the patches' grid. Alpha is only mixed.
    """
    height, width = earlier.shape[:2]
    scale_y, scale_x = f32(share.shape[0] / height), f32(share.shape[1] / width)
    for y in in_lane(lane, height):
        row, end = floats((f32(y) + f32(0.5)) * scale_y - f32(0.5)), (y + 1) * width
        for left in range(0, width, WIDTH):
            at, column = y * width + left, (floats(counting() + left) + 0.5) * scale_x - 0.5
            weight, gain = bilinears(share, column, row), bilinears(boost, column, row)
            added = bilinear_colours(offset, column, row)
            first, second = load_fours(earlier, at, end), load_fours(later, at, end)
            alpha = first[3] + (second[3] - first[3]) * weight
            red = min(max((first[0] + (second[0] - first[0]) * weight) * gain + added[0], 0), alpha)
            green = min(
                max((first[1] + (second[1] - first[1]) * weight) * gain + added[1], 0), alpha
            )
            blue = min(
                max((first[2] + (second[2] - first[2]) * weight) * gain + added[2], 0), alpha
            )
            pixels = as_pixels((red, green, blue, alpha))
            for part in range(4):
                store(earlier, 4 * at + part * WIDTH, 4 * end, pixels[part])
