"""Make the file of a new key. None replaces a key that is there."""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import STYLES, FlowbrushError, Job

from ..baking.keyed_jobs import temporary_staging
from ..keys.key_folders import key_folder, new_key_path, underlay_path
from ..keys.key_images import images_of, refuse_unsaved_paint
from ..keys.key_sets import Keys, required_keys
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.job_building import styles_of
from ..storage.frame_files import copy_file
from .subjects import Subject

_DISPLAY_FORMATS = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".tga", ".webp")


def start_key(engine: EngineClient, subject: Subject, number: int, start: str) -> Steps[Path]:
    """A key to paint on. `start` is one of `KEY_STARTS`."""
    _check_free(subject, number)
    shown = subject.shown_result(number) if start == "RESULT" else None
    if shown and shown.exists():
        return _put(subject, number, shown)
    keys = subject.keys if start == "RESULT" else Keys()
    refuse_unsaved_paint(keys)
    engine.warm_up()
    with temporary_staging(subject.scene()) as staging:
        job = yield from subject.frame_job(engine, number, keys, staging)
        frame, empty = staging / "start.png", new_key_path(staging, int(str(job.frames)))
        if not keys:
            # Under a transparent key the engine gives its input, seen through the job's view.
            yield from _write_empty(engine, job, empty)
            style = next(each.name for each in STYLES.values() if each.keyed)
            job = job.changed(layers=[{"style": style, "keys": str(empty)}])
        on_ones = [layer.values() | {"hold": 1} for layer in job.layers]
        yield from engine.draw(job.changed(output=str(frame), layers=on_ones, motion="auto"))
        if start != "EMPTY":
            return _put(subject, number, frame)
        key = _put(subject, number, empty)
        copy_file(frame, underlay_path(key))
        return key


def start_dabs(engine: EngineClient, subject: Subject, number: int) -> Steps[Path]:
    """The frame's dabs, or a transparent picture for them, with the present result under it."""
    with temporary_staging(subject.scene()) as staging:
        result = subject.shown_result(number)
        if not (result and result.exists()):
            is_keyed = any(style.keyed for style in styles_of(subject.look))
            keys = required_keys(key_folder(subject.holder)) if is_keyed else Keys()
            job = yield from subject.frame_job(engine, number, keys, staging)
            result, motion = (
                staging / "result.png",
                "surface" if job.motion == "surface" else "auto",
            )
            yield from engine.draw(job.changed(output=str(result), motion=motion))
        if not (dabs := subject.keys.files.get(number)):
            height, width = (yield from engine.inspect(str(result)))["shape"]
            dabs = _put(subject, number, _save_empty(width, height, staging / "empty.png"))
        copy_file(result, underlay_path(dabs))
    for image in images_of(underlay_path(dabs)):
        image.reload()
    return dabs


def add_key(subject: Subject, number: int, picture: Path) -> Path:
    """A key that is a copy of `picture`, as PNG."""
    _check_free(subject, number)
    if not picture.is_file():
        raise FlowbrushError(f"{picture} is not a file; choose a painted picture.")
    if picture.suffix.lower() not in _DISPLAY_FORMATS:
        raise FlowbrushError(f"{picture} cannot be a key; save it as a PNG, JPEG or TIFF.")
    unreadable = FlowbrushError(f"Cannot read {picture}; save it again as a PNG.")
    try:
        image: Any = bpy.data.images.load(str(picture))
    except RuntimeError:
        raise unreadable from None
    try:
        if not image.size[0]:
            raise unreadable
        if image.file_format == "PNG":
            return _put(subject, number, picture)
        with temporary_staging(subject.scene()) as staging:
            return _put(subject, number, _save_as_png(image, staging / "converted.png"))
    finally:
        bpy.data.images.remove(image)


def _check_free(subject: Subject, number: int) -> None:
    files = subject.keys.files
    if number in files:
        frame = number + subject.offset
        raise FlowbrushError(f"Frame {frame} has the key {files[number]}; remove that first.")


def _put(subject: Subject, number: int, picture: Path) -> Path:
    # Again, because a file may have been put there during a render.
    _check_free(subject, number)
    key = new_key_path(subject.ensure_folder(), number)
    copy_file(picture, key)
    return key


def _write_empty(engine: EngineClient, job: Job, path: Path) -> Steps[None]:
    """A transparent picture of the size of the job's result."""
    shape = yield from engine.input_shape(job)
    height, width = (round(side * job.scale) for side in shape)
    _save_empty(width, height, path)


def _save_empty(width: int, height: int, path: Path) -> Path:
    image: Any = bpy.data.images.new("Flowbrush (temporary)", width, height, alpha=True)
    try:
        image.generated_color = 0, 0, 0, 0
        return _save_as_png(image, path)
    finally:
        bpy.data.images.remove(image)


def _save_as_png(image: Any, path: Path) -> Path:
    path.parent.mkdir(parents=True, exist_ok=True)
    image.file_format = "PNG"
    try:
        image.save(filepath=str(path))
    except RuntimeError as error:
        raise FlowbrushError(f"Cannot write {path}; check its folder and free space.") from error
    return path
