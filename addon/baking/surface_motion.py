"""Whether a node's marks are anchored to the surface, and which frames that makes it read."""

from typing import Any

from flowbrush.host import Job, find_style, frames_of_stack

from ..compositor.graph import NodeInstance, feeding_nodes
from ..keys.marks import with_marked_frames
from ..rendering.node_inputs import layer_with_passes
from ..rendering.restless import restless_note, why_no_rest
from ..settings.job_building import job_of, with_animation
from ..settings.properties import settings_of


def with_possible_motion(scene: Any, instance: NodeInstance, job: Job) -> Job:
    """The job, on Auto if it asks for the surface and cannot have it."""
    is_impossible = job.motion == "surface" and _obstacle(scene, instance, job)
    return job.changed(motion="auto") if is_impossible else job


def draws_alone(scene: Any, instance: NodeInstance) -> bool:
    """Whether each frame of the node, as it is saved, needs no more than its neighbours."""
    job = job_of(settings_of(instance.node.node_tree))
    return with_possible_motion(scene, instance, job).motion == "surface"


def history_note(scene: Any, instance: NodeInstance, job: Job | None = None) -> str | None:
    """For a node that asks for the surface and cannot have it: a sentence that says why."""
    settings = settings_of(instance.node.node_tree)
    job = job or job_of(settings)
    why = "surface" in (settings.motion, job.motion) and _obstacle(scene, instance, job)
    return _carried_note(why) if why else None


def fallback_note(scene: Any, instance: NodeInstance, job: Job | None = None) -> str | None:
    """For a node whose marks are anchored: a sentence that names the objects where they are not."""
    job = job or job_of(settings_of(instance.node.node_tree))
    is_anchored = with_possible_motion(scene, instance, job).motion == "surface"
    source = layer_with_passes(scene, instance) if is_anchored else None
    return restless_note(*source) if source else None


def notes_on_precision(scene: Any, job: Job) -> list[str]:
    is_coarse = job.motion == "surface" and "EEVEE" in scene.render.engine
    return ["EEVEE's rest positions are coarse, so marks may slip on large objects"] * is_coarse


def _carried_note(why: str) -> str:
    return f"The marks follow the Vector pass or the pictures from frame to frame, because {why}"


def for_bare_render(job: Job, scene: Any, layer: str) -> Job:
    """As `with_possible_motion`, for a shot without a node. It prints the reason."""
    if job.motion == "surface" and (why := why_no_rest(scene)):
        print(_carried_note(why), flush=True)
        return job.changed(motion="auto")
    if job.motion == "surface" and (note := restless_note(scene, layer)):
        print(note, flush=True)
    return job


def source_frames(job: Job, settings: Any, scene: Any, numbers: list[int]) -> list[int]:
    """`numbers`, with the surface their neighbours, and the frames that marks come through.

    Blender renders no frame before 0.
    """
    if job.motion != "surface":
        return with_marked_frames(job, numbers)
    if any("hold" in layer.animation for layer in job.layers):
        job = with_animation(job, settings, scene, numbers)
    spans = (frames_of_stack(job.layers, number) for number in numbers)
    return with_marked_frames(job, sorted({each for span in spans for each in span if each >= 0}))


def _obstacle(scene: Any, instance: NodeInstance, job: Job) -> str | None:
    for layer in job.layers:
        if not (style := find_style(layer.style)).draws_alone(layer.params()):
            return f"{'the Research Version' if style.anchors else style.label} needs a history"
    if (source := layer_with_passes(scene, instance)) is None:
        return "the picture does not come, unmoved, from a single view layer"
    for other in feeding_nodes(instance):
        if not draws_alone(scene, other):
            return f"those of the node '{other.node.name}' do"
    return why_no_rest(source[0])
