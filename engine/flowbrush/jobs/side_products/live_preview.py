"""Draw one frame small, again and again, as its settings change."""

import dataclasses
import functools
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.running.inputs import Inputs, open_inputs
from flowbrush.jobs.running.keys import with_key
from flowbrush.jobs.running.linking import link_frames
from flowbrush.jobs.running.runner import Picture, Result, Tracker, analyse, paint
from flowbrush.jobs.running.sweeps import KeyedShot, Sweeper
from flowbrush.jobs.side_products.step_cache import StepCache
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.stretches import stretches_of
from flowbrush.media.bar_finding import find_bars
from flowbrush.media.bars import inside_bars
from flowbrush.media.filters import resize
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.motion.measuring import START
from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Marks, Style, TwoWayMethod

_ROWS, _ROUGH_ROWS = REFERENCE_HEIGHT // 2, REFERENCE_HEIGHT // 6


class Previewer:
    """Keeps the latest frames, which take longer to read than to draw, and the steps' results."""

    def __init__(self) -> None:
        self._opened: tuple[Job, Inputs] | None = None
        self._read: object = None
        self._frames: dict[int, dict[int, Frame]] = {}
        """By their rows, and by their numbers."""
        self._drawn: object = None
        self._steps: dict[int, StepCache] = {}

    def draw(self, job: Job, report: Reporter, rough: bool = False) -> None:
        """Draw the job's first frame into the one file that is its output.

        A `rough` drawing is made smaller, to follow a slider, and enlarged to the usual size.
        """
        params, output, rows = job.top.params(), Path(job.output), _ROUGH_ROWS if rough else _ROWS
        references = [(path, path.stat().st_mtime_ns) for path in params.files()]
        with announcing_compiles(report):
            style, inputs = find_style(job.top.style), self._inputs_of(job)
            number = inputs.numbers[0]
            self._read_small(job, inputs, sorted({number, *inputs.keys}))
            if (drawn := (self._read, number, job.top.style, references)) != self._drawn:
                self._drawn, self._steps = drawn, {_ROWS: StepCache(), _ROUGH_ROWS: StepCache()}
            if style.keyed:
                frames, method = self._frames[rows], style.two_way(params)
                result = _from_keys(frames, number, inputs, method, params)
                picture = result.rgb, result.alpha
            else:
                picture = _alone(self._frames[rows][number], style, params, self._steps[rows])
        shape = self._frames[_ROWS][number].whole_shape
        rgb, alpha = (each if each is None else resize(each, shape) for each in picture)
        assert rgb is not None
        write_picture(output, rgb, alpha, choose_encoding(output.suffix))

    def _inputs_of(self, job: Job) -> Inputs:
        """Opened again unless only the settings have changed. Keys can come and go unannounced."""
        same_files = job.changed(preset=None, settings={}, animation={})
        if job.top.keys or self._opened is None or self._opened[0] != same_files:
            self._opened = same_files, open_inputs(job)
        return self._opened[1]

    def _read_small(self, job: Job, inputs: Inputs, numbers: list[int]) -> None:
        files = [each.files[n] for each in inputs.sources for n in numbers if n in each.files]
        plain: dict[str, Any] = {"preset": None, "keys": None, "guesses": None}
        same_look = job.changed(style="pencil", settings={}, animation={}, **plain)
        read = same_look, numbers, inputs.keeps_bars, [path.stat().st_mtime_ns for path in files]
        if read == self._read:
            return
        # The bars are found in the frame itself, which spares reading it twice.
        frames = dataclasses.replace(inputs, keys={}, keeps_bars=False).frames(numbers)
        if inputs.keeps_bars:
            frames = (inside_bars(frame, find_bars([frame])) for frame in frames)
        small = [_within(frame, _ROWS) for frame in frames]
        self._frames = {
            rows: {frame.number: _within(frame, rows) for frame in small}
            for rows in (_ROWS, _ROUGH_ROWS)
        }
        self._read = read


def _within(frame: Frame, rows: int) -> Frame:
    return scaled(frame, min(rows / frame.whole_shape[0], 1))


def _alone(frame: Frame, style: Style, params: Params, steps: StepCache) -> Picture:
    """One frame as a still."""

    def track(watched: Params) -> Marks:
        tracker = Tracker(method, 1, None)
        tracker.follow(analysed, START, watched)
        return tracker.marks

    method = steps.run(0, style.one_way, params)
    analysed = steps.run(1, functools.partial(analyse, frame, method), params)
    marks = steps.run(2, track, params)
    return steps.run(3, functools.partial(paint, method, marks, analysed), params)


def _from_keys(
    frames: dict[int, Frame], number: int, inputs: Inputs, method: TwoWayMethod, params: Params
) -> Result:
    """One frame, painted straight from the keys beside it, without the frames between."""

    def read(numbers: list[int]) -> Iterator[Frame]:
        return (with_key(frames[each], inputs.keys, inputs.view) for each in numbers)

    link = functools.partial(link_frames, mode="estimate", params=params, always=True)
    (stretch,) = stretches_of(frames, inputs.keys, [number])
    sweeper = Sweeper(KeyedShot(read, link, list(inputs.keys)), method, params)
    (result,) = sweeper.draw(stretch.frames, [number])
    return result
