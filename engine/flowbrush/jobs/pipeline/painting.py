"""One drawing as a picture: the style's parts on their ground, cut out, and between the bars."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.jobs.pipeline.cutting_out import cut_out, on_source
from flowbrush.jobs.pipeline.guess_picture import with_guesses_shown
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.tracking import Analysed
from flowbrush.kernels import f32, lean_kernel
from flowbrush.marks.finishing.painted_edges import by_dark_marks
from flowbrush.marks.finishing.parts import on_any_ground, on_ground, taken_apart
from flowbrush.marks.lines.curves import values_at
from flowbrush.marks.palette.colouring import in_palette
from flowbrush.marks.placement.retouches import reseeded
from flowbrush.media.bars import with_bars
from flowbrush.media.frame import Surround
from flowbrush.media.strokes import Strokes
from flowbrush.styles.style import Marks, Neighbour

_SHOWN = 0.1
STEPS = np.float32(2**15 - 1)
"""A stack's pictures have so many from 0 to 1. They stay below 2, so 16 bits keep them exactly."""


class Picture(NamedTuple):
    rgb: Floats
    alpha: Floats | None
    """Straight."""
    guessed: Floats | None
    """As in `Parts`."""
    parts: Mapping[str, Floats]
    """For a stack: `through`, and those of `taken_apart`, as far as `InStack` asks for them."""
    strokes: Strokes | None
    """As in `Parts`, without what the mattes cut off. In a stack, nothing is cut off yet."""


def painted(painter: Painter, marks: Marks, frame: Analysed, ahead: Sequence[Neighbour]) -> Picture:
    method, params, in_stack = painter.method, painter.params_at(frame.number), painter.in_stack
    marks = reseeded(marks, painter.dabbed or {})
    parts = method.paint(marks, frame.features, params, ahead)
    parts = in_palette(parts, painter.materials_at(frame.number))
    parts = with_guesses_shown(parts) if painter.show_guesses else parts
    more = taken_apart(parts) if in_stack and in_stack.keeps_parts else {}
    on_black, guessed, strokes = None, parts.guessed, parts.strokes
    if in_stack and in_stack.sees_through:
        on_black, more["through"] = on_any_ground(parts)
    if parts.ground is not None:
        picture, alpha = on_source(parts.paint, parts.ground)
    else:
        picture = on_ground(parts) if on_black is None else on_black + more["through"]
        del parts
        redraw, is_painted = None, frame.mattes.painted and (not in_stack or in_stack.paints_edge)
        if is_painted and method.edge:
            redraw = method.edge(marks, frame.features, params, picture)
        elif is_painted:
            redraw = by_dark_marks(picture, frame.mattes.unit)
        picture, alpha = cut_out(picture, frame.mattes, redraw)
    if in_stack:
        shows = (
            None if alpha is None or frame.mattes.alpha is None else alpha + frame.mattes.alpha > 0
        )
        colour = _to_keep(picture if on_black is None else on_black, shows)
        more = {name: _to_keep(values, shows) for name, values in more.items()}
        return Picture(
            colour, None if alpha is None else _to_keep(alpha, None), guessed, more, strokes
        )
    if strokes:
        strokes = placed(
            strokes, [alpha, frame.mattes.mixed and frame.mattes.mixed[0]], frame.surround
        )
    return Picture(*with_bars(picture, alpha, frame.surround), guessed, more, strokes)


def placed(strokes: Strokes, mattes: Sequence[Floats | None], surround: Surround | None) -> Strokes:
    """The strokes where all the `mattes` show them, in the whole frame with its bars."""
    radii = strokes.radii
    for matte in (each for each in mattes if each is not None):
        radii = radii * (values_at(matte, strokes.points, shape_of(matte)) > _SHOWN)
    corner = (0, 0) if surround is None else (surround.left.shape[1], len(surround.top))
    return strokes._replace(points=strokes.points + np.array(corner, np.float32), radii=radii)


def _to_keep(values: Floats, shows: Array | None) -> Floats:
    """Rounded, and blank where it never `shows`, so that it takes little room in a cache."""
    kept = np.empty(values.shape, np.float32)
    _round_to_steps(kept.reshape(-1), np.ascontiguousarray(values, np.float32).reshape(-1))
    if shows is not None and not shows.all():
        kept[~shows] = 0
    return kept


@lean_kernel
def _round_to_steps(kept: Array, values: Array) -> None:
    for index in range(len(kept)):
        kept[index] = np.rint(min(max(values[index], f32(0)), f32(2)) * STEPS) / STEPS
