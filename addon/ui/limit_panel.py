"""The panel that limits a node to a collection or to some objects."""

from typing import Any

import bpy
from bpy import props

from ..node.choosing import active_node
from ..settings.properties import settings_of
from .look_panels import InSidebar


class _OnActiveNode:
    bl_options: Any = {"UNDO", "INTERNAL"}

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_node(context) is not None


class FLOWBRUSH_OT_limit_add(_OnActiveNode, bpy.types.Operator):
    bl_idname = "flowbrush.limit_add"
    bl_label = "Add Selected Objects"
    bl_description = "Draw the selected objects and their children. With none, add an empty field"

    def execute(self, context: Any) -> set[Any]:
        entries = settings_of(active_node(context).node_tree).limit_objects
        listed = [entry.object for entry in entries]
        selected = [each for each in context.view_layer.objects.selected if each not in listed]
        # A parent brings its children along, so the list stays short.
        roots = [each for each in selected if each.parent not in (*selected, *filter(None, listed))]
        for thing in roots or [None]:
            entries.add().object = thing
        return {"FINISHED"}


class FLOWBRUSH_OT_limit_remove(_OnActiveNode, bpy.types.Operator):
    bl_idname = "flowbrush.limit_remove"
    bl_label = "Remove Object"
    bl_description = "Take this object off the list"

    index: props.IntProperty(options={"HIDDEN"})  # type: ignore[valid-type]

    def execute(self, context: Any) -> set[Any]:
        settings_of(active_node(context).node_tree).limit_objects.remove(self.index)
        return {"FINISHED"}


class FLOWBRUSH_PT_limit(InSidebar, bpy.types.Panel):
    bl_space_type = "NODE_EDITOR"
    bl_label = "Limit to Objects"
    bl_options = {"DEFAULT_CLOSED"}
    bl_order = 2

    @classmethod
    def poll(cls, context: Any) -> bool:
        return active_node(context) is not None

    def draw(self, context: Any) -> None:
        layout, settings = self.layout, settings_of(active_node(context).node_tree)
        layout.prop(settings, "limit_collection", text="", placeholder="Collection")
        column = layout.column(align=True)
        for index, entry in enumerate(settings.limit_objects):
            row = column.row(align=True)
            row.prop(entry, "object", text="")
            row.operator("flowbrush.limit_remove", text="", icon="REMOVE").index = index
        column.operator("flowbrush.limit_add", icon="ADD")
        layout.prop(settings, "limit_invert")
        layout.operator("flowbrush.add_node", text="Add Another Node").connect = True


CLASSES = FLOWBRUSH_OT_limit_add, FLOWBRUSH_OT_limit_remove, FLOWBRUSH_PT_limit
