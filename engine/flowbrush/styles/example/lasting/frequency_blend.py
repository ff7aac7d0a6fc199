"""Blend by frequency band: the painting's strokes, with the frame's broad colours and edges."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.accents import within_face
from flowbrush.marks.displacing import displaced
from flowbrush.media.filters import blur, channel_sum, gradient, resize, rgb_of
from flowbrush.media.frame import REFERENCE_HEIGHT

# The sigmas, in pixels of a 1080-high picture, that part the high, middle and low bands.
_STROKE_SIGMA, _BROAD_SIGMA = 2.2, 16
# The frame's detail is measured as a root mean square in Lab within this sigma. The frame counts as
# plain below the first level, and as busy above the second.
_DETAIL_SIGMA, _PLAIN, _BUSY = 5, 3, 16
_MOST_CONTRAST, _MOST_IN_FACE = 16, 6.5
"""Of the strokes, as a root mean square in Lab."""
_EVEN = np.float32(1)


class _Bands(NamedTuple):
    """Each is (height, width * 3), in Lab. The first two are the patchwork's, blurred."""

    strokes: Floats
    low: Floats
    target_low: Floats
    target_detail: Floats


def blend_bands(
    patchwork: Floats,
    target: Floats,
    facial: Floats,
    fidelity: float,
    frame_colour: float,
    care: Floats | np.float32 = _EVEN,
) -> None:
    """Give `patchwork` the low band of `target`, and more of its detail as `fidelity` rises to 1.

    At least the share `frame_colour` of the low band is taken. Both are (height, width, 3) in Lab,
    and both are overwritten, since at 4K each copy is 100 MB. `facial` is as in `Accents`, on
    any grid. Above 1, `care` multiplies the detail that is taken, and below, the strokes' contrast.
    """
    unit = len(patchwork) / REFERENCE_HEIGHT
    strokes = blur(patchwork, _STROKE_SIGMA * unit)
    target[..., 0] *= resize(1 - np.float32(0.7 * fidelity) * facial, shape_of(target))
    _displace_by_strokes(target, strokes, unit, fidelity)

    target_low = blur(target, _BROAD_SIGMA * unit)
    target_detail = np.subtract(target, target_low, out=target)
    busy, low = _busyness(target_detail, unit), blur(patchwork, _BROAD_SIGMA * unit)
    in_face = within_face(facial, len(facial) / REFERENCE_HEIGHT) * np.float32(min(2 * fidelity, 1))
    kept = _kept_contrast(patchwork, low, in_face)
    if isinstance(care, np.ndarray):
        target_detail *= rgb_of(np.maximum(care, 1))
        kept *= np.minimum(care, 1)
    low_gain, detail_gain = min(max(0.4 + fidelity, frame_colour), 1), min(0.25 + 1.1 * fidelity, 1)
    gains = f32(low_gain), f32(detail_gain), f32(fidelity)
    bands = (each.reshape(len(each), -1) for each in (strokes, low, target_low, target_detail))
    _mix(patchwork.reshape(len(patchwork), -1), _Bands(*bands), busy, kept, gains)


@parallel_kernel
def _mix(
    lane: Lane,
    patchwork: Array,
    bands: _Bands,
    busy: Array,
    kept: Array,
    gains: tuple[float, float, float],
) -> None:
    """Add the bands to `patchwork`. `gains` are the low band's, the detail's and the fidelity."""
    low_gain, detail_gain, fidelity = gains
    shares, keeps = (
        np.empty(patchwork.shape[1], np.float32),
        np.empty(patchwork.shape[1], np.float32),
    )
    for y in in_lane(lane, len(patchwork)):
        for x in range(busy.shape[1]):
            shares[3 * x] = shares[3 * x + 1] = shares[3 * x + 2] = busy[y, x] * fidelity
            keeps[3 * x] = keeps[3 * x + 1] = keeps[3 * x + 2] = kept[y, x]
        own, strokes, low = patchwork[y], bands.strokes[y], bands.low[y]
        target_low, target_detail = bands.target_low[y], bands.target_detail[y]
        for i in range(len(own)):
            # Where the frame is busy, the patches give up a part of their middle and high bands.
            lost = (strokes[i] - low[i]) * min(f32(0.35) * fidelity + shares[i], f32(1))
            lost += (own[i] - strokes[i]) * f32(0.5) * shares[i]
            broad = low[i] + (target_low[i] - low[i]) * low_gain
            own[i] = broad + target_detail[i] * detail_gain + (own[i] - low[i] - lost) * keeps[i]


def _kept_contrast(patchwork: Floats, low: Floats, in_face: Floats) -> Floats:
    """(height, width) in 0..1: the share of their contrast that the strokes keep.

    It is limited most in a face, because a patch that has the colour of a shaded cheek may come
    from foliage.
    """
    grid = shape_of(in_face)
    energy = channel_sum(np.square(resize(patchwork, grid) - resize(low, grid)))
    contrast = np.sqrt(blur(energy, 0.5 * _BROAD_SIGMA * grid[0] / REFERENCE_HEIGHT))
    limit = _MOST_CONTRAST + (_MOST_IN_FACE - _MOST_CONTRAST) * in_face
    return resize(limit / np.maximum(contrast, limit), shape_of(patchwork))


def _displace_by_strokes(target: Floats, strokes: Floats, unit: float, fidelity: float) -> None:
    """Blur `target` in place and warp it by the strokes' gradient, so that edges look brushed."""
    max_shift, sigma = (9 - 8 * fidelity) * unit, (3.2 - 3 * fidelity) * unit
    shift = cv2.merge(gradient(cv2.extractChannel(strokes, 0)))
    _saturate(shift.reshape(-1), f32(0.9 * unit), f32(max_shift))
    displaced(blur(target, sigma), shift, target)


@lean_kernel
def _saturate(values: Array, gain: float, limit: float) -> None:
    """Replace `values` by `limit` * tanh(`gain` * values), by a Pade approximant."""
    for i in range(len(values)):
        t = min(max(values[i] * gain, f32(-3)), f32(3))
        values[i] = limit * t * (f32(27) + t * t) / (f32(27) + f32(9) * t * t)


def _busyness(detail: Floats, unit: float) -> Floats:
    """(height, width), from 0 where the Lab band `detail` is faint to 1 where it is strong."""
    return ramp(np.sqrt(blur(channel_sum(detail * detail), _DETAIL_SIGMA * unit)), _PLAIN, _BUSY)
