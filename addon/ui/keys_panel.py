"""The Keys panel of a style that takes keys, the same in each editor."""

from typing import Any

import bpy

from flowbrush.host import FlowbrushError, unused_in

from ..keys.key_folders import key_folder
from ..keys.key_images import key_images, path_of, unsaved_keys
from ..keys.key_sets import Keys, required_keys
from ..keys.marks import holds_dabs, holds_marks
from ..node.choosing import active_node, settings_in
from ..painting.subjects import Subject, subject_of
from ..settings.job_building import styles_of
from ..settings.properties import settings_of
from .look_panels import InSidebar, in_each_editor
from .widgets import big_row, paragraph


class _Keys(InSidebar):
    bl_label = "Keys"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and any(each.keyed for each in styles_of(settings_in(context)))

    def draw(self, context: Any) -> None:
        try:
            subject = subject_of(context)
        except FlowbrushError as error:
            paragraph(self.layout, context, str(error))
            return
        layout, keys = self.layout, Keys()
        try:
            folder = key_folder(subject.holder)
            for note in unused_in(folder)[1] if folder and folder.is_dir() else ():
                paragraph(layout, context, f"{note}.")
            keys = required_keys(folder)
        except FlowbrushError as error:
            paragraph(layout, context, str(error), "ERROR" if subject.holder.key_folder else "INFO")
        _draw_list(layout, context, subject, keys)
        big_row(layout).operator("flowbrush.paint_frame", icon="BRUSH_DATA")
        if keys and active_node(context):
            manager = context.window_manager
            layout.prop(manager, "flowbrush_show_guesses", toggle=True, icon="QUESTION")
        column = layout.column()
        column.use_property_split, column.use_property_decorate = True, False
        for name in ("key_start", "key_editor"):
            column.prop(settings_of(subject.scene()), name)
        layout.operator("flowbrush.add_key", text="Add Key...", icon="FILE_IMAGE")
        layout.prop(subject.holder, "key_folder", text="", placeholder="Folder of keys")


class FLOWBRUSH_PT_open_key(InSidebar, bpy.types.Panel):
    bl_space_type = "IMAGE_EDITOR"
    bl_label = "Key"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return context.space_data.image in key_images()

    def draw(self, context: Any) -> None:
        image = context.space_data.image
        state = "has unsaved paint" if image.is_dirty else "is saved"
        icon = "ERROR" if image.is_dirty else "CHECKMARK"
        is_mark = holds_marks(path_of(image).parent)
        name = "mark" if is_mark else f"key {path_of(image).name}"
        paragraph(self.layout, context, f"The {name} {state}", icon)
        if holds_dabs(path_of(image).parent):
            paragraph(self.layout, context, "Dab over the marks to draw again, in any colour")
        elif is_mark:
            paragraph(self.layout, context, "Cover the subject roughly, in any colour")
        if image.is_dirty or not is_mark:
            big_row(self.layout).operator("flowbrush.save_keys", icon="FILE_TICK")


def draw_marks(layout: Any, context: Any, of: str) -> None:
    """`of` is FOCUS or MASK."""
    try:
        subject = subject_of(context).marking(of)
        marks = subject.keys
    except FlowbrushError as error:
        paragraph(layout, context, str(error))
        return
    if not marks:
        paragraph(layout, context, "Paint roughly over the subject on one frame, or on a few")
    _draw_list(layout, context, subject, marks, of)
    row = layout.row(align=True)
    row.operator("flowbrush.paint_frame", text="Mark This Frame", icon="BRUSH_DATA").of = of
    row.operator("flowbrush.add_key", text="", icon="FILE_IMAGE").of = of


def draw_dabs(layout: Any, context: Any, layer: Any) -> None:
    row = layout.row(align=True)
    try:
        subject = subject_of(context).marking("RETOUCH")
        if dabs := subject.keys:
            row.prop(layer, "use_retouch", text="")
            (column := layout.column()).active = layer.use_retouch
            _draw_list(column, context, subject, dabs, "RETOUCH")
    except FlowbrushError:  # There is no shot to retouch, which the button says if it is pressed.
        pass
    button = row.operator("flowbrush.paint_frame", text="Retouch This Frame", icon="BRUSH_DATA")
    button.of = "RETOUCH"


def _draw_list(layout: Any, context: Any, subject: Subject, keys: Keys, of: str = "KEYS") -> None:
    column, unsaved = layout.column(align=True), unsaved_keys(keys)
    for frame, path in keys.shifted(subject.offset).files.items():
        row, text = column.row(align=True), f"Frame {frame}" + " (unsaved)" * (path in unsaved)
        is_current = frame == subject.scene().frame_current
        row.operator("flowbrush.go_to_frame", text=text, depress=is_current).frame = frame
        for name, icon in (("open_key", "GREASEPENCIL"), ("remove_key", "REMOVE")):
            button = row.operator(f"flowbrush.{name}", text="", icon=icon)
            button.frame, button.of = frame, of
    if unsaved:
        paragraph(layout, context, "Previews and bakes see paint once it is saved", "ERROR")
        layout.operator("flowbrush.save_keys", icon="FILE_TICK")
    if (
        keys
        and not subject.marks
        and (found := subject.suggestion)
        and found.number not in keys.files
    ):
        frame = found.number + subject.offset
        text = f"A key would help most on frame {frame}, where {found.guessed:.0%} was guessed"
        paragraph(layout, context, text, "LIGHT")
        layout.operator("flowbrush.go_to_frame", text=f"Go to Frame {frame}").frame = frame


CLASSES = (FLOWBRUSH_PT_open_key, *in_each_editor("keys", _Keys))
