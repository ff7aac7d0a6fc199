"""A strip's frames as the timeline shows them, in files under the timeline's numbers."""

import shutil
from functools import partial
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, Job, Pattern, find_style

from ..fingerprints.digests import Fingerprints, digest
from ..scene.fcurves import curves_of
from ..scene.sequences import all_strips, content_span, slip, source_offset, strip_span
from ..storage.folders import cache_folder
from ..storage.keys import Keys
from ..work.baking import frames_in
from ..work.engine_client import EngineClient
from ..work.keyed_jobs import with_keys, with_only_frames
from ..work.rendering import collect, empty_copy
from ..work.steps import Steps, Stopped
from ..work.temporary_data import IdReference

_CAN_SLIP = ("IMAGE", "MOVIE", "MOVIECLIP", "SCENE", "META")


def shown_frames(strip: Any) -> list[int]:
    if numbers := [number for number in strip_span(strip) if number >= 0]:
        return numbers
    raise FlowbrushError(f"The strip '{strip.name}' ends before frame 0; move it.")


def picture_digest(scene: Any, strip: Any) -> str:
    """A digest of all that decides the strip's frames."""
    render = scene.render
    size = render.resolution_x, render.resolution_y, render.resolution_percentage, render.fps
    return digest(Fingerprints().of(strip, *_drawn_with(scene, strip)), size, shown_frames(strip))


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
    strip, wanted = strip_named(scene(), name), sorted({*numbers, *keys.files})
    shown, files = (
        shown_frames(strip),
        _cached_frames(scene(), strip, are_kept=find_style(job.top.style).keyed),
    )
    job = with_keys(engine, job.changed(input=str(files)), keys, staging)
    inside = sorted(set(wanted) & set(shown))
    yield from collect(engine, "Collecting", scene, partial(_stage, name=name), files, inside)
    for number in [number for number in wanted if not files.path(number).exists()]:
        slipped = frames_in(files.folder / f"trimmed_{number}", ".exr")
        stage = partial(_stage, name=name, trimmed=number)
        yield from collect(engine, "Collecting a key's frame", scene, stage, slipped, shown[:1])
        slipped.path(shown[0]).replace(files.path(number))
        shutil.rmtree(slipped.folder, ignore_errors=True)
    return with_only_frames(job, wanted, staging) if keys else job


def _cached_frames(scene: Any, strip: Any, *, are_kept: bool) -> Pattern:
    """With keys a strip's latest frames are kept, or else every stretch would seem to be new."""
    name, cache = f"strip_{picture_digest(scene, strip)}", cache_folder(scene)
    if are_kept:
        cache = cache / "strips" / digest(strip.name)
        for earlier in set(cache.glob("strip_*")) - {cache / name}:
            shutil.rmtree(earlier, ignore_errors=True)
    return frames_in(cache / name, ".exr")


def strip_named(scene: Any, name: str) -> Any:
    for strip in all_strips(scene):
        if strip.name == name:
            return strip
    raise Stopped(f"The strip '{name}' is gone.")


def siblings_of(scene: Any, strip: Any) -> Any:
    owner = strip.parent_meta() or scene.sequence_editor
    return owner.strips if bpy.app.version >= (4, 4) else owner.sequences


def _drawn_with(scene: Any, strip: Any) -> list[Any]:
    """The strips that give an adjustment or multicam strip its picture."""
    below = [other for other in siblings_of(scene, strip) if other.channel < strip.channel]
    return below if strip.type in ("ADJUSTMENT", "MULTICAM") else []


def _stage(scene: Any, name: str, trimmed: int | None = None) -> Any:
    """A temporary scene with the strip alone and opaque. The new strip does the blending.

    It shows the frame `trimmed`, if that is given, on the strip's first frame.
    """
    copy = empty_copy(scene)
    copy.render.use_sequencer, copy.render.use_border = True, False
    strip = strip_named(copy, name)
    if trimmed is not None:
        slip(strip, trimmed, to=shown_frames(strip)[0])
    for curve in curves_of(copy):
        curve.mute |= curve.data_path.endswith((".blend_alpha", ".mute"))
    while strip:
        for other in siblings_of(copy, strip):
            other.mute = other != strip and (other.mute or other not in _drawn_with(copy, strip))
        strip.blend_type, strip.blend_alpha = "REPLACE", 1
        strip = strip.parent_meta()
    return copy
