"""Which frames a render will write, and whether it may bake them."""

import itertools
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import UsageError

from ..blender.image_sequences import checked_frame, scene_frames
from ..blender.strips import all_strips, strip_span

STILL_FLAG = "--flowbrush-still"

_RANGE_FLAGS = {"-s", "--frame-start", "-e", "--frame-end", "-j", "--frame-jump"}
_FRAME_FLAGS = {"-f", "--render-frame"}
_ANIMATION_FLAGS = {"-a", "--render-anim"}
_SCENE_FLAGS = {"-S", "--scene"}

_saved_frames: dict[int, list[int]] = {}
_first_scene = [""]
"""The name of the scene with which the file opened."""


@dataclass(frozen=True)
class RenderRequest:
    numbers: list[int]
    """The frames that Blender will render."""
    still: bool = False
    """Whether the one frame may be drawn alone."""
    shot: list[int] | None = None
    """For a farm's task, which bakes no history: the whole shot's frames. Empty if unknown."""
    joins_other_tasks: bool = False
    """Whether only a bake that starts with the shot will do, since other tasks need the same."""


def remember_saved_ranges() -> None:
    """Call it when a file has been loaded or saved, before `-s` and `-e` change its ranges."""
    _saved_frames.clear()
    _first_scene[0] = bpy.context.scene.name
    for scene in bpy.data.scenes if bpy.data.filepath else ():
        _saved_frames[scene.session_uid] = scene_frames(scene)


def still_request(frame: int) -> RenderRequest:
    return RenderRequest([checked_frame(frame)], still=True)


def animation_request(
    scene: Any, first: int | None = None, last: int | None = None
) -> RenderRequest:
    """For Render Animation, from the window or a script. `first` and `last` narrow the range."""
    start = scene.frame_start if first is None else first
    numbers = list(range(start, (scene.frame_end if last is None else last) + 1, scene.frame_step))
    shot = _saved_frames.get(scene.session_uid) or scene_frames(scene)
    # A shot's first frames come out the same whether or not the others are drawn after them.
    is_task = bpy.app.background and set(numbers) < set(shot) and numbers != shot[: len(numbers)]
    return RenderRequest(numbers, shot=shot if is_task else None)


def command_line_request(scene: Any, arguments: list[str]) -> RenderRequest:
    """For a render that Blender's own `arguments` have started: `-a` or `-f`."""
    own = _arguments_for(scene, arguments)
    lists = [text for flag, text in itertools.pairwise(own) if flag in _FRAME_FLAGS]
    frames = {number for text in lists for number in _listed_frames(text, scene)}
    if not lists or _ANIMATION_FLAGS & set(own):
        frames.update(scene_frames(scene))
    numbers, narrowed = sorted(frames), bool(_RANGE_FLAGS & set(own))
    shot = _saved_frames.get(scene.session_uid) or ([] if narrowed else scene_frames(scene))

    if STILL_FLAG in arguments and len(numbers) > 1:
        raise UsageError(f"{STILL_FLAG} draws a single frame; give one, as in -f {numbers[0]}.")
    if len(numbers) == 1 and (STILL_FLAG in arguments or (len(shot) == 1 and numbers != shot)):
        return still_request(numbers[0])
    # With placeholders, many machines are given the whole range and share it out as they go.
    is_shared = scene.render.use_placeholder and not scene.render.use_overwrite and len(shot) > 1
    if not (lists or narrowed or is_shared):
        return animation_request(scene)
    if shot and frames >= set(shot) and not is_shared:
        return RenderRequest(numbers)
    return RenderRequest(numbers, shot=shot, joins_other_tasks=True)


def gives_frames(arguments: list[str]) -> bool:
    """Whether Blender's own arguments have `-f`, and no script after it to change the scene."""
    own = arguments[: arguments.index("--")] if "--" in arguments else arguments
    flags = itertools.dropwhile(lambda word: word not in _FRAME_FLAGS, own)
    later = {word for word in flags if word.startswith(("-P", "--python", *_FRAME_FLAGS))}
    return bool(later) and later <= _FRAME_FLAGS


def _arguments_for(scene: Any, arguments: list[str]) -> list[str]:
    """Those of Blender's own that apply to this scene: a file or `-S` holds until the next one."""
    own = arguments[: arguments.index("--")] if "--" in arguments else arguments
    found, is_this_file, name = [], True, _first_scene[0]
    for before, word in itertools.pairwise(["", *own]):
        if before in _SCENE_FLAGS:
            name = word if word in bpy.data.scenes else name  # Blender ignores an unknown one.
        elif word.lower().endswith(".blend"):
            is_this_file, name = Path(word).name == Path(bpy.data.filepath).name, _first_scene[0]
        elif is_this_file and name == scene.name:
            found.append(word)
    # Without a render among them, a script has chosen the file or the scene.
    return found if (_FRAME_FLAGS | _ANIMATION_FLAGS) & set(found) else own


def composited_scenes(scene: Any, request: RenderRequest) -> list[tuple[Any, RenderRequest]]:
    """The scenes whose compositors a render runs: the scene's own, or those of its scene strips."""
    strips = [strip for strip in all_strips(scene) if strip.type != "SOUND" and not strip.mute]
    if not (scene.render.use_sequencer and strips):
        return [(scene, request)]
    retimed = any(each.type == "SPEED" or getattr(each, "retiming_keys", ()) for each in strips)
    found = []
    for strip in (strip for strip in strips if strip.type == "SCENE" and strip.scene):
        if not (retimed or any(number in strip_span(strip) for number in request.numbers)):
            continue
        inner = _request_through(strip, request, retimed)
        if strip.scene_input == "SEQUENCER" and strip.scene != scene:
            found += composited_scenes(strip.scene, inner)
        else:
            found.append((strip.scene, inner))
    return found


def _request_through(strip: Any, request: RenderRequest, retimed: bool) -> RenderRequest:
    """What a scene strip asks of its scene."""
    if request.still and not retimed:
        start = strip.content_start if hasattr(strip, "content_start") else strip.frame_start
        return still_request(request.numbers[0] - round(start) + strip.scene.frame_start)
    whole = list(range(strip.scene.frame_start, strip.scene.frame_end + 1))
    return RenderRequest(whole, shot=None if request.shot is None else whole)


def _listed_frames(text: str, scene: Any) -> list[int]:
    """The frames of `-f 1,5..8`. A sign counts from the scene's first (+) or last (-) frame."""

    def number(word: str) -> int:
        return int(word) + {"+": scene.frame_start, "-": scene.frame_end + 1}.get(word[0], 0)

    try:
        spans = [part.split("..") for part in text.split(",")]
        return [n for span in spans for n in range(number(span[0]), number(span[-1]) + 1)]
    except (ValueError, IndexError):
        return []  # Blender has refused it too, and renders nothing for it.
