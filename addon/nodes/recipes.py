"""What a node's bake should be, whether it is, and how it is made."""

from dataclasses import dataclass
from typing import Any

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.job import Job
from flowbrush.media.view import View

from ..fingerprints import Fingerprints, digest
from ..folders import absolute, shot_folder
from ..looks import job_of, look_facts
from ..properties import settings_of
from ..views import scene_view, showing_view, source_view, view_facts
from ..work.baking import Bake
from ..work.scratch import Handle
from .feeds import Feeds, feeds_of
from .graph import Place, feeding_nodes
from .group import baked_image, record_of, show_bake

_CHANGES = {
    "settings": "settings changed",
    "input": "scene or input changed",
    "frames": "frame range changed",
    "view": "view changed",
    "shown": "view changed",
}


@dataclass(frozen=True)
class Recipe:
    group: Handle
    feeds: Feeds
    bake: Bake
    record: dict[str, str]
    """A digest of each thing that decides the frames. The node keeps that of the bake it shows."""

    def show(self) -> None:
        show_bake(self.group(), self.bake, self.record, fit=self.feeds.render_sized)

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


def view_for(scene: Any, place: Place) -> View:
    # Another Flowbrush node's result is made for the scene's view, whatever the source's is.
    fed = any(record_of(other.node.node_tree) for other in feeding_nodes(place, masks=False))
    return scene_view(scene) if fed else source_view(scene)


def node_job(scene: Any, place: Place, style: str | None = None) -> Job:
    """Without its input, output and animation."""
    return job_of(settings_of(place.node.node_tree), style, view=view_for(scene, place))


def recipe_of(
    scene: Any,
    place: Place,
    numbers: list[int],
    fingerprints: Fingerprints,
    job: Job | None = None,
) -> Recipe:
    """`job` is given when the command line overrides the node's settings."""
    tree = place.node.node_tree
    settings = settings_of(tree)
    if not tree.is_editable:
        raise FlowbrushError(f"The node '{place.node.name}' is linked; make its group local.")
    feeds = feeds_of(scene, place, fingerprints)
    look = look_facts(settings, fingerprints)
    record = {
        "settings": digest(look, job) if job else look,
        "input": feeds.key,
        "frames": digest(numbers),
        "view": digest(view_facts(view_for(scene, place))),
    }
    folder = shot_folder(scene) / f"{job.style if job else settings.style}_{digest(record)}"
    bake = Bake(folder, numbers, showing_view(scene))
    return Recipe(Handle(tree), feeds, bake, record | {"shown": bake.shown.folder.name})
