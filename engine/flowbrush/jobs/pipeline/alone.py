"""Track frames whose marks are anchored to the surface. Each needs only its few neighbours."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Collection, Iterator
from functools import partial
from typing import NamedTuple

from flowbrush.arrays import shape_of
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.pipeline.deferred import Deferred
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.pipeline.tracking import Analysed
from flowbrush.jobs.pipeline.workers import Workers
from flowbrush.jobs.spec.animation import needs_new_marks
from flowbrush.jobs.spec.neighbours import NEIGHBOURS, frames_for
from flowbrush.marks.placement.particles import TimeStep, owner_map
from flowbrush.marks.placement.rest_surface import rest_surface
from flowbrush.marks.window_mean import Nearby, followed_by, window_mean
from flowbrush.media.filters import resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Link, Motion
from flowbrush.styles.style import Marks

_NOTICEABLE = 0.02
"""A share of the picture."""
_UNANCHORED = "the sky or another area has no rest position, so its marks boil if it moves"


class Drawing(NamedTuple):
    """What a frame shows: its own drawing, or an earlier frame's that is held."""

    frame: Analysed
    marks: Deferred[Marks]
    warning: str


class _Tracked(NamedTuple):
    """A frame that has been tracked alone. Its `Drawing` is made from these."""

    marks: Marks
    link: Link
    timestep: TimeStep
    warning: str


def drawings_alone(
    shot: Shot, painter: Painter, wanted: Collection[int], workers: Workers
) -> Iterator[tuple[int, Drawing, bool, Link]]:
    """Each `wanted` frame's number, its drawing, whether that is new or held, and its link.

    Frames that share a drawing get the same object. In a stack, each gets one of its own.
    """
    needs = {number: frames_for(number, painter.hold_at(number)) for number in sorted(wanted)}
    numbers = sorted(set().union(*needs.values()).intersection(shot.numbers))
    linking = dataclasses.replace(shot, motion="auto")
    coming = itertools.chain.from_iterable(
        linking.map(partial(_track_alone, painter), run, workers, painter.needs_motion)
        for run in _runs(numbers)
    )
    # A keyframed hold can reach back beyond the frames that an earlier one needs.
    starts = [*itertools.accumulate((span.start for span in reversed(needs.values())), min)]
    drawable = {each for span in needs.values() for each in span[NEIGHBOURS:-NEIGHBOURS]}
    waiting, drawing = deque(numbers), None
    frames: dict[int, Analysed] = {}
    window: dict[int, _Tracked] = {}
    for number, span in needs.items():
        # At 4K there is no room for any frame that is not still to be drawn.
        earliest = starts.pop()
        frames = {each: frames[each] for each in frames if each >= earliest + NEIGHBOURS}
        window = {each: window[each] for each in window if each >= earliest}
        drawing = drawing if drawing and drawing.frame.number in frames else None
        while waiting and waiting[0] < span.stop:
            later = waiting.popleft()
            frames[later], window[later] = next(coming)
            if later not in drawable:
                del frames[later]
        drawn = number
        while drawn > span.start + NEIGHBOURS and window[drawn].link.motion:
            drawn -= 1
        is_new, drawn = drawn == number, number if painter.in_stack else drawn
        if drawing is None or drawing.frame.number != drawn:
            drawing = _drawing(painter, frames[drawn], window)
        yield number, drawing, is_new, window[number].link


def _runs(numbers: list[int]) -> Iterator[list[int]]:
    """Consecutive frames. What lies beyond a gap is no neighbour."""
    for _, run in itertools.groupby(enumerate(numbers), lambda each: each[1] - each[0]):
        yield [number for _, number in run]


def _track_alone(painter: Painter, frame: Frame, link: Link) -> tuple[Analysed, _Tracked]:
    if (rest := frame["rest_position"]) is None:
        raise FlowbrushError(
            f"Frame {frame.number} has no pass RestPosition; render it again, or use --motion pass."
        )
    number, params = frame.number, painter.params_at(frame.number)
    analysed = Analysed.by(painter, frame)
    timestep = TimeStep(
        number,
        frame.shape,
        None,
        params.seed,
        params.coherence,
        analysed.object_id,
        analysed.coherence_mask,
        drawing=(number - 1) // painter.hold_at(number),
    )
    surface = rest_surface(rest, analysed.object_id)
    on_surface = dataclasses.replace(timestep, surface=surface)
    marks = painter.method.track({}, analysed.features, on_surface, params)
    lacking = surface.lacking if frame.alpha is None else surface.lacking & (frame.alpha > 0)
    warning = _UNANCHORED * bool(lacking.mean() > _NOTICEABLE)
    return analysed, _Tracked(marks, link, timestep, warning)


def _drawing(painter: Painter, frame: Analysed, window: dict[int, _Tracked]) -> Drawing:
    own, params = window[frame.number], painter.params_at(frame.number)
    # A mean that leans one way would make the two ends of a loop differ.
    is_end = frame.number - 1 not in window or frame.number + 1 not in window
    sides = [] if is_end else [_steps(painter, window, frame.number, way) for way in (-1, 1)]

    def steadied() -> Marks:
        if params.coherence == 0:
            return own.marks
        pairs = itertools.zip_longest(*map(_from_each, sides))
        others = [each for pair in pairs for each in pair if each]
        return window_mean(own.marks, own.timestep, others)

    return Drawing(frame, steadied, own.warning)


def _steps(painter: Painter, window: dict[int, _Tracked], number: int, way: int) -> list[Nearby]:
    """The neighbours on one side, nearest first, each with its motion towards `number`."""
    steps = []
    for other in range(number + way, number + way * (NEIGHBOURS + 1), way):
        later = max(other, other - way)
        motion = window[later].link.motion if other in window else None
        if motion is None or needs_new_marks(*map(painter.params_at, (later - 1, later))):
            break
        towards = motion if way < 0 else motion.reversed()
        steps.append(Nearby(window[other].marks, window[other].timestep, towards))
    return steps


def _from_each(steps: list[Nearby]) -> list[Nearby]:
    motions = itertools.accumulate(
        (step.motion for step in steps), lambda near, far: followed_by(far, near)
    )
    return [_on_grid(step, motion) for step, motion in zip(steps, motions, strict=True)]


def _on_grid(step: Nearby, motion: Motion) -> Nearby:
    """With its object ids on the motion grid, which each set of marks would otherwise see to."""
    ids = resize_nearest(owner_map(step.timestep.object_id), shape_of(motion.forward))
    return Nearby(step.marks, dataclasses.replace(step.timestep, object_id=ids), motion)
