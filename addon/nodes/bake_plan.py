"""What a node's bake should be, whether it is, and how it is made."""

from dataclasses import dataclass
from typing import Any

from flowbrush.host import FlowbrushError, Job, View

from ..fingerprints.digests import Fingerprints, digest
from ..scene.views import scene_view, showing_view, source_view, view_facts
from ..settings.jobs import job_of, look_digest
from ..settings.properties import settings_of
from ..storage.folders import absolute, shot_folder
from ..work.baking import Bake
from ..work.temporary_data import IdReference
from .graph import NodeInstance, feeding_nodes
from .group import baked_image, record_of, show_bake
from .inputs import NodeInputs, inputs_of

_CHANGES = {
    "settings": "settings changed",
    "input": "scene or input changed",
    "frames": "frame range changed",
    "view": "view changed",
    "shown": "view changed",
}


@dataclass(frozen=True)
class BakePlan:
    group: IdReference
    inputs: NodeInputs
    bake: Bake
    record: dict[str, str]
    """A digest of each thing that decides the frames. The node keeps that of the bake it shows."""

    def show(self) -> None:
        show_bake(self.group(), self.bake, self.record, fit=self.inputs.render_sized)

    @property
    def is_shown(self) -> bool:
        """Also if the frames lie in the folder of the file's earlier name."""
        tree = self.group()
        return record_of(tree) == self.record and absolute(baked_image(tree).filepath).exists()

    def why_stale(self) -> str | None:
        """None if the node shows these frames, or has never been baked."""
        record = record_of(self.group())
        if not record or self.is_shown:
            return None
        changed = (text for part, text in _CHANGES.items() if record.get(part) != self.record[part])
        return next(changed, "frames are missing")


def view_for(scene: Any, instance: NodeInstance) -> View:
    # Another Flowbrush node's result is made for the scene's view, whatever the source's is.
    fed = any(record_of(other.node.node_tree) for other in feeding_nodes(instance, masks=False))
    return scene_view(scene) if fed else source_view(scene)


def node_job(scene: Any, instance: NodeInstance, style: str | None = None) -> Job:
    """Without its input, output and animation."""
    return job_of(settings_of(instance.node.node_tree), style, view=view_for(scene, instance))


def plan_bake(
    scene: Any,
    instance: NodeInstance,
    numbers: list[int],
    fingerprints: Fingerprints,
    job: Job | None = None,
) -> BakePlan:
    """`job` is given when the command line overrides the node's settings."""
    tree = instance.node.node_tree
    settings = settings_of(tree)
    if not tree.is_editable:
        raise FlowbrushError(f"The node '{instance.node.name}' is linked; make its group local.")
    inputs = inputs_of(scene, instance, fingerprints)
    look = look_digest(settings, fingerprints)
    record = {
        "settings": digest(look, job) if job else look,
        "input": inputs.key,
        "frames": digest(numbers),
        "view": digest(view_facts(view_for(scene, instance))),
    }
    folder = shot_folder(scene) / f"{job.style if job else settings.style}_{digest(record)}"
    bake = Bake(folder, numbers, showing_view(scene))
    return BakePlan(IdReference(tree), inputs, bake, record | {"shown": bake.shown.folder.name})
