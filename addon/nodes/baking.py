"""Bake nodes, each after those that feed it."""

import dataclasses
import shutil
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import bpy

from flowbrush.host import CHUNK, Job

from ..fingerprints.digests import Fingerprints
from ..settings.jobs import animation_of
from ..settings.properties import settings_of
from ..work.engine_client import EngineClient
from ..work.steps import Progress, Steps, Stopped
from ..work.temporary_data import IdReference
from .bake_plan import node_job, plan_bake
from .graph import NodeInstance, feeding_nodes, flowbrush_instances
from .group import painted_folder
from .inputs import NodeInputs, image_link

Names: TypeAlias = tuple[str, ...]


class Overrides(NamedTuple):
    """The command line's changes to a node's job."""

    style: str | None = None
    apply: Callable[[Job], Job] = lambda job: job


_AS_SAVED = Overrides()


def bake_nodes(
    engine: EngineClient,
    scene: Any,
    chosen: list[NodeInstance],
    numbers: list[int],
    overrides: Overrides = _AS_SAVED,
) -> Steps[None]:
    feeding = {other.names: _AS_SAVED for instance in chosen for other in feeding_nodes(instance)}
    changes = feeding | {instance.names: overrides for instance in chosen}
    order = [instance.names for instance in flowbrush_instances(scene) if instance.names in changes]
    # What is wrong with a later node is better said before the first is baked than after.
    for names in order:
        checked_job(scene, names, changes[names])
    handle = IdReference(scene)
    for count, names in enumerate(order, 1):
        steps = _bake(engine, handle, names, numbers, changes[names])
        yield from _labelled(steps, f"Node {count}/{len(order)}: " * (len(order) > 1))


def instance_named(scene: Any, names: Names) -> NodeInstance:
    for instance in flowbrush_instances(scene):
        if instance.names == names:
            return instance
    raise Stopped(f"The node '{names[-1]}' is gone.")


def checked_job(scene: Any, names: Names, overrides: Overrides) -> Job:
    instance = instance_named(scene, names)
    image_link(instance.node)
    job = overrides.apply(node_job(scene, instance, overrides.style))
    job.params().files()
    return job


def job_with_inputs(
    engine: EngineClient,
    scene: Any,
    instance: NodeInstance,
    inputs: NodeInputs,
    numbers: list[int],
    overrides: Overrides,
) -> Steps[Job]:
    """The node's whole job but for its output, with its input rendered and collected."""
    engine.warm_up()
    job = node_job(scene, instance, overrides.style)
    animation = animation_of(settings_of(instance.node.node_tree), job.style, scene, numbers)
    job = yield from inputs.make(engine, dataclasses.replace(job, animation=animation), numbers)
    return overrides.apply(job)


def _bake(
    engine: EngineClient, scene: IdReference, names: Names, numbers: list[int], overrides: Overrides
) -> Steps[None]:
    for edited in getattr(bpy.context, "objects_in_mode", None) or ():
        edited.update_from_editmode()
    instance, job = instance_named(scene(), names), checked_job(scene(), names, overrides)
    look = dataclasses.replace(
        job, frames=None, threads=None, chunk=CHUNK.default, existing="refuse"
    )
    changed = look if look != node_job(scene(), instance) else None
    plan = plan_bake(scene(), instance, numbers, Fingerprints(), changed)
    if job.existing == "overwrite":
        shutil.rmtree(plan.bake.folder, ignore_errors=True)
    elif plan.is_shown and not plan.bake.folder.exists():
        # The file has a new name, and must not depend on the old one's folder.
        shutil.copytree(painted_folder(plan.group()), plan.bake.folder)
    if not plan.bake.drawn:
        job = yield from job_with_inputs(engine, scene(), instance, plan.inputs, numbers, overrides)
        yield from plan.bake.draw(engine, job, plan.inputs.notes)
    elif engine.blocking:
        print(f"{names[-1]}: up to date in {plan.bake.folder}", flush=True)
    yield from plan.bake.match_view(engine)
    plan.show()


def _labelled(steps: Steps[None], label: str) -> Steps[None]:
    try:
        for progress in steps:
            yield Progress(label + progress.text, progress.fraction)
    finally:
        steps.close()
