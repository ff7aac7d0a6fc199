"""Whether a job's marks are anchored to the surface, or carried. Light enough for Blender."""

from flowbrush.jobs.spec.job import Job
from flowbrush.styles.registry import find_style


def chosen_motion(job: Job, has_rest_position: bool, was_carried: bool = False) -> str:
    """`surface`, or else the motion by which the marks are carried: auto, pass or estimate.

    `was_carried` is for a job that has begun with carried marks, to which `auto` then keeps.
    """
    if job.motion not in ("auto", "surface"):
        return job.motion
    is_preferred = job.auto_motion == "any" and has_rest_position and not was_carried
    is_possible = find_style(job.top.style).draws_alone(job.top.params())
    return "surface" if is_possible and (job.motion == "surface" or is_preferred) else "auto"


def fallback_note(job: Job) -> str:
    """Why the job does not get the motion `surface` that it asks for, or nothing."""
    if job.motion != "surface" or chosen_motion(job, True) == "surface":
        return ""
    name = job.top.style
    subject = f"the published method of {name}" if find_style(name).anchors else name
    return f"{subject} carries its marks from frame to frame, so the motion is auto, not surface"
