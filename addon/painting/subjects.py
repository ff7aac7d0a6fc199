"""What keys are painted over: a node's input, a strip, the Image Editor's footage, or the shot.

A key carries the number of its subject's own frame, which need not be the scene's.
"""

from abc import ABC, abstractmethod
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, Job

from ..baking.keyed_jobs import make_keyed_job
from ..baking.node_bakes import bake_still
from ..baking.node_plan import node_job, plan_covering
from ..blender.image_sequences import checked_frame
from ..blender.paths import absolute
from ..blender.references import IdReference
from ..blender.strips import sequencer_scene, source_offset
from ..compositor.graph import Names, feeding_nodes, flowbrush_instances, instance_named
from ..compositor.group import SHOT, STILL, painted_folder
from ..editors.editor_bakes import SOURCE
from ..editors.image_editor import as_files, chosen_image, frame_offset, picture_job
from ..editors.sequencer import chosen_strip, result_of, strip_job
from ..editors.strip_frames import keys_on_timeline, shown_frames, strip_named, strip_with_inputs
from ..editors.whole_shot import shot_job, shot_render
from ..identity.bake_records import baked_frames
from ..identity.fingerprints import Fingerprints, flush_edits
from ..keys.key_folders import ensure_key_folder, key_folder
from ..keys.key_images import path_of
from ..keys.key_sets import Keys, Suggestion, keys_at
from ..keys.marks import FOCUS_MARKS, holds_dabs, mask_marks, retouch_marks
from ..node.choosing import active_node, one_instance
from ..node.status import monitor
from ..rendering.node_inputs import inputs_of
from ..running.current_work import activity
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.job_building import styles_of
from ..settings.properties import settings_of
from ..settings.stack import active_layer
from ..storage.frame_files import frames_in


class Subject(ABC):
    """It holds no Blender data, for undo."""

    def __init__(self, scene: Any, name: str, offset: int = 0) -> None:
        self.scene, self.name = IdReference(scene), name
        self.offset = offset
        """What is added to a key's number to get the scene's frame."""
        self.marks = ""
        """The name of a folder of marks, if those are meant in place of the keys."""

    @property
    @abstractmethod
    def holder(self) -> Any:
        """The settings that name its folder of keys."""

    @abstractmethod
    def frame_job(self, engine: EngineClient, number: int, keys: Keys, staging: Path) -> Steps[Job]:
        """The job that draws one frame from these keys, whole but for its output."""

    @property
    def look(self) -> Any:
        return settings_of(self.scene())

    @property
    def takes_keys(self) -> bool:
        return bool(self.marks) or any(style.keyed for style in styles_of(self.look))

    def marking(self, what: str) -> "Subject":
        """Turn to the marks of the FOCUS, the active layer's MASK or RETOUCH, or the KEYS."""
        layer = active_layer(self.look)
        own = {"MASK": mask_marks(layer), "RETOUCH": retouch_marks(layer)}
        self.marks = {"FOCUS": FOCUS_MARKS, "KEYS": "", **own}[what]
        return self

    @property
    def is_retouched(self) -> bool:
        return holds_dabs(Path(self.marks))

    @property
    def keys(self) -> Keys:
        folder = key_folder(self.holder)
        return keys_at(folder and folder / self.marks)

    @property
    def suggestion(self) -> Suggestion | None:
        return activity.suggestions.get(key_folder(self.holder))

    def shown_result(self, number: int) -> Path | None:
        """The file of the frame's present result, if that need not be drawn."""
        return None

    def ensure_folder(self) -> Path:
        if not self.holder.id_data.is_editable:
            raise FlowbrushError(f"'{self.name}' is linked; paint its keys in its own file.")
        (folder := ensure_key_folder(self.holder, self.name) / self.marks).mkdir(exist_ok=True)
        return folder

    def mark(self, key_image: Any) -> None:
        """Note on the image of one of its keys whatever the editor needs to lead back to it."""
        return


class _Node(Subject):
    def __init__(self, scene: Any, names: Names) -> None:
        super().__init__(scene, names[-1])
        self._names = names

    @property
    def holder(self) -> Any:
        return settings_of(instance_named(self.scene(), self._names).node.node_tree)

    @property
    def look(self) -> Any:
        return self.holder

    @property
    def suggestion(self) -> Suggestion | None:
        return monitor.status.suggestion

    def frame_job(self, engine: EngineClient, number: int, keys: Keys, staging: Path) -> Steps[Job]:
        feeding = feeding_nodes(instance_named(self.scene(), self._names))
        yield from bake_still(engine, self.scene(), feeding, checked_frame(number))
        flush_edits()
        instance = instance_named(self.scene(), self._names)
        make = partial(inputs_of(self.scene(), instance, Fingerprints(), number).as_input, engine)
        job = node_job(self.scene(), instance, frame=number).changed(frames=str(number))
        return (yield from make_keyed_job(engine, job, keys, [number], staging, make))

    def shown_result(self, number: int) -> Path | None:
        """Before the first key, it is whatever another style has baked."""
        scene, instance = self.scene(), instance_named(self.scene(), self._names)
        tree = instance.node.node_tree
        slots = [slot for slot in (STILL, SHOT) if number in baked_frames(tree, slot)]
        # Carried marks drawn alone are not the shot's, so dabs go on the bake that is shown.
        if self.look.motion == "surface" if self.is_retouched else self.keys:
            is_fresh = plan_covering(scene, instance, [number], Fingerprints()).is_shown
            slots = [SHOT] if is_fresh else []
        return frames_in(painted_folder(tree, slots[0]), ".png").path(number) if slots else None


class _Strip(Subject):
    @property
    def holder(self) -> Any:
        return settings_of(strip_named(self.scene(), self.name))

    def frame_job(self, engine: EngineClient, number: int, keys: Keys, staging: Path) -> Steps[Job]:
        strip, frame = strip_named(self.scene(), self.name), number + self.offset
        if frame not in shown_frames(strip):
            raise FlowbrushError(
                f"The strip '{self.name}' is not on frame {frame}; go to one of its own."
            )
        job = strip_job(self.scene(), strip).changed(frames=str(frame))
        keys = keys_on_timeline(strip, keys)[0]
        return strip_with_inputs(engine, self.scene, self.name, job, keys, [frame], staging)

    def shown_result(self, number: int) -> Path | None:
        result = result_of(self.scene(), strip_named(self.scene(), self.name))
        if result is None or (self.keys and not self.is_retouched):
            return None
        shown = absolute(result.directory) / result.elements[0].filename
        return frames_in(shown.parents[shown.suffix == ".exr"], ".png").path(number + self.offset)


class _Footage(Subject):
    @property
    def holder(self) -> Any:
        return settings_of(self._image)

    @property
    def _image(self) -> Any:
        return chosen_image(None, self.name)

    def frame_job(self, engine: EngineClient, number: int, keys: Keys, staging: Path) -> Steps[Job]:
        job = picture_job(self.scene(), self._image, self.offset)
        location, _ = as_files(self._image, self.scene(), engine.warm_up().folder)
        job = job.changed(input=location, frames=str(number))
        return make_keyed_job(engine, job, keys, [number], staging, None)

    def shown_result(self, number: int) -> Path | None:
        results = [each for each in bpy.data.images if each.get(SOURCE) == self.name]
        folders = (path_of(each).parent for each in results if each.source == "SEQUENCE")
        paths = (frames_in(folder, ".png").path(number) for folder in folders if self.is_retouched)
        return max(filter(Path.exists, paths), key=lambda path: path.stat().st_mtime, default=None)

    def ensure_folder(self) -> Path:
        # While the editor shows a key, nothing else may keep the footage in the file.
        self._image.use_fake_user = True
        return super().ensure_folder()

    def mark(self, key_image: Any) -> None:
        key_image[SOURCE] = self.name


class _Shot(Subject):
    def __init__(self, scene: Any, layer: str) -> None:
        super().__init__(scene, scene.name)
        self._layer = layer

    @property
    def holder(self) -> Any:
        return self.look

    def frame_job(self, engine: EngineClient, number: int, keys: Keys, staging: Path) -> Steps[Job]:
        job = shot_job(self.scene(), self.look).changed(frames=str(number))
        if render := shot_render(self.scene(), self._layer, job):
            checked_frame(number)
        make_input = partial(render.as_input, engine) if render else None
        return make_keyed_job(engine, job, keys, [number], staging, make_input)


def subject_of(context: Any, node: str = "", strip: str = "", image: str = "") -> Subject:
    """The one that is named, or else the editor's. A script's is the active node, or the shot."""
    editor = "" if node or strip or image else getattr(context.space_data, "type", "")
    scene = context.scene
    if strip or editor == "SEQUENCE_EDITOR":
        chosen = chosen_strip(sequencer_scene(context), strip)
        return _Strip(sequencer_scene(context), chosen.name, source_offset(chosen))
    if image or editor == "IMAGE_EDITOR":
        chosen = chosen_image(context, image)
        if chosen.source not in ("SEQUENCE", "MOVIE"):
            raise FlowbrushError("Keys are frames of a shot; open a sequence or a movie.")
        return _Footage(scene, chosen.name, frame_offset(context))
    instances = flowbrush_instances(scene)
    if editor == "NODE_EDITOR":
        instances = [each for each in instances if each.node == active_node(context)]
    elif node or instances:
        instances = [one_instance(scene, node)]
    return _Node(scene, instances[0].names) if instances else _Shot(scene, context.view_layer.name)
