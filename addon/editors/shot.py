"""`bpy.ops.flowbrush.stylize`: the bare render, or footage, baked without a node."""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    Job,
    UsageError,
    describe_numbers,
    find_style,
    output_paths,
    sequence_of,
)

from ..fingerprints.digests import Fingerprints
from ..nodes.baking import flush_edits
from ..nodes.cleanup import remove_unused_folders
from ..nodes.sources import LayerRender, kept_render
from ..scene.compositor import ensure_compositor
from ..scene.sequences import load_sequence, play, scene_frames
from ..scene.views import showing_view, source_view, view_facts
from ..settings.jobs import PENDING, animation_of, job_of, look_digest
from ..settings.properties import FORMAT_VERSION, settings_of
from ..storage.folders import absolute, copy_file, output_folder, shot_folder, shot_name
from ..storage.key_folders import key_folder
from ..storage.keys import Keys
from ..work.baking import Bake, keyed_digests, motion_folder
from ..work.engine_client import EngineClient
from ..work.keyed_jobs import checked_keys, make_keyed_job, with_keys
from ..work.running import LongOperator, activity
from ..work.steps import Progress, Steps
from ..work.temporary_data import IdReference

_COPIES_BETWEEN_WAITS = 20


def shot_job(scene: Any, settings: Any, style: str | None = None, footage: str = "") -> Job:
    """The shot's job, with the look in `settings`. Its input is pending for a render."""
    shot = settings_of(scene)
    job = job_of(settings, style, scale=round(shot.scale, 5), view=source_view(scene))
    if shot.source == "FILES" and not footage:
        footage = footage_at(shot.input)
        job = job.changed(input_space=shot.input_space.strip() or None)
    output = output_folder(scene) / f"{shot_name(scene)}_{job.top.style}_####.png"
    animation = animation_of(settings, job.top.style, scene, scene_frames(scene))
    return job.changed(input=footage or PENDING, output=str(output), animation=animation)


def footage_at(text: str) -> str:
    """The engine's name for this footage: one frame of a sequence means all of it."""
    if not text:
        raise UsageError("Flowbrush's Input is empty; choose a sequence or a movie.")
    path = absolute(text)
    return str((path.is_file() and sequence_of(path)) or path)


def shot_with_inputs(
    engine: EngineClient,
    job: Job,
    render: LayerRender | None,
    keys: Keys,
    numbers: list[int],
    staging: Path,
) -> Steps[Job]:
    """The job with its keys, and with `render` as its input unless it has footage."""
    if render is None:
        return with_keys(engine, job, keys, staging)

    def make_input(job: Job, wanted: list[int]) -> Steps[Job]:
        yield from render.make(engine, wanted)
        passes = yield from render.make_passes(engine, job, wanted)
        job = job.changed(input=str(render.files), layer=render.layer)
        return job if passes == render.files else job.changed(passes=str(passes))

    return (yield from make_keyed_job(engine, job, keys, numbers, staging, make_input))


class FLOWBRUSH_OT_stylize(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize"
    bl_label = "Stylize"
    bl_description = "Redraw the shot, and add the result to the compositor as an image sequence"

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, settings = IdReference(context.scene), settings_of(context.scene)
        job, render = shot_job(scene(), settings), None
        job.top.params().files()
        keys = checked_keys(job)
        settings.version, look = FORMAT_VERSION, look_digest(settings, Fingerprints())
        if job.input == PENDING:
            flush_edits()
            render = kept_render(scene(), scene(), context.view_layer.name, Fingerprints())
            source, numbers = render.files.folder.name, scene_frames(scene())
        else:
            found = yield from engine.ask("Reading", "inspect", location=job.input, layer=None)
            source, numbers = found["files"] + [*filter(None, [job.input_space])], found["numbers"]
        key, lineage = keyed_digests(keys, source, look, job.scale, numbers, view_facts(job.view))
        folder = shot_folder(scene()) / f"{job.top.style}_{key}"
        bake = Bake(folder, numbers, showing_view(scene()), lineage)
        motion = render.motion_folder if render else motion_folder(scene(), job.input)
        if not bake.drawn:
            engine.warm_up()
            job = yield from shot_with_inputs(engine, job, render, keys, numbers, bake.staging)
            yield from bake.draw(engine, job, [], motion)
        yield from bake.match_view(engine)
        yield from _copy_frames(bake, output_paths(job.output, bake.painted, numbers))
        activity.notes = (bake.receipt() or {}).get("notes", [])
        activity.suggestions[key_folder(settings_of(scene()))] = bake.suggestion
        _show(scene(), f"Flowbrush {find_style(job.top.style).label}", bake)
        kept = [render.files.folder, render.sharp_files.folder] if render else [motion]
        remove_unused_folders(scene(), keep=kept)
        return f"wrote frames {describe_numbers(numbers)} to {job.output}"


def _copy_frames(bake: Bake, targets: dict[int, Path]) -> Steps[None]:
    """A bake's folder is named by a digest. The copies have names that an artist can find."""
    for count, (number, target) in enumerate(targets.items(), 1):
        copy_file(bake.painted.path(number), target)
        if count % _COPIES_BETWEEN_WAITS == 0:
            yield Progress(f"Copying {count}/{len(targets)}", count / len(targets))


def _show(scene: Any, name: str, bake: Bake) -> None:
    """Add an Image node, or update the one from an earlier run, and view it."""
    tree = ensure_compositor(scene)
    node = tree.nodes.get(name)
    if node is None or node.type != "IMAGE":
        left, bottom = (min((n.location[axis] for n in tree.nodes), default=0) for axis in (0, 1))
        node = tree.nodes.new("CompositorNodeImage")
        node.name, node.label, node.location = name, name, (left, bottom - 300)
    earlier, first = node.image, bake.shown.path(bake.numbers[0])
    node.image = load_sequence(first, as_data=bake.view is not None)
    if earlier and earlier.users == 0:
        bpy.data.images.remove(earlier)
    play(node, bake.numbers[0], bake.numbers[-1])
    viewer = next((other for other in tree.nodes if other.type == "VIEWER"), None)
    if viewer is None:
        viewer = tree.nodes.new("CompositorNodeViewer")
        viewer.location = node.location.x + 260, node.location.y
    tree.links.new(node.outputs["Image"], viewer.inputs[0])


CLASSES = (FLOWBRUSH_OT_stylize,)
