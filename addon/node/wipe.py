"""Hold a preview, and wipe between it and those that follow."""

from pathlib import Path
from typing import Any

import bpy
import gpu
from bpy import props

from flowbrush.host import FlowbrushError

from ..blender.image_drawing import draw_image
from ..running.current_work import redraw
from ..running.operator_bases import QuickOperator
from ..storage.frame_files import copy_file
from .preview import PREVIEW_IMAGE

HELD_IMAGE = "Flowbrush Held"
_handlers: list[Any] = []


class FLOWBRUSH_OT_hold_preview(QuickOperator, bpy.types.Operator):
    bl_idname = "flowbrush.hold_preview"
    bl_label = "Hold This Preview"
    bl_description = "Keep the preview as it is now on the left, to compare the next ones with it"

    def act(self, context: Any) -> None:
        if (shown := bpy.data.images.get(PREVIEW_IMAGE)) is None:
            raise FlowbrushError("There is no preview to hold; press Preview first.")
        path = Path(bpy.app.tempdir, "flowbrush_held.tif")
        copy_file(Path(shown.filepath), path)
        held: Any = bpy.data.images.get(HELD_IMAGE) or bpy.data.images.load(str(path))
        held.name = HELD_IMAGE
        held.reload()
        redraw()


class FLOWBRUSH_OT_release_preview(QuickOperator, bpy.types.Operator):
    bl_idname = "flowbrush.release_preview"
    bl_label = "Release the Held Preview"
    bl_description = "Show only the present preview"

    def act(self, context: Any) -> None:
        if held := bpy.data.images.get(HELD_IMAGE):
            bpy.data.images.remove(held)
        redraw()


def register() -> None:
    manager: Any = bpy.types.WindowManager
    manager.flowbrush_wipe = props.FloatProperty(
        name="Wipe",
        description="How much of the width, from the left, shows the held preview",
        default=0.5,
        min=0,
        max=1,
        subtype="FACTOR",
        update=lambda _manager, _context: redraw(),
    )
    _handlers.append(bpy.types.SpaceImageEditor.draw_handler_add(_draw, (), "WINDOW", "POST_VIEW"))


def unregister() -> None:
    bpy.types.SpaceImageEditor.draw_handler_remove(_handlers.pop(), "WINDOW")
    del bpy.types.WindowManager.flowbrush_wipe  # type: ignore[attr-defined]


def _draw() -> None:
    context: Any = bpy.context
    shown, held = context.space_data.image, bpy.data.images.get(HELD_IMAGE)
    if not (shown and shown.name == PREVIEW_IMAGE and held and held.size[0]):
        return
    region, before = context.region, gpu.state.scissor_get()
    edge, _ = region.view2d.view_to_region(context.window_manager.flowbrush_wipe, 0, clip=False)
    gpu.state.scissor_test_set(True)
    gpu.state.scissor_set(0, 0, min(max(edge, 0), region.width), region.height)
    draw_image(held)
    gpu.state.scissor_set(*before)


CLASSES = FLOWBRUSH_OT_hold_preview, FLOWBRUSH_OT_release_preview
