"""The Focus panel, the same in each editor."""

from typing import Any

import bpy

from flowbrush.host import GUIDES, FlowbrushError

from ..compositor.graph import live_link
from ..node.choosing import active_node, settings_in
from ..node.preview import preview
from ..node.status import monitor
from ..rendering.scene_notes import has_depth_of_field
from ..running.current_work import activity
from ..settings.focus import SOURCES, numbers_in_use, source_of, subject_names
from ..settings.job_building import job_of, styles_of
from .keys_panel import draw_marks
from .layer_panels import draw_name, draw_objects
from .look_panels import OfLook, in_each_editor
from .widgets import paragraph, properties_column

_STYLIZERS = {"IMAGE_EDITOR": "stylize_image", "SEQUENCE_EDITOR": "stylize_strip"}
_LABELS = {name: label for name, label, _ in SOURCES}


class _Focus(OfLook):
    bl_label = "Focus"
    bl_order = 3

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and takes_focus(settings_in(context))

    def draw(self, context: Any) -> None:
        draw_focus(self.layout, context, settings_in(context))


def takes_focus(settings: Any) -> bool:
    return any(not style.keyed for style in styles_of(settings))


def draw_focus(layout: Any, context: Any, settings: Any) -> None:
    node = active_node(context) if isinstance(settings.id_data, bpy.types.NodeTree) else None
    socket = node and node.inputs.get(GUIDES["focus"].socket)
    is_wired = bool(socket and live_link(socket))
    if is_wired:
        paragraph(layout, context, "The node's Focus input gives the subject", "NODE")
    elif settings.look_file:
        paragraph(layout, context, f"From the linked look: {_linked_source(settings)}", "LINKED")
    else:
        properties_column(layout.column()).prop(settings, "focus_source")
        _draw_source(layout, context, settings, has_input=node is not None)
    if not (is_wired or settings.look_file or settings.focus_source != "none"):
        return
    column = properties_column(layout.column())
    for each in () if settings.look_file else numbers_in_use(settings)[: 1 if is_wired else None]:
        column.prop(settings, each.name, text=each.label.removeprefix("Focus "))
    notes = activity.notes
    if node:
        layout.prop(context.window_manager, "flowbrush_show_focus", toggle=True, icon="MOD_MASK")
        notes = preview.notes if preview.following else monitor.status.notes
    elif name := _STYLIZERS.get(context.space_data.type):
        layout.operator(f"flowbrush.{name}", text="Show Focus", icon="MOD_MASK").show_focus = True
    # Those of an outdated bake stay, dimmed, so that the sliders below do not jump.
    column = layout.column()
    column.active = not (node and monitor.status.stale) or preview.following
    for note in [note for note in notes if note.startswith("focus")][:4]:
        paragraph(column, context, note)


def _linked_source(settings: Any) -> str:
    try:
        layers = job_of(settings).layers
    except FlowbrushError:
        layers = ()
    sources = {_LABELS[source_of(layer)] for layer in layers if layer.has_focus}
    return ", ".join(sorted(sources)) or _LABELS["none"]


def _draw_source(layout: Any, context: Any, settings: Any, *, has_input: bool) -> None:
    lack = ""
    match settings.focus_source:
        case "objects":
            draw_objects(layout.column(align=True), settings, "focus")
            lack = "" if subject_names(settings) else "choose objects or a collection"
        case "depth":
            draw_name(layout.row(), settings, "focus_target", "focus_target_name")
            if not (subject_names(settings) or settings.focus_distance):
                if has_depth_of_field(context.scene):
                    paragraph(layout, context, "It follows the camera's focus", "CAMERA_DATA")
                else:
                    lack = "choose an object or a distance, or give the camera depth of field"
        case "marks":
            draw_marks(layout, context, "FOCUS")
        case "mask":
            layout.prop(settings, "focus_mask", text="")
            remedy = (
                "connect the node's Focus input, or choose a file" if has_input else "choose a file"
            )
            lack = "" if settings.focus_mask.strip() else remedy
    if lack:
        paragraph(layout, context, f"There is no subject yet; {lack}", "ERROR")


CLASSES = in_each_editor("focus", _Focus)
