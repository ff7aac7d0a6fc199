"""The camera's part of a flow, as one homography, which also holds in textureless areas."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import blur, push_pull_fill, reduced_shape, resize
from flowbrush.motion.matching import QUANTIZATION, gradient_energy, warping_error
from flowbrush.motion.warping import magnitude, pixel_grid, stays_inside

_SAMPLE_STEP = 8
_FEWEST_SAMPLES = 24
# A ratio of warping errors. Interpolation averages noise, which lowers the error of any
# fractional flow, so a small advantage means nothing.
_CLEARLY_BETTER = 1.9
# In grid pixels.
_NEARLY_AT_REST, _SAME_FLOW_WITHIN, _INLIER_WITHIN = 0.25, 0.5, 0.3
_FEWEST_INLIERS = 0.2
"""A share of the samples."""


def prefer_camera(flow: Floats, picture: Floats, other: Floats) -> Floats:
    """Replace `flow` by the camera's motion, except on things that move by themselves.

    `flow` and the result are (rows, columns, 2), from the grey `picture` to `other`.
    """
    camera = _fit_camera(flow, picture, other)
    if camera is None:
        return flow
    own_error = warping_error(picture, other, flow) + QUANTIZATION
    camera_error = warping_error(picture, other, camera) + QUANTIZATION
    moving = (camera_error > _CLEARLY_BETTER * own_error) & stays_inside(camera)
    resting = (own_error > _CLEARLY_BETTER * camera_error) | (
        magnitude(flow - camera) < _SAME_FLOW_WITHIN
    )
    resting[[0, -1]] = resting[:, [0, -1]] = True

    # A textureless area fits both flows. It keeps its own only where moving things enclose it.
    shape = shape_of(flow)
    coarse = reduced_shape(shape, 4)
    known = resize((moving | resting).astype(np.float32), coarse)
    share = resize(moving.astype(np.float32), coarse) / np.maximum(known, np.float32(1e-3))
    enclosed = resize(push_pull_fill(share, known), shape) > 0.8
    own = blur((moving | (enclosed & ~resting)).astype(np.float32), 1.0)
    return camera + (flow - camera) * cv2.merge([own, own])


def _fit_camera(flow: Floats, picture: Floats, other: Floats) -> Floats | None:
    """The flow of a homography fitted to the textured half of the samples, or None if none fits.

    By RANSAC: Fischler and Bolles, "Random Sample Consensus" (1981).
    """
    grid = pixel_grid(shape_of(flow))
    samples = (slice(_SAMPLE_STEP // 2, None, _SAMPLE_STEP),) * 2
    strength = gradient_energy(picture)[samples]
    if strength.size < 2 * _FEWEST_SAMPLES:
        return None
    textured = strength >= np.median(strength)
    starts = grid[samples][textured]
    ends = starts + flow[samples][textured]
    homography, inliers = cv2.findHomography(starts, ends, cv2.RANSAC, _INLIER_WITHIN, maxIters=300)
    if homography is None or inliers.mean() < _FEWEST_INLIERS:
        return None
    camera = cv2.perspectiveTransform(grid, homography) - grid
    if not np.abs(camera[samples]).max() < max(picture.shape):
        return None
    if np.median(magnitude(camera[samples][textured][None])) < _NEARLY_AT_REST:
        # A locked-off camera is common, and noise must not make its picture creep.
        at_rest = np.zeros_like(camera)
        resting, creeping = (
            warping_error(picture, other, f)[samples][textured] for f in (at_rest, camera)
        )
        if np.median((resting + QUANTIZATION) / (creeping + QUANTIZATION)) < 1.1:
            return at_rest
    return camera
