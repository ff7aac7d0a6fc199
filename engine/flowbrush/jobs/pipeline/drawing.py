"""Take a shot through a style: read, link, analyse, track, paint, and cut out.

Jobs, a farm's tasks, the preview and the Python interface all call `draw`.
"""

import bisect
import itertools
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.jobs.pipeline.alone import Drawing, drawings_alone
from flowbrush.jobs.pipeline.backwards import drawings_backwards
from flowbrush.jobs.pipeline.both_ways import BothWays
from flowbrush.jobs.pipeline.deferred import Deferred, Shared, done
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.painting import Picture, painted
from flowbrush.jobs.pipeline.retouching import retouched
from flowbrush.jobs.pipeline.shot import Shot, Start
from flowbrush.jobs.pipeline.stretches import stretches_of
from flowbrush.jobs.pipeline.stroke_ids import StrokeIds
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, PAINTING, Workers
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.frame import Frame
from flowbrush.media.strokes import Strokes
from flowbrush.motion.measuring import Link, Motion
from flowbrush.styles.style import FromKeys, Marks, Neighbour


class Done(NamedTuple):
    """What is reported of a frame."""

    number: int
    kind: str
    reason: str
    """Both are its link's."""
    lender: int | None = None
    """As in `FromKeys`."""


@dataclass(frozen=True)
class Result:
    """One finished frame."""

    rgb: Floats
    alpha: Floats | None
    guessed: Floats | None
    parts: Mapping[str, Floats]
    strokes: Strokes | None
    done: Done
    marks: dict[str, Array] | None
    """What a run needs to go on from this frame. None for a frame that repeats a held drawing."""
    is_new: bool = True
    """False while a drawing is held. In a stack, the picture is the frame's own all the same."""


def draw(
    shot: Shot,
    painter: Painter,
    wanted: Collection[int] | None = None,
    *,
    start: Start | None = None,
    workers: Workers = IN_SEQUENCE,
    swept: Callable[[int, int], None] = lambda done, total: None,
) -> Iterator[Result]:
    """The results of the `wanted` frames, or of all. Frames before them are only tracked.

    Neither a style with keys nor anchored marks need a `start`. `swept` is as in `BothWays`.
    """
    painter = retouched(shot, painter, workers)
    if carrier := painter.method.carrier:
        both_ways = BothWays(shot, carrier, painter.params_at, workers, swept)
        drawings = _from_keys(both_ways, painter, shot.numbers if wanted is None else wanted)
    elif shot.motion == "surface":
        return _anchored(shot, painter, shot.numbers if wanted is None else wanted, workers)
    else:
        drawings = _carried(shot, painter, wanted, start, workers)
    return workers.map(done, drawings, PAINTING)


def draw_in_order(
    shot: Shot, painter: Painter, wanted: Collection[int] | None = None, **more: Any
) -> Iterator[Result]:
    """As `draw`, but frames before the marks begin come first. They wait in a temporary file."""
    origin = shot.numbers[0] if shot.marks_from is None else shot.marks_from
    numbers = shot.numbers if wanted is None else sorted(wanted)
    if numbers:
        painter = retouched(shot, painter, more.get("workers", IN_SEQUENCE))
    if earlier := numbers[: bisect.bisect_left(numbers, origin)]:
        with Spool(shot.spool_folder) as spool:
            for result in draw(shot, painter, earlier, **more):
                spool.save(result.done.number, replace(result, marks=None))
            yield from (spool.load(number, Result) for number in earlier)
        wanted = numbers[len(earlier) :]
    if wanted is None or wanted:
        yield from draw(shot, painter, wanted, **more)


def analysed(
    shot: Shot, painter: Painter, numbers: Sequence[int], workers: Workers = IN_SEQUENCE
) -> Iterator[tuple[Analysed, Link]]:
    """These frames' features, with the motion that leads into each."""

    def analyse(frame: Frame, link: Link) -> tuple[Analysed, Link]:
        return Analysed.by(painter, frame), link

    return shot.map(analyse, numbers, workers, painter.needs_motion)


def _carried(
    shot: Shot,
    painter: Painter,
    wanted: Collection[int] | None,
    start: Start | None,
    workers: Workers,
) -> Iterator[Deferred[Result]]:
    """The frames from where the marks begin, and then those before it, from the latest back."""
    numbers = shot.numbers
    origin = Start(numbers[0] if shot.marks_from is None else shot.marks_from)
    earlier = {n for n in numbers[: numbers.index(origin.number)] if not wanted or n in wanted}
    if not wanted or max(wanted) >= origin.number:
        first = start if start and start.number >= origin.number else origin
        end = numbers.index(max(wanted)) + 1 + painter.method.lookahead if wanted else None
        frames = analysed(shot, painter, numbers[numbers.index(first.number) : end], workers)
        yield from _tracked(frames, painter, wanted, first.marks)
    if not earlier:
        return
    first = start if start and start.number < origin.number else origin
    for marks, frame, ahead, shown_on, is_new in drawings_backwards(
        shot, painter, *first, min(earlier), workers
    ):
        picture = Shared(partial(painted, painter, marks, frame, _same_shot(ahead)))
        for number, link in shown_on:
            if number in earlier:
                facts = Done(number, link.kind, link.reason)
                yield partial(_result, picture, facts, marks, is_new and number == frame.number)
        del frame, ahead, shown_on, link, picture


def _from_keys(
    both_ways: BothWays, painter: Painter, wanted: Collection[int]
) -> Iterator[Deferred[Result]]:
    """Each stretch is drawn as a shot of its own. One without `wanted` frames is not read."""
    shot = both_ways.shot

    def as_analysed(arrived: FromKeys, link: Link) -> tuple[Analysed, Link]:
        is_key = arrived.frame.number in shot.keys
        return Analysed.of(arrived.frame, arrived, is_key=is_key, lender=arrived.lender), link

    for frames, own in stretches_of(shot.numbers, shot.keys, shot.numbers):
        if asked := set(own).intersection(wanted):
            arrivals = both_ways.through(frames, max(asked))
            yield from _tracked(itertools.starmap(as_analysed, arrivals), painter, asked)


def _anchored(
    shot: Shot, painter: Painter, wanted: Collection[int], workers: Workers
) -> Iterator[Result]:
    steps: dict[int, tuple[Motion | None, Shape]] = {}

    def picture_of(drawing: Drawing) -> Picture:
        return painted(painter, drawing.marks(), drawing.frame, [])

    def results() -> Iterator[Deferred[Result]]:
        latest = None
        for number, drawing, is_new, link in drawings_alone(shot, painter, wanted, workers):
            if drawing.frame.number != latest:
                picture, latest = Shared(partial(picture_of, drawing)), drawing.frame.number
            if shot.with_strokes:
                steps[number] = link.motion, drawing.frame.shape
            yield partial(_result, picture, Done(number, "surface", drawing.warning), None, is_new)
            del drawing, link

    def named(result: Result) -> Result:
        number, step = result.done.number, steps.pop(result.done.number, None)
        if result.strokes is None or step is None:
            return result
        return replace(result, strokes=ids.of(number, result.strokes, *step))

    ids = StrokeIds()
    return map(named, workers.map(done, results(), PAINTING))


def _tracked(
    frames: Iterator[tuple[Analysed, Link]],
    painter: Painter,
    wanted: Collection[int] | None,
    resumed: Marks | None = None,
) -> Iterator[Deferred[Result]]:
    """Track each frame. What is left to do is its painting, which needs no other frame's."""
    tracker, last = Tracker(painter, resumed), max(wanted) if wanted else None
    window: deque[tuple[Analysed, Link]] = deque()
    number = None
    while last is None or number != last:
        window.extend(itertools.islice(frames, painter.method.lookahead + 1 - len(window)))
        if not window:
            return
        frame, link = window.popleft()
        number = frame.number
        if (is_new := tracker.follow(frame, link)) or painter.in_stack:
            picture = Shared(partial(painted, painter, tracker.marks, frame, _same_shot(window)))
        facts, marks = Done(number, link.kind, link.reason, frame.lender), tracker.marks
        # A frame's arrays are freed before the next one's are made: at 4K there is room for one.
        del frame, link
        if wanted is None or number in wanted:
            yield partial(_result, picture, facts, marks, is_new)
        if not tracker.still_to_show:
            del picture


def _result(picture: Deferred[Picture], facts: Done, marks: Marks | None, is_new: bool) -> Result:
    return Result(*picture(), facts, marks if is_new else None, is_new)


def _same_shot(later: Iterable[tuple[Analysed, Link]]) -> list[Neighbour]:
    neighbours = []
    for frame, link in later:
        if link.motion is None:
            break
        neighbours.append(Neighbour(frame.features, link.motion))
    return neighbours
