"""`bpy.ops.flowbrush.stylize_strip`: a strip as the timeline shows it, into a new one above."""

from functools import partial
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import STYLES, FlowbrushError, Job, unknown_name

from ..baking.bake import Bake, bake_in, motion_folder
from ..baking.beginnings import beginning_for, family_of
from ..baking.keyed_jobs import checked_keys
from ..blender.fcurves import curves_of
from ..blender.paths import relative
from ..blender.references import IdReference
from ..blender.strips import all_strips, sequencer_scene, siblings_of, source_offset, strip_span
from ..identity import migration
from ..identity.bake_records import depth_for
from ..identity.external_files import files_read_by
from ..keys.key_sets import Keys
from ..running.engine_client import EngineClient
from ..running.operator_bases import FOR_SCRIPTS, LongOperator
from ..running.work_steps import Steps
from ..settings.job_building import MAP, SEVERAL, job_of, showing_focus, style_word, with_animation
from ..settings.properties import settings_of
from ..settings.view_transforms import showing_view, source_view
from ..storage import claims
from ..storage.shot_folders import shot_folder
from .editor_bakes import SOURCE, editor_record, read_footage, report_on, show_focus_option
from .strip_frames import (
    available_frames,
    collected_folder,
    drawn_strips,
    frames_with_marks,
    keys_on_timeline,
    mask_strips,
    shown_frames,
    strip_facts,
    strip_named,
    strip_with_inputs,
)

_LAST_CHANNEL = 128
_NEW = "Flowbrush (new)"


class FLOWBRUSH_OT_stylize_strip(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize_strip"
    bl_label = "Stylize Strip"
    bl_description = (
        "Redraw the selected strip into a strip above it. Pressed again, it renews that strip"
    )

    strip: props.StringProperty(  # type: ignore[valid-type]
        name="Strip",
        description="The name of a strip. Without one: the active one",
        **FOR_SCRIPTS,
    )

    show_focus: show_focus_option()  # type: ignore[valid-type]

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene, is_map = IdReference(sequencer_scene(context)), self.show_focus
        strip = chosen_strip(scene(), self.strip)
        name, footage = strip.name, map(files_read_by, drawn_strips(scene(), strip))
        yield from read_footage([path for files in footage for path in files.values()])

        strip = strip_named(scene(), name)
        numbers, job = shown_frames(strip), strip_job(scene(), strip)
        keys, notes = keys_on_timeline(strip, checked_keys(job))
        look = job = with_animation(job, settings_of(scene()), scene(), numbers)
        job, keys = (showing_focus(job), Keys()) if is_map else (job, keys)
        facts = strip_facts(scene(), strip)
        facts |= {
            f"mask {each.name}": strip_facts(scene(), each) for each in mask_strips(scene(), job)
        }
        record = editor_record(scene(), job, facts, numbers, keys) | depth_for(scene())
        strips, collected = drawn_strips(scene(), strip), collected_folder(scene(), strip)
        former = partial(migration.strip_bake, scene(), job, keys, strips, numbers)
        parent, label = shot_folder(scene()) / "strips", bpy.path.clean_name(name)
        # A trim changes the strip's fingerprint, so its family goes by its name and its place.
        family = family_of(record | {"input": [name, source_offset(strip)]})
        beginning = beginning_for(job, numbers, family, parent, bounds=available_frames(strip))
        view = showing_view(scene())
        bake = bake_in(parent, label, job, record, numbers, view, former, beginning=beginning)
        if bake.reach != numbers:
            job = with_animation(look, settings_of(scene()), scene(), bake.reach)
            job = showing_focus(job) if is_map else job
        read = frames_with_marks(strip, job, bake.reach)
        whole_job = strip_with_inputs(engine, scene, name, job, keys, read, bake.staging)
        yield from bake.make(engine, whole_job, motion_folder(scene(), "strip", name), notes)
        claims.remove_unless_held(collected)
        source = strip_named(scene(), name)
        report_on(bake, settings_of(source), source_offset(source))
        if (result := _reuse_result(scene(), source, bake)) is None:
            result = _add_above(scene(), source, bake)
        result[SOURCE] = name
        if result.name in (_NEW, *(f"{name} {style}" for style in (*STYLES, SEVERAL, MAP))):
            result.name = f"{name} {style_word(job)}"
        return f"put the drawing in the strip '{result.name}'"


def chosen_strip(scene: Any, name: str) -> Any:
    strips = {strip.name: strip for strip in all_strips(scene) if strip.type != "SOUND"}
    if name and name not in strips:
        raise unknown_name("strip", name, strips)
    selected = [strip for strip in strips.values() if strip.select]
    active = scene.sequence_editor.active_strip if strips else None
    if name:
        return strips[name]
    if selected:
        chosen = active if active in selected else selected[0]
        # So that trying another look does not draw over the last.
        return next((each for each in strips.values() if _is_result_of(chosen, each)), chosen)
    raise FlowbrushError("No strip with a picture is selected; select one.")


def strip_job(scene: Any, strip: Any) -> Job:
    """The strip's job at the current frame, without its input and output."""
    holder, offset = settings_of(strip), source_offset(strip)
    job = job_of(settings_of(scene), holder=holder, offset=offset, view=source_view(scene))
    return job.changed(motion="auto") if job.motion == "surface" else job  # It has no passes.


def result_of(scene: Any, source: Any) -> Any:
    """The strip that was drawn from `source`, or None."""
    return next(
        (strip for strip in siblings_of(scene, source) if _is_result_of(strip, source)), None
    )


def _is_result_of(strip: Any, source: Any) -> bool:
    if SOURCE in strip:
        return strip.type == "IMAGE" and strip[SOURCE] == source.name
    return migration.is_unmarked_result(strip, source)


def _reuse_result(scene: Any, source: Any, bake: Bake) -> Any:
    """The source's earlier result, showing `bake`. One of other frames is removed instead."""
    if (earlier := result_of(scene, source)) is None:
        return None
    paths = [bake.shown.path(number) for number in bake.numbers]
    if [Path(each.filename).stem for each in earlier.elements] != [path.stem for path in paths]:
        siblings_of(scene, source).remove(earlier)
        return None
    earlier.directory = relative(paths[0].parent) + "/"
    for element, path in zip(earlier.elements, paths, strict=True):
        element.filename = path.name
    earlier.colorspace_settings.name = _colour_space_of(paths[0])
    earlier.invalidate_cache("RAW")
    return earlier


def _colour_space_of(path: Path) -> str:
    """The one that Blender would choose for a new strip of this file."""
    image: Any = bpy.data.images.load(str(path))
    # Asking for the size makes Blender open the file.
    name = image.size and image.colorspace_settings.name
    bpy.data.images.remove(image)
    return name


def _add_above(scene: Any, source: Any, bake: Bake) -> Any:
    siblings, span = siblings_of(scene, source), strip_span(source)
    overlapping = (
        s for s in siblings if strip_span(s).start < span.stop and span.start < strip_span(s).stop
    )
    taken = {strip.channel for strip in overlapping}
    free = (
        channel for channel in range(source.channel + 1, _LAST_CHANNEL + 1) if channel not in taken
    )
    if (channel := next(free, None)) is None:
        raise FlowbrushError(f"No channel above '{source.name}' is free; move it down.")
    first, *others = map(bake.shown.path, bake.numbers)
    added = siblings.new_image(_NEW, str(first), channel, bake.numbers[0], fit_method="FIT")
    added.directory = relative(first.parent) + "/"
    for path in others:
        added.elements.append(path.name)
    added.blend_type, added.blend_alpha = source.blend_type, source.blend_alpha
    added.select = False
    fades = (c for c in curves_of(scene) if c.data_path == source.path_from_id("blend_alpha"))
    if fade := next((curve for curve in fades if curve.keyframe_points), None):
        opacities = [(key.co.x, fade.evaluate(key.co.x)) for key in fade.keyframe_points]
        for frame, opacity in opacities:
            added.blend_alpha = opacity
            added.keyframe_insert("blend_alpha", frame=frame)
    return added


CLASSES = (FLOWBRUSH_OT_stylize_strip,)
