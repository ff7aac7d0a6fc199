"""`bpy.ops.flowbrush.stylize`: the bare render, or footage, straight to files."""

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
    UsageError,
    check_writable,
    describe_event,
    describe_numbers,
    find_style,
    output_paths,
    sequence_of,
)

from ..nodes.graph import ensure_compositor
from ..scene.sequences import load_sequence, play, scene_frames
from ..scene.views import source_view
from ..settings.jobs import PENDING, animation_of, job_of
from ..settings.properties import FORMAT_VERSION, settings_of
from ..storage.folders import absolute, output_folder, shot_name
from ..work.engine_client import EngineClient
from ..work.rendering import check_layer, render_passes
from ..work.running import LongOperator, activity
from ..work.steps import Steps
from ..work.temporary_data import IdReference


def shot_job(scene: Any, settings: Any, style: str | None = None, footage: str = "") -> Job:
    """The shot's job, with the look in `settings`. Its input is pending for a render."""
    shot = settings_of(scene)
    if shot.source == "FILES" and not footage:
        footage = footage_at(shot.input)
    job = job_of(settings, style, scale=round(shot.scale, 5), view=source_view(scene))
    output = output_folder(scene) / f"{shot_name(scene)}_{job.style}_####.png"
    animation = animation_of(settings, job.style, scene, scene_frames(scene))
    return dataclasses.replace(
        job, input=footage or PENDING, output=str(output), animation=animation
    )


def footage_at(text: str) -> str:
    """The engine's name for this footage: one frame of a sequence means all of it."""
    if not text:
        raise UsageError("Flowbrush's Input is empty; choose a sequence or a movie.")
    path = absolute(text)
    return str((path.is_file() and sequence_of(path)) or path)


def checked_outputs(job: Job, scene: Any, numbers: list[int]) -> list[Path]:
    """The job's output files. One that cannot be written is refused before any render."""
    naming = Pattern(Path(), f"{shot_name(scene)}_", 4, ".exr")
    outputs = list(output_paths(job.output, naming, numbers).values())
    present = next((path for path in outputs if path.exists()), None)
    if present and job.existing == "refuse":
        raise FlowbrushError(f"{present} already exists; add --resume or --overwrite.")
    check_writable(outputs[0])
    return outputs


def stylize_shot(engine: EngineClient, scene: Any, layer: str, job: Job) -> Steps[Event]:
    job.params().files()
    if job.input != PENDING:
        return (yield from engine.draw(job))
    handle, layer, numbers = IdReference(scene), job.layer or layer, scene_frames(scene, job.frames)
    check_layer(scene, layer)
    outputs = checked_outputs(job, scene, numbers)
    folder = outputs[0].with_name(f".{outputs[0].name}.{bpy.path.clean_name(layer)}.passes")
    files = Pattern(folder, f"{shot_name(scene)}_", 4, ".exr")
    _drop_stale_passes(files, job, outputs)
    try:
        yield from render_passes(engine, handle, layer, files, numbers)
        frames = describe_numbers(numbers)
        job = dataclasses.replace(job, input=str(files), layer=None, frames=frames)
        done = yield from engine.draw(job)
    except GeneratorExit:
        if not engine.blocking:
            shutil.rmtree(folder, ignore_errors=True)  # The button never resumes.
        raise
    shutil.rmtree(folder, ignore_errors=True)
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


class FLOWBRUSH_OT_stylize(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize"
    bl_label = "Stylize"
    bl_description = "Redraw the shot, and add the result to the compositor as an image sequence"

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, settings = IdReference(context.scene), settings_of(context.scene)
        job = dataclasses.replace(shot_job(scene(), settings), existing="overwrite")
        settings.version = FORMAT_VERSION
        done = yield from stylize_shot(engine, scene(), context.view_layer.name, job)
        activity.notes = engine.notes
        _show(scene(), f"Flowbrush {find_style(job.style).label}", done)
        return describe_event(done)


def _show(scene: Any, name: str, done: Event) -> None:
    """Add an Image node, or update the one from an earlier run, and view it."""
    tree = ensure_compositor(scene)
    node = tree.nodes.get(name)
    if node is None or node.type != "IMAGE":
        left, bottom = (min((n.location[axis] for n in tree.nodes), default=0) for axis in (0, 1))
        node = tree.nodes.new("CompositorNodeImage")
        node.name, node.label, node.location = name, name, (left, bottom - 300)
    node.image = load_sequence(Path(done["first_path"]))
    play(node, done["first"], done["last"])
    viewer = next((other for other in tree.nodes if other.type == "VIEWER"), None)
    if viewer is None:
        viewer = tree.nodes.new("CompositorNodeViewer")
        viewer.location = node.location.x + 260, node.location.y
    tree.links.new(node.outputs["Image"], viewer.inputs[0])


CLASSES = (FLOWBRUSH_OT_stylize,)
