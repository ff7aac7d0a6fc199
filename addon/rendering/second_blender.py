"""Render a snapshot of the open file in a second Blender, so that the artist can go on working."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from flowbrush.host import SUPERVISOR, Child, FlowbrushError

from ..blender.image_sequences import pixels_of
from ..running.subprocesses import start_subprocess, stop_subprocess
from ..storage.logs import Log
from . import layer_script
from .layer_script import LayerRequest

# Beside the file and under its name, relative paths and simulation caches on disk stay valid.
SNAPSHOT_SUFFIX = ".fbtmp"


@contextmanager
def second_blender(
    scene: Any, layer: LayerRequest | None, pattern: str, frames: range
) -> Iterator[Iterator[None]]:
    """Start a render of one view layer, or with None, of the scene just as it is set up.

    Gives an iterator that yields until the render has ended. Leaving the context kills it.
    """
    with ExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        blend, trusted = _save_snapshot(folder), _scripts_have_run()
        stack.callback(_remove, blend)
        request = {
            "blend": str(blend),
            "scene": scene.name,
            "layer": layer,
            "pattern": pattern,
            "frames": [frames.start, frames.stop, frames.step],
            "painted": _save_painted_images(folder),
            "devices": _cycles_devices(),
            "trusted": trusted,
            "scripts_blocked": bpy.app.autoexec_fail,
        }
        (folder / "request.json").write_text(json.dumps(request), encoding="ascii")
        call = [sys.executable, "-P", layer_script.__file__]
        if bpy.app.binary_path:
            scripts = ["-y"] if trusted else ["-Y"] if bpy.app.autoexec_fail else []
            call = [bpy.app.binary_path, "-b", *scripts, str(blend), "-P", call[-1], "--"]
        log = Log("render")
        with log.path.open("ab") as file:
            call.append(str(folder / "request.json"))
            process = start_subprocess(SUPERVISOR, *call, stdout=file, stderr=file)
        stack.callback(log.trim)
        stack.callback(stop_subprocess, process)
        yield _until_ended(process, log)


def _until_ended(process: Child, log: Log) -> Iterator[None]:
    while process.poll() is None:
        log.trim()
        yield
    if process.returncode:
        if reason := log.text().partition(layer_script.FAILED)[2].partition("\n")[0]:
            raise RuntimeError(reason)
        raise log.failure(f"The Blender that renders stopped with status {process.returncode}")


def _remove(snapshot: Path) -> None:
    with suppress(OSError):  # Windows may still hold it. The next render replaces it.
        snapshot.unlink()


def _save_snapshot(folder: Path) -> Path:
    beside = [Path(bpy.data.filepath).with_suffix(SNAPSHOT_SUFFIX)] if bpy.data.filepath else []
    for path in (*beside, folder / f"snapshot{SNAPSHOT_SUFFIX}"):
        try:
            path.unlink(missing_ok=True)
            bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=False)
        except (OSError, RuntimeError):
            continue
        return path
    raise FlowbrushError(f"Cannot save a copy of the file in {folder}; free some space.")


def _save_painted_images(folder: Path) -> dict[str, str]:
    """Write out the images with unsaved paint, which a snapshot lacks. Returns their paths."""
    paths: dict[str, str] = {}
    for image in bpy.data.images:
        if image.is_dirty and image.type != "RENDER_RESULT":
            paths[image.name] = str(folder / f"{len(paths)}.npy")
            np.save(paths[image.name], pixels_of(image))
    return paths


def _cycles_devices() -> tuple[str, list[str]] | None:
    """The GPU type and devices in use, which the saved preferences may not have yet."""
    cycles: Any = bpy.context.preferences.addons.get("cycles")
    if cycles is None or cycles.preferences.compute_device_type == "NONE":
        return None
    used = [device.id for device in cycles.preferences.devices if device.use]
    return cycles.preferences.compute_device_type, used


def _scripts_have_run() -> bool:
    """Whether the artist has allowed this file's Python: then a scripted driver is valid."""
    visible = [thing for thing in bpy.context.view_layer.objects if thing.visible_get()]
    blocks = [block for thing in visible for block in (thing, thing.data)]
    blocks += [getattr(block, "shape_keys", None) for block in blocks]
    animations = filter(None, (getattr(block, "animation_data", None) for block in blocks))
    drivers = [curve.driver for each in animations for curve in each.drivers if not curve.mute]
    scripted = any(
        driver.type == "SCRIPTED" and driver.is_valid and not driver.is_simple_expression
        for driver in drivers
    )
    return not bpy.app.autoexec_fail and scripted
