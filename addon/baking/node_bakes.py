"""Bake nodes, each after those that feed it."""

import shutil
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.host import OPTIONS, FlowbrushError, Job

from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference
from ..compositor.graph import (
    Names,
    NodeInstance,
    feeding_nodes,
    flowbrush_instances,
    instance_named,
)
from ..compositor.group import SHOT, STILL, painted_folder
from ..compositor.label import State, show_state
from ..identity.fingerprints import Fingerprints, flush_edits
from ..keys.key_sets import guesses_of, keyed_layer, keys_of, with_keys_at
from ..rendering.node_inputs import NodeInputs, image_link
from ..running.current_work import show_warnings
from ..running.engine_client import EngineClient
from ..running.work_steps import Progress, Steps
from ..settings.job_building import with_animation
from ..settings.properties import settings_of
from ..storage import claims
from ..storage.pins import refuse_if_pinned
from ..storage.shot_folders import shot_folder
from .estimates import Estimate, estimate_of
from .kept_bakes import note_origin, origin_of
from .keyed_jobs import checked_keys, frames_to_render, make_keyed_job, notes_on_gaps
from .node_plan import BakePlan, node_job, plan_bake, plan_covering
from .surface_motion import (
    draws_alone,
    fallback_note,
    history_note,
    notes_on_precision,
    source_frames,
    with_possible_motion,
)
from .unseen_changes import check_node_renders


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
    """Bake these frames of the chosen nodes, and of the nodes that feed them."""
    changes = {instance.names: overrides for instance in chosen}
    reference = IdReference(scene)

    def bake(names: Names, needed: list[int]) -> Steps[None]:
        return _bake_shot(engine, reference, names, needed, changes.get(names, _AS_SAVED))

    return _in_order(engine, scene, chosen, numbers, changes, bake)


def bake_still(
    engine: EngineClient, scene: Any, chosen: list[NodeInstance], frame: int
) -> Steps[None]:
    """Draw one frame alone, in these nodes and their feeders, unless they have a good bake."""
    reference = IdReference(scene)

    def bake(names: Names, needed: list[int]) -> Steps[None]:
        if needed == [frame]:
            return _bake_still(engine, reference, names, frame)
        return _bake_shot(engine, reference, names, needed, _AS_SAVED)

    return _in_order(engine, scene, chosen, [frame], {}, bake)


def checked_job(scene: Any, names: Names, overrides: Overrides) -> Job:
    instance = instance_named(scene, names)
    image_link(instance.node)
    job = overrides.apply(node_job(scene, instance, overrides.style))
    checked_keys(job)
    return with_possible_motion(scene, instance, job)


def frames_read(
    scene: Any, names: Names, numbers: list[int], overrides: Overrides = _AS_SAVED
) -> list[int]:
    """The frames of its input from which a node draws these."""
    settings = settings_of(instance_named(scene, names).node.node_tree)
    return source_frames(checked_job(scene, names, overrides), settings, scene, numbers)


def estimate_for(
    scene: Any,
    names: Names,
    plan: BakePlan,
    overrides: Overrides = _AS_SAVED,
    *,
    awaits_feeders: bool = False,
) -> Estimate | None:
    instance = instance_named(scene, names)
    job = with_possible_motion(
        scene, instance, overrides.apply(node_job(scene, instance, overrides.style))
    )
    # A keyframed hold is taken as it is now: to sample it would move the scene's frame.
    still = job.changed(layers=[replace(layer, animation={}) for layer in job.layers])
    read = source_frames(still, settings_of(instance.node.node_tree), scene, plan.bake.to_draw)
    return estimate_of(scene, plan, job, read, awaits_feeders=awaits_feeders)


def job_with_inputs(
    engine: EngineClient,
    scene: Any,
    instance: NodeInstance,
    inputs: NodeInputs,
    numbers: list[int],
    overrides: Overrides,
    staging: Path,
    *,
    frame: int | None = None,
) -> Steps[Job]:
    """The node's whole job but for its output, with its input rendered and collected.

    `staging` is a folder for what a style with keys needs.
    """
    engine.warm_up()
    job = node_job(scene, instance, overrides.style, frame)
    keys, settings = checked_keys(overrides.apply(job)), settings_of(instance.node.node_tree)
    numbers = frames_read(scene, instance.names, numbers, overrides)
    job = with_animation(job, settings, scene, frames_to_render(keys, numbers))
    # The source of motion decides what has to be rendered.
    job = job.changed(motion=checked_job(scene, instance.names, overrides).motion)
    job = yield from make_keyed_job(
        engine, job, keys, numbers, staging, partial(inputs.as_input, engine)
    )
    copies = getattr(keyed_layer(job), "keys", None)
    job = with_keys_at(overrides.apply(job), copies).changed(motion=job.motion)
    if overrides is not _AS_SAVED and (render := inputs.for_job(job).passes):
        job = yield from render.with_objects(engine, job, frames_to_render(keys, numbers))
    return job


def _in_order(
    engine: EngineClient,
    scene: Any,
    chosen: list[NodeInstance],
    numbers: list[int],
    changes: dict[Names, Overrides],
    bake: Callable[[Names, list[int]], Steps[None]],
) -> Steps[None]:
    """Call `bake` for the chosen nodes and those that feed them, each after its feeders.

    It is given the frames that the node has to show: `numbers`, and those that later nodes read.
    """
    wanted = {other.names for each in chosen for other in (each, *feeding_nodes(each))}
    order = [each.names for each in flowbrush_instances(scene) if each.names in wanted]
    # A fault in a later node is reported before any time is spent on the first.
    for names in order:
        checked_job(scene, names, changes.get(names, _AS_SAVED))
    needed, rendered = {names: set(numbers) for names in order}, set(numbers)
    for names in reversed(order):
        read = frames_read(scene, names, sorted(needed[names]), changes.get(names, _AS_SAVED))
        rendered.update(read)
        for other in feeding_nodes(instance_named(scene, names)):
            needed[other.names].update(read)
    yield from check_node_renders(engine, scene, order, sorted(rendered))
    for count, names in enumerate(order, 1):
        flush_edits()
        steps = bake(names, sorted(needed[names]))
        yield from _labelled(steps, f"Node {count}/{len(order)}: " * (len(order) > 1))


def _bake_shot(
    engine: EngineClient, scene: IdReference, names: Names, numbers: list[int], overrides: Overrides
) -> Steps[None]:
    instance, job = instance_named(scene(), names), checked_job(scene(), names, overrides)
    how_it_runs = "frames", "threads", "memory", "chunk", "existing"
    look = job.changed(**{name: OPTIONS[name].default for name in how_it_runs})
    planned = partial(plan_bake, scene(), instance, numbers, Fingerprints())
    plan = planned(look)
    if job.existing == "overwrite":
        refuse_if_pinned(plan.bake.folder, "--overwrite")
        if not claims.remove_unless_held(plan.bake.folder):
            raise FlowbrushError(
                f"Another Blender is using {plan.bake.folder}; close it, or leave out --overwrite."
            )
        plan = planned(look)
    elif plan.is_shown and not plan.bake.folder.exists():
        # The file has a new name, and must not depend on the old one's folder.
        shown = painted_folder(plan.group())
        shutil.copytree(shown, plan.bake.folder.with_name(shown.name), dirs_exist_ok=True)
        plan = planned(look)
    is_as_saved = overrides is _AS_SAVED or planned().record == plan.record
    # A packed project has the frames that are shown, but not the bake's other files.
    needs_more = job.existing == "overwrite" or guesses_of(job) or plan.bake.has_parts
    if plan.bake.receipt() or not plan.is_shown or needs_more:
        origin = origin_of(instance) if is_as_saved and not plan.bake.receipt() else None
        yield from _carry_out(engine, scene, names, plan, overrides)
        if origin:
            note_origin(plan, origin, plan.bake.folder)
    state = State.BAKED if is_as_saved else State.OUT_OF_DATE
    show_state(instance_named(scene(), names).node, state)


def _bake_still(engine: EngineClient, scene: IdReference, names: Names, frame: int) -> Steps[None]:
    instance, fingerprints = instance_named(scene(), names), Fingerprints()
    shot, is_open = scene_frames(scene()), draws_alone(scene(), instance)
    for numbers in [shot, [frame]] if frame in shot else [[frame]]:
        plan = plan_covering(scene(), instance, numbers, fingerprints)
        # One frame of an open bake is shown as a still, so that the other frames keep their bake.
        if (numbers == shot or plan.is_shown or not is_open) and plan.adopt():
            return
    plan = plan_bake(scene(), instance, [frame], fingerprints, slot=STILL)
    yield from _carry_out(engine, scene, names, plan, _AS_SAVED)


def _carry_out(
    engine: EngineClient, scene: IdReference, names: Names, plan: BakePlan, overrides: Overrides
) -> Steps[None]:
    """Draw what the plan's folder lacks, and have the node show it."""
    bake, inputs = plan.bake, plan.inputs
    estimate = estimate_for(scene(), names, plan, overrides)
    if estimate and estimate.lack_of_space:
        show_warnings([estimate.lack_of_space])
    if not bake.folder.is_relative_to(shot_folder(scene())):
        show_warnings([f"{shot_folder(scene())} is read-only, so the bake is in {bake.folder}"])
    instance, job = instance_named(scene(), names), checked_job(scene(), names, overrides)
    if bake.drawn and not guesses_of(job) and engine.blocking:
        print(f"{names[-1]}: up to date in {bake.folder}", flush=True)
    asked = scene(), instance, overrides.apply(job)
    if note := history_note(*asked) or fallback_note(*asked):
        print(f"{names[-1]}: {note}", flush=True)
    frame = None if plan.slot == SHOT else bake.numbers[0]
    whole_job = job_with_inputs(
        engine, scene(), instance, inputs, bake.to_draw, overrides, bake.staging, frame=frame
    )
    notes = inputs.notes + notes_on_gaps(keys_of(job), bake.numbers)
    notes += notes_on_precision(scene(), job)
    yield from bake.make(
        engine, whole_job, inputs.motion_folder, notes, again=bool(guesses_of(job))
    )
    plan.show()


def _labelled(steps: Steps[None], label: str) -> Steps[None]:
    try:
        for progress in steps:
            yield Progress(label + progress.text, progress.fraction)
    finally:
        steps.close()
