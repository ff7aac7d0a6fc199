"""How a job is cut into tasks."""

import math
from collections.abc import Sequence

from flowbrush.jobs.pipeline.stretches import Stretch
from flowbrush.jobs.spec.job import Job

STAGES = {
    "analyse": "measure the motion and the features of a range of frames",
    "track": "carry the marks through each shot that begins in a range of frames",
    "paint": "draw and write a range of frames",
    "clean": "encode the movie, if any, and remove the intermediate files of a finished job",
}
"""In order. A stage starts when all the tasks of the one before it have finished."""

_MOST_CHUNKS = 1024  # Open Job Description's limit on a list of values


def in_chunks(
    job: Job, numbers: list[int], stretches: Sequence[Stretch] = ()
) -> tuple[Job, list[str]]:
    """The job, with its chunk size raised if there would be too many, and each chunk's frames.

    A job with keys gives its `stretches`, and its chunks are those.
    """
    if stretches:
        size = math.ceil(len(stretches) / _MOST_CHUNKS)
        groups = (stretches[start : start + size] for start in range(0, len(stretches), size))
        chunks = [[number for stretch in group for number in stretch.own] for group in groups]
    else:
        job = job.changed(chunk=max(job.chunk, math.ceil(len(numbers) / _MOST_CHUNKS)))
        chunks = [numbers[start : start + job.chunk] for start in range(0, len(numbers), job.chunk)]
    return job, [f"{chunk[0]}-{chunk[-1]}" for chunk in chunks]
