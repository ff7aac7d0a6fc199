"""One run from a scene or footage to stylized frames. The operator and the command share it."""

import dataclasses
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import bpy

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.events import Event, describe
from flowbrush.jobs.job import Job, frame_spans
from flowbrush.media.atomic import check_writable
from flowbrush.media.destinations import output_paths
from flowbrush.media.sequences import Pattern

from .engine_process import EngineProcess
from .passes import PassRender
from .scene_job import SCENE, shot_name

_LAST_FRAME = 1048574  # Blender's


class Bake:
    """Call `start`, then `poll` until `result` is set, and `close` whatever happens."""

    def __init__(self, scene: Any, layer: str, job: Job) -> None:
        job.params().files()
        self.status = "Starting"
        self.fraction = 0.0
        self.notes: list[str] = []
        self.result: Event | None = None
        self._job = job
        self._engine: EngineProcess | None = None
        self._render = _plan_render(scene, job.layer or layer, job) if job.input == SCENE else None

    @property
    def rendering(self) -> bool:
        return self._engine is None and bool(bpy.app.is_job_running("RENDER"))

    def start(self, *, wait: bool) -> None:
        if self._render:
            if self._job.existing == "resume" and bpy.data.filepath:
                self._render.remove_stale_files()
            else:
                self._render.remove_files()
            self._render.start(wait=wait)

    def poll(self) -> list[Event]:
        if self._render and self.rendering:
            done, total = self._render.rendered, len(self._render.numbers)
            self.status, self.fraction = f"Rendering {done}/{total}", done / total
            return []
        if self._engine is None:
            self._engine = EngineProcess(self._engine_job())
            self.status, self.fraction = "Starting (a first run compiles)", 0.0
        events = self._engine.poll()
        for event in events:
            self._follow(event)
        return events

    def events(self) -> Iterator[Event]:
        """Poll to the end, for callers without a window."""
        while self._engine is None or not self._engine.finished:
            yield from self.poll()
            time.sleep(0.05)

    def close(self, *, resumable: bool = False) -> None:
        if self._engine:
            self._engine.close()
        if self._render:
            self._render.remove_scene()
            if self.result or not resumable:
                self._render.remove_files()

    def _engine_job(self) -> Job:
        if self._render is None:
            return self._job
        self._render.remove_scene()
        if self._render.rendered < len(self._render.numbers):
            raise FlowbrushError("The render stopped before its last frame; run it again.")
        return dataclasses.replace(self._job, input=str(self._render.files), layer=None)

    def _follow(self, event: Event) -> None:
        if event["event"] == "frame":
            self.status, self.fraction = (
                f"Drawing {describe(event)}",
                event["done"] / event["total"],
            )
        elif event["event"] == "note":
            self.notes.append(describe(event))
        elif event["event"] == "done":
            self.result = event


def _plan_render(scene: Any, layer: str, job: Job) -> PassRender:
    first, last = scene.frame_start, scene.frame_end
    if job.frames:
        spans = frame_spans(job.frames)
        first, last = max(min(s.start for s in spans), 0), max(s.stop for s in spans) - 1
    numbers = list(range(first, min(last, _LAST_FRAME) + 1, scene.frame_step))
    files = Pattern(Path(), f"{shot_name(scene)}_", 4, ".exr")
    outputs = list(output_paths(job.output, files, job.choose_frames(numbers) or [first]).values())

    # What would stop the engine is better said before the render than after it.
    files = dataclasses.replace(
        files,
        folder=outputs[0].with_name(f".{outputs[0].name}.{bpy.path.clean_name(layer)}.passes"),
    )
    present = next((path for path in outputs if path.exists()), None)
    if present and job.existing == "refuse":
        raise FlowbrushError(f"{present} already exists; add --resume or --overwrite.")
    if present and job.existing == "resume" and not files.folder.exists():
        raise FlowbrushError(f"{present} is not from an unfinished job; use --overwrite.")
    if job.existing == "resume" and not present:
        # The render was what stopped, perhaps halfway through writing its last file.
        for path in [path for path in map(files.path, numbers) if path.exists()][-1:]:
            path.unlink()
    check_writable(outputs[0])
    return PassRender(scene, layer, numbers, files)
