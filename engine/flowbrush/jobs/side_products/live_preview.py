"""Draw one frame small, again and again, as its settings change."""

import dataclasses
from pathlib import Path

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.running.inputs import open_inputs
from flowbrush.jobs.running.runner import draw
from flowbrush.jobs.spec.job import Job
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.motion.measuring import START
from flowbrush.styles.registry import find_style

_ROWS = REFERENCE_HEIGHT // 2


class Previewer:
    """Keeps the latest frame, which takes longer to read than to draw."""

    def __init__(self) -> None:
        self._read: object = None
        self._frame: Frame | None = None

    def draw(self, job: Job, report: Reporter) -> None:
        """Draw the job's first frame into the one file that is its output."""
        params, output = job.params(), Path(job.output)
        params.files()
        with announcing_compiles(report):
            method = find_style(job.style).load(params)
            result = next(draw([(self._small(job), START)], method, params))
        write_picture(output, result.rgb, result.alpha, choose_encoding(output.suffix))

    def _small(self, job: Job) -> Frame:
        inputs = open_inputs(job)
        number = inputs.numbers[0]
        files = [source.files[number] for source in inputs.sources if number in source.files]
        same_look = dataclasses.replace(job, style="pencil", preset=None, settings={}, animation={})
        read = same_look, [path.stat().st_mtime_ns for path in files]
        if self._frame is None or read != self._read:
            frame = next(inputs.frames([number]))
            self._frame, self._read = scaled(frame, min(_ROWS / frame.whole_shape[0], 1)), read
        return self._frame
