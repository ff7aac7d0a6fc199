"""What could be a shot's subject: what moves against its background, or is sharp against blur."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.subject.carrying import fitted
from flowbrush.marks.subject.segmenting import Looks, best_cut
from flowbrush.media.filters import blur, channel_sum, grey, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import FAR, Frame
from flowbrush.motion.camera_flow import camera_flow
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude, pixel_grid, warp

_SMALLEST, _LARGEST = 0.01, 0.6
"""A subject's share of the picture."""
_SLOWEST = 1 / 600
"""Of a thing against its background, in heights of the picture for each frame."""
_FLOW_ERROR = 0.15
"""The share of the camera's own flow by which the background may differ from it."""
_NOISE = 0.01
_CLEAR, _SAME = 0.4, 0.85
"""The least score of a subject, and the least Bhattacharyya coefficient between its views."""
MOTION_PASSES = ("depth", "vector", "object_id")
_MOVING_SHARE = 0.25
"""Of an object's pixels, over all the frames that are looked at."""
_FAR_BEHIND = 2.5
"""Times the distance of most of what moves."""
_SHARPER = 1.7
"""How many times as steep a sharp subject's edges are as those of the blur."""
_FAINT_EDGES = 0.0015, 0.005
_SHARPNESS_ROWS = 540


class Candidate(NamedTuple):
    score: float
    """From 0 to 1: how clearly it is a subject."""
    inside: Array
    """(rows, columns) bool."""
    colours: Floats
    """Its histogram."""


def most_lasting(candidates: Mapping[int, Candidate], frames: int) -> tuple[float, int] | None:
    """The support for the best of these, and its frame. It has to be clear on half the `frames`.

    What is clear on only a few is passing by. Candidates of like colours are taken for one thing.
    """
    clear = {number: each for number, each in candidates.items() if each.score > _CLEAR}
    found = []
    for number, own in clear.items():
        same = [
            each for each in clear.values() if np.sqrt(each.colours * own.colours).sum() > _SAME
        ]
        if len(same) >= frames / 2:
            found.append((own.score + sum(each.score for each in same), number))
    return max(found, default=None)


def sharpness_of(frame: Frame, grid: Shape) -> Floats:
    """(*grid, 2): the strength of the finest detail, and of that three times as coarse."""
    light = grey(resize(frame.rgb, reduced_shape(frame.shape, len(frame.rgb) / _SHARPNESS_ROWS)))
    soft = blur(light, 1.0)
    return resize(np.abs(cv2.merge([light - soft, soft - blur(light, 3.0)])), grid)


def moving_candidate(looks: Looks, before: Looks, motion: Motion) -> Candidate | None:
    flow, trust = motion.backward, motion.backward_confidence
    speed, camera = _own_speed(flow, trust > 0.5, np.zeros_like(trust))
    odds = np.log(speed.clip(0.25, 4)) * (0.3 + 0.7 * trust)
    # Flow spreads from a moving thing over plain ground, which the camera's explains better.
    by_camera, by_flow = (
        blur(channel_sum(np.abs(warp(before.colours, each) - looks.colours)), 2.0)
        for each in (camera, flow)
    )
    explains = ramp((by_camera + _NOISE) / (by_flow + _NOISE), 0.75, 1.0)
    return _candidate(looks, np.minimum(odds, 3 * explains - 1))


def sharp_candidate(looks: Looks, sharpness: Floats) -> Candidate | None:
    """Only edges count, by how steep they are. A plain area is neither sharp nor blurred."""
    fine, coarse = cv2.split(blur(sharpness, len(sharpness) / 60))
    has_edges = ramp(coarse, *_FAINT_EDGES)
    steepness = np.log((fine + np.float32(1e-4)) / (coarse + np.float32(1e-4)))
    if not (has_edges > 0.5).any():
        return None
    soft, sharp = np.percentile(steepness[has_edges > 0.5], (8, 75))
    if sharp - soft < np.log(_SHARPER):
        return None
    odds = (steepness - np.float32(soft + sharp) / 2) / np.float32(sharp - soft)
    return _candidate(looks, 3 * odds.clip(-0.5, 0.5) * has_edges - 0.3 * (1 - has_edges))


def moving_objects(frames: Iterable[Frame]) -> Array:
    """The uint32 ids of the objects that move by themselves, from depth, vectors and ids.

    Those far behind the others, such as clouds, are left out.
    """
    seen, moving, depths = [np.empty(0, np.int32)], [np.empty(0, bool)], [np.empty(0, np.float32)]
    for frame in frames:
        grid = reduced_shape(frame.shape, frame.shape[0] / 180)
        depth, vector, ids = (resize_nearest(frame.planes[name], grid) for name in MOTION_PASSES)
        flow = (
            vector[..., :2] * np.array([1, -1], np.float32) * np.float32(grid[0] / frame.shape[0])
        )
        solid = depth < FAR / 10
        seen.append(ids[solid])
        depths.append(depth[solid])
        moving.append(_speed_against_the_set(flow, solid, depth)[solid] > 1)
    known, places = np.unique(np.concatenate(seen), return_inverse=True)
    moves = np.bincount(places, np.concatenate(moving)) > _MOVING_SHARE * np.bincount(places)
    if moves.any():
        distances = np.bincount(places, np.concatenate(depths)) / np.bincount(places)
        moves &= distances < _FAR_BEHIND * np.median(distances[places][moves[places]])
    return known[moves].view(np.uint32)


def _speed_against_the_set(flow: Floats, solid: Array, depth: Floats) -> Floats:
    """`_own_speed` by the camera that fits the most of these exact vectors closely.

    A large subject spoils a fit to the whole picture, so the sides and the far half are tried too.
    """
    sides = np.abs(np.linspace(-1, 1, flow.shape[1])) > 0.6
    far = depth >= (np.median(depth[solid]) if solid.any() else 0)
    speeds = (_own_speed(flow, solid & part, 1 / depth)[0] for part in (solid, sides, far))
    return max(speeds, key=lambda speed: np.count_nonzero(speed[solid] < 0.2))


def _own_speed(flow: Floats, trusted: Array, nearness: Floats) -> tuple[Floats, Floats]:
    """(rows, columns), above 1 where the flow is plainly not the camera's; and the camera's."""
    camera = camera_flow(flow, trusted, nearness, np.ones_like(trusted)).reshape(flow.shape)
    allowed = np.float32(_SLOWEST * len(flow)) + _FLOW_ERROR * magnitude(camera)
    return magnitude(flow - camera) / allowed, camera


def _candidate(looks: Looks, odds: Floats) -> Candidate | None:
    """The best piece of what the `odds` speak for, fitted to the picture."""
    count, labels = cv2.connectedComponents(best_cut(looks, odds).view(np.uint8))
    rough = max((labels == each for each in range(1, count)), key=_placement, default=None)
    if rough is None or not _placement(rough):
        return None
    inside, _, (colours, _), *_ = fitted(looks, rough)
    # One of several such things is no clear subject.
    speaking = np.maximum(odds, 0) * (labels > 0)
    return Candidate(
        float(speaking[inside].sum() / speaking.sum()) * _placement(inside), inside, colours
    )


def _placement(inside: Array) -> float:
    """From 0 to 1. A subject is large, near the middle, and not cut off on opposite sides."""
    share, shape = float(inside.mean()), shape_of(inside)
    spans = (inside[0].any() and inside[-1].any()) + (inside[:, 0].any() and inside[:, -1].any())
    if not _SMALLEST < share < _LARGEST:
        return 0.0
    centre = pixel_grid(shape)[inside].mean(axis=0) / shape[::-1] - 0.5
    borders = np.concatenate([inside[0], inside[:, 0], inside[:, -1]]).mean()
    return float(
        min(share / 0.04, 1) ** 0.5 * np.exp(-4 * centre @ centre - 2 * borders) * 0.7**spans
    )
