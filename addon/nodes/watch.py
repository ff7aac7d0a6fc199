"""Keep the panel's verdict on the active node, and the preview, up with the artist's changes."""

import dataclasses
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy

from flowbrush.errors import FlowbrushError

from ..fingerprints import Fingerprints, OutOfTime
from ..looks import job_of
from ..properties import settings_of
from ..sequences import scene_frames
from ..views import scene_view
from ..work.running import activity, redraw
from ..work.scratch import Handle
from .feeds import feeds_of
from .graph import Place, feeding_nodes, flowbrush_places, separate_duplicates
from .group import record_of
from .preview import preview
from .recipes import node_job, recipe_of

_TICK, _IDLE = 0.05, 0.25
# A large scene is read in slices this long, and not while something in it is being dragged.
_SLICE, _SETTLED = 0.04, 0.3


@dataclass
class Verdict:
    stale: str | None = None
    problem: str | None = None
    notes: list[str] = field(default_factory=list)
    missed: float = 0
    """By how many 8-bit levels the view misses the painted colours."""


class Watch:
    def __init__(self) -> None:
        self.verdict = Verdict()
        self._watched: tuple[Handle, Handle] | None = None
        self._fingerprints = Fingerprints()
        self._glance: object = None
        self._edited_at = 0.0

    def look_at(self, scene: Any, group: Any) -> None:
        watched = Handle(scene), Handle(group)
        if watched != self._watched:
            self._watched, self._glance, self.verdict = watched, None, Verdict()

    def changed(self, updates: Any = None) -> None:
        """Without `updates`, anything may have."""
        self._glance = None
        if updates is None:
            self._fingerprints.forget()
        for data in (update.id.original for update in updates or ()):
            self._fingerprints.forget(data)
            if isinstance(data, bpy.types.Object | bpy.types.Material):
                self._edited_at = time.monotonic()

    def tick(self) -> float:
        shown = self.verdict, preview.status
        if activity.steps:
            self._glance = None
        elif self._watched:
            preview.advance()
            with suppress(OutOfTime):
                self._look(*self._watched)
        if shown != (self.verdict, preview.status):
            redraw()
        return _TICK if self._watched and (preview.following or not self._glance) else _IDLE

    def _look(self, scene_handle: Handle, group_handle: Handle) -> None:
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
            glance = _glance(scene)
            if glance != self._glance and self._judge(scene, group):
                self._glance = glance
        except FlowbrushError as error:
            self.verdict, self._glance = Verdict(problem=str(error)), _glance(scene)

    def _judge(self, scene: Any, group: Any) -> bool:
        """False if it has to be done again."""
        separate_duplicates()
        place = next((p for p in flowbrush_places(scene) if p.node.node_tree == group), None)
        if place is None or not (preview.following or record_of(group)):
            self.verdict = Verdict()
            return True
        self._fingerprints.deadline = time.monotonic() + _SLICE
        self.verdict = self._verdict(scene, place)
        if not preview.following:
            return True
        feeds = feeds_of(scene, place, self._fingerprints)
        return preview.ask(node_job(scene, place), feeds, max(scene.frame_current, 0))

    def _verdict(self, scene: Any, place: Place) -> Verdict:
        numbers = scene_frames(scene)
        for other in feeding_nodes(place):
            recipe = recipe_of(scene, other, numbers, self._fingerprints)
            if record_of(place.node.node_tree) and not recipe.is_shown:
                return Verdict(stale=f"'{other.node.name}' changed")
        recipe = recipe_of(scene, place, numbers, self._fingerprints)
        receipt = recipe.bake.receipt() or {}
        if receipt and not recipe.is_shown:
            recipe.show()  # The artist has gone back to what was baked before.
        if not receipt and record_of(place.node.node_tree):
            # What is known of the shown bake stays, so that the panel does not jump.
            return dataclasses.replace(self.verdict, stale=recipe.why_stale(), problem=None)
        return Verdict(recipe.why_stale(), None, receipt.get("notes", []), receipt.get("missed", 0))


def _glance(scene: Any) -> object:
    """What is quick to read, and whose change Blender does not always report."""
    frames = scene.frame_start, scene.frame_end, scene.frame_step
    frame = preview.following and (scene.frame_current,)
    shot = settings_of(scene)
    looks = [job_of(settings_of(place.node.node_tree)) for place in flowbrush_places(scene)]
    return looks, scene_view(scene), frames, frame, shot.output, shot.source_view


watch = Watch()
