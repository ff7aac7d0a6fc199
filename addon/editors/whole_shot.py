"""`bpy.ops.flowbrush.stylize`: the bare render, or footage, baked without a node."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    Job,
    Option,
    describe_numbers,
    find_style,
    output_paths,
)

from ..baking.bake import Bake, bake_in, motion_folder
from ..baking.beginnings import beginning_for, family_of
from ..baking.cleanup import remove_unused_folders
from ..baking.keyed_jobs import checked_keys, make_keyed_job
from ..baking.surface_motion import for_bare_render, source_frames
from ..baking.unseen_changes import check_renders
from ..blender.image_sequences import load_sequence, play, scene_frames
from ..blender.references import IdReference
from ..compositor.effects import ensure_compositor
from ..identity import migration
from ..identity.bake_records import depth_for
from ..identity.fingerprints import Fingerprints, flush_edits
from ..identity.job_facts import covered_facts, numbered_digests
from ..rendering.kept_render import KeptRender, kept_render
from ..running.engine_client import EngineClient
from ..running.operator_bases import LongOperator
from ..running.work_steps import Progress, Steps
from ..settings.job_building import PENDING, job_of, style_word, values_of, with_animation
from ..settings.properties import FORMAT_VERSION, SCENE_OPTIONS, settings_of
from ..settings.view_transforms import showing_view, source_view
from ..storage.file_digests import files_at
from ..storage.frame_files import copy_file
from ..storage.shot_folders import output_folder, shot_folder, shot_name
from .editor_bakes import editor_record, footage_at, read_footage, report_on, with_mask_images

_COPIES_BETWEEN_WAITS = 20


def shot_options(*, of_files: bool) -> list[Option]:
    """A render's colour space, view layer and passes are known, so only files are given those."""
    return [option for option in SCENE_OPTIONS if of_files or option.name in ("scale", "over")]


def shot_job(scene: Any, settings: Any, style: str | None = None, footage: str = "") -> Job:
    """The shot's job, with the look in `settings`. Its input is pending for a render."""
    shot = settings_of(scene)
    of_files = shot.source == "FILES" and not footage
    options = values_of(shot, shot_options(of_files=of_files))
    job = job_of(settings, style, scene=scene, view=source_view(scene), **options)
    if footage and job.motion == "surface":  # The look was set for a render, which has the pass.
        job = job.changed(motion="auto")
    if footage:  # The cuts are the timeline's.
        job = job.changed(cuts="auto")
    files = (name for name in ("over", "passes", "cryptomatte") if options.get(name))
    job = job.changed(**{name: footage_at(options[name]) for name in files})
    footage = footage_at(shot.input) if of_files else footage
    output = output_folder(scene) / f"{shot_name(scene)}_{style_word(job)}_####.png"
    job = job.changed(input=footage or PENDING, output=str(output))
    job = with_mask_images(job) if footage else job
    numbers = source_frames(job, settings, scene, scene_frames(scene))
    return with_animation(job, settings, scene, numbers)


def shot_render(scene: Any, layer: str, job: Job) -> KeptRender | None:
    """The kept render that the job draws, unless it has footage."""
    if job.input != PENDING:
        return None
    flush_edits()
    return kept_render(scene, scene, layer, Fingerprints())


class FLOWBRUSH_OT_stylize(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize"
    bl_label = "Stylize"
    bl_description = "Redraw the shot, and add the result to the compositor as an image sequence"

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, settings = IdReference(context.scene), settings_of(context.scene)
        job, settings.version = shot_job(scene(), settings), FORMAT_VERSION
        keys = checked_keys(job)
        layer = context.view_layer.name
        job = for_bare_render(job, scene(), layer) if job.input == PENDING else job
        yield from check_renders(
            engine,
            scene,
            lambda: filter(None, [shot_render(scene(), layer, job)]),
            scene_frames(scene()),
        )
        if render := shot_render(scene(), layer, job):
            source: object = {"render": render.digest} | covered_facts(job)
            numbers, motion = scene_frames(scene()), render.motion_folder
        else:
            found = yield from engine.inspect(job.input, None if job.passes else job.layer)
            yield from read_footage(files_at(job.input))
            source = {"files": numbered_digests(job.input)}
            numbers, motion = found["numbers"], motion_folder(scene(), job.input)
        record, view = editor_record(scene(), job, source, numbers, keys), showing_view(scene())
        record |= depth_for(scene())
        former = partial(migration.shot_bake, scene(), job, keys, numbers, render)
        parent = shot_folder(scene())
        beginning = beginning_for(job, numbers, family_of(record), parent) if render else None
        bake = bake_in(parent, "", job, record, numbers, view, former, beginning=beginning)
        make_input = partial(render.as_input, engine) if render else None
        read = source_frames(job, settings_of(scene()), scene(), bake.reach)
        job = with_animation(job, settings_of(scene()), scene(), read) if read != numbers else job
        whole_job = make_keyed_job(engine, job, keys, read, bake.staging, make_input)
        yield from bake.make(engine, whole_job, motion, [])
        yield from _copy_frames(bake, output_paths(job.output, bake.painted, numbers))
        report_on(bake, settings_of(scene()))
        label = find_style(job.top.style).label if len(job.layers) == 1 else "Layers"
        _show(scene(), f"Flowbrush {label}", bake)
        remove_unused_folders(scene(), keep=render.folders if render else [motion])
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
    node.image = load_sequence(first)
    if earlier and earlier.users == 0:
        bpy.data.images.remove(earlier)
    play(node, bake.numbers[0], bake.numbers[-1])
    viewer = next((other for other in tree.nodes if other.type == "VIEWER"), None)
    if viewer is None:
        viewer = tree.nodes.new("CompositorNodeViewer")
        viewer.location = node.location.x + 260, node.location.y
    tree.links.new(node.outputs["Image"], viewer.inputs[0])


CLASSES = (FLOWBRUSH_OT_stylize,)
