"""A movie of a job's results, to look at its motion."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import UsageError
from flowbrush.jobs.running.movie_timeline import timeline
from flowbrush.jobs.running.plan import Plan, check_extra_output
from flowbrush.media.colour.view import View
from flowbrush.media.filters import resize
from flowbrush.media.frame import quantize
from flowbrush.media.movies.writing import write_movie
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.sources import open_source

_LONGEST_SIDE = 4096


def check_preview(plan: Plan, path: Path) -> None:
    if path.suffix.lower() != ".mp4":
        raise UsageError(f"The preview cannot be {path}; give a name that ends in .mp4.")
    if plan.movie and plan.movie.path.resolve() == path.resolve():
        raise UsageError(f"The preview would replace the result {path}; choose another name.")
    check_extra_output(path, plan.inputs.sources, plan.job.existing, plan.sound_files)
    timeline(plan.job, plan.inputs.source, plan.inputs.numbers, plan.inputs.numbers)


def write_preview(plan: Plan, path: Path) -> None:
    """At an even size that any player takes. A frame stays up through the gap after it."""
    scale = min(_LONGEST_SIDE / max(plan.shape), 1)
    height, width = (2 * max(round(side * scale / 2), 1) for side in plan.shape)
    source, numbers = plan.inputs.source, plan.inputs.numbers
    if plan.movie:
        result = open_source(str(plan.movie.path))
        assert result.movie is not None
        reel = replace(plan.movie.reel, timing=result.movie.timing.cut(range(len(result.files)))[0])
        frames = result.frames(list(result.files), View())
    else:
        shown, reel = timeline(plan.job, source, numbers, numbers)
        frames = (read_frame(plan.outputs[number], number, View()) for number in shown)

    def next_picture(_place: int) -> Array:
        return quantize(resize(next(frames).over(0.5), (height, width)), np.dtype(np.uint8))

    write_movie(path, next_picture, reel, plan.job.threads)
