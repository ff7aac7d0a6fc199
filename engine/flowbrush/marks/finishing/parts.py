"""What a style paints, and how that is laid on its paper and lit."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels import Lane, f32, in_lane, lean_kernel, parallel_kernel
from flowbrush.marks.finishing.relief import Relief, Surface, light_row, surface_of
from flowbrush.media.filters import blur
from flowbrush.media.frame import Frame
from flowbrush.media.strokes import Strokes

Colour = tuple[float, float, float]
WHITE: Colour = (1.0, 1.0, 1.0)
BLACK: Colour = (0.0, 0.0, 0.0)


class Coat(NamedTuple):
    """One pass of a medium: under + coverage * (colour - under)."""

    colour: Floats | Colour
    """(height, width, 3) in 0..1, or one colour for all of it."""
    coverage: Floats | float = 1.0
    """(height, width) in 0..1, or (height, width, 3) for each channel. It is 0 on bare ground."""
    multiplies: bool = False
    """Whether it is a glaze, whose colour is multiplied by what lies under it. White is bare."""


class Glow(NamedTuple):
    """Light that spills from bright places: the squared picture, blurred and screened over it."""

    strength: float
    sigma: float
    """In pixels."""


@dataclass(frozen=True)
class Parts:
    """A frame as a style paints it. `paint` has an array, which gives the size."""

    paint: Coat
    lines: Coat | None = None
    """Contours, lead, grout, wire or thread. They lie over the paint."""
    relief: Relief | None = None
    glow: Glow | None = None
    paper: Floats | Colour = WHITE
    """One colour, or (height, width, 3)."""
    ground: Frame | None = None
    """The source, if it shows in place of paper, with its own alpha. It takes only `paint`."""
    guessed: Floats | None = None
    """On a coarse grid, 0..1: 1 where no key shows what the paint should be. It is not drawn."""
    strokes: Strokes | None = None
    """The `lines` as the curves that they were drawn from."""

    @property
    def shape(self) -> Shape:
        return shape_of(next(each for each in self.paint if isinstance(each, np.ndarray)))


class _Rows(NamedTuple):
    """A `Coat` for kernels, with each row flat. What is the same everywhere has a single row."""

    colour: Floats
    coverage: Floats
    multiplies: bool


def coverage_of(density: Floats) -> Floats:
    """1 - exp(-density): the coverage of pigment with this optical density. It works in place."""
    return np.subtract(1, cv2.exp(np.negative(density, out=density), density), out=density)


def on_ground(parts: Parts) -> Floats:
    """(height, width, 3) in 0..1: the paper, the paint and the lines, lit and then glowing."""
    height, width = parts.shape
    picture = np.empty((height, width, 3), np.float32)
    coats = _rows_of(parts.paint, width), _rows_of(parts.lines, width)
    paper, surface = _flat(parts.paper, width), surface_of(parts.relief)
    _lay_and_light(picture.reshape(height, -1), paper, coats, surface)
    if parts.glow is None:
        return picture
    spill = blur(picture * picture, parts.glow.sigma)
    spill -= spill * picture
    return cv2.scaleAdd(spill, parts.glow.strength, picture, picture)


def on_any_ground(parts: Parts) -> tuple[Floats, Floats]:
    """The picture on black, and how much of a ground it lets through: each (height, width, 3)."""
    on_black, on_white = (on_ground(replace(parts, paper=each)) for each in (BLACK, WHITE))
    return on_black, np.maximum(on_white - on_black, 0, out=on_white)


def taken_apart(parts: Parts) -> dict[str, Floats]:
    """Pictures that give `((paper * clear + paint) under lines) * relief`, but for its highlights.

    `lines` is premultiplied RGBA, and the others RGB. Those that the style lacks are left out.
    """
    paint, clear = on_any_ground(Parts(parts.paint))
    paper = np.full_like(paint, parts.paper)
    found = {"paper": paper, "paint": paint, "clear": clear}
    if parts.lines is not None:
        bare = Coat(paint, 0.0)
        lines, through = on_any_ground(Parts(bare, parts.lines))
        least = through.min(axis=2, keepdims=True)
        # One alpha cannot tint what lies under it, so the lines' colour takes that over.
        found["lines"] = np.dstack([lines + (through - least) * (paper * clear + paint), 1 - least])
    if parts.relief is not None:
        matt = Parts(Coat(np.full_like(paint, 0.5)), relief=parts.relief._replace(gloss=0.0))
        found["relief"] = 2 * on_ground(matt)
    return found


def _rows_of(coat: Coat | None, width: int) -> _Rows:
    """A missing coat has no rows."""
    if coat is None:
        return _Rows(np.empty((0, 0), np.float32), np.empty((0, 0), np.float32), False)
    return _Rows(_flat(coat.colour, width), _flat(coat.coverage, width), coat.multiplies)


def _flat(values: Floats | Colour | float, width: int) -> Floats:
    """(height, width * channels) of a picture, or (1, width * 3) of a constant."""
    if isinstance(values, np.ndarray):
        return np.ascontiguousarray(values, np.float32).reshape(len(values), -1)
    return np.full((width, 3), values, np.float32).reshape(1, -1)


@parallel_kernel
def _lay_and_light(
    lane: Lane, picture: Array, paper: Array, coats: tuple[_Rows, _Rows], surface: Surface
) -> None:
    """Fill `picture`, (height, width * 3). A row stays in the cache through all the steps."""
    scratch = np.empty(paper.shape[1], np.float32)
    for y in in_lane(lane, len(picture)):
        row, bare = picture[y], paper[y % len(paper)]
        for i in range(len(row)):
            row[i] = bare[i]
        for colour, coverage, multiplies in coats:
            if len(colour) == 0:
                continue
            covered = coverage[y % len(coverage)]
            if len(covered) < len(row):
                for x in range(len(covered)):
                    scratch[3 * x] = scratch[3 * x + 1] = scratch[3 * x + 2] = covered[x]
                covered = scratch
            _lay_row(row, colour[y % len(colour)], covered, multiplies)
        if len(surface.heights):
            light_row(row, surface, y, scratch)
        for i in range(len(row)):
            row[i] = min(max(row[i], f32(0)), f32(1))


@lean_kernel
def _lay_row(row: Array, colour: Array, coverage: Array, multiplies: bool) -> None:
    """Lay a coat on `row`. All three are (width * 3,)."""
    for i in range(len(row)):
        laid = colour[i] * row[i] if multiplies else colour[i]
        row[i] += coverage[i] * (laid - row[i])
