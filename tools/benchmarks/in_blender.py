"""An artist at the preview, timed. It runs under bpy or in Blender, and `prepare` installs the zip.

python in_blender.py -- TASK FILE.blend [ARGUMENT ...]. Each figure is printed as a line of JSON.
"""

import importlib
import json
import math
import os
import sys
import time
import traceback
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

_PACKAGE = "bl_ext.user_default.flowbrush"
_EXAMPLE = Path(__file__).resolve().parents[2] / "examples"
_MOUSE_RATE, _PICTURES = 60, 12
"""How often a second a dragged slider changes, and over how many pictures it is timed."""


def _module(name: str) -> Any:
    return importlib.import_module(f"{_PACKAGE}.{name}")


def _say(*facts: object) -> None:
    print(json.dumps({"measured": facts}), flush=True)


class _Artist:
    def __init__(self) -> None:
        self.scene: Any = bpy.context.scene
        groups: Any = bpy.data.node_groups
        self.group = next(each for each in groups if "Flowbrush" in each.name)
        self.settings, self.shown = self.group.flowbrush, list[float]()
        previews = _module("node.preview")
        self.preview, redraw = previews.preview, previews.redraw

        def counted() -> None:
            redraw()
            # A picture counts once Blender has loaded it, which asking for its size brings about.
            if bpy.data.images[previews.PREVIEW_IMAGE].size[0]:
                self.shown.append(time.perf_counter())

        previews.redraw = counted
        _module("node.status").monitor.look_at(self.scene, self.group)
        self.preview.following = True

    def wait(self) -> Iterator[None]:
        """Until the preview of the present settings is sharp."""
        before, started = len(self.shown), time.perf_counter()
        while len(self.shown) == before or self.preview.busy:
            problem = self.preview.status or _module("node.status").monitor.status.problem
            if not self.preview.busy and time.perf_counter() - started > 5:
                raise RuntimeError(problem or "No preview has come.")
            yield

    def drag(self, owner: Any, name: str) -> Iterator[None]:
        """Says the pictures a second, and the seconds from letting go to the sharp picture."""
        usual, before = getattr(owner, name), len(self.shown)
        limits = owner.bl_rna.properties[name]
        reach = 0.3 * (abs(usual) or 1) * (-1 if usual > limits.hard_min else 1)
        reach = max(reach, limits.hard_min - usual)
        started = time.perf_counter()
        while len(self.shown) <= before + _PICTURES:
            setattr(owner, name, usual + reach * abs(math.sin(time.perf_counter() - started)))
            yield
        rate = _PICTURES / (self.shown[-1] - self.shown[before])
        setattr(owner, name, usual)
        started = time.perf_counter()
        yield
        yield from self.wait()
        _say(name, rate, self.shown[-1] - started)


def prepare(path: str) -> Iterator[None]:
    """Save the example at 1080p with a new node, and have its frame rendered and kept."""
    bpy.ops.wm.open_mainfile(filepath=str(_EXAMPLE / "shot.blend"))
    scene: Any = bpy.context.scene
    scene.render.resolution_x = round(1080 * scene.render.resolution_x / scene.render.resolution_y)
    scene.render.resolution_y, scene.render.resolution_percentage = 1080, 100
    scene.cycles.samples, scene.cycles.use_denoising = 4, False
    scene.frame_set(2)
    bpy.ops.flowbrush.add_node(connect=True)  # type: ignore[attr-defined]
    bpy.ops.wm.save_as_mainfile(filepath=path)
    yield from _Artist().wait()


def first_preview(pause: str) -> Iterator[None]:
    """The seconds from pressing Preview to its picture. That is `pause` seconds after the start."""
    until = time.perf_counter() + float(pause)
    while time.perf_counter() < until:
        yield
    started, artist = time.perf_counter(), _Artist()
    yield from artist.wait()
    _say(artist.settings.style, artist.shown[0] - started)


def sliders(*cases: str) -> Iterator[None]:
    """Each case is JSON: the node's properties, and the paths of those that are dragged."""
    # It would still be compiling the presets.
    preferences: Any = bpy.context.preferences
    preferences.addons[_PACKAGE].preferences.compile_ahead = False
    artist = _Artist()
    for changes, dragged in map(json.loads, cases):
        for path, value in changes.items():
            setattr(*_found(artist.settings, path), value)
        yield from artist.wait()
        for path in dragged:
            yield from artist.drag(*_found(artist.settings, path))


def _found(settings: Any, path: str) -> tuple[Any, str]:
    *steps, name = path.split(".")
    for step in steps:
        settings = settings[int(step)] if step.isdigit() else getattr(settings, step)
    return settings, name


def _run_without_window(steps: Iterator[None]) -> None:
    """Stands in for Blender's main loop, which runs timers and sleeps 5 ms when it is idle."""
    tick, next_tick, next_move = _module("handlers")._tick, 0.0, 0.0
    while True:
        if time.perf_counter() >= next_move:
            next_move = time.perf_counter() + 1 / _MOUSE_RATE
            if next(steps, True):
                return
            bpy.context.view_layer.update()  # type: ignore[union-attr]
        if time.perf_counter() >= next_tick:
            next_tick = tick() + time.perf_counter()
        time.sleep(0.005)


def _end(status: int) -> None:
    _module("running.subprocesses").stop_subprocesses()
    os._exit(status)  # The bpy module can hang while Python shuts down.


def _guarded(steps: Iterator[None]) -> Iterator[None]:
    try:
        yield from steps
    except Exception:
        traceback.print_exc()
        _end(1)
    _end(0)


def main() -> None:
    task, path, *arguments = sys.argv[sys.argv.index("--") + 1 :]
    if task == "prepare":
        extensions: Any = bpy.ops.extensions
        extensions.package_install_files(filepath=arguments[0], repo="user_default")
        bpy.ops.wm.save_userpref()
        steps = _guarded(prepare(path))
    else:
        bpy.ops.preferences.addon_enable(module=_PACKAGE)
        bpy.ops.wm.open_mainfile(filepath=path)
        steps = _guarded(globals()[task](*arguments))
    if bpy.app.background:
        _run_without_window(steps)
    bpy.app.timers.register(lambda: next(steps) or 1 / _MOUSE_RATE)


if __name__ == "__main__":
    main()
