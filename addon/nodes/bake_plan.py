"""What a node's bake should be, and whether the node shows it."""

import math
from dataclasses import dataclass
from typing import Any

from flowbrush.host import FlowbrushError, Job, View, find_style

from ..fingerprints.digests import Fingerprints, digest
from ..scene.views import as_release_0_3_saw, scene_view, showing_view, source_view, view_facts
from ..settings.jobs import job_of, look_digest
from ..settings.properties import settings_of
from ..storage import disk_space
from ..storage.folders import STILLS, shot_folder
from ..storage.key_folders import key_folder
from ..storage.keys import keys_at
from ..work.baking import Bake, count_missing, view_folder_name
from ..work.temporary_data import IdReference
from .graph import NodeInstance, feeding_nodes
from .group import (
    SHOT,
    STILL,
    Record,
    Slot,
    baked_frames,
    drop_still,
    lacks_files,
    painted_folder,
    record_at,
    record_of,
    show_bake,
)
from .inputs import NodeInputs, inputs_of

_CHANGES = {
    "settings": "settings changed",
    "keys": "keys changed",
    "input": "scene or input changed",
    "frames": "frame range changed",
    "view": "view changed",
    "shown": "view changed",
}


@dataclass(frozen=True)
class BakePlan:
    group: IdReference
    slot: Slot
    inputs: NodeInputs
    bake: Bake
    record: Record
    """The node keeps that of the bake it shows."""
    older_record: Record
    """What release 0.3 recorded for the same frames."""

    @property
    def is_shown(self) -> bool:
        """Whether the node shows all these frames, be it from the folder of an earlier name."""
        tree = self.group()
        is_recorded = record_of(tree, self.slot) in (self.record, self.older_record)
        return is_recorded and not lacks_files(tree, self.slot)

    def show(self) -> None:
        show_bake(self.group(), self.slot, self.bake, self.record, fit=self.inputs.render_sized)
        self._uncover()

    def adopt(self) -> bool:
        """Have the node show these frames if they have been baked. Returns whether it does."""
        if self.is_shown:
            self._uncover()
        elif self.bake.receipt():
            self.show()
        return self.is_shown

    def why_stale(self) -> str | None:
        """None if the node shows these frames, or has never been baked."""
        record = record_of(self.group(), self.slot)
        if not record or self.is_shown:
            return None
        if lacks_files(self.group(), self.slot):
            return "frames are missing"
        expected = self.record, self.older_record
        changed = (
            text
            for part, text in _CHANGES.items()
            if all(record.get(part) != each.get(part) for each in expected)
        )
        return next(changed, _CHANGES["view"])

    def lack_of_space(self, scene: Any) -> str | None:
        """A warning if what is still to be written is unlikely to fit on the disk."""
        if self.bake.receipt():
            return None
        bake, inputs, render = self.bake, self.inputs, scene.render
        pixels = (
            render.resolution_x * render.resolution_y * (render.resolution_percentage / 100) ** 2
        )
        pixels = (inputs.footage and math.prod(inputs.footage.size)) or pixels
        sizes = {each.files: disk_space.RENDERED for each in inputs.renders.values()}
        sizes |= dict.fromkeys(inputs.captures.values(), disk_space.COLLECTED)
        sizes |= {bake.shown: disk_space.MATCHED, bake.painted: disk_space.PAINTED}
        needed = sum(
            size * pixels * count_missing(files, bake.numbers) for files, size in sizes.items()
        )
        unmeasured = max(len(bake.numbers) - 1 - len(list(inputs.motion_folder.glob("*.zip"))), 0)
        needed += unmeasured * min(pixels, disk_space.MOTION_GRID) * disk_space.MOTION
        return disk_space.lack_of_space(needed, bake.folder)

    def _uncover(self) -> None:
        """A still would hide one frame of the shot's bake."""
        tree = self.group()
        if self.slot == SHOT and set(baked_frames(tree, STILL)) & set(self.bake.numbers):
            drop_still(tree)


def view_for(scene: Any, instance: NodeInstance, frame: int | None = None) -> View:
    """The view that the node sees its input through. `frame` is that of a still."""
    # Another Flowbrush node's result is made for the scene's view, whatever the source's is.
    feeding = feeding_nodes(instance, masks=False)
    fed = any(record_at(other.node.node_tree, frame) for other in feeding)
    return scene_view(scene) if fed else source_view(scene)


def node_job(
    scene: Any, instance: NodeInstance, style: str | None = None, frame: int | None = None
) -> Job:
    """The node's job without its input, output and animation. `frame` is that of a still."""
    return job_of(
        settings_of(instance.node.node_tree), style, view=view_for(scene, instance, frame)
    )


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
    look, view = look_digest(settings, fingerprints), view_for(scene, instance, frame)
    record = {
        "settings": digest(look, job) if job else look,
        "input": inputs.key,
        "frames": digest(numbers),
        "view": digest(view_facts(view)),
    }
    style, lineage = find_style(job.top.style if job else settings.style), ""
    if style.keyed:
        lineage = digest(record["settings"], record["input"], record["view"])
        record["keys"] = digest(keys_at(job.top.keys if job else key_folder(settings)).facts)
    parent = shot_folder(scene) / STILLS if slot == STILL else shot_folder(scene)
    folder = parent / f"{style.name}_{digest(record)}"
    forerunner = painted_folder(tree, slot) if record_of(tree, slot) else None
    bake = Bake(folder, numbers, showing_view(scene), lineage, forerunner)
    record["shown"] = bake.shown.folder.name
    older = dict(record)
    if seen := as_release_0_3_saw(view):
        older["view"] = digest(seen)
        older["shown"] = view_folder_name(as_release_0_3_saw(scene_view(scene)))
    return BakePlan(IdReference(tree), slot, inputs, bake, record, older)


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
