"""Keep each node's state, and the preview, up with the artist's changes."""

import dataclasses
import time
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import bpy

from flowbrush.host import FlowbrushError

from ..baking.estimates import Estimate
from ..baking.kept_bakes import KeptBake, kept_bakes
from ..baking.material_checks import material_versions
from ..baking.node_bakes import estimate_for
from ..baking.node_plan import BakePlan, node_job, node_keys, plan_covering
from ..baking.surface_motion import fallback_note, history_note
from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference
from ..compositor.graph import NodeInstance, feeding_nodes, flowbrush_instances, update_groups
from ..compositor.group import STILL
from ..compositor.label import State, show_state
from ..identity.bake_records import baked_frames, depth_for, lacks_files
from ..identity.fingerprints import Fingerprints
from ..keys.key_images import unsaved_keys
from ..keys.key_sets import Suggestion
from ..running.current_work import activity, redraw, show_warnings
from ..settings.covers import take_in_appended
from ..settings.job_building import job_of
from ..settings.properties import settings_of
from ..settings.view_transforms import scene_view
from ..storage.disk_space import folder_size
from ..storage.file_digests import OutOfTime
from ..storage.shot_folders import cache_folder
from .preview import preview, preview_request, switched_on

# All in seconds.
_DRAWING_TICK, _BUSY_TICK, _IDLE_TICK = 0.002, 0.03, 0.25
# A large scene is read in slices this long, and not while something in it is being dragged.
_SLICE, _SETTLED = 0.04, 0.3
_BETWEEN_LOOKS_AT_DISK = 3.0

_EARLIER_LOOK = "An earlier Flowbrush drew this bake. Render Again gives it the present look"


@dataclass
class BakeStatus:
    state: State = State.NOT_BAKED
    stale: str | None = None
    """Why the shown bake is not the right one."""
    problem: str | None = None
    """Why the node cannot be baked."""
    notes: list[str] = field(default_factory=list)
    missed: float = 0
    """By how many 8-bit levels the view misses the painted colours."""
    suggestion: Suggestion | None = None
    has_unsaved_paint: bool = False
    estimate: Estimate | None = None
    """What the next bake will cost, if there is anything to do."""
    history: str | None = None
    """Why the marks are carried from frame to frame, although Motion is Surface."""
    restless: str | None = None
    """The objects on which anchored marks fall back to the Vector pass."""

    @property
    def lack_of_space(self) -> str | None:
        """A warning, if the next bake is unlikely to fit on the disk."""
        return self.estimate.lack_of_space if self.estimate else None


class StatusMonitor:
    """Follows the scene of an open compositor. The sidebar says which node is the active one."""

    def __init__(self) -> None:
        self._statuses: dict[IdReference, BakeStatus] = {}
        self._scene: IdReference | None = None
        self._active: IdReference | None = None
        self._fingerprints = Fingerprints()
        self._quick_facts: object = None
        self._edited_at = self._looked_at_disk = 0.0
        self._has_new_scene = True
        """Whether more than nodes and settings may have changed since the last whole update."""
        self._lacking: list[bool] = []
        self._may_estimate = self._owes_estimate = False
        self.cache_size = 0
        """In bytes, of the watched scene's kept renders."""
        self.bakes: list[KeptBake] = []

    @property
    def status(self) -> BakeStatus:
        """That of the active node."""
        return (self._active and self._statuses.get(self._active)) or BakeStatus()

    def look_at(self, scene: Any, group: Any) -> None:
        watched = IdReference(scene), IdReference(group)
        if watched != (self._scene, self._active):
            (self._scene, self._active), self._quick_facts = watched, None
            self._has_new_scene = True

    def changed(self, updates: Any = None) -> None:
        """Take note of a depsgraph's updates. Without any, everything may have changed."""
        self._quick_facts = None
        if updates is None:
            self._fingerprints.forget()
            self._looked_at_disk, self._has_new_scene = 0, True
        for data in (update.id.original for update in updates or ()):
            self._fingerprints.forget(data)
            self._has_new_scene |= not isinstance(data, bpy.types.NodeTree | bpy.types.Scene)
            if isinstance(data, bpy.types.Object | bpy.types.Material):
                self._edited_at = time.monotonic()

    def tick(self) -> float:
        """Do a little of the work. Returns the seconds until the next call."""
        shown = self.status, preview.status, self.cache_size, self.bakes
        if activity.is_busy:
            self._quick_facts, self._looked_at_disk = None, 0
        elif scene := self._watched_scene():
            preview.advance()
            with suppress(OutOfTime):
                # Nothing can be asked meanwhile, and the engine needs the processor.
                if not preview.is_drawing:
                    self._refresh(scene)
        if shown != (self.status, preview.status, self.cache_size, self.bakes):
            redraw()
        if preview.is_drawing:
            return _DRAWING_TICK
        busy = self._scene and (preview.following or not self._quick_facts)
        return _BUSY_TICK if busy else _IDLE_TICK

    def _watched_scene(self) -> Any:
        for window in [] if bpy.app.background else bpy.context.window_manager.windows:
            if any(area.ui_type == "CompositorNodeTree" for area in window.screen.areas):
                if IdReference(window.scene) != self._scene:
                    self._scene, self._quick_facts = IdReference(window.scene), None
                return window.scene
        with suppress(FlowbrushError):
            if self._scene and (preview.following or bpy.app.background):
                return self._scene()
        self._scene = None
        return None

    def _refresh(self, scene: Any) -> None:
        screens = [window.screen for window in bpy.context.window_manager.windows]
        playing = any(screen.is_animation_playing for screen in screens)
        if playing or time.monotonic() - self._edited_at < _SETTLED:
            return
        instances = flowbrush_instances(scene)
        if not self._quick_facts and self._follows_slider(scene, instances):
            return
        if time.monotonic() - self._looked_at_disk > _BETWEEN_LOOKS_AT_DISK:
            self._looked_at_disk = time.monotonic()
            if self._owes_estimate:
                self._quick_facts, self._may_estimate = None, True
            self._lacking = [lacks_files(each.node.node_tree) for each in instances]
            with suppress(FlowbrushError):
                self.cache_size = folder_size(cache_folder(scene))
                self.bakes = kept_bakes(scene)
        quick_facts = _quick_facts(scene, instances), self._lacking, self.cache_size
        if quick_facts != self._quick_facts:
            # The ticks come quickly until the update is whole.
            is_unreported, self._quick_facts = bool(self._quick_facts), None
            if is_unreported and self._follows_slider(scene, instances):
                return
            if self._update(scene):
                self._quick_facts, self._has_new_scene = quick_facts, False
                self._owes_estimate &= not self._may_estimate
                self._may_estimate = False

    def _follows_slider(self, scene: Any, instances: list[NodeInstance]) -> bool:
        """The statuses take longer than a draft, so they wait until the slider rests."""
        active = (each for each in instances if IdReference(each.node.node_tree) == self._active)
        instance, frame = next(active, None), max(scene.frame_current, 0)
        if instance is None or self._has_new_scene or not preview.following:
            return False
        with suppress(FlowbrushError):
            return preview.follow_slider(node_job(scene, instance, frame=frame), frame)
        return False

    def _update(self, scene: Any) -> bool:
        """Work out every node's status, and ask for the preview. False if that has to wait."""
        update_groups()
        show_warnings(take_in_appended())
        self._fingerprints.deadline, done = time.monotonic() + _SLICE, True
        for instance in flowbrush_instances(scene):
            tree = instance.node.node_tree
            try:
                status = self._status_of(scene, instance)
                status.has_unsaved_paint = bool(unsaved_keys(*node_keys(tree)))
                status.history = history_note(scene, instance)
                status.restless = fallback_note(scene, instance)
                if preview.following and IdReference(tree) == self._active:
                    done = preview.ask(preview_request(scene, instance, self._fingerprints))
            except FlowbrushError as error:
                status = BakeStatus(_state_without_plan(tree), problem=str(error))
            self._statuses[IdReference(tree)] = status
            show_state(instance.node, status.state)
        return done

    def _status_of(self, scene: Any, instance: NodeInstance) -> BakeStatus:
        tree = instance.node.node_tree
        known = self._statuses.get(IdReference(tree), BakeStatus())
        waiting = [
            other.node.name
            for other in feeding_nodes(instance)
            if self._statuses.get(IdReference(other.node.node_tree), known).state != State.BAKED
        ]

        def estimate(plan: BakePlan | None = None) -> Estimate | None:
            # It would slow the preview of a dragged slider, so it waits for a look at the disk.
            if preview.following and known.estimate and not self._may_estimate:
                self._owes_estimate = True
                return known.estimate
            with suppress(FlowbrushError):  # It may not be connected yet.
                plan = plan or plan_covering(
                    scene, instance, scene_frames(scene), self._fingerprints
                )
                return estimate_for(scene, instance.names, plan, awaits_feeders=bool(waiting))
            return None

        if not baked_frames(tree):
            return BakeStatus(estimate=estimate())
        # What is known of the shown bake stays, so that the panel does not jump.
        known = dataclasses.replace(known, state=_state_without_plan(tree), problem=None)
        if waiting:
            return dataclasses.replace(known, stale=f"'{waiting[0]}' changed", estimate=estimate())
        plan = plan_covering(scene, instance, scene_frames(scene), self._fingerprints)
        if not plan.adopt():
            return dataclasses.replace(known, stale=plan.why_stale(), estimate=estimate(plan))
        receipt = plan.bake.receipt() or {}
        notes = receipt.get("notes", [])
        if receipt and receipt["revision"] < plan.bake.revision:
            notes = [_EARLIER_LOOK, *notes]
        missed = receipt.get("missed", 0)
        return BakeStatus(State.BAKED, notes=notes, missed=missed, suggestion=plan.bake.suggestion)


def _state_without_plan(tree: Any) -> State:
    """The state of a node whose bake is not known to be up to date."""
    if not baked_frames(tree):
        return State.NOT_BAKED
    if lacks_files(tree):
        return State.FRAMES_MISSING
    # A linked node cannot be baked here, so what it brings along is all there is.
    return State.OUT_OF_DATE if tree.is_editable else State.BAKED


def _quick_facts(scene: Any, instances: list[NodeInstance]) -> object:
    """What is quick to read, and whose change Blender does not always report."""
    frames = scene.frame_start, scene.frame_end, scene.frame_step
    frame = preview.following and (scene.frame_current, switched_on())
    shot, nodes = settings_of(scene), []
    for *_, node in instances:
        settings = settings_of(node.node_tree)
        try:
            job = job_of(settings, scene=scene)
            look: object = job, material_versions(job)
        except FlowbrushError as error:
            look = str(error)
        beginning = settings.use_marks_from, settings.marks_from
        nodes.append((look, beginning, settings.write_parts, baked_frames(node.node_tree, STILL)))
    return nodes, scene_view(scene), frames, frame, shot.output, shot.source_view, depth_for(scene)


monitor = StatusMonitor()
