"""Hold one layer's drawing while the camera and the other layers go on.

Around the layer's things, the sheets of the frame on which the drawing was made take the place of
the present ones: the drawing where the camera has taken it, and the ground where that has gone. So
the place to which a thing has moved shows what was painted there before it came.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.stack.sheets import NEARER, Sheet, claim_of, without_specks
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.painted_edges import FARTHEST
from flowbrush.marks.lines.curves import values_at
from flowbrush.marks.window_mean import followed_by
from flowbrush.media.filters import blur, push_pull_fill, resize, resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import extended, solid_in
from flowbrush.media.strokes import Strokes
from flowbrush.motion.camera_flow import camera_flow
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid, rescale_flow, warp, warp_labels

_SEAM = 8
"""Over so many pixels of a 1080-high picture, the earlier ground fades into the present one."""
_FAINT = 0.02


@dataclass(frozen=True)
class Held:
    """The frame on which a layer's drawing was made, and the motion since."""

    frame: Frame
    sheets: Sequence[Sheet]
    strokes: Strokes | None
    motion: Motion | None = None

    def moved(self, step: Motion) -> "Held":
        return replace(self, motion=followed_by(self.motion, step) if self.motion else step)


def with_held(
    job: Job, place: int, held: Held, frame: Frame, sheets: list[Sheet]
) -> tuple[list[Sheet], Strokes | None]:
    """The frame's `sheets`, with the drawing that the layer at `place` holds, and its strokes."""
    assert held.motion is not None
    grid = shape_of(held.motion.backward)
    then = _Scene(job, place, held.frame, held.sheets[place + 1], grid)
    now = _Scene(job, place, frame, sheets[place + 1], grid)
    flow = _flow_to_drawing(then, now, held.motion)
    weight, free = _weight(then, now, flow)
    weight = resize(weight, frame.shape)
    left, top, width, height = cv2.boundingRect((weight > 0).view(np.uint8))
    if strokes := held.strokes:
        wide = flow * np.float32(frame.shape[0] / grid[0])
        # The flow leads back from where a point has gone, which two steps find closely enough.
        near = strokes.points - values_at(wide, strokes.points, frame.shape)
        points = strokes.points - np.rint(values_at(wide, near, frame.shape))
        strokes = strokes._replace(
            points=points, radii=strokes.radii * values_at(weight, points, frame.shape)
        )
    if not width:
        return sheets, strokes
    box = slice(top, top + height), slice(left, left + width)
    # Whole pixels keep a drawing as sharp on its held frames as on its own.
    places = np.rint(pixel_grid(frame.shape)[box] + rescale_flow(flow, frame.shape)[box])
    is_inside = ((places >= 0) & (places < frame.shape[::-1])).all(axis=2)
    weight = weight[box] * is_inside

    def patched(present: Sheet, earlier: Sheet) -> Sheet:
        moved = {
            name: cv2.remap(each, places, None, cv2.INTER_NEAREST) for name, each in earlier.items()
        }
        result = {name: each.copy() for name, each in present.items()}
        for name, each in _mixed(
            {n: its[box] for n, its in present.items()}, moved, weight
        ).items():
            result[name][box] = each
        return result

    if not then.is_set and (weight < 1)[sheets[place + 1]["alpha"][box] > 0].any():
        # The drawing lacks what was hidden then. That is taken from the present, in the held pose.
        trusted = solid_in(now.own) * held.motion.backward_confidence
        since = blur(push_pull_fill(flow - held.motion.backward, trusted), _SEAM * now.unit)
        posed = _posed(sheets[place + 1], since, resize(free, frame.shape))
        sheets = [*sheets[: place + 1], posed, *sheets[place + 2 :]]
    replaced = then.replaced_sheets()
    pairs = enumerate(zip(sheets, held.sheets, strict=True))
    return [patched(*pair) if index in replaced else pair[0] for index, pair in pairs], strokes


def _posed(sheet: Sheet, flow: Floats, free: Floats) -> Sheet:
    """The sheet fetched along `flow`, over itself, which hides its things in the layers below."""
    moved = {name: warp_labels(each, flow) for name, each in sheet.items()}
    return _mixed(sheet, moved, free * ramp(moved["alpha"], 0, 1))


def _mixed(first: Sheet, second: Sheet, weight: Floats) -> Sheet:
    """Colours count by their alpha, since they mean nothing where that is 0."""
    shown = weight * second["alpha"]
    share = shown / np.maximum(shown + (1 - weight) * first["alpha"], 1e-9)
    weights = {2: weight, 3: share[..., None]}
    return {name: each + weights[each.ndim] * (second[name] - each) for name, each in first.items()}


class _Scene:
    """One frame as a held layer sees it, on the motion grid."""

    def __init__(self, job: Job, place: int, frame: Frame, sheet: Sheet, grid: Shape) -> None:
        self._job, self._place, self._frame, self._grid = job, place, frame, grid
        self.unit = frame.unit * grid[0] / frame.shape[0]
        above = [n for n in range(place + 1, len(job.layers)) if job.layers[n].is_opaque]
        claims = {each: self._claim(each) for each in above}
        self._sets_above = [each for each in above if _holds_the_border(claims[each])]
        self.others = np.zeros(grid, bool)
        """What the layers above cover. A set among them lies behind the layer all the same."""
        for each in claims.keys() - self._sets_above:
            self.others |= claims[each] > _FAINT
        self.own = self._claim(place) * ~self.others
        self.marked = (resize(sheet["alpha"], grid) > _FAINT) & ~self.others | (self.own > _FAINT)
        """With the marks that overhang."""
        depth = frame["depth"]
        self.depth = None if depth is None else without_specks(resize_nearest(depth, grid))

    @cached_property
    def is_set(self) -> bool:
        return _holds_the_border(self.own)

    @cached_property
    def own_depth(self) -> Floats | None:
        """That of the nearest of the layer's own pixels."""
        if self.depth is None or not self.own.any():
            return None
        return extended(self.depth, solid_in(self.own))

    def replaced_sheets(self) -> list[int]:
        """Those that a hold takes from this frame. The ground is the first of the sheets."""
        if not self._job.layers[self._place].is_opaque:
            return [self._place + 1]
        # Behind a transparent render, other frames move in a way that is not known.
        alpha = self._frame.alpha
        first = int(bool(self._job.over) and alpha is not None and not alpha.all())
        return [*range(first, self._place + 2), *(each + 1 for each in self._sets_above)]

    def _claim(self, place: int) -> Floats:
        claim, alpha = claim_of(self._frame, place), self._frame.alpha
        claim = np.ones(self._frame.shape, np.float32) if claim is None else claim
        return resize(claim if alpha is None else claim * alpha, self._grid)

    def surroundings(self) -> Array:
        """What shows how the camera moves: the layer itself if it is the set, or else the rest."""
        if self.is_set:
            return self.own > 0.5
        alpha = self._frame.alpha
        return ~self.marked & ~self.others & (alpha is None or resize(alpha, self._grid) > 0.5)


def _holds_the_border(claim: Floats) -> bool:
    """Whether this is the set, and not a thing in it."""
    return bool(np.concatenate([claim[0], claim[-1], claim[:, 0], claim[:, -1]]).mean() > 0.5)


def _flow_to_drawing(then: _Scene, now: _Scene, motion: Motion) -> Floats:
    """For each pixel now, the offset to what it shows of the earlier frame.

    It is the camera's within the drawing, the measured one on the ground, and smooth in between.
    """
    shape, nearness = shape_of(motion.backward), np.zeros_like(motion.forward_confidence)
    if then.depth is not None and then.own_depth is not None:
        nearness = 1 / np.where(then.marked, then.own_depth, then.depth)
    trusted = then.surroundings() & (motion.forward_confidence > 0.5)
    moves = camera_flow(motion.forward, trusted, nearness, then.marked)
    x, y = np.rint(pixel_grid(shape)[then.marked] + moves).astype(np.intp).T
    # Of two pixels that land on one, the nearer is written last.
    order = np.argsort(nearness[then.marked], kind="stable")
    order = order[((x >= 0) & (x < shape[1]) & (y >= 0) & (y < shape[0]))[order]]
    known = (motion.backward_confidence > 0.5) & ~now.marked & ~now.others & (not then.is_set)
    known &= warp(then.marked.astype(np.float32), motion.backward) == 0
    if now.depth is not None and now.own_depth is not None:
        known &= now.depth >= NEARER * now.own_depth
    flow = motion.backward.copy()
    flow[y[order], x[order]], known[y[order], x[order]] = -moves[order], True
    flow = blur(push_pull_fill(flow, known.astype(np.float32)), 0.5 * _SEAM * now.unit)
    flow[y[order], x[order]] = -moves[order]
    return flow


def _weight(then: _Scene, now: _Scene, flow: Floats) -> tuple[Floats, Floats]:
    """From 0 to 1: where the earlier frame is shown, and where nothing is in front now.

    What is in front, then or now, keeps the present.
    """

    def followed(where: Array) -> Array:
        return warp_labels(where.view(np.uint8), flow).view(bool)

    # The layers below have painted the same things, and their marks reach beyond the outline too.
    reach, seam = FARTHEST * now.unit, max(_SEAM * now.unit, 1)
    own_then, own_now = followed(then.own > 0.5), now.own > 0.5
    was_in_front, in_front = followed(then.others), now.others.copy()
    depths = [now.own_depth] if now.own_depth is not None else []
    depths += [warp_labels(then.own_depth, flow)] if then.own_depth is not None else []
    if then.is_set:
        in_front |= ~own_then | ~own_now
    elif depths and then.depth is not None and now.depth is not None:
        limit = NEARER * np.minimum.reduce(depths)
        in_front |= _with_blur((now.depth < limit) & ~own_now, now.own, reach)
        was_nearer = (warp_labels(then.depth, flow) < limit) & ~own_then
        was_in_front |= _with_blur(was_nearer, warp_labels(then.own, flow), reach)
    around = ramp(_distance_to(followed(then.marked) | now.marked), reach + seam, reach)
    # Right up to what is in front now, or a sliver of the present pose would show beside it.
    margins = [(reach, reach + seam)] * 2 if then.is_set else [(0, 1), (1, 1 + seam / 4)]
    free, was_free = (
        ramp(_distance_to(a), *b) for a, b in zip((in_front, was_in_front), margins, strict=True)
    )
    return around * np.minimum(free, was_free), free


def _with_blur(in_front: Array, own: Floats, reach: float) -> Array:
    """Depth has no blur, but the cover shows where a blurred thing half hides the layer's own."""
    is_half = (own > _FAINT) & ~solid_in(own) & (_distance_to(in_front) < reach)
    # Its own anti-aliased outline is half covered too, but is thin.
    wide = cv2.morphologyEx(is_half.view(np.uint8), cv2.MORPH_OPEN, np.ones((3, 3), np.uint8))
    return in_front | wide.view(bool)


def _distance_to(where: Array) -> Floats:
    return np.minimum(cv2.distanceTransform((~where).view(np.uint8), cv2.DIST_L2, 5), 1e6)
