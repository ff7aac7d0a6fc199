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
from flowbrush.jobs.running.runner import Result, draw
from flowbrush.jobs.running.sweeps import KeyedShot, Sweeper
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.stretches import stretches_of
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.motion.measuring import START
from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import TwoWayMethod

_ROWS = REFERENCE_HEIGHT // 2


class Previewer:
    """Keeps the latest frames, which take longer to read than to draw."""

    def __init__(self) -> None:
        self._read: object = None
        self._frames: dict[int, Frame] = {}

    def draw(self, job: Job, report: Reporter) -> None:
        """Draw the job's first frame into the one file that is its output."""
        params, output = job.params(), Path(job.output)
        params.files()
        with announcing_compiles(report):
            style, inputs = find_style(job.style), open_inputs(job)
            number = inputs.numbers[0]
            frames = self._small(job, inputs, sorted({number, *inputs.keys}))
            if style.keyed:
                result = _from_keys(frames, number, inputs, style.two_way(params), params)
            else:
                result = next(draw([(frames[number], START)], style.one_way(params), params))
        write_picture(output, result.rgb, result.alpha, choose_encoding(output.suffix))

    def _small(self, job: Job, inputs: Inputs, numbers: list[int]) -> dict[int, Frame]:
        files = [each.files[n] for each in inputs.sources for n in numbers if n in each.files]
        plain: dict[str, Any] = {"preset": None, "keys": None, "guesses": None}
        same_look = dataclasses.replace(job, style="pencil", settings={}, animation={}, **plain)
        read = same_look, numbers, inputs.keeps_bars, [path.stat().st_mtime_ns for path in files]
        if read != self._read:
            frames = dataclasses.replace(inputs, keys={}).frames(numbers)
            small = (scaled(frame, min(_ROWS / frame.whole_shape[0], 1)) for frame in frames)
            self._frames, self._read = {frame.number: frame for frame in small}, read
        return self._frames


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
