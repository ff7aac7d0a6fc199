"""For the command: draw a shot that has no node straight into the files that `-o` names."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    Event,
    FlowbrushError,
    Job,
    Pattern,
    check_writable,
    describe_numbers,
    hidden_beside,
    movie_path,
    output_paths,
)

from ..baking.keyed_jobs import (
    checked_keys,
    frames_to_render,
    project_guides,
    with_keys,
    with_marks,
)
from ..baking.material_checks import check_materials
from ..baking.surface_motion import for_bare_render, source_frames
from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference
from ..rendering.kept_render import KeptRender
from ..rendering.missing_frames import check_layer
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.job_building import PENDING
from ..settings.properties import settings_of
from ..storage import claims
from ..storage.shot_folders import shot_name


def checked_outputs(job: Job, scene: Any, numbers: list[int]) -> list[Path]:
    """The job's output files. One that cannot be written is refused before any render."""
    naming = Pattern(Path(), f"{shot_name(scene)}_", 4, ".exr")
    outputs = list(output_paths(job.output, naming, numbers).values())
    results = [*filter(None, [movie_path(job.output)]), *outputs]
    present = next((path for path in results if path.exists()), None)
    if present and job.existing == "refuse":
        raise FlowbrushError(f"{present} already exists; add --resume or --overwrite.")
    check_writable(results[0])
    return outputs


def at_scene_rate(job: Job, scene: Any) -> Job:
    """A movie of the scene's frames plays at the scene's rate, unless the job has another."""
    rate = scene.render.fps / scene.render.fps_base
    return job.changed(fps=job.fps or f"{rate:.6f}")


def stylize_shot(engine: EngineClient, scene: Any, layer: str, job: Job) -> Steps[Event]:
    if keys := checked_keys(job):
        job = with_keys(engine, job, keys, engine.warm_up().folder)
    yield from check_materials(engine, job)
    if job.input != PENDING:
        project_guides(job)
        return (yield from engine.draw(job))
    handle, layer, numbers = IdReference(scene), job.layer or layer, scene_frames(scene, job.frames)
    check_layer(scene, layer)
    outputs = checked_outputs(job, scene, numbers)
    folder = hidden_beside(outputs[0], f".{bpy.path.clean_name(layer)}.passes")
    files = Pattern(folder, f"{shot_name(scene)}_", 4, ".exr")
    _drop_stale_passes(files, job, outputs)
    render = KeptRender(handle, layer, files, dataclasses.replace(files, folder=folder / "sharp"))
    job = for_bare_render(job, scene, layer)
    read = source_frames(job, settings_of(scene), scene, numbers)
    job, _ = with_marks(engine, job, read, engine.warm_up().folder)
    job = yield from render.as_input(engine, job, frames_to_render(keys, read))
    job = job.changed(layer=None, frames=describe_numbers(numbers))
    done = yield from engine.draw(at_scene_rate(job, handle()))
    claims.remove_unless_held(folder)
    return done


def _drop_stale_passes(files: Pattern, job: Job, outputs: list[Path]) -> None:
    """A resumed job keeps the frames that were rendered since the .blend file was saved."""
    present = next((path for path in outputs if path.exists()), None)
    if job.existing == "resume" and present and not files.folder.exists():
        raise FlowbrushError(f"{present} is not from an unfinished job; use --overwrite.")
    if job.existing != "resume" or not bpy.data.filepath:
        shutil.rmtree(files.folder, ignore_errors=True)
    for path in list(files.folder.rglob("*.exr")):
        if path.stat().st_mtime < Path(bpy.data.filepath).stat().st_mtime:
            path.unlink()
