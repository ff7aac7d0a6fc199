"""Draw a stack: each layer through the pipeline, and then all of them held and laid in turn."""

import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Protocol

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.jobs.pipeline.deferred import Deferred, Memo, Shared, done
from flowbrush.jobs.pipeline.drawing import Done, Result, draw_in_order
from flowbrush.jobs.pipeline.painter import InStack, Painter
from flowbrush.jobs.pipeline.painting import placed
from flowbrush.jobs.pipeline.retouching import retouched
from flowbrush.jobs.pipeline.shot import Linked, Reader, Shot, Start
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, PAINTING, Workers
from flowbrush.jobs.spec.history import first_shown, with_held_drawings
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.holding import Held, with_held
from flowbrush.jobs.stack.isolating import Isolation
from flowbrush.jobs.stack.parts import parts_of
from flowbrush.jobs.stack.sheets import Sheet, laid, leaves_out_source, sheets_of
from flowbrush.media.bars import with_bars
from flowbrush.media.frame import Frame, Surround
from flowbrush.media.strokes import Strokes, joined
from flowbrush.motion.measuring import Link
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Marks

_SPREAD = 6
"""By so many frames one layer can read ahead of another, apart from the workers' own."""


class Kept(Protocol):
    """A layer's pictures, as earlier jobs have drawn them."""

    def has(self, number: int) -> bool: ...

    def load(self, number: int) -> Result: ...

    def save(self, result: Result) -> Result:
        """Returns the same result."""


@dataclass(frozen=True)
class Stacked:
    """A layer that is ready to draw. Its shot gives the frames that all the layers share."""

    shot: Shot
    painter: Painter
    start_for: Callable[[int], Start | None] = lambda number: None
    """From where its marks can go on, if this is the first frame that is wanted."""
    kept: Kept | None = None

    @classmethod
    def of(cls, job: Job, place: int, shot: Shot, painter: Painter | None = None) -> "Stacked":
        layer = job.layers[place]
        # A style with keys has the source as its own ground.
        own_ground = ("paper", "source") if find_style(layer.style).keyed else ("paper",)
        how = InStack(layer.edge == "painted", layer.lies_on not in own_ground, bool(job.parts))
        painter = replace(painter or Painter.of(layer), in_stack=how)
        return cls(replace(shot, view=Isolation(layer, place)), painter)


def draw_stack(
    job: Job,
    shot: Shot,
    layers: Sequence[Stacked],
    wanted: Collection[int] | None = None,
    *,
    start: Start | None = None,
    workers: Workers = IN_SEQUENCE,
    swept: Callable[[int, int], None] = lambda done, total: None,
) -> Iterator[Result]:
    """As `draw`, but always in order. `start` has the `marks` of an earlier result of the stack."""
    asked = set(shot.numbers if wanted is None else wanted)
    numbers = _frames_needed(job, shot, layers, asked, start)
    missing = [[n for n in numbers if not (each.kept and each.kept.has(n))] for each in layers]
    sharing = [n for n, each in enumerate(layers) if missing[n] and not each.shot.keys]
    is_held = any(layer.longest_hold > 1 for layer in job.layers)
    most = _SPREAD + 2 * workers.count
    read = _shared(shot.read, Memo(len(sharing) + 1, most))
    takers = max(len(sharing) + is_held, 1)
    common: Any = {"read": read, "links": Memo(takers, most), "grids": Memo(takers, most)}

    def results_of(place: int, layer: Stacked) -> Iterator[Result]:
        own = replace(layer.shot, **common) if place in sharing else layer.shot
        first = _part_of(start, place) or (missing[place] and layer.start_for(missing[place][0]))
        more = {"start": first or None, "workers": workers, "swept": swept}
        painter = retouched(layer.shot, layer.painter, workers) if missing[place] else layer.painter
        drawn = draw_in_order(own, painter, missing[place], **more)
        if (kept := layer.kept) is None:
            return drawn
        absent = set(missing[place])
        work = (
            partial(kept.save, next(drawn)) if n in absent else partial(kept.load, n)
            for n in numbers
        )
        return workers.map(done, work, PAINTING)

    motion = "auto" if shot.motion == "surface" else shot.motion
    whole = replace(shot, **common, motion=motion)
    scenes = (each for run in _runs(shot, numbers) for each in whole.linked(run, is_held))
    together = zip(scenes, *itertools.starmap(results_of, enumerate(layers)), strict=False)
    steps = workers.map(lambda each: _step(job, each[0](), each[1:]), together, PAINTING)
    return workers.map(done, _held_and_laid(job, steps, asked), PAINTING)


def _frames_needed(
    job: Job, shot: Shot, layers: Sequence[Stacked], asked: set[int], start: Start | None
) -> list[int]:
    def earliest(layer: Layer, own: Shot, number: int) -> int:
        first = first_shown(layer, own.motion == "surface", own.marks_from, shot.numbers, number)
        # At a start, all the layers have a new drawing.
        return max(first, start.number) if start and number >= start.number else first

    pairs = zip(job.layers, layers, strict=True)
    return with_held_drawings(asked, shot.numbers, [partial(earliest, a, b.shot) for a, b in pairs])


def _runs(shot: Shot, numbers: list[int]) -> list[list[int]]:
    """Those that follow each other in the shot."""
    needed = set(numbers)
    return [
        list(run) for is_in, run in itertools.groupby(shot.numbers, needed.__contains__) if is_in
    ]


def _shared(read: Reader, memo: Memo[Frame]) -> Reader:
    """One reading for all who ask for the same frames at about the same time."""
    coming: Iterator[Deferred[Frame]] = iter(())
    upcoming: list[int] = []
    """The numbers of the `coming` frames, the next one last."""

    def fetched(numbers: Sequence[int], place: int) -> Deferred[Frame]:
        nonlocal coming, upcoming
        if upcoming[-1:] != [numbers[place]]:
            coming, upcoming = iter(read(numbers[place:])), list(reversed(numbers[place:]))
        upcoming.pop()
        return next(coming)

    def shared(numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        return (memo.take(n, partial(fetched, numbers, place)) for place, n in enumerate(numbers))

    return shared


@dataclass(frozen=True)
class _Step:
    frame: Frame
    link: Link
    sheets: list[Sheet]
    results: Sequence[Result]


def _step(job: Job, linked: Linked, results: Sequence[Result]) -> _Step:
    frame, link = linked
    sheets = sheets_of(job, frame, results)
    return _Step(frame.having(normal=None, rest_position=None), link, sheets, results)


def _held_and_laid(job: Job, steps: Iterator[_Step], asked: set[int]) -> Iterator[Deferred[Result]]:
    """What is left to do for each frame needs no other's."""
    held: dict[int, Held] = {}
    # If one layer is the whole picture and all hold the same frame, that is held with its camera.
    can_freeze = not job.over and any(not (each.mask or each.is_limited) for each in job.layers)
    latest: tuple[int, Deferred[Result]] | None = None
    for step in steps:
        frame, sheets, motion = step.frame, step.sheets, step.link.motion
        held = {
            n: each.moved(motion)
            for n, each in held.items()
            if motion and not step.results[n].is_new
        }
        strokes = [each.strokes for each in step.results]
        drawn_on = {each.frame.number for each in held.values()}
        if can_freeze and latest and len(held) == len(job.layers) and drawn_on == {latest[0]}:
            picture = latest[1]
        else:
            for place, layer in enumerate(job.layers):
                if place in held:
                    sheets, strokes[place] = with_held(job, place, held[place], frame, sheets)
                elif layer.longest_hold > 1:
                    held[place] = Held(frame, sheets, strokes[place])
            picture = Shared(partial(_laid, job, frame, sheets, strokes, step.results))
            latest = (frame.number, picture) if len(held) == len(job.layers) else None
        if frame.number in asked:
            facts, marks = _facts(step.results), _marks(step.results)
            yield partial(_reported, picture, facts, marks)


def _reported(picture: Deferred[Result], facts: Done, marks: Marks | None) -> Result:
    return replace(picture(), done=facts, marks=marks)


def _laid(
    job: Job,
    frame: Frame,
    sheets: list[Sheet],
    strokes: Sequence[Strokes | None],
    results: Sequence[Result],
) -> Result:
    rgb, opacity, mixed = laid(job.layers, sheets)
    is_clear = frame.alpha is not None or leaves_out_source(job)
    has_alpha = not sheets[0]["alpha"].all() if job.over else is_clear
    surround = frame.surround and Surround(*map(_with_alpha, frame.surround))
    whole = with_bars(rgb, opacity if has_alpha else None, surround)
    parts: Mapping[str, Floats] = {}
    if job.parts:
        parts = _framed(parts_of(job.layers, sheets[0], mixed), surround)
        parts = {"result.picture": _joined(*whole), **parts}
    guessed = next((each.guessed for each in results if each.guessed is not None), None)
    shown = [
        placed(own, [sheet["alpha"]], surround)
        for own, sheet in zip(strokes, sheets[1:], strict=True)
        if own
    ]
    return Result(*whole, guessed, parts, joined(shown) if shown else None, results[0].done, None)


def _with_alpha(pixels: Floats) -> Floats:
    return np.pad(pixels, ((0, 0), (0, 0), (0, 4 - pixels.shape[2])), constant_values=1)


def _joined(rgb: Floats, alpha: Floats | None) -> Floats:
    return _with_alpha(rgb) if alpha is None else np.dstack([rgb, alpha])


def _framed(parts: dict[str, Floats], surround: Surround | None) -> dict[str, Floats]:
    """The black bars belong to the ground, and no layer covers them."""
    if surround is None:
        return parts
    top, bottom, left, right = surround
    widths = (len(top), len(bottom)), (left.shape[1], right.shape[1]), (0, 0)
    ground = parts["ground.picture"]
    framed = {name: np.pad(values, widths) for name, values in parts.items()}
    return framed | {
        "ground.picture": _joined(*with_bars(ground[..., :3], ground[..., 3], surround))
    }


def _facts(results: Sequence[Result]) -> Done:
    """Those of a layer that has something to say: a borrowed key, carried marks, or a warning."""
    facts = (result.done for result in results)
    return max(facts, key=lambda of: (of.lender is not None, of.kind != "surface", bool(of.reason)))


def _marks(results: Sequence[Result]) -> Marks | None:
    """All the layers' marks, on a frame from which each can go on without an earlier one."""
    if not all(each.is_new for each in results) or all(each.marks is None for each in results):
        return None
    layers = enumerate(each.marks or {} for each in results)
    return {f"{place}/{name}": values for place, marks in layers for name, values in marks.items()}


def _part_of(start: Start | None, place: int) -> Start | None:
    prefix, marks = f"{place}/", (start and start.marks) or {}
    own = {name.removeprefix(prefix): marks[name] for name in marks if name.startswith(prefix)}
    return Start(start.number, own) if start and own else None
