"""Guides: lines in the .blend file that the marks run along. The engine gets them as SVG files.

To project them, the scene has to go to their frames, which a panel may not make it do. So a job
first has only the name of their folder, and `write_guides` fills that when work begins.
"""

from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from flowbrush.host import FlowbrushError, digest_of

from ..blender.camera_views import CameraView, Numbers, present_view
from ..blender.drawn_lines import PENCILS, annotated, drawn_frames, lines_of
from ..blender.references import IdReference, Stopped
from ..storage.file_digests import bytes_digest
from .key_sets import Keys

_MOST_REMEMBERED = 256
_named: dict[str, "Guides"] = {}
_written: dict[Path, object] = {}


@dataclass(frozen=True)
class Guides(Keys):
    """Its files need not exist yet. It holds no Blender data, for undo."""

    scene: Any = None
    offset: int = 0
    """What is added to a file's number to get the scene's frame."""
    strokes: dict[int, list[tuple[str, Numbers]]] = field(default_factory=dict)
    """As `annotated` gives them."""
    on_picture: bool = False
    """Whether those were drawn in an Image Editor, and so need no camera."""
    objects: dict[str, list[int]] = field(default_factory=dict)
    """The scene's frames on which each is a guide."""

    @property
    def facts(self) -> list[tuple[int, str]]:
        """Without the shapes of the objects, and the camera."""
        found = []
        for frame in (number + self.offset for number in self.files):
            drawn = [bytes_digest(line.tobytes()) for _, line in self.strokes.get(frame, ())]
            names = [name for name, frames in self.objects.items() if frame in frames]
            found.append((frame - self.offset, digest_of([drawn, names, frame, self.on_picture])))
        return found

    def things(self) -> list[Any]:
        if gone := [name for name in self.objects if name not in bpy.data.objects]:
            raise Stopped(f"The guide '{gone[0]}' is gone.")
        return [bpy.data.objects[name] for name in self.objects]


def guides_at(location: str | None) -> Guides | None:
    return _named.get(location or "")


def name_guides(
    scene: Any,
    offset: int,
    *,
    annotation: Any = None,
    on_picture: bool = False,
    things: Any = (),
    frame: int = 0,
) -> str | None:
    """Their folder, or None if there are none. `frame` is for curves, which have no keyframes."""
    strokes = annotated(annotation)
    objects = {
        each.name: sorted(drawn_frames(each)) if each.type in PENCILS else [frame]
        for each in things
    }
    frames = sorted({*strokes, *(number for each in objects.values() for number in each)})
    if not frames:
        return None
    if frames[0] < offset:
        raise FlowbrushError(
            f"There are guides on frame {frames[0]}, before the shot; move them to a later one."
        )
    return _folder_of(Guides({}, IdReference(scene), offset, strokes, on_picture, objects), frames)


def for_a_still(direction: str | None, number: int) -> str | None:
    """A picture that is frame `number` by itself gets the guides that the scene shows now."""
    if not (guides := guides_at(direction)):
        return direction
    frames = list(guides.shifted(guides.offset).files)
    shown = max(
        (each for each in frames if each <= guides.scene().frame_current), default=frames[0]
    )
    return _folder_of(replace(guides, offset=shown - number), [shown])


def _folder_of(guides: Guides, frames: list[int]) -> str:
    numbers = (frame - guides.offset for frame in frames)
    names = {number: Path(f"guides_{number:04}.svg") for number in numbers}
    name = digest_of([replace(guides, files=names).facts, guides.scene().session_uid])
    folder = Path(bpy.app.tempdir, f"flowbrush_{name}")
    _named.pop(str(folder), None)
    _named[str(folder)] = replace(guides, files={n: folder / each for n, each in names.items()})
    if len(_named) > _MOST_REMEMBERED:
        del _named[next(iter(_named))]
    return str(folder)


def write_guides(guides: Guides, version: object = None) -> None:
    """Files that were written with this same `version` are left, which spares changing frames."""
    scene, folder = guides.scene(), next(iter(guides.files.values())).parent
    if version and _written.get(folder) == version and folder.is_dir():
        return
    _written[folder] = None
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        for number, path in guides.files.items():
            text = _as_svg(*_lines_on(guides, number + guides.offset), stretched=guides.on_picture)
            if not path.is_file() or path.read_text("ascii") != text:
                path.parent.mkdir(exist_ok=True)
                path.write_text(text, "ascii", newline="\n")
    finally:
        if scene.frame_current != frame:
            scene.frame_set(frame, subframe=subframe)
    _written[folder] = version


def _lines_on(guides: Guides, frame: int) -> tuple[list[Numbers], tuple[int, int]]:
    """As shares of the picture from its bottom left, and the picture's width and height."""
    scene, strokes = guides.scene(), guides.strokes.get(frame, [])
    if guides.on_picture:
        lines = [line[:, :2] for _, line in strokes]
        size = scene.render.resolution_x, scene.render.resolution_y
    else:
        if scene.frame_current != frame:
            scene.frame_set(frame)
        with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
            depsgraph = bpy.context.evaluated_depsgraph_get()
        view, things = present_view(scene, "Guides"), guides.things()
        lines = [piece for stroke in strokes for piece in _annotation_seen(*stroke, view)]
        for thing in (each for each in things if frame in guides.objects[each.name]):
            lines += [p for line in lines_of(thing, frame, depsgraph) for p in view.seen(line)]
        size = view.region[2:]
    if not (lines := [each for each in lines if (each.max(0) > 0).all() & (each.min(0) < 1).all()]):
        raise FlowbrushError(
            f"No guide of frame {frame} is in the picture; draw them there, or remove them."
        )
    return lines, size


def _annotation_seen(mode: str, line: Numbers, view: CameraView) -> list[Numbers]:
    """One that is placed on the View is in hundredths of the camera's frame, and has no depth."""
    looks_down = abs(view.to_world[2, 2]) > 0.999  # Then one in the world can be flat too.
    is_on_view = mode != "3DSPACE" if mode else not (line[:, 2].any() or looks_down)
    return [view.in_region(line[:, :2] / 100)] if is_on_view else view.seen(line)


def _as_svg(lines: list[Numbers], size: tuple[int, int], *, stretched: bool) -> str:
    """Lines on a picture are `stretched` over the input, whose size only the engine knows."""
    fit = ' preserveAspectRatio="none"' * stretched
    rows = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {size[0]} {size[1]}"{fit} '
        'fill="none" stroke="black">'
    ]
    for line in lines:
        pixels = (line * (1, -1) + (0, 1)) * np.array(size)
        points = " ".join(f"{x:.2f},{y:.2f}" for x, y in pixels)
        rows.append(f'<polyline points="{points}"/>')
    return "\n".join([*rows, "</svg>\n"])
