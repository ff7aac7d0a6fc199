"""Render a snapshot of the open file in a second Blender, so that the artist can go on working."""

import io
import json
import os
import shutil
import sys
import tempfile
from collections.abc import Callable, Generator, Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout, suppress
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from flowbrush.host import SUPERVISOR, Child, FlowbrushError

from ..blender.image_sequences import pixels_of
from ..running.engine_client import EngineClient
from ..running.subprocesses import start_subprocess, stop_subprocess
from ..storage.claims import writing_to
from ..storage.logs import Log
from . import second_blender_start

# Beside the file and under its name, relative paths and simulation caches on disk stay valid.
# Blender names the caches by all but the last six letters. Each open window takes a free suffix.
SNAPSHOT_SUFFIXES = (".fbtmp", *(f".fbtm{number}" for number in range(1, 10)))
_CONFIG = "BLENDER_USER_CONFIG"


def call_on_scene(
    engine: EngineClient, function: Callable[..., None], scene: Any, *arguments: object
) -> Generator[None, None, None]:
    """Call a function that renders: here for a script, and in a second Blender for the window."""
    if engine.blocking:
        function(scene, *arguments)
    else:
        with second_blender(function, scene, *arguments) as waits:
            yield from waits


@contextmanager
def second_blender(
    function: Callable[..., None], scene: Any, *arguments: object
) -> Iterator[Iterator[None]]:
    """Start a module's function on a scene, with further `arguments` that JSON can hold.

    Gives an iterator that yields until it has ended. Leaving the context kills it.
    """
    with ExitStack() as stack:
        scratch = tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True)
        folder = Path(stack.enter_context(scratch))
        blend, trusted = _save_snapshot(folder, stack), _scripts_have_run()
        request = {
            "blend": str(blend),
            "scene": scene.name,
            "module": function.__module__,
            "function": function.__name__,
            "arguments": arguments,
            "painted": _save_painted_images(folder),
            "trusted": trusted,
            "scripts_blocked": bpy.app.autoexec_fail,
        }
        (folder / "request.json").write_text(json.dumps(request), encoding="ascii")
        call = [sys.executable, "-P", second_blender_start.__file__]
        if bpy.app.binary_path:
            scripts = ["-y"] if trusted else ["-Y"] if bpy.app.autoexec_fail else []
            call = [bpy.app.binary_path, "-b", *scripts, str(blend), "-P", call[-1], "--"]
        log = Log("render")
        with log.path.open("ab") as file, _present_preferences(folder / "config"):
            call.append(str(folder / "request.json"))
            process = start_subprocess(SUPERVISOR, *call, stdout=file, stderr=file)
        stack.callback(log.trim)
        stack.callback(stop_subprocess, process)
        yield _until_ended(process, log)


@contextmanager
def _present_preferences(folder: Path) -> Iterator[None]:
    """A Blender that starts in this context has the preferences as they are now, saved or not.

    So it has the same devices and add-ons. With others, it would also remove the wheels of the
    extensions that it does not know to be enabled.
    """
    preferences, before = bpy.context.preferences, os.environ.get(_CONFIG)
    is_dirty = preferences.is_dirty
    folder.mkdir()
    with suppress(OSError):  # Add-ons keep their licences and settings there too.
        others = shutil.ignore_patterns("*.blend")
        shutil.copytree(
            bpy.utils.user_resource("CONFIG"), folder, ignore=others, dirs_exist_ok=True
        )
    os.environ[_CONFIG] = str(folder)
    try:
        with redirect_stdout(io.StringIO()):  # It would say that the user's own were saved.
            bpy.ops.wm.save_userpref()
        yield
    finally:
        preferences.is_dirty = is_dirty
        del os.environ[_CONFIG]
        os.environ.update({} if before is None else {_CONFIG: before})


def _until_ended(process: Child, log: Log) -> Iterator[None]:
    while process.poll() is None:
        log.trim()
        yield
    if process.returncode:
        if reason := log.text().partition(second_blender_start.FAILED)[2].partition("\n")[0]:
            raise RuntimeError(reason)
        raise log.failure(f"The Blender that renders stopped with status {process.returncode}")


def _remove(snapshot: Path) -> None:
    with suppress(OSError):  # Windows may still hold it. The next render replaces it.
        snapshot.unlink()


def _save_snapshot(folder: Path, stack: ExitStack) -> Path:
    """It is this Blender's own until `stack` closes, and is then removed."""
    suffixes = SNAPSHOT_SUFFIXES if bpy.data.filepath else ()
    beside = [Path(bpy.data.filepath).with_suffix(suffix) for suffix in suffixes]
    for path in (*beside, folder / f"snapshot{SNAPSHOT_SUFFIXES[0]}"):
        with suppress(OSError, RuntimeError):
            if stack.enter_context(writing_to(path)):
                path.unlink(missing_ok=True)
                bpy.ops.wm.save_as_mainfile(filepath=str(path), copy=True, compress=False)
                stack.callback(_remove, path)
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
