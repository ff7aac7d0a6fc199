"""Bake nodes, each after those that feed it."""

import dataclasses
import shutil
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import bpy

from flowbrush.jobs.job import CHUNK, Job

from ..fingerprints import Fingerprints
from ..looks import animation_of
from ..properties import settings_of
from ..work.scratch import Handle
from ..work.steps import Progress, Steps, Stopped
from ..work.workshop import Workshop
from .feeds import Feeds, image_link
from .graph import Place, feeding_nodes, flowbrush_places
from .group import painted_folder
from .recipes import node_job, recipe_of

Names: TypeAlias = tuple[str, ...]


class Overrides(NamedTuple):
    """The command line's changes to a node's job."""

    style: str | None = None
    apply: Callable[[Job], Job] = lambda job: job


_AS_SAVED = Overrides()


def bake_nodes(
    workshop: Workshop,
    scene: Any,
    chosen: list[Place],
    numbers: list[int],
    overrides: Overrides = _AS_SAVED,
) -> Steps[None]:
    feeding = {other.names: _AS_SAVED for place in chosen for other in feeding_nodes(place)}
    changes = feeding | {place.names: overrides for place in chosen}
    order = [place.names for place in flowbrush_places(scene) if place.names in changes]
    # What is wrong with a later node is better said before the first is baked than after.
    for names in order:
        checked_job(scene, names, changes[names])
    handle = Handle(scene)
    for count, names in enumerate(order, 1):
        steps = _bake(workshop, handle, names, numbers, changes[names])
        yield from _labelled(steps, f"Node {count}/{len(order)}: " * (len(order) > 1))


def place_at(scene: Any, names: Names) -> Place:
    for place in flowbrush_places(scene):
        if place.names == names:
            return place
    raise Stopped(f"The node '{names[-1]}' is gone.")


def checked_job(scene: Any, names: Names, overrides: Overrides) -> Job:
    place = place_at(scene, names)
    image_link(place.node)
    job = overrides.apply(node_job(scene, place, overrides.style))
    job.params().files()
    return job


def fed_job(
    workshop: Workshop,
    scene: Any,
    place: Place,
    feeds: Feeds,
    numbers: list[int],
    overrides: Overrides,
) -> Steps[Job]:
    """The node's whole job but for its output, with its input rendered and collected."""
    workshop.warm_up()
    job = node_job(scene, place, overrides.style)
    animation = animation_of(settings_of(place.node.node_tree), job.style, scene, numbers)
    job = yield from feeds.make(workshop, dataclasses.replace(job, animation=animation), numbers)
    return overrides.apply(job)


def _bake(
    workshop: Workshop, scene: Handle, names: Names, numbers: list[int], overrides: Overrides
) -> Steps[None]:
    for edited in getattr(bpy.context, "objects_in_mode", None) or ():
        edited.update_from_editmode()
    place, job = place_at(scene(), names), checked_job(scene(), names, overrides)
    look = dataclasses.replace(
        job, frames=None, threads=None, chunk=CHUNK.default, existing="refuse"
    )
    changed = look if look != node_job(scene(), place) else None
    recipe = recipe_of(scene(), place, numbers, Fingerprints(), changed)
    if job.existing == "overwrite":
        shutil.rmtree(recipe.bake.folder, ignore_errors=True)
    elif recipe.is_shown and not recipe.bake.folder.exists():
        # The file has a new name, and must not depend on the old one's folder.
        shutil.copytree(painted_folder(recipe.group()), recipe.bake.folder)
    if not recipe.bake.drawn:
        job = yield from fed_job(workshop, scene(), place, recipe.feeds, numbers, overrides)
        yield from recipe.bake.draw(workshop, job, recipe.feeds.notes)
    elif workshop.blocking:
        print(f"{names[-1]}: up to date in {recipe.bake.folder}", flush=True)
    yield from recipe.bake.match_view(workshop)
    recipe.show()


def _labelled(steps: Steps[None], label: str) -> Steps[None]:
    try:
        for progress in steps:
            yield Progress(label + progress.text, progress.fraction)
    finally:
        steps.close()
