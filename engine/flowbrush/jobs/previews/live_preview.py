"""Draw one frame small, again and again, as its settings change."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.inputs.from_files import Inputs, open_inputs
from flowbrush.jobs.inputs.painted_keys import with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.drawing import draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.previews.step_cache import StepCache
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.media.bar_finding import inside_own_bars
from flowbrush.media.filters import resize
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import STYLES, find_style

_ROWS, _ROUGH_ROWS = REFERENCE_HEIGHT // 2, REFERENCE_HEIGHT // 6


class Previewer:
    """Keeps the latest frames, which take longer to read than to draw, and the steps' results."""

    def __init__(self) -> None:
        self._opened: tuple[object, Inputs] | None = None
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
            numbers = sorted({number, *inputs.keys})
            self._read_small(job, inputs, numbers)
            hold = job.top.hold_at(number) if inputs.is_anchored else 1
            if (drawn := (self._read, number, hold, job.top.style, references)) != self._drawn:
                self._drawn, self._steps = drawn, {_ROWS: StepCache(), _ROUGH_ROWS: StepCache()}
            # With keys, the frame is painted straight from them, without the frames between.
            motion = "surface" if inputs.is_anchored else "estimate"
            shot = Shot(partial(self._kept, inputs, rows), numbers, inputs.keys, motion)
            painter = Painter(self._steps[rows].method(style, params), params, hold)
            (result,) = draw(shot, painter, [number])
        shape = self._frames[_ROWS][number].whole_shape
        rgb = resize(result.rgb, shape)
        alpha = None if result.alpha is None else resize(result.alpha, shape)
        write_picture(output, rgb, alpha, choose_encoding(output.suffix))

    def _kept(self, inputs: Inputs, rows: int, numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        return (ready(with_key(self._frames[rows][n], inputs.keys, inputs.view)) for n in numbers)

    def _inputs_of(self, job: Job) -> Inputs:
        """Opened again unless only the settings have changed. Keys can come and go unannounced."""
        same_files = job.changed(preset=None, settings={}, animation={}), chosen_motion(job, True)
        if job.top.keys or self._opened is None or self._opened[0] != same_files:
            self._opened = same_files, open_inputs(job, is_preview=True)
        return self._opened[1]

    def _read_small(self, job: Job, inputs: Inputs, numbers: list[int]) -> None:
        files = [each.files[n] for each in inputs.sources for n in numbers if n in each.files]
        plain: dict[str, Any] = {"preset": None, "keys": None, "guesses": None}
        same_look = job.changed(style="pencil", settings={}, animation={}, **plain)
        times = [path.stat().st_mtime_ns for path in files]
        read = same_look, numbers, inputs.keeps_bars, inputs.motion, times
        if read == self._read:
            return
        # The bars are found in the frame itself, which spares reading it twice.
        # The frames are kept for other styles, which may need other passes.
        needed = inputs.needed | {row.name for style in STYLES.values() for row in style.passes}
        whole = dataclasses.replace(inputs, keys={}, keeps_bars=False, needed=needed)
        frames = whole.frames(numbers)
        if inputs.keeps_bars:
            frames = map(inside_own_bars, frames)
        small = [_within(frame, _ROWS) for frame in frames]
        self._frames = {
            rows: {frame.number: _within(frame, rows) for frame in small}
            for rows in (_ROWS, _ROUGH_ROWS)
        }
        self._read = read


def _within(frame: Frame, rows: int) -> Frame:
    return scaled(frame, min(rows / frame.whole_shape[0], 1))
