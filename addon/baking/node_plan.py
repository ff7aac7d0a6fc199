"""What a node's bake should be, and whether the node shows it."""

import dataclasses
import functools
from dataclasses import dataclass
from functools import partial
from typing import Any

from flowbrush.host import GUIDES, MATERIALS, FlowbrushError, Job, View, digest_of

from ..blender.references import IdReference
from ..compositor.graph import NodeInstance, feeding_nodes
from ..compositor.group import (
    SHOT,
    STILL,
    Slot,
    baked_image,
    drop_still,
    painted_folder,
    show_frames,
    slot_at,
    store_record,
    stored_record,
)
from ..identity import migration
from ..identity.bake_records import (
    Record,
    bake_record,
    baked_frames,
    depth_for,
    lacks_files,
    numbers_in,
    runs_of,
)
from ..identity.fingerprints import Fingerprints
from ..identity.job_facts import covered_facts, view_facts
from ..keys.key_sets import Keys, keys_of
from ..keys.marks import marks_of
from ..rendering.node_inputs import NodeInputs, inputs_of, masks_in_use
from ..settings.job_building import job_of
from ..settings.properties import settings_of
from ..settings.view_transforms import scene_view, showing_view, source_view
from ..storage import claims
from ..storage.shot_folders import STILLS, shot_folder, writable
from .bake import Bake, bake_in, bake_name
from .beginnings import Beginning, beginning_for, family_of
from .open_bake import OpenBake
from .surface_motion import with_possible_motion

_CHANGES = {
    "settings": "settings changed",
    "keys": "keys changed",
    "input": "scene or input changed",
    "frames": "frame range changed",
    "from": "the marks begin on another frame",
    "view": "view changed",
    "shown": "view changed",
    "depth": "the output needs more than 8 bits",
    "parts": "parts changed",
}
_UNVERIFIED = (
    "the scene has changed, or the project was copied; an earlier Flowbrush's bake cannot be "
    "verified in a copy"
)


@dataclass(frozen=True)
class BakePlan:
    group: IdReference
    slot: Slot
    inputs: NodeInputs
    bake: Bake
    record: Record
    """That of the bake, with the view that it is `shown` through."""
    shown_record: Record
    """That of the bake which the node showed when the plan was made."""

    @property
    def is_shown(self) -> bool:
        """Whether the node shows all these frames. After Save As they lie in another folder."""
        tree = self.group()
        return stored_record(tree, self.slot) == self.record and not lacks_files(tree, self.slot)

    def show(self) -> None:
        tree, numbers = self.group(), numbers_in(self.record["frames"])
        show_frames(tree, self.slot, self.bake.shown, numbers, fit=self.inputs.render_sized)
        store_record(tree, self.slot, self.record)
        self._drop_covering_still()

    def adopt(self) -> bool:
        """Have the node show these frames if they have been baked. Returns whether it does."""
        if self.bake.folder.is_dir():
            claims.hold(self.bake.folder)
        if self.is_shown:
            self._drop_covering_still()
        elif self.bake.receipt():
            self.show()
        return self.is_shown

    def why_stale(self) -> str | None:
        """None if the node shows these frames, or has never been baked."""
        if not self.shown_record or self.is_shown:
            return None
        if lacks_files(self.group(), self.slot):
            return "frames are missing"
        changed = [
            part for part in _CHANGES if self.shown_record.get(part) != self.record.get(part)
        ]
        if changed[:1] == ["input"] and migration.may_be_a_copy(self.group(), self.slot):
            return _UNVERIFIED
        # The record has one digest for both.
        if changed[:1] == ["settings"]:
            job = job_of(settings_of(self.group()))
            if any(layer.material(name) for layer in job.layers for name in MATERIALS):
                return "materials or settings changed"
            if marks_of(job):
                return "painted marks or settings changed"
        return _CHANGES[changed[0] if changed else "view"]

    def _drop_covering_still(self) -> None:
        """A still on one of the shot's baked frames would hide that frame."""
        tree = self.group()
        if self.slot == SHOT and set(baked_frames(tree, STILL)) & set(self.bake.numbers):
            drop_still(tree)


def view_for(scene: Any, instance: NodeInstance, frame: int | None = None) -> View:
    """The view that the node sees its input through. `frame` is that of a still."""
    # Another Flowbrush node's result is made for the scene's view, whatever the source's is.
    feeding = feeding_nodes(instance, masks=False)
    fed = any(slot_at(other.node.node_tree, frame) for other in feeding)
    return scene_view(scene) if fed else source_view(scene)


def node_job(
    scene: Any, instance: NodeInstance, style: str | None = None, frame: int | None = None
) -> Job:
    """The node's job at the current frame, without input and output. `frame` is that of a still."""
    settings, view = settings_of(instance.node.node_tree), view_for(scene, instance, frame)
    job = job_of(settings, style, scene=scene, view=view)
    if GUIDES["focus"].socket in masks_in_use(instance.node):
        unfocused = {"focus": "none", "focus_as": "auto", "focus_objects": None}
        job = job.changed(layers=[layer.values() | unfocused for layer in job.layers])
    return with_possible_motion(scene, instance, job)


def node_keys(tree: Any) -> list[Keys]:
    """The keys of a node's group, and each set of its marks."""
    job = job_of(settings_of(tree))
    return [keys_of(job), *marks_of(job).values()]


def plan_bake(
    scene: Any,
    instance: NodeInstance,
    numbers: list[int],
    fingerprints: Fingerprints,
    job: Job | None = None,
    slot: Slot = SHOT,
) -> BakePlan:
    """`job` is given when the command line overrides the node's settings."""
    tree = instance.node.node_tree
    settings, frame = settings_of(tree), numbers[0] if slot == STILL else None
    if not tree.is_editable:
        raise FlowbrushError(f"The node '{instance.node.name}' is linked; make its group local.")
    inputs = inputs_of(scene, instance, fingerprints, frame)
    job = job or node_job(scene, instance, frame=frame)
    inputs = inputs.for_job(job)
    source = inputs.facts | (covered_facts(job) if inputs.passes else {})
    record = bake_record(job, settings, fingerprints, source, numbers, keys_of(job))
    record |= depth_for(scene) or _shown_depth(tree, record)
    record |= {"parts": [layer.title for layer in job.layers]} if settings.write_parts else {}
    former = functools.cache(
        partial(migration.node_bake, instance, inputs, job, numbers, fingerprints, frame)
    )
    parent, view, is_open = shot_folder(scene), showing_view(scene), job.motion == "surface"
    if is_open:
        kind = partial(OpenBake, look=record["settings"])
        bake = bake_in(parent, "", job, record | {"frames": []}, numbers, view, list, kind=kind)
    elif slot == STILL:
        bake = bake_in(parent / STILLS, "", job, record, numbers, view, former)
    else:
        beginning = _beginning_of(scene, instance, job, record, numbers)
        record = beginning.added_to(record) if beginning else record
        bake = bake_in(parent, "", job, record, numbers, view, former, beginning=beginning)
    if baked_image(tree, replaced := SHOT if is_open else slot):
        bake = dataclasses.replace(bake, forerunner=painted_folder(tree, replaced))
    name = bake_name("", job, record)
    record["shown"] = bake.view and digest_of(view_facts(bake.view))
    shown_record = migration.adopted_record(tree, slot, record, name, bake.lineage, former)
    if is_open and slot == SHOT and _adds_to_shown(tree, bake, record, shown_record):
        record["frames"] = runs_of(sorted({*numbers, *baked_frames(tree)}))
    return BakePlan(IdReference(tree), slot, inputs, bake, record, shown_record)


def _shown_depth(tree: Any, record: Record) -> Record:
    """A bake of 16 bits also serves an output of 8, such as a movie for review."""
    shown = stored_record(tree, SHOT)
    is_same = "depth" in shown and family_of(shown) == family_of(record)
    return {"depth": shown["depth"]} if is_same else {}


def _beginning_of(
    scene: Any, instance: NodeInstance, job: Job, record: Record, numbers: list[int]
) -> Beginning | None:
    tree, shown = instance.node.node_tree, None
    if job.marks_from is None and settings_of(tree).use_marks_from:
        job = job.changed(marks_from=settings_of(tree).marks_from)
    if baked := baked_frames(tree):
        stored = stored_record(tree, SHOT)
        shown = Beginning(stored.get("from", baked[0]), family_of(stored), baked).noted(baked)
    # The nodes that feed this one show their bakes only on the frames that are asked for.
    bounds = range(numbers[0], numbers[-1] + 1) if feeding_nodes(instance) else None
    parent = writable(shot_folder(scene))
    return beginning_for(job, numbers, family_of(record), parent, shown, bounds)


def _adds_to_shown(tree: Any, bake: Bake, record: Record, shown_record: Record) -> bool:
    """Whether the node shows other frames of this same open bake, which it can go on showing."""
    is_same = shown_record | {"frames": []} == record | {"frames": []}
    return is_same and painted_folder(tree) == bake.folder and not lacks_files(tree)


def shows_frame(scene: Any, instance: NodeInstance, frame: int, fingerprints: Fingerprints) -> bool:
    """Whether the node shows this frame as it is set now. A linked one has only what it shows."""
    tree = instance.node.node_tree
    if not tree.is_editable:
        return True
    if (slot := slot_at(tree, frame)) is None or frame not in baked_frames(tree, slot):
        return False
    return plan_bake(scene, instance, baked_frames(tree, slot), fingerprints, slot=slot).is_shown


def plan_covering(
    scene: Any, instance: NodeInstance, numbers: list[int], fingerprints: Fingerprints
) -> BakePlan:
    """The plan of the shown bake if that is up to date and has `numbers` among its frames.

    Otherwise the plan for just those frames.
    """
    baked = baked_frames(instance.node.node_tree)
    if set(numbers) < set(baked):
        plan = plan_bake(scene, instance, baked, fingerprints)
        if plan.is_shown:
            return plan
    return plan_bake(scene, instance, numbers, fingerprints)
