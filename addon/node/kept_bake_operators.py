"""Pin a kept bake, go back to one, or delete some. Each is named by its folder."""

from contextlib import suppress
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError, describe_bytes

from ..baking.cleanup import folders_in_use
from ..baking.kept_bakes import (
    KeptBake,
    go_back,
    kept_bake,
    kept_bakes,
    node_of,
    note_origin,
    origin_of,
)
from ..baking.node_plan import plan_covering
from ..blender.image_sequences import scene_frames
from ..compositor.graph import flowbrush_instances
from ..identity.fingerprints import Fingerprints, flush_edits
from ..running.current_work import activity
from ..running.operator_bases import FOR_SCRIPTS, QuickOperator
from ..storage import claims
from ..storage.pins import link_bake, set_pin
from ..storage.shot_folders import shot_folder, writable
from .choosing import one_instance
from .status import monitor


def _bake_option(more: str = "") -> Any:
    text = f"The name of a kept bake's folder{more}"
    return props.StringProperty(name="Bake", description=text, **FOR_SCRIPTS)


class _OnKeptBakes(QuickOperator):
    @classmethod
    def poll(cls, context: Any) -> bool:
        return not activity.is_busy

    def execute(self, context: Any) -> set[Any]:
        outcome = super().execute(context)
        monitor.changed()
        return outcome


class FLOWBRUSH_OT_pin_bake(_OnKeptBakes, bpy.types.Operator):
    bl_idname = "flowbrush.pin_bake"
    bl_label = "Pin"
    bl_description = (
        "Keep this bake for good. Of those that are not pinned or shown, three are kept"
    )

    bake: _bake_option()  # type: ignore[valid-type]
    pinned: props.BoolProperty(name="Pinned", default=True, **FOR_SCRIPTS)  # type: ignore[valid-type]

    def act(self, context: Any) -> str:
        scene = context.scene
        bake, parent = kept_bake(scene, self.bake), writable(shot_folder(scene))
        folder = bake.folder if bake.folder.parent == parent else link_bake(bake.folder, parent)
        set_pin(folder, self.pinned)
        # The settings of an earlier release's bake are known while it is up to date.
        for instance in () if bake.has_origin else flowbrush_instances(scene):
            with suppress(FlowbrushError):
                plan = plan_covering(scene, instance, scene_frames(scene), Fingerprints())
                if plan.is_shown and plan.bake.folder == folder:
                    note_origin(plan, origin_of(instance), folder)
        return f"{'pinned' if self.pinned else 'unpinned'} {bake.title}"


class FLOWBRUSH_OT_go_back_to_bake(_OnKeptBakes, bpy.types.Operator):
    bl_idname = "flowbrush.go_back_to_bake"
    bl_label = "Go Back to This Bake"
    bl_description = "Show this bake again, and give its node the settings that it was made with"
    bl_options = {"UNDO"}

    bake: _bake_option()  # type: ignore[valid-type]

    def act(self, context: Any) -> str | None:
        scene = context.scene
        bake = kept_bake(scene, self.bake)
        instance = node_of(scene, bake) or one_instance(scene, None)
        claims.hold(bake.folder)
        go_back(instance, bake)
        flush_edits()
        try:
            plan = plan_covering(scene, instance, scene_frames(scene), Fingerprints())
            why = None if plan.adopt() else plan.why_stale()
        except FlowbrushError as error:
            why = str(error)
        if why is None:
            return f"went back to {bake.title}"
        why = why.replace("settings changed", "keyframes or files changed")
        self.report({"WARNING"}, f"{bake.title} is back with its settings, but out of date: {why}")
        return None


class FLOWBRUSH_OT_delete_bakes(_OnKeptBakes, bpy.types.Operator):
    bl_idname = "flowbrush.delete_bakes"
    bl_label = "Delete Bakes"
    bl_description = "Delete the bakes that are neither pinned nor in use"

    bake: _bake_option(". Without one: all that are neither pinned nor in use")  # type: ignore[valid-type]

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        return "Delete this bake from the disk" if properties.bake else cls.bl_description

    def invoke(self, context: Any, event: Any) -> set[Any]:
        with suppress(FlowbrushError):  # Then `execute` says why not.
            if bakes := self._chosen(context.scene):
                first, size = bakes[0], describe_bytes(sum(each.size for each in bakes))
                what = f"the {'pinned ' * first.is_pinned}bake {first.title}"
                what = what if len(bakes) == 1 else f"{len(bakes)} bakes that are not pinned"
                text = f"Delete {what} ({size})? This cannot be undone."
                return context.window_manager.invoke_confirm(self, event, message=text)
        return self.execute(context)

    def act(self, context: Any) -> str:
        bakes = self._chosen(context.scene)
        held = [each for each in bakes if not claims.remove_unless_held(each.folder)]
        if held:
            raise FlowbrushError(f"Another Blender is using {held[0].title}; close it first.")
        return f"deleted {len(bakes)} bake{'s' * (len(bakes) != 1)}"

    def _chosen(self, scene: Any) -> list[KeptBake]:
        used = folders_in_use(scene)
        if not self.bake:
            spare = (each for each in kept_bakes(scene) if each.folder not in used)
            return [each for each in spare if not (each.is_pinned or each.is_shown)]
        if (bake := kept_bake(scene, self.bake)).folder in used or bake.is_shown:
            raise FlowbrushError(
                f"{bake.title} is shown, or the saved file or a farm needs it; "
                "save the file with another bake first."
            )
        return [bake]


CLASSES = (FLOWBRUSH_OT_pin_bake, FLOWBRUSH_OT_go_back_to_bake, FLOWBRUSH_OT_delete_bakes)
