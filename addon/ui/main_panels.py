"""The first panel of the Flowbrush tab in each editor, and the entry in the Add menu."""

from typing import Any

import bpy

from flowbrush.host import describe_bytes

from ..blender.strips import sequencer_scene
from ..compositor.effects import rendered_effects
from ..compositor.graph import NodeInstance, flowbrush_instances, rendered_nodes
from ..compositor.group import STILL, baked_image, painted_folder
from ..editors.whole_shot import shot_options
from ..identity.bake_records import baked_frames
from ..node.choosing import active_node, settings_in
from ..node.preview import preview
from ..node.status import monitor
from ..node.wipe import HELD_IMAGE
from ..running.current_work import activity
from ..settings.properties import settings_of
from ..settings.stack import active_layer
from .bake_lists import draw_estimate, draw_kept_bakes
from .focus_panel import draw_focus, takes_focus
from .layer_panels import draw_covers, draw_layers, notes_on_names
from .look_panels import InSidebar, draw_animation, draw_edges, draw_settings, draw_style
from .materials_panel import draw_materials
from .widgets import big_row, draw_notes, draw_progress, draw_view, paragraph, properties_column

# Two levels of 255 cannot be seen, and Blender's dither is half of that.
_EXACT_WITHIN = 2


class FLOWBRUSH_PT_node(InSidebar, bpy.types.Panel):
    bl_space_type = "NODE_EDITOR"
    bl_label = "Flowbrush"

    def draw(self, context: Any) -> None:
        layout, node = self.layout, active_node(context)
        instances = flowbrush_instances(context.scene)
        instance = next((instance for instance in instances if instance.node == node), None)
        if instance is None:
            if draw_progress(layout, context):
                return
            if instances:
                paragraph(layout, context, "Select a Flowbrush node to see its settings")
                big_row(layout).operator("flowbrush.bake", text="Bake All", icon="RENDER_ANIMATION")
            else:
                add = big_row(layout).operator("flowbrush.add_node", text="Add Flowbrush Node")
                add.connect = True
                layout.operator("flowbrush.add_ink_lines", icon="MOD_LINEART").as_node = True
            return
        monitor.look_at(context.scene, node.node_tree)
        if not draw_progress(layout, context):
            row = big_row(layout)
            row.operator("flowbrush.preview", icon="HIDE_OFF", depress=preview.following)
            name = "/".join(instance.names)
            row.operator("flowbrush.bake", icon="RENDER_ANIMATION").node = name
            if preview.following:
                _draw_wipe(layout, context)
            column = layout.column(align=True)
            column.operator("flowbrush.draft", text="Draft in Motion", icon="PLAY").node = name
            column.operator("flowbrush.bake_frame", icon="RENDER_STILL").node = name
            self._status(context, instance)

    def _status(self, context: Any, instance: NodeInstance) -> None:
        layout, status, scene = self.layout, monitor.status, context.scene
        group = instance.node.node_tree
        # Some line always stands here, so that the sliders do not jump under the mouse.
        if status.problem:
            paragraph(layout, context, status.problem, "ERROR")
        elif preview.following and preview.status:
            paragraph(layout, context, preview.status, "TIME" if preview.busy else "ERROR")
        elif status.has_unsaved_paint:
            paragraph(layout, context, "A key or a mark has unsaved paint", "ERROR")
        elif not baked_frames(group):
            paragraph(layout, context, "Not baked yet", "RADIOBUT_OFF")
        elif status.stale:
            paragraph(layout, context, f"Out of date: {status.stale}", "ERROR")
        else:
            paragraph(layout, context, "Baked and up to date", "RADIOBUT_ON")
        notes = preview.notes if preview.following else status.notes
        for text in notes_on_names(context, settings_of(group), notes):
            paragraph(layout, context, text, "ERROR")
        if status.lack_of_space:
            paragraph(layout, context, status.lack_of_space, "ERROR")
        if note := status.history or status.restless:
            paragraph(layout, context, note, "INFO")
        is_final = settings_of(group).motion == "surface" and not status.history
        for frame in baked_frames(group, STILL):
            text = "is baked by itself" if is_final else "shows a still"
            paragraph(layout, context, f"Frame {frame} {text}")
        if instance.node.mute:
            paragraph(layout, context, "The node is muted", "ERROR")
        elif instance.node not in (each.node for each in rendered_nodes(scene)):
            paragraph(layout, context, _why_not_rendered(scene), "ERROR")
        draw_view(layout, context, scene, status.missed > _EXACT_WITHIN)


def _draw_wipe(layout: Any, context: Any) -> None:
    row, is_held = layout.row(align=True), HELD_IMAGE in bpy.data.images
    if is_held:
        row.prop(context.window_manager, "flowbrush_wipe")
    row.operator("flowbrush.hold_preview", icon="PINNED", **({"text": ""} if is_held else {}))
    if is_held:
        row.operator("flowbrush.release_preview", text="", icon="X")


def _why_not_rendered(scene: Any) -> str:
    if rendered_effects(scene):
        return "Renders leave this node out: connect it to the output"
    return "Renders leave this node out: compositing is switched off"


class FLOWBRUSH_PT_files(InSidebar, bpy.types.Panel):
    bl_space_type = "NODE_EDITOR"
    bl_label = "Bake"
    bl_order = 5

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_node(context) is not None

    def draw(self, context: Any) -> None:
        layout, image = self.layout, baked_image(active_node(context).node_tree)
        if not activity.steps:
            draw_estimate(layout, context, monitor.status.estimate)
        draw_notes(layout, context, monitor.status.notes)
        layout.prop(settings_of(context.scene), "bake_before_render")
        layout.prop(settings_in(context), "write_parts")
        layout.prop(settings_of(context.scene), "output", text="")
        column = layout.column(align=True)
        if image:
            opener = column.operator("wm.path_open", text="Open the Frames", icon="FILE_FOLDER")
            opener.filepath = str(painted_folder(active_node(context).node_tree))
        column.operator("flowbrush.bake", text="Bake All Nodes", icon="RENDER_ANIMATION")
        again = column.operator("flowbrush.bake", text="Render Again", icon="FILE_REFRESH")
        again.render_again = True
        column.operator("flowbrush.export_farm", icon="EXPORT")
        if activity.exported:
            opener = column.operator("wm.path_open", text="Open the Template", icon="FILE_FOLDER")
            opener.filepath = activity.exported
        if monitor.cache_size:
            row = layout.row()
            row.label(text=f"Kept render: {describe_bytes(monitor.cache_size)}")
            row.operator("flowbrush.clear_cache", text="", icon="TRASH")
        draw_kept_bakes(layout, monitor.bakes)


class FLOWBRUSH_PT_shot(InSidebar, bpy.types.Panel):
    bl_space_type = "NODE_EDITOR"
    bl_label = "Without a Node"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 6

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and active_node(context) is None

    def draw(self, context: Any) -> None:
        settings, column = settings_of(context.scene), properties_column(self.layout)
        column.row().prop(settings, "source", expand=True)
        for name in ["input"] * (settings.source == "FILES") + ["output"]:
            column.prop(settings, name)
        for option in shot_options(of_files=settings.source == "FILES"):
            column.prop(settings, option.name)
        text = "Render and Stylize" if settings.source == "SCENE" else "Stylize"
        big_row(self.layout).operator("flowbrush.stylize", text=text, icon="RENDER_ANIMATION")
        draw_notes(self.layout, context, activity.notes)
        draw_view(
            self.layout, context, context.scene, context.scene.view_settings.view_transform == "AgX"
        )
        draw_layers(self.layout.column(), context, settings)
        if not settings.look_file:
            draw_covers(self.layout.column(), context, settings)
            draw_style(self.layout.column(), active_layer(settings))
            draw_settings(self.layout, active_layer(settings), advanced=True)
            draw_edges(self.layout.column(), active_layer(settings))
            draw_materials(self.layout.column(), context, active_layer(settings))
        if takes_focus(settings):
            draw_focus(self.layout.column(), context, settings)
        draw_animation(self.layout, settings)
        draw_kept_bakes(self.layout, monitor.bakes)


class FLOWBRUSH_PT_image(InSidebar, bpy.types.Panel):
    bl_space_type = "IMAGE_EDITOR"
    bl_label = "Flowbrush"

    def draw(self, context: Any) -> None:
        if not draw_progress(self.layout, context):
            big_row(self.layout).operator("flowbrush.stylize_image", icon="BRUSH_DATA")
            draw_notes(self.layout, context, activity.notes)


class FLOWBRUSH_PT_strip(InSidebar, bpy.types.Panel):
    bl_space_type = "SEQUENCE_EDITOR"
    bl_label = "Flowbrush"

    def draw(self, context: Any) -> None:
        scene = sequencer_scene(context)
        if not draw_progress(self.layout, context):
            big_row(self.layout).operator("flowbrush.stylize_strip", icon="BRUSH_DATA")
            draw_notes(self.layout, context, activity.notes)
            draw_view(self.layout, context, scene, scene.view_settings.view_transform == "AgX")


def add_menu_entry(menu: Any, context: Any) -> None:
    if context.space_data.tree_type == "CompositorNodeTree":
        menu.layout.separator()
        menu.layout.operator_context = "INVOKE_REGION_WIN"
        menu.layout.operator("flowbrush.add_node")


CLASSES = (
    FLOWBRUSH_PT_node,
    FLOWBRUSH_PT_files,
    FLOWBRUSH_PT_shot,
    FLOWBRUSH_PT_image,
    FLOWBRUSH_PT_strip,
)
