"""The camera's part of a flow, as one homography, which also holds in textureless areas."""

import math

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur, length, push_pull_fill, reduced_shape, resize
from flowbrush.motion.estimation.consistency import is_consistent
from flowbrush.motion.estimation.pyramid import Level
from flowbrush.motion.matching import QUANTIZATION, gradient_energy
from flowbrush.motion.warping import warp_bicubic_planar

_ROUGH_SAMPLES, _EXACT_SAMPLES, _FEWEST_SAMPLES = 200, 1200, 24
_FEWEST_INLIERS = 0.15
"""A share of the samples."""
# A ratio of warping errors. Interpolation averages noise, which lowers the error of any
# fractional flow, so a small advantage means nothing.
_CLEARLY_BETTER = 1.9
# In grid pixels.
_NEARLY_AT_REST, _SAME_FLOW_WITHIN, _INLIER_WITHIN = 0.25, 0.5, 0.3
_SLIGHTLY_BETTER, _WIDE = (1.2, 1.4), 4.0
"""The ratio of the camera's warping error to the flow's, over which the flow's share goes from 0
to 1; and the sigma, in cells, over which that ratio is averaged."""
_CELL = 4
"""In grid pixels: the side of the squares for which the camera is chosen or not."""
_ROUGH_TRIES, _EXACT_TRIES, _REFITS = 60, 120, 3
_TO_8_BITS = 220
"""Under 255, since `standard_gain` can take a luma above 1."""
_TRACKED_WINDOW = 16, 16
_TRACKED_UNTIL = cv2.TERM_CRITERIA_COUNT | cv2.TERM_CRITERIA_EPS, 4, 0.005
_ENCLOSED = 0.8
"""An undecided cell keeps its own flow if this share of the decided ones around it do."""
_LARGEST_HOLE = 7
"""In cells: smaller holes in a moving thing are closed."""
_ERROR_FLOOR = QUANTIZATION / 4


def camera_flows(flow: Floats, back: Floats) -> list[Floats] | None:
    """A rough camera's flow in both directions, or None if none fits. All are planar."""
    consistent = is_consistent(flow, back, 1.0)
    samples = _samples(consistent.shape, _ROUGH_SAMPLES)
    homography = _fit(
        *_point_pairs(flow, samples, consistent[samples]), _SAME_FLOW_WITHIN, _ROUGH_TRIES
    )
    return None if homography is None else _both_ways(homography, consistent.shape)


def prefer_camera(
    flows: list[Floats], levels: list[Level], halves: list[Level]
) -> tuple[Floats, Floats]:
    """Replace both planar `flows` by the camera's, except on things that move by themselves.

    The two are compared on `halves`, the level after `levels`. The results are (rows, columns, 2).
    """
    cameras = _final_camera(flows[0], levels, halves)
    for way, camera in enumerate(cameras or ()):
        own = _own_share(flows[way], camera, halves[way].luma, halves[1 - way].luma)
        flows[way] -= camera
        flows[way] *= resize(own, levels[way].shape)
        flows[way] += camera
    return cv2.merge(list(flows[0])), cv2.merge(list(flows[1]))


def _own_share(flow: Floats, camera: Floats, picture: Floats, other: Floats) -> Floats:
    """For each cell, 0..1: 1 where `flow` is to be kept, and 0 where `camera` is."""
    cells = reduced_shape(shape_of(flow[0]), _CELL)
    own_error, camera_error = (
        blur(resize(_squared_error(picture, other, each), cells), 0.6) + _ERROR_FLOOR
        for each in (flow, camera)
    )
    offset = flow[:, 1::2, 1::2] - camera[:, 1::2, 1::2]
    distance = resize(length(offset[0], offset[1]), cells)
    near = distance < _SAME_FLOW_WITHIN
    moving = camera_error > _CLEARLY_BETTER * own_error
    resting = ~moving & (near | (own_error > _CLEARLY_BETTER * camera_error))
    # The border follows the camera, or a moving thing would spread into a plain sky beside it.
    resting[[0, -1]] |= ~moving[[0, -1]]
    resting[:, [0, -1]] |= ~moving[:, [0, -1]]

    # A textureless area fits both flows. It keeps its own only where moving things enclose it.
    share = push_pull_fill(moving.astype(np.float32), (moving | resting).astype(np.float32))
    # By chance, the camera also fits some spots on a moving limb.
    own = cv2.morphologyEx(
        (share > _ENCLOSED).astype(np.float32),
        cv2.MORPH_CLOSE,
        np.ones((_LARGEST_HOLE,) * 2, np.uint8),
    )
    # Parallax or a slow movement gains little in any one cell, but it does so over a wide area.
    advantage = np.exp(blur(np.log(camera_error / own_error).clip(-1, 1), _WIDE))
    return np.maximum(own, ramp(advantage, *_SLIGHTLY_BETTER))


def _squared_error(picture: Floats, other: Floats, flow: Floats) -> Floats:
    """Per pixel of `picture` and `other`, which may have half the size of the planar `flow`."""
    if flow[0].shape != picture.shape:
        flow = flow[:, ::2, ::2] * np.float32(0.5)
    difference = warp_bicubic_planar(other, flow)
    difference -= picture
    return np.square(difference, out=difference)


def _final_camera(flow: Floats, levels: list[Level], halves: list[Level]) -> list[Floats] | None:
    """Both flows of a homography fitted to the more textured half of the samples, or None."""
    shape, picture, other = levels[0].shape, halves[0].luma, halves[1].luma
    samples = _samples(shape, _EXACT_SAMPLES)
    lattice = shape_of(flow[0][samples])
    strength = resize(gradient_energy(picture), lattice)
    textured = strength >= np.median(strength)
    starts, ends = _point_pairs(flow, samples, textured)
    # Smoothness flattens a zoom or a turn a little, so each sample is tracked again by itself.
    first, second = (cv2.convertScaleAbs(level.luma, alpha=_TO_8_BITS) for level in levels)
    tracked = cv2.calcOpticalFlowPyrLK(
        first,
        second,
        starts,
        ends.copy(),
        winSize=_TRACKED_WINDOW,
        maxLevel=0,
        criteria=_TRACKED_UNTIL,
        flags=cv2.OPTFLOW_USE_INITIAL_FLOW,
        minEigThreshold=1e-6,
    )[0]
    homography = _fit(starts, tracked, _INLIER_WITHIN, _EXACT_TRIES)
    if homography is None:
        return None
    cameras = _both_ways(_refit(homography, starts, tracked), shape)
    if (
        cameras
        and np.median(np.hypot(*(part[samples][textured] for part in cameras[0]))) < _NEARLY_AT_REST
    ):
        # A locked-off camera is common, and noise must not make its picture creep.
        at_rest = np.zeros_like(flow)
        resting, creeping = (
            resize(_squared_error(picture, other, each), lattice)[textured] + _ERROR_FLOOR
            for each in (at_rest, cameras[0])
        )
        if np.median(resting / creeping) < 1.1:
            return [at_rest, at_rest]
    return cameras


def _samples(shape: Shape, count: int) -> tuple[slice, slice]:
    """A lattice of about `count` pixels."""
    step = max(round(math.sqrt(shape[0] * shape[1] / count)), 1)
    rows, columns = (slice(min(step, side) // 2, None, step) for side in shape)
    return rows, columns


def _point_pairs(
    flow: Floats, samples: tuple[slice, slice], usable: Array
) -> tuple[Floats, Floats]:
    """Two of (count, 2): the `usable` samples, and where they go."""
    places = np.argwhere(usable)[:, ::-1] * samples[0].step + (samples[1].start, samples[0].start)
    starts = places.astype(np.float32, order="C")
    return starts, starts + np.stack([part[samples][usable] for part in flow], axis=1)


def _fit(starts: Floats, ends: Floats, tolerance: float, tries: int) -> Array | None:
    """The homography, (3, 3), that most of the points follow within `tolerance` pixels, or None.

    By RANSAC: Fischler and Bolles, "Random Sample Consensus: A Paradigm for Model Fitting with
    Applications to Image Analysis and Automated Cartography" (1981).
    """
    if len(starts) < _FEWEST_SAMPLES:
        return None
    homography, inliers = cv2.findHomography(starts, ends, cv2.RANSAC, tolerance, maxIters=tries)
    return None if homography is None or inliers.mean() < _FEWEST_INLIERS else homography


def _refit(homography: Array, starts: Floats, ends: Floats) -> Array:
    """Least squares on the best of the inliers, which RANSAC had picked by only four points."""
    for _ in range(_REFITS):
        misses = np.hypot(*(cv2.perspectiveTransform(starts[None], homography)[0] - ends).T)
        inliers = misses[misses < _INLIER_WITHIN]
        if len(inliers) < _FEWEST_SAMPLES:
            break
        close = misses <= min(2 * float(np.median(inliers)), _INLIER_WITHIN)
        better = cv2.findHomography(starts[close], ends[close])[0]
        homography = homography if better is None else better
    return homography


def _both_ways(homography: Array, shape: Shape) -> list[Floats] | None:
    """The planar flows of a homography and its inverse, or None if no camera moves like that."""
    height, width = shape
    corners = np.array([(0, 0, 1), (width, 0, 1), (0, height, 1), (width, height, 1)]).T
    flows = []
    for matrix in (homography, cv2.invert(homography)[1]):
        x, y, w = matrix @ corners
        if not (np.abs([x - w * corners[0], y - w * corners[1]]) < w * max(shape)).all():
            return None
        flows.append(np.empty((2, *shape), np.float32))
        _project(flows[-1], matrix.astype(np.float32))
    return flows


@parallel_kernel
def _project(lane: Lane, flow: Array, homography: Array) -> None:
    """Fill the (2, height, width) `flow` with how far the `homography` moves each pixel."""
    for row in in_lane(lane, flow.shape[1]):
        y = f32(row)
        w_per_x, w = homography[2, 0], homography[2, 1] * y + homography[2, 2]
        for axis in range(2):
            per_x, start = homography[axis, 0], homography[axis, 1] * y + homography[axis, 2]
            target = flow[axis, row]
            for column in range(len(target)):
                x = f32(np.int32(column))
                target[column] = (per_x * x + start) / (w_per_x * x + w) - (y if axis else x)
