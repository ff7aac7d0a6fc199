"""A strip's frames as the timeline shows them, in files under the timeline's numbers."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.host import FlowbrushError, Job, Pattern, describe_numbers, digest_of

from ..baking.keyed_jobs import with_keys, with_marks, with_only_frames
from ..baking.material_checks import check_materials
from ..blender.fcurves import curves_of
from ..blender.references import IdReference, Stopped
from ..blender.strips import (
    all_strips,
    content_span,
    siblings_of,
    slip,
    source_offset,
    strip_span,
    uncover,
)
from ..identity import migration
from ..identity.fingerprints import Fingerprints
from ..keys.key_sets import Keys, keyed_layer
from ..keys.marks import with_marked_frames
from ..rendering.missing_frames import collect, empty_copy
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.job_building import stand_ins
from ..storage import claims
from ..storage.frame_files import frames_in
from ..storage.shot_folders import cache_folder

_CAN_SLIP = ("IMAGE", "MOVIE", "MOVIECLIP", "SCENE", "META")


def shown_frames(strip: Any) -> list[int]:
    if numbers := [number for number in strip_span(strip) if number >= 0]:
        return numbers
    raise FlowbrushError(f"The strip '{strip.name}' ends before frame 0; move it.")


def available_frames(strip: Any) -> range:
    """Those that it shows, and those that its handles have trimmed off."""
    shown = strip_span(strip)
    content = content_span(strip) if strip.type in _CAN_SLIP else shown
    return range(min(shown.start, content.start), max(shown.stop, content.stop))


def drawn_strips(scene: Any, strip: Any) -> list[Any]:
    """The strip, and for an adjustment or multicam strip those that give it its picture."""
    below = [other for other in siblings_of(scene, strip) if other.channel < strip.channel]
    return [strip, *below] if strip.type in ("ADJUSTMENT", "MULTICAM") else [strip]


def mask_strips(scene: Any, job: Job) -> list[Any]:
    """A strip, muted or not, stands in for the objects or the collection that have its name."""
    names = stand_ins(job)
    return [each for each in all_strips(scene) if each.name in names and each.type != "SOUND"]


def strip_facts(scene: Any, strip: Any) -> dict[str, object]:
    """All that decides the strip's frames."""
    render = scene.render
    return {
        "strips": Fingerprints().of(*drawn_strips(scene, strip)),
        "size": (render.resolution_x, render.resolution_y),
        "percentage": render.resolution_percentage,
        "fps": render.fps,
        "frames": describe_numbers(shown_frames(strip)),
    }


def keys_on_timeline(strip: Any, keys: Keys) -> tuple[Keys, list[str]]:
    """The keys that reach the strip, under the timeline's numbers, and notes on any it cannot use.

    A key still counts when a handle has trimmed its frame off.
    """
    if not keys:
        return keys, []
    shown = shown_frames(strip)
    trimmed = content_span(strip) if strip.type in _CAN_SLIP else range(0)
    files = keys.shifted(source_offset(strip)).files
    usable = {
        number: path for number, path in files.items() if number in trimmed or number in shown
    }
    names = ", ".join(path.name for number, path in files.items() if number not in usable)
    if not usable:
        raise FlowbrushError(
            f"The strip '{strip.name}' has no frame for {names}; paint one of its own."
        )
    notes = [f"not used, because the strip has no such frame: {names}"] if names else []
    return Keys(usable).around(shown), notes


def frames_with_marks(strip: Any, job: Job, numbers: list[int]) -> list[int]:
    """`numbers`, and the trimmed frames through which marks reach them."""
    read = with_marked_frames(job, numbers, source_offset(strip))
    for number in {read[0], read[-1]} - {*available_frames(strip), *numbers}:
        raise FlowbrushError(
            f"The strip '{strip.name}' has no frame {number} for its mark there; remove that mark."
        )
    return read


def strip_with_inputs(
    engine: EngineClient,
    scene: IdReference,
    name: str,
    job: Job,
    keys: Keys,
    numbers: list[int],
    staging: Path,
) -> Steps[Job]:
    """The job with its keys, and with their frames and `numbers` collected as its input."""
    yield from check_materials(engine, job)
    strip = strip_named(scene(), name)
    job, marks = with_marks(engine, job, numbers, staging, source_offset(strip))
    shown, wanted = shown_frames(strip), sorted({*numbers, *keys.files, *marks.files})
    files = _cached_frames(scene(), strip, are_kept=bool(keyed_layer(job)))
    job = with_keys(engine, job.changed(input=str(files)), keys, staging)
    inside = sorted({*numbers, *(set(wanted) & set(shown))})
    stage = partial(_stage, name=name, covered=(inside[0], inside[-1]))
    yield from collect(engine, "Collecting", scene, stage, files, inside)
    for number in [number for number in wanted if not files.path(number).exists()]:
        slipped = frames_in(files.folder / f"trimmed_{number}", ".exr")
        stage = partial(_stage, name=name, trimmed=number)
        yield from collect(engine, "Collecting a key's frame", scene, stage, slipped, shown[:1])
        slipped.path(shown[0]).replace(files.path(number))
        shutil.rmtree(slipped.folder, ignore_errors=True)
    masks = {}
    for mask in [each.name for each in mask_strips(scene(), job)]:
        masks[mask] = frames_in(staging / f"mask_{digest_of(mask)}", ".exr")
        stage = partial(_stage, name=mask)
        yield from collect(engine, f"Collecting {mask}", scene, stage, masks[mask], wanted)
    job = job.changed(named_masks={mask: str(files) for mask, files in masks.items()})
    return with_only_frames(job, wanted, staging) if keys else job


def _cached_frames(scene: Any, strip: Any, *, are_kept: bool) -> Pattern:
    """With keys, a strip's latest frames are kept, because each repainted key needs them again."""
    folder = collected_folder(scene, strip)
    if are_kept:
        own = cache_folder(scene) / "strips" / digest_of(strip.name)
        own = migration.located(own, partial(migration.strip_cache, strip.name))
        former = partial(
            migration.strip_frames, scene, drawn_strips(scene, strip), shown_frames(strip)
        )
        folder = migration.located(own / folder.name, former)
        for earlier in set(own.glob("strip_*")) - {folder}:
            claims.remove_unless_held(earlier)
        claims.hold(own)
    claims.hold(folder)
    return frames_in(folder, ".exr")


def collected_folder(scene: Any, strip: Any) -> Path:
    """For the frames of a strip without keys, which are needed only until they are drawn."""
    return cache_folder(scene) / f"strip_{digest_of(strip_facts(scene, strip))}"


def strip_named(scene: Any, name: str) -> Any:
    for strip in all_strips(scene):
        if strip.name == name:
            return strip
    raise Stopped(f"The strip '{name}' is gone.")


def _stage(
    scene: Any, name: str, trimmed: int | None = None, covered: tuple[int, int] | None = None
) -> Any:
    """A temporary scene with the strip alone and opaque. The new strip does the blending.

    It shows the frame `trimmed`, if that is given, on the strip's first frame. Its handles are
    moved to show the first and last frame that are `covered`.
    """
    copy = empty_copy(scene)
    copy.render.use_sequencer, copy.render.use_border = True, False
    strip = strip_named(copy, name)
    if covered:
        uncover(strip, *covered)
    if trimmed is not None:
        slip(strip, trimmed, to=shown_frames(strip)[0])
    for curve in curves_of(copy):
        curve.mute |= curve.data_path.endswith((".blend_alpha", ".mute"))
    while strip:
        for other in siblings_of(copy, strip):
            other.mute = other != strip and (other.mute or other not in drawn_strips(copy, strip))
        strip.blend_type, strip.blend_alpha = "REPLACE", 1
        strip = strip.parent_meta()
    return copy
