"""Whether a job's marks are anchored to the surface, or carried. Light enough for Blender."""

from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.styles.registry import find_style


def chosen_motion(job: Job, has_rest_position: bool, was_carried: bool = False) -> str:
    """`surface`, or else the motion by which the marks are carried: auto, pass or estimate.

    `was_carried` is for a job that has begun with carried marks, to which `auto` then keeps. A
    stack has the motion `surface` only if all its layers can.
    """
    if job.motion not in ("auto", "surface"):
        return job.motion
    is_preferred = job.auto_motion == "any" and has_rest_position and not was_carried
    is_possible = all(map(_draws_alone, job.layers))
    return "surface" if is_possible and (job.motion == "surface" or is_preferred) else "auto"


def fallback_note(job: Job) -> str:
    """Why the job does not get the motion `surface` that it asks for, or nothing."""
    names = [layer.style for layer in job.layers if not _draws_alone(layer)]
    if job.motion != "surface" or not names:
        return ""
    subject = f"the published method of {names[0]}" if find_style(names[0]).anchors else names[0]
    whose = "its layer's" if len(job.layers) > 1 else "the"
    return (
        f"{subject} carries its marks from frame to frame, so {whose} motion is auto, not surface"
    )


def _draws_alone(layer: Layer) -> bool:
    return find_style(layer.style).draws_alone(layer.params())
