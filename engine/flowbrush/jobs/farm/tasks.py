"""How a job is cut into tasks."""

import dataclasses
import math

from flowbrush.jobs.spec.job import Job

STAGES = {
    "analyse": "measure the motion and the features of a range of frames",
    "track": "carry the marks through each shot that begins in a range of frames",
    "paint": "draw and write a range of frames",
    "clean": "remove the intermediate files of a finished job",
}
"""In order. A stage starts when all the tasks of the one before it have finished."""

_MOST_CHUNKS = 1024  # Open Job Description's limit on a list of values


def in_chunks(job: Job, numbers: list[int]) -> tuple[Job, list[str]]:
    """The job, with its chunk size raised if there would be too many, and each chunk's frames."""
    size = max(job.chunk, math.ceil(len(numbers) / _MOST_CHUNKS))
    chunks = [numbers[start : start + size] for start in range(0, len(numbers), size)]
    return dataclasses.replace(job, chunk=size), [f"{chunk[0]}-{chunk[-1]}" for chunk in chunks]
