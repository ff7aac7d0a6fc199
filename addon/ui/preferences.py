"""The extension's preferences: Check Installation, and the logs."""

import os
import textwrap
from typing import Any

import bpy

from flowbrush.host import STYLE_FAULTS, Event, FlowbrushError, describe_event

from ..running.engine_client import EngineClient
from ..running.operator_bases import LongOperator
from ..running.work_steps import Steps
from ..storage.logs import Log, kept_logs
from ..storage.shot_folders import EXTENSION, user_folder
from .widgets import draw_progress

_ICONS = {"ok": "CHECKMARK", "warning": "ERROR", "failed": "CANCEL"}
_LINE_LENGTH = 85
findings: list[Event] = []
"""Those of the latest check."""


class FLOWBRUSH_OT_check_installation(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.check_installation"
    bl_label = "Check Installation"
    bl_description = "Report the versions, folders and codecs, and draw two small frames"
    bl_options: Any = set()

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        findings[:] = [_finding("Blender", "ok", bpy.app.version_string)]
        try:
            yield from engine.ask("Checking", "check", folders={"Logs": str(user_folder("logs"))})
        except FlowbrushError as error:
            engine.events.append(_finding("Engine", "failed", str(error)))
        findings.extend(event for event in engine.events if event["event"] == "check")
        if failed := [each for each in findings if each["state"] == "failed"]:
            raise FlowbrushError(failed[0]["message"])
        return "is ready"


class FLOWBRUSH_OT_copy_findings(bpy.types.Operator):
    bl_idname = "flowbrush.copy_findings"
    bl_label = "Copy"
    bl_description = "Copy the findings, to paste them into a report"
    bl_options = {"INTERNAL"}

    def execute(self, context: Any) -> set[Any]:
        context.window_manager.clipboard = "\n".join(map(describe_event, findings))
        return {"FINISHED"}


class FLOWBRUSH_OT_open_log(bpy.types.Operator):
    bl_idname = "flowbrush.open_log"
    bl_label = "Open the Log"
    bl_description = "Open the log of the latest failure, or else of the latest work"

    def execute(self, context: Any) -> set[Any]:
        logs = kept_logs()
        if not logs:
            self.report({"WARNING"}, "There is no log yet")
            return {"CANCELLED"}
        bpy.ops.wm.path_open(filepath=str(Log.failed if Log.failed in logs else logs[-1]))
        return {"FINISHED"}


class FLOWBRUSH_AP_preferences(bpy.types.AddonPreferences):
    bl_idname = EXTENSION

    compile_ahead: bpy.props.BoolProperty(  # type: ignore[valid-type]
        name="Compile Styles in the Background",
        description="Use idle time to prepare the styles for this computer: the first at once, "
        "and all while a file has a Flowbrush node. Without this, "
        "the first use of each style waits for it",
        default=True,
    )
    threads: bpy.props.IntProperty(  # type: ignore[valid-type]
        name="Threads",
        description="How many cores the drawing of a bake uses. 0 is all. The result is the same",
        min=0,
        max=4096,
        soft_max=os.cpu_count() or 1,
    )
    memory: bpy.props.FloatProperty(  # type: ignore[valid-type]
        name="Memory (GB)",
        description="How much memory the drawing of a bake may take. 0 is two thirds of what is "
        "free. With more, more frames are drawn at once. The result is the same",
        min=0,
        max=100000,
        soft_max=256,
        step=100,
        precision=1,
    )

    def draw(self, context: Any) -> None:
        layout = self.layout
        row = layout.row()
        row.prop(self, "threads")
        row.prop(self, "memory")
        layout.prop(self, "compile_ahead")
        if not draw_progress(layout, context):
            row = layout.row()
            row.operator("flowbrush.check_installation", icon="CHECKMARK")
            row.operator("flowbrush.open_log", icon="TEXT")
            if findings:
                row.operator("flowbrush.copy_findings", icon="COPYDOWN")
        column = layout.column(align=True)
        faults = [_finding("style", "failed", fault) for fault in STYLE_FAULTS.values()]
        for finding in (*faults, *findings):
            text = f"{finding['name']}: {finding['message']}"
            for index, line in enumerate(textwrap.wrap(text, _LINE_LENGTH)):
                column.label(text=line, icon="BLANK1" if index else _ICONS[finding["state"]])  # type: ignore[arg-type]


def _finding(name: str, state: str, message: str) -> Event:
    return {"event": "check", "name": name, "state": state, "message": message}


CLASSES = (
    FLOWBRUSH_OT_check_installation,
    FLOWBRUSH_OT_copy_findings,
    FLOWBRUSH_OT_open_log,
    FLOWBRUSH_AP_preferences,
)
