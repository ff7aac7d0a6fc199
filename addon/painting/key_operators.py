"""The operators of the Keys panel. Each takes the name of a node, a strip or an image."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError

from ..blender.editor_areas import show_for_painting
from ..blender.paths import absolute
from ..blender.strips import editor_scene
from ..keys.key_folders import aside_path, underlay_path
from ..keys.key_images import images_of, key_images, load_key, save_paint
from ..keys.moving_keys import opened_elsewhere
from ..node.choosing import node_option
from ..node.preview import PREVIEW_IMAGE, preview
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator, QuickOperator
from ..running.work_steps import Steps
from ..settings.properties import KEY_EDITORS, KEY_STARTS, settings_of
from ..settings.stack import active_layer
from . import underlay
from .new_keys import add_key, start_dabs, start_key
from .subjects import Subject, subject_of
from .watching import key_watcher

_KINDS = [
    ("KEYS", "Keys", "A key of Paint-Over"),
    ("FOCUS", "Focus", "A rough mark of the subject"),
    ("MASK", "Mask", "A rough mark of the active layer's mask"),
    ("RETOUCH", "Retouch", "Dabs over the marks that the active layer is to draw again"),
]


class _OnKey:
    node: node_option("the editor's node, strip or image")  # type: ignore[valid-type]
    strip: props.StringProperty(name="Strip", **FOR_SCRIPTS)  # type: ignore[valid-type]
    image: props.StringProperty(name="Image", **FOR_SCRIPTS)  # type: ignore[valid-type]
    frame: props.IntProperty(  # type: ignore[valid-type]
        name="Frame", description="The scene's frame. Without one: the current one", **FOR_SCRIPTS
    )
    of: props.EnumProperty(items=_KINDS, name="Of", **FOR_SCRIPTS)  # type: ignore[valid-type]
    properties: Any
    bl_idname: str

    def chosen(self, context: Any) -> tuple[Subject, int]:
        """The subject, and the number of its key."""
        subject = subject_of(context, self.node, self.strip, self.image).marking(self.of)
        if not subject.takes_keys:
            raise FlowbrushError(f"The style of '{subject.name}' takes no keys; choose Paint-Over.")
        if subject.is_retouched and self.bl_idname != "FLOWBRUSH_OT_remove_key":
            active_layer(subject.look).use_retouch = True
        given = self.properties.is_property_set("frame")
        return subject, (self.frame if given else subject.scene().frame_current) - subject.offset

    def existing(self, context: Any) -> tuple[Subject, Path]:
        subject, number = self.chosen(context)
        if number not in subject.keys.files:
            raise FlowbrushError(
                f"Frame {number + subject.offset} has no key; choose one that has."
            )
        return subject, subject.keys.files[number]


class _OpensKey(_OnKey):
    editor: props.EnumProperty(  # type: ignore[valid-type]
        items=[*KEY_EDITORS, ("NONE", "None", "Only make the file")],
        name="Paint In",
        description="Without one: as in the Keys panel",
        **FOR_SCRIPTS,
    )

    def opener(self, subject: Subject) -> Callable[[Path], None]:
        given = self.properties.is_property_set("editor")
        editor = self.editor if given else settings_of(subject.scene()).key_editor
        return partial(_open_key, subject, editor)


def _open_key(subject: Subject, editor: str, key: Path) -> None:
    if editor == "EXTERNAL":
        _open_externally(key)
    elif editor == "BLENDER":
        image = load_key(key)
        subject.mark(image)
        underlay.attach(image)
        if not bpy.app.background:
            show_for_painting(image, preview.following and bpy.data.images.get(PREVIEW_IMAGE))


class _ChangesKeys(QuickOperator):
    def execute(self, context: Any) -> set[Any]:
        outcome = super().execute(context)
        key_watcher.look()
        return outcome


class FLOWBRUSH_OT_paint_frame(_OpensKey, LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.paint_frame"
    bl_label = "Paint This Frame"
    bl_description = "Make a key of the current frame, unless it has one, and open it for painting"

    start: props.EnumProperty(  # type: ignore[valid-type]
        items=KEY_STARTS,
        name="Start From",
        description="Without one: as in the Keys panel",
        **FOR_SCRIPTS,
    )

    @classmethod
    def description(cls, context: Any, properties: Any) -> str:
        text = "Open the current frame, to paint roughly over the subject in any colour"
        dabs = "Open the current frame's result, to dab over the marks that are to be drawn again"
        return {"KEYS": cls.bl_description, "RETOUCH": dabs}.get(properties.of, text)

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        subject, number = self.chosen(context)
        open_key = self.opener(subject)
        if subject.is_retouched:
            dabs = yield from start_dabs(engine, subject, number)
            key_watcher.look()
            open_key(dabs)
            return f"opened the dabs {dabs}"
        if key := subject.keys.files.get(number):
            open_key(key)
            return f"already has the key {key}"
        given = self.properties.is_property_set("start")
        start = self.start if given else settings_of(subject.scene()).key_start
        key = yield from start_key(engine, subject, number, "EMPTY" if subject.marks else start)
        key_watcher.look()
        open_key(key)
        return f"made the key {key}"


class FLOWBRUSH_OT_open_key(_OpensKey, _ChangesKeys, bpy.types.Operator):
    bl_idname = "flowbrush.open_key"
    bl_label = "Paint on This Key"
    bl_description = "Open this key for painting"
    bl_options = {"UNDO"}

    def act(self, context: Any) -> None:
        subject, key = self.existing(context)
        self.opener(subject)(key)


class FLOWBRUSH_OT_add_key(_OnKey, _ChangesKeys, bpy.types.Operator):
    bl_idname = "flowbrush.add_key"
    bl_label = "Add Key"
    bl_description = "Make a copy of a painted picture the key of the current frame"
    bl_options = {"UNDO"}

    filepath: props.StringProperty(subtype="FILE_PATH", **FOR_SCRIPTS)  # type: ignore[valid-type]
    filter_image: props.BoolProperty(default=True, **FOR_SCRIPTS)  # type: ignore[valid-type]
    filter_folder: props.BoolProperty(default=True, **FOR_SCRIPTS)  # type: ignore[valid-type]

    def invoke(self, context: Any, event: Any) -> set[Any]:
        context.window_manager.fileselect_add(self)
        return {"RUNNING_MODAL"}

    def act(self, context: Any) -> str:
        return f"made the key {add_key(*self.chosen(context), absolute(self.filepath))}"


class FLOWBRUSH_OT_remove_key(_OnKey, _ChangesKeys, bpy.types.Operator):
    bl_idname = "flowbrush.remove_key"
    bl_label = "Remove Key"
    bl_description = "Stop using this key. Its file is kept, in the folder `removed` among the keys"
    # Undo does not move the file back, but Blender's history must know that its image is gone.
    bl_options = {"UNDO"}

    def act(self, context: Any) -> str:
        _, key = self.existing(context)
        save_paint(images_of(key))
        aside = key.rename(aside_path(key))
        bpy.data.batch_remove([*images_of(key), *images_of(underlay_path(key))])
        underlay_path(key).unlink(missing_ok=True)
        return f"moved the key to {aside}"


class FLOWBRUSH_OT_save_keys(_ChangesKeys, bpy.types.Operator):
    bl_idname = "flowbrush.save_keys"
    bl_label = "Save Keys"
    bl_description = "Save the paint on every key that is open in Blender"

    def act(self, context: Any) -> None:
        save_paint(key_images())


class FLOWBRUSH_OT_go_to_frame(bpy.types.Operator):
    bl_idname = "flowbrush.go_to_frame"
    bl_label = "Go to Frame"
    bl_description = "Make this the current frame"
    bl_options = {"INTERNAL"}

    frame: props.IntProperty(name="Frame", **FOR_SCRIPTS)  # type: ignore[valid-type]

    def execute(self, context: Any) -> set[Any]:
        editor_scene(context).frame_current = self.frame
        return {"FINISHED"}


def _open_externally(key: Path) -> None:
    save_paint(images_of(key))
    try:
        bpy.ops.image.external_edit(filepath=str(key))
    except RuntimeError:
        raise FlowbrushError(
            f"No external editor opened {key}; "
            "choose one under Preferences > File Paths > Applications."
        ) from None
    opened_elsewhere.add(key)


CLASSES = (
    FLOWBRUSH_OT_paint_frame,
    FLOWBRUSH_OT_open_key,
    FLOWBRUSH_OT_add_key,
    FLOWBRUSH_OT_remove_key,
    FLOWBRUSH_OT_save_keys,
    FLOWBRUSH_OT_go_to_frame,
)
