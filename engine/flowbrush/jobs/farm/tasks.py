"""How a job is cut into tasks."""

import math
from typing import TYPE_CHECKING

from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.motion_choice import chosen_motion

if TYPE_CHECKING:
    from flowbrush.jobs.running.plan import Plan

STAGES = {
    "analyse": "measure the motion and the features of a range of frames",
    "track": "carry the marks through each shot that begins in a range of frames",
    "paint": "draw and write a range of frames",
    "clean": "encode the movie, if any, and remove the intermediate files of a finished job",
}
"""In order. A stage starts when all the tasks of the one before it have finished."""

_MOST_CHUNKS = 1024  # Open Job Description's limit on a list of values


def stages_for(job: Job) -> list[str]:
    """Those that a job from `in_chunks` needs. Anchored marks have only to be painted."""
    return ["paint", "clean"] if chosen_motion(job, False) == "surface" else list(STAGES)


def in_chunks(plan: "Plan") -> tuple[Job, list[str]]:
    """The job for the tasks, and each chunk's frames. Chunks grow if there would be too many.

    With keys the chunks are the stretches. All the frames before the marks begin are one chunk.
    """
    job, inputs = plan.settled_job, plan.inputs
    if stretches := inputs.stretches:
        size = math.ceil(len(stretches) / _MOST_CHUNKS)
        groups = (stretches[start : start + size] for start in range(0, len(stretches), size))
        chunks = [[number for stretch in group for number in stretch.own] for group in groups]
    else:
        earlier = [number for number in inputs.numbers if number < inputs.onward[0]]
        chunks, numbers = [earlier] if earlier else [], inputs.numbers[len(earlier) :]
        size = max(job.chunk, math.ceil(len(numbers) / (_MOST_CHUNKS - len(chunks))))
        job = job.changed(chunk=size)
        chunks += [numbers[start : start + size] for start in range(0, len(numbers), size)]
    return job, [f"{chunk[0]}-{chunk[-1]}" for chunk in chunks]
