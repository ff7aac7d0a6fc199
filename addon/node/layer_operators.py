"""The operators that change the layers of the editor's node, or else of the scene."""

from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import STYLES, FlowbrushError, Job, UsageError

from ..blender.families import UNSEEN, Families
from ..blender.paths import absolute, relative
from ..blender.strips import editor_scene
from ..compositor.effects import ensure_compositor
from ..compositor.graph import chain_of, flowbrush_instances
from ..compositor.group import FIXED_INPUTS, add_mask_socket, is_flowbrush_group, mask_names
from ..rendering.node_inputs import masks_in_use
from ..running.operator_bases import FOR_SCRIPTS, QuickOperator
from ..settings import stack
from ..settings.covers import collection_name, object_names
from ..settings.focus import subject_names
from ..settings.job_building import PENDING
from ..settings.look_files import read_look, write_look
from ..settings.properties import FORMAT_VERSION, settings_of
from .choosing import node_option, settings_in

_FOOTAGE_EDITORS = ("IMAGE_EDITOR", "SEQUENCE_EDITOR")


class _OnLook(QuickOperator):
    bl_options: Any = {"UNDO"}
    node: node_option("the editor's node, or else the scene")  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> str | None:
        raise NotImplementedError

    def act(self, context: Any) -> str | None:
        settings = settings_in(context, self.node)
        if not settings.id_data.is_editable:
            raise FlowbrushError(f"'{settings.id_data.name}' is linked; make it local.")
        settings.version = FORMAT_VERSION
        return self.change(context, settings)


class OnLayer(_OnLook):
    layer: props.IntProperty(  # type: ignore[valid-type]
        name="Layer",
        description="Its index, from 0 at the bottom. Without one: the active layer",
        default=-1,
        **FOR_SCRIPTS,
    )

    def chosen(self, settings: Any) -> Any:
        layers = _own_layers(settings)
        if self.layer >= len(layers):
            raise UsageError(f"There is no layer {self.layer}; give 0 to {len(layers) - 1}.")
        return stack.active_layer(settings) if self.layer < 0 else layers[self.layer]


def _own_layers(settings: Any) -> list[Any]:
    if settings.look_file:
        raise FlowbrushError("These layers are a linked file's; edit that, or unlink it.")
    return stack.layers_in(settings)


class FLOWBRUSH_OT_add_layer(_OnLook, bpy.types.Operator):
    bl_idname = "flowbrush.add_layer"
    bl_label = "Add Layer"
    bl_description = "Add a layer on top. If objects are selected, it covers only those"

    style: props.EnumProperty(  # type: ignore[valid-type]
        items=[(each.name, each.label, each.summary) for each in STYLES.values()],
        name="Style",
        default="pencil",
    )
    use_selection: props.BoolProperty(name="Use Selection", default=True, **FOR_SCRIPTS)  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        _own_layers(settings)
        layer = stack.add_layer(settings)
        layer.style = self.style
        # The other editors draw footage, which has none of the scene's objects.
        is_render = getattr(context.space_data, "type", "NODE_EDITOR") not in _FOOTAGE_EDITORS
        selected = context.view_layer.objects.selected if self.use_selection and is_render else ()
        families = Families()
        for thing in _roots(list(map(_character_of, selected))):
            if any(each.type not in UNSEEN for each in families.of([thing])):
                layer.limit_objects.add().object = thing
                layer.edge = "painted"


class FLOWBRUSH_OT_add_ink_lines(_OnLook, bpy.types.Operator):
    bl_idname = "flowbrush.add_ink_lines"
    bl_label = "Add Ink Lines"
    bl_description = "Draw lines over the picture. They are found in the input, not in the paint"

    as_node: props.BoolProperty(  # type: ignore[valid-type]
        name="As Node",
        description="Add a node for them just before the output, in place of a layer",
        **FOR_SCRIPTS,
    )

    def act(self, context: Any) -> str | None:
        if not self.as_node:
            return super().act(context)
        tree = ensure_compositor(context.scene)
        if not tree.is_editable:
            raise FlowbrushError(f"'{tree.name}' is linked; make it local.")
        bpy.ops.flowbrush.add_node(connect=True)  # type: ignore[attr-defined]
        layer = settings_of(tree.nodes.active.node_tree)
        # With no layer below them, lines on a transparent ground would leave the render out.
        layer.style, layer.ink.ground = "ink", "source"
        return None

    def change(self, context: Any, settings: Any) -> None:
        _own_layers(settings)
        layer = stack.add_layer(settings)
        layer.style, layer.ink.ground = "ink", "transparent"


def _character_of(thing: Any) -> Any:
    """A click on a character selects only one of its meshes, so its armature stands for that."""
    return next((each for each in _ancestors(thing) if each.type == "ARMATURE"), thing)


def _ancestors(thing: Any) -> list[Any]:
    return [thing.parent, *_ancestors(thing.parent)] if thing.parent else []


def _roots(things: list[Any]) -> list[Any]:
    """A parent brings its children along, so the list stays short."""
    return [each for each in dict.fromkeys(things) if set(things).isdisjoint(_ancestors(each))]


class FLOWBRUSH_OT_remove_layer(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.remove_layer"
    bl_label = "Remove Layer"
    bl_description = "Remove the layer, with its keyframes"

    def change(self, context: Any, settings: Any) -> None:
        if len(_own_layers(settings)) == 1:
            raise FlowbrushError("The last layer cannot be removed; add another first.")
        stack.remove_layer(settings, self.chosen(settings))
        _drop_unused_masks(settings)


class FLOWBRUSH_OT_move_layer(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.move_layer"
    bl_label = "Move Layer"
    bl_description = "Move the layer up or down in the stack"

    steps: props.IntProperty(name="Steps Up", default=1, **FOR_SCRIPTS)  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        stack.move_layer(settings, self.chosen(settings), self.steps)


class FLOWBRUSH_OT_select_layer(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.select_layer"
    bl_label = "Select Layer"
    bl_description = "Show this layer's settings"

    def change(self, context: Any, settings: Any) -> None:
        settings.active_place = self.chosen(settings).place


class FLOWBRUSH_OT_limit_add(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.limit_add"
    bl_label = "Add Selected Objects"
    bl_description = "Cover the selected objects and their children. With none, add an empty field"

    def change(self, context: Any, settings: Any) -> None:
        add_objects(self.chosen(settings).limit_objects, context.view_layer.objects.selected)


def add_objects(entries: Any, things: Any) -> None:
    listed = [entry.object for entry in entries if entry.object]
    for thing in [each for each in _roots([*listed, *things]) if each not in listed] or [None]:
        entries.add().object = thing


class FLOWBRUSH_OT_focus_add(_OnLook, bpy.types.Operator):
    bl_idname = "flowbrush.focus_add"
    bl_label = "Add Selected Objects"
    bl_description = (
        "Focus on the selected objects and their children. With none, add an empty field"
    )

    def change(self, context: Any, settings: Any) -> None:
        settings.focus_source = "objects"
        add_objects(settings.focus_objects, map(_character_of, context.view_layer.objects.selected))


class FLOWBRUSH_OT_focus_remove(_OnLook, bpy.types.Operator):
    bl_idname = "flowbrush.focus_remove"
    bl_label = "Remove Object"
    bl_description = "Take this object off the list"

    index: props.IntProperty(options={"HIDDEN"})  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        settings.focus_objects.remove(self.index)


class FLOWBRUSH_OT_limit_remove(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.limit_remove"
    bl_label = "Remove Object"
    bl_description = "Take this object off the list"

    index: props.IntProperty(options={"HIDDEN"})  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        self.chosen(settings).limit_objects.remove(self.index)
        _drop_unused_masks(settings)


class FLOWBRUSH_OT_add_mask_input(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.add_mask_input"
    bl_label = "Add Mask Input"
    bl_description = "Give the node an input for a mask, which stands in for objects of its name"

    name: props.StringProperty(  # type: ignore[valid-type]
        name="Name", description="Without one: a new name, which the layer covers", **FOR_SCRIPTS
    )

    def change(self, context: Any, settings: Any) -> None:
        tree, name = settings.id_data, self.name
        if not isinstance(tree, bpy.types.NodeTree):
            raise FlowbrushError("Only a node has inputs; select a Flowbrush node.")
        if name in FIXED_INPUTS:
            raise UsageError(f"The node has an input '{name}' already; rename the object.")
        taken = mask_names(tree)
        if not name:
            names = (f"Matte {number}" for number in range(1, len(taken) + 2))
            name = next(each for each in names if each not in taken)
            self.chosen(settings).limit_objects.add().name = name
        if name not in taken:
            add_mask_socket(tree, name)


def _drop_unused_masks(settings: Any) -> None:
    tree, layers = settings.id_data, stack.layers_in(settings)
    if isinstance(tree, bpy.types.NodeTree) and is_flowbrush_group(tree):
        named = ((*object_names(each), collection_name(each), each.name) for each in layers)
        used = {name for names in named for name in names} | {*subject_names(settings)}
        interface: Any = tree.interface
        for name in set(mask_names(tree)) - used:
            interface.remove(interface.items_tree[name])


class _OnFile(_OnLook):
    filepath: props.StringProperty(subtype="FILE_PATH", **FOR_SCRIPTS)  # type: ignore[valid-type]
    filter_glob: props.StringProperty(default="*.json", **FOR_SCRIPTS)  # type: ignore[valid-type]

    def invoke(self, context: Any, event: Any) -> set[Any]:
        self.filepath = self.filepath or "look.json"
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    @property
    def path(self) -> Path:
        if not bpy.path.basename(self.filepath):
            raise UsageError("No look file is chosen; give one, such as look.json.")
        return absolute(self.filepath)


class FLOWBRUSH_OT_save_look(_OnFile, bpy.types.Operator):
    bl_idname = "flowbrush.save_look"
    bl_label = "Save Look"
    bl_description = "Write the layers to a file, for other shots and for the command line"
    bl_options: Any = set()

    check_existing: props.BoolProperty(default=True, **FOR_SCRIPTS)  # type: ignore[valid-type]

    def check(self, context: Any) -> bool:
        """The file browser shows the name that will be written, and so can warn of it."""
        before, self.filepath = self.filepath, bpy.path.ensure_ext(self.filepath, ".json")
        return before != self.filepath

    def act(self, context: Any) -> str:
        """The nodes that feed this one give the lower layers."""
        settings, scene = settings_in(context, self.node), editor_scene(context)
        own = [
            each for each in flowbrush_instances(scene) if each.node.node_tree == settings.id_data
        ]
        nodes = chain_of(own[0]) if own else []
        chain = [settings_of(each.node.node_tree) for each in nodes] or [settings]
        path = Path(bpy.path.ensure_ext(str(self.path), ".json"))
        write_look(path, chain, scene)
        if wired := [name for each in nodes for name in masks_in_use(each.node)]:
            self.report({"WARNING"}, f"A look cannot hold what feeds the input {wired[0]}")
        return f"wrote {path}" + f", with the layers of {len(chain)} nodes" * (len(chain) > 1)


class FLOWBRUSH_OT_load_look(_OnFile, bpy.types.Operator):
    bl_idname = "flowbrush.load_look"
    bl_label = "Load Look"
    bl_description = "Replace the layers by a copy of those in a look file"

    def change(self, context: Any, settings: Any) -> None:
        if warning := read_look(self.path, settings):
            self.report({"WARNING"}, warning)


class FLOWBRUSH_OT_link_look(_OnFile, bpy.types.Operator):
    bl_idname = "flowbrush.link_look"
    bl_label = "Link Look"
    bl_description = "Draw the layers of a look file, and follow every change to that file"

    def change(self, context: Any, settings: Any) -> None:
        Job.of(PENDING, PENDING, look_file=str(self.path))  # It refuses a file that is no look.
        settings.look_file = relative(self.path)


class FLOWBRUSH_OT_unlink_look(_OnLook, bpy.types.Operator):
    bl_idname = "flowbrush.unlink_look"
    bl_label = "Unlink Look"
    bl_description = "Stop following the file, and keep a copy of its layers if it can be read"

    def change(self, context: Any, settings: Any) -> str | None:
        path, settings.look_file = absolute(settings.look_file), ""
        try:
            if warning := read_look(path, settings):
                self.report({"WARNING"}, warning)
        except FlowbrushError:
            return "has the layers that it had before the link"
        return None


CLASSES = (
    FLOWBRUSH_OT_add_layer,
    FLOWBRUSH_OT_add_ink_lines,
    FLOWBRUSH_OT_remove_layer,
    FLOWBRUSH_OT_move_layer,
    FLOWBRUSH_OT_select_layer,
    FLOWBRUSH_OT_limit_add,
    FLOWBRUSH_OT_limit_remove,
    FLOWBRUSH_OT_focus_add,
    FLOWBRUSH_OT_focus_remove,
    FLOWBRUSH_OT_add_mask_input,
    FLOWBRUSH_OT_save_look,
    FLOWBRUSH_OT_load_look,
    FLOWBRUSH_OT_link_look,
    FLOWBRUSH_OT_unlink_look,
)
