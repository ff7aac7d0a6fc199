"""Open the files that a direction names, and refuse those that cannot serve."""

from functools import partial
from pathlib import Path

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.inputs.direction.sources import (
    Direction,
    Footage,
    Guides,
    drawing_in,
    field_in,
    of_form,
)
from flowbrush.jobs.inputs.painted_keys import check_proportions
from flowbrush.marks.guides.dashes import points_on
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.materials import direction_files
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.key_files import ANY_SHOT, ShotNames, keys_by_frame
from flowbrush.media.reading.passes import Channels
from flowbrush.media.reading.picture_files import opened
from flowbrush.media.reading.pictures import read_frame, read_header


def open_direction(
    location: str, footage: Footage, names: ShotNames = ANY_SHOT, *, lazily: bool = False
) -> Direction:
    """`names` are those of the input's files. Unless `lazily`, the lines are looked for at once."""
    if location == "form":
        return of_form(footage)
    paths = direction_files(location)
    files = keys_by_frame(paths, min(footage.numbers), names, "direction")
    is_pass = all(path.suffix.lower() == ".exr" for path in files.values())
    return _of_pass(location, files, footage) if is_pass else _of_lines(files, footage, lazily)


def _of_lines(files: dict[int, Path], footage: Footage, lazily: bool) -> Direction:
    def drawn(number: int, frame: Frame) -> Floats:
        if _is_svg(path := files[number]):
            return _svg_points(path, footage.shape)
        picture = partial(read_frame, path, number, View(), passes=())
        return drawing_in(f"the direction {path}", picture)(frame)

    names = {number: f"the direction {path}" for number, path in files.items()}
    guides = Guides({number: partial(drawn, number) for number in files}, names, footage)
    absent = files.keys() - footage.numbers
    # An animation may go on beyond the frames that have been rendered.
    for number in sorted(absent if len(absent) == len(files) else absent - guides.animated):
        raise FlowbrushError(
            f"The direction {files[number]} is for frame {number}, but the input has frames "
            f"{describe_numbers(footage.numbers)}; put its frame's number in its name."
        )
    for number in sorted(set().union(*map(guides.keys_of, footage.reach))):
        if not _is_svg(path := files[number]):
            check_proportions(
                f"direction {path}", read_header(path).shape, footage.shape, "draw it"
            )
        if not lazily and number not in guides.animated:
            guides.on_key(number)
        elif not lazily and _is_svg(path):
            _svg_points(path, footage.shape)

    def files_of(number: int) -> dict[str, Path]:
        return {f"direction {key}": files[key] for key in guides.keys_of(number)}

    return Direction(guides.field_of, files_of, guides.keys_of, guides.carried)


def _is_svg(path: Path) -> bool:
    return path.suffix.lower() == ".svg"


def _svg_points(path: Path, shape: Shape) -> Floats:
    # The parser is slow to load, and most jobs do without it.
    from flowbrush.media.reading.svg_lines import read_lines

    lines, (height, width) = read_lines(path, shape)
    # A page may be only a few units high, so it is compared at the frame's size.
    page = shape[0], max(round(width * shape[0] / height), 1)
    check_proportions(f"page of the direction {path}", page, shape, "make it")
    return points_on(lines, shape[1] / shape[0])


def _of_pass(location: str, files: dict[int, Path], footage: Footage) -> Direction:
    if len(files) == 1:
        files = dict.fromkeys(footage.numbers, *files.values())
    if missing := [number for number in footage.reach if number not in files]:
        raise FlowbrushError(
            f"The direction {location} has no frame {describe_numbers(missing)}; render it."
        )
    for path in dict.fromkeys(files[number] for number in footage.reach):
        check_proportions(f"direction {path}", read_header(path).shape, footage.shape, "render it")
    _vectors_in(files[footage.reach[0]])
    return Direction(
        lambda frame: field_in(_vectors_in(files[frame.number])),
        lambda number: {"direction": files[number]} if number in files else {},
    )


def _vectors_in(path: Path) -> Floats:
    """The pass named Direction, or else the picture, without any change of its values."""
    with opened(path) as file:
        for place, part in enumerate(file.parts):
            names = [name.lower().split(".")[-2:] for name in part.channels]
            for pair in ([["direction", axis] for axis in axes] for axes in ("rg", "xy")):
                if all(name in names for name in pair):
                    return file.read(Channels(place, tuple(map(names.index, pair))))[0]
        (values,), is_a_render = file.read(file.layout.picture), bool(file.layout.passes)
    if is_a_render or values.shape[2] < 2 or (values.any() and not np.ptp(values, axis=2).any()):
        raise FlowbrushError(
            f"The direction {path} holds no directions; give x and y as red and green, or as a "
            "pass named Direction, or save guide lines as PNG."
        )
    return values[..., :2]
