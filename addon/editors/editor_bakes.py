"""What the Image Editor, the Sequencer and a shot without a node share: the scene's one look."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import Job, UsageError, sequence_of

from ..baking.bake import Bake
from ..blender.paths import absolute, path_in
from ..identity.bake_records import Record, bake_record
from ..identity.fingerprints import Fingerprints
from ..keys.key_folders import key_folder
from ..keys.key_sets import Keys
from ..running.current_work import activity
from ..running.operator_bases import FOR_SCRIPTS
from ..running.work_steps import Progress, Steps
from ..settings.job_building import stand_ins
from ..settings.properties import settings_of
from ..storage.file_digests import OutOfTime, content_digest

SOURCE = "flowbrush source"
"""The custom property in which a result or a key names the image or strip that it was made from."""
_SLICE = 0.08
"""In seconds: how long footage is read before the window gets its turn."""


def read_footage(paths: Iterable[Path]) -> Steps[None]:
    """Have each file's digest remembered, without freezing the window for a large one."""
    waiting = list(paths)
    total = len(waiting)
    while waiting:
        deadline = time.monotonic() + _SLICE
        try:
            while waiting:
                content_digest(waiting[-1], deadline)
                waiting.pop()
        except OutOfTime:
            yield Progress("Reading", 1 - len(waiting) / total)


def footage_at(text: str) -> str:
    """The engine's name for this footage: one frame of a sequence means all of it."""
    if not text:
        raise UsageError("Flowbrush's Input is empty; choose a sequence or a movie.")
    path = absolute(text)
    return str((path.is_file() and sequence_of(path)) or path)


def location_of(image: Any) -> str:
    """The engine's name for an image's files."""
    path = str(path_in(image, image.filepath))
    return footage_at(path) if image.source == "SEQUENCE" else path


def with_mask_images(job: Job) -> Job:
    """On footage, an image stands in for the objects or the collection that have its name."""
    names = stand_ins(job)
    images = (image for image in bpy.data.images if image.name in names and image.filepath)
    masks = {image.name: location_of(image) for image in images}
    return job.changed(named_masks=masks)


def show_focus_option() -> Any:
    text = "In place of the drawing, make the map of the focus: white on the subject"
    return bpy.props.BoolProperty(name="Show Focus", description=text, **FOR_SCRIPTS)


def editor_record(scene: Any, job: Job, source: object, numbers: list[int], keys: Keys) -> Record:
    return bake_record(job, settings_of(scene), Fingerprints(), source, numbers, keys)


def report_on(bake: Bake, holder: Any, offset: int = 0) -> None:
    """Have the panels show the bake's notes. `offset` is what was added to its keys' numbers."""
    activity.notes, found = (bake.receipt() or {}).get("notes", []), bake.suggestion
    activity.suggestions[key_folder(holder)] = found and found._replace(
        number=found.number - offset
    )
