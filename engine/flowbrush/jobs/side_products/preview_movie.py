"""A movie of a job's results, to look at its motion."""

import itertools
from collections.abc import Iterator
from pathlib import Path

from flowbrush.arrays import Floats
from flowbrush.errors import UsageError
from flowbrush.jobs.running.plan import Plan, check_extra_output
from flowbrush.media.colour.view import View
from flowbrush.media.reading.movies import frame_rate
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.writing.movies import write_movie

_USUAL_RATE = 24.0
_LONGEST_HOLD = 24


def check_preview(plan: Plan, path: Path, existing: str) -> None:
    if path.suffix.lower() != ".mp4":
        raise UsageError(f"The preview cannot be {path}; give a name that ends in .mp4.")
    check_extra_output(path, plan.inputs.sources, existing)


def write_preview(plan: Plan, path: Path) -> None:
    """At the rate of the input if that is a movie. A frame stays up through the gap after it."""
    source = plan.inputs.source
    rate = frame_rate(source.files[1]) if source.kind == "movie" else None

    def pictures() -> Iterator[Floats]:
        numbers = list(plan.outputs)
        for number, following in itertools.pairwise([*numbers, numbers[-1] + 1]):
            picture = read_frame(plan.outputs[number], number, View()).over(0.5)
            yield from itertools.repeat(picture, min(following - number, _LONGEST_HOLD))

    write_movie(path, pictures(), plan.shape, rate or _USUAL_RATE)
