"""`bpy.ops.flowbrush.stylize_strip`: a strip as the timeline shows it, into a new one above."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.host import STYLES, FlowbrushError, unknown_name

from ..fingerprints.digests import Fingerprints, digest
from ..scene.fcurves import curves_of
from ..scene.sequences import all_strips, strip_span
from ..scene.views import showing_view, source_view, view_facts
from ..settings.jobs import animation_of, job_of, look_digest
from ..settings.properties import settings_of
from ..storage.folders import cache_folder, relative, shot_folder
from ..work.baking import Bake, frames_in
from ..work.engine_client import EngineClient
from ..work.rendering import collect, empty_copy
from ..work.running import LongOperator, activity
from ..work.steps import Steps, Stopped
from ..work.temporary_data import IdReference

_LAST_CHANNEL = 128
_SOURCE = "flowbrush source"
"""The custom property in which a result names the strip that it was drawn from."""
_NEW = "Flowbrush (new)"


def sequencer_scene(context: Any) -> Any:
    return getattr(context, "sequencer_scene", None) or context.scene


class FLOWBRUSH_OT_stylize_strip(LongOperator, bpy.types.Operator):
    bl_idname = "flowbrush.stylize_strip"
    bl_label = "Stylize Strip"
    bl_description = (
        "Redraw the selected strip into a strip above it. Pressed again, it renews that strip"
    )

    strip: props.StringProperty(  # type: ignore[valid-type]
        name="Strip",
        description="The name of a strip. Without one: the active one",
        options={"SKIP_SAVE", "HIDDEN"},
    )

    def work(self, context: Any, engine: EngineClient) -> Steps[str]:
        scene = IdReference(sequencer_scene(context))
        strip, settings, render = _chosen(scene(), self.strip), settings_of(scene()), scene().render
        name, numbers = strip.name, [number for number in strip_span(strip) if number >= 0]
        if not numbers:
            raise FlowbrushError(f"The strip '{name}' ends before frame 0; move it.")
        job = job_of(settings, view=source_view(scene()))
        job.params().files()
        job = dataclasses.replace(
            job, animation=animation_of(settings, job.style, scene(), numbers)
        )

        size = render.resolution_x, render.resolution_y, render.resolution_percentage, render.fps
        picture = digest(Fingerprints().of(strip, *_drawn_with(scene(), strip)), size, numbers)
        files = frames_in(cache_folder(scene()) / f"strip_{picture}", ".exr")
        key = digest(picture, look_digest(settings, Fingerprints()), view_facts(job.view))
        folder = shot_folder(scene()) / "strips" / f"{bpy.path.clean_name(name)}_{job.style}_{key}"
        bake = Bake(folder, numbers, showing_view(scene()))
        if not bake.drawn:
            engine.warm_up()
            yield from collect(
                engine, "Collecting", scene, lambda own: _stage(own, name), files, numbers
            )
            yield from bake.draw(engine, dataclasses.replace(job, input=str(files)), [])
            activity.notes = engine.notes
            shutil.rmtree(files.folder, ignore_errors=True)
        yield from bake.match_view(engine)
        source = _named(scene(), name)
        if (result := _reuse_result(scene(), source, bake)) is None:
            result = _add_above(scene(), source, bake)
        result[_SOURCE] = name
        if result.name in (_NEW, *(f"{name} {style}" for style in STYLES)):
            result.name = f"{name} {job.style}"
        return f"put the drawing in the strip '{result.name}'"


def _chosen(scene: Any, name: str) -> Any:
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


def _is_result_of(strip: Any, source: Any) -> bool:
    if _SOURCE in strip:
        return strip.type == "IMAGE" and strip[_SOURCE] == source.name
    # Release 0.3 left no mark, but named the strip and its folder after the source.
    is_named = strip.name in (f"{source.name} {style}" for style in STYLES)
    return is_named and "strips" in Path(getattr(strip, "directory", "").replace("\\", "/")).parts


def _reuse_result(scene: Any, source: Any, bake: Bake) -> Any:
    """The source's earlier result, showing `bake`. One of other frames is removed instead."""
    siblings = _siblings(scene, source)
    earlier = next((strip for strip in siblings if _is_result_of(strip, source)), None)
    if earlier is None:
        return None
    paths = [bake.shown.path(number) for number in bake.numbers]
    if [Path(each.filename).stem for each in earlier.elements] != [path.stem for path in paths]:
        siblings.remove(earlier)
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


def _named(scene: Any, name: str) -> Any:
    for strip in all_strips(scene):
        if strip.name == name:
            return strip
    raise Stopped(f"The strip '{name}' is gone.")


def _siblings(scene: Any, strip: Any) -> Any:
    owner = strip.parent_meta() or scene.sequence_editor
    return owner.strips if bpy.app.version >= (4, 4) else owner.sequences


def _drawn_with(scene: Any, strip: Any) -> list[Any]:
    """The strips that give an adjustment or multicam strip its picture."""
    below = [other for other in _siblings(scene, strip) if other.channel < strip.channel]
    return below if strip.type in ("ADJUSTMENT", "MULTICAM") else []


def _stage(scene: Any, name: str) -> Any:
    """A temporary scene with the strip alone and opaque. The new strip does the blending."""
    copy = empty_copy(scene)
    copy.render.use_sequencer, copy.render.use_border = True, False
    strip = _named(copy, name)
    for curve in curves_of(copy):
        curve.mute |= curve.data_path.endswith((".blend_alpha", ".mute"))
    while strip:
        for other in _siblings(copy, strip):
            other.mute = other != strip and (other.mute or other not in _drawn_with(copy, strip))
        strip.blend_type, strip.blend_alpha = "REPLACE", 1
        strip = strip.parent_meta()
    return copy


def _add_above(scene: Any, source: Any, bake: Bake) -> Any:
    siblings, span = _siblings(scene, source), strip_span(source)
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
