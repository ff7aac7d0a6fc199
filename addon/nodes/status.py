"""Keep the panel's verdict on the active node, and the preview, up with the artist's changes."""

import dataclasses
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy

from flowbrush.host import FlowbrushError

from ..fingerprints.digests import Fingerprints, OutOfTime
from ..scene.sequences import scene_frames
from ..scene.views import scene_view
from ..settings.jobs import job_of
from ..settings.properties import settings_of
from ..work.running import activity, redraw
from ..work.temporary_data import IdReference
from .bake_plan import node_job, plan_bake
from .graph import NodeInstance, feeding_nodes, flowbrush_instances, separate_duplicates
from .group import record_of
from .inputs import inputs_of
from .preview import preview

_TICK, _IDLE = 0.05, 0.25
# A large scene is read in slices this long, and not while something in it is being dragged.
_SLICE, _SETTLED = 0.04, 0.3


@dataclass
class BakeStatus:
    stale: str | None = None
    problem: str | None = None
    notes: list[str] = field(default_factory=list)
    missed: float = 0
    """By how many 8-bit levels the view misses the painted colours."""


class StatusMonitor:
    def __init__(self) -> None:
        self.status = BakeStatus()
        self._watched: tuple[IdReference, IdReference] | None = None
        self._fingerprints = Fingerprints()
        self._quick_facts: object = None
        self._edited_at = 0.0

    def look_at(self, scene: Any, group: Any) -> None:
        watched = IdReference(scene), IdReference(group)
        if watched != self._watched:
            self._watched, self._quick_facts, self.status = watched, None, BakeStatus()

    def changed(self, updates: Any = None) -> None:
        """Without `updates`, anything may have."""
        self._quick_facts = None
        if updates is None:
            self._fingerprints.forget()
        for data in (update.id.original for update in updates or ()):
            self._fingerprints.forget(data)
            if isinstance(data, bpy.types.Object | bpy.types.Material):
                self._edited_at = time.monotonic()

    def tick(self) -> float:
        shown = self.status, preview.status
        if activity.steps:
            self._quick_facts = None
        elif self._watched:
            preview.advance()
            with suppress(OutOfTime):
                self._refresh(*self._watched)
        if shown != (self.status, preview.status):
            redraw()
        return _TICK if self._watched and (preview.following or not self._quick_facts) else _IDLE

    def _refresh(self, scene_handle: IdReference, group_handle: IdReference) -> None:
        try:
            scene, group = scene_handle(), group_handle()
        except FlowbrushError:
            self._watched = None
            return
        screens = [window.screen for window in bpy.context.window_manager.windows]
        playing = any(screen.is_animation_playing for screen in screens)
        if playing or time.monotonic() - self._edited_at < _SETTLED:
            return
        try:
            quick_facts = _quick_facts(scene)
            if quick_facts != self._quick_facts and self._update_status(scene, group):
                self._quick_facts = quick_facts
        except FlowbrushError as error:
            self.status, self._quick_facts = BakeStatus(problem=str(error)), _quick_facts(scene)

    def _update_status(self, scene: Any, group: Any) -> bool:
        """False if it has to be done again."""
        separate_duplicates()
        instance = next((p for p in flowbrush_instances(scene) if p.node.node_tree == group), None)
        if instance is None or not (preview.following or record_of(group)):
            self.status = BakeStatus()
            return True
        self._fingerprints.deadline = time.monotonic() + _SLICE
        self.status = self._status_of(scene, instance)
        if not preview.following:
            return True
        inputs = inputs_of(scene, instance, self._fingerprints)
        return preview.ask(node_job(scene, instance), inputs, max(scene.frame_current, 0))

    def _status_of(self, scene: Any, instance: NodeInstance) -> BakeStatus:
        numbers = scene_frames(scene)
        for other in feeding_nodes(instance):
            plan = plan_bake(scene, other, numbers, self._fingerprints)
            if record_of(instance.node.node_tree) and not plan.is_shown:
                return BakeStatus(stale=f"'{other.node.name}' changed")
        plan = plan_bake(scene, instance, numbers, self._fingerprints)
        receipt = plan.bake.receipt() or {}
        if receipt and not plan.is_shown:
            plan.show()  # The artist has gone back to what was baked before.
        if not receipt and record_of(instance.node.node_tree):
            # What is known of the shown bake stays, so that the panel does not jump.
            return dataclasses.replace(self.status, stale=plan.why_stale(), problem=None)
        return BakeStatus(
            plan.why_stale(), None, receipt.get("notes", []), receipt.get("missed", 0)
        )


def _quick_facts(scene: Any) -> object:
    """What is quick to read, and whose change Blender does not always report."""
    frames = scene.frame_start, scene.frame_end, scene.frame_step
    frame = preview.following and (scene.frame_current,)
    shot = settings_of(scene)
    looks = [
        job_of(settings_of(instance.node.node_tree)) for instance in flowbrush_instances(scene)
    ]
    return looks, scene_view(scene), frames, frame, shot.output, shot.source_view


monitor = StatusMonitor()
