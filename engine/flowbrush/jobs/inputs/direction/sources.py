"""Where a layer's directions come from. Files and arrays share this."""

import threading
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.inputs.direction.carried import CarriedGuides
from flowbrush.marks.guides.dashes import dashes_on, points_in
from flowbrush.marks.guides.form import form_directions
from flowbrush.marks.guides.paint import paint_in
from flowbrush.marks.guides.spreading import Ties, spread, surface_of, tied
from flowbrush.media.filters import resize
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import magnitude

Drawing = Callable[[Frame], Floats]
"""Gives the points of the guide lines that were drawn over a frame, as `points_on` does."""


@dataclass(frozen=True)
class Footage:
    """The frames that are to be directed."""

    numbers: Collection[int]
    """All that the input has."""
    reach: Sequence[int]
    """Those that are drawn."""
    shape: Shape
    passes: Collection[str]
    read: Callable[[list[int], Collection[str]], Iterator[Frame]]
    """(numbers, passes) -> frames"""
    is_anchored: bool
    cuts: list[int] | None


@dataclass(frozen=True)
class Direction:
    field_of: Callable[[Frame], Floats | None]
    """On any grid."""
    files_of: Callable[[int], Mapping[str, Path]] = lambda number: {}
    """The artist's files that decide a frame's directions, by what they serve as."""
    frames_of: Callable[[int], Sequence[int]] = lambda number: ()
    """The frames whose pictures and passes do."""
    carried: CarriedGuides | None = None

    def on(self, frame: Frame) -> Floats | None:
        return None if (field := self.field_of(frame)) is None else resize(field, frame.shape)


def of_form(footage: Footage) -> Direction:
    def field_of(frame: Frame) -> Floats:
        if frame["normal"] is None:
            raise FlowbrushError(f"Frame {frame.number} has no Normal pass; render it again.")
        return form_directions(frame)

    if "normal" not in footage.passes:
        raise FlowbrushError(
            "The input has no Normal pass for the direction form; render one, or draw guide lines."
        )
    return Direction(field_of)


def field_in(vectors: Array) -> Floats:
    """A direction field from (height, width, 2): x to the right and y up, at most 1 long."""
    vectors = np.nan_to_num(vectors.astype(np.float32), posinf=0, neginf=0).clip(-1e6, 1e6)
    x, y, length = vectors[..., 0], vectors[..., 1], magnitude(vectors)
    scale = np.minimum(length, 1) / np.maximum(length * length, np.float32(1e-12))
    return np.dstack([(x * x - y * y) * scale, -2 * x * y * scale])


def drawing_in(name: str, picture: Callable[[], Frame]) -> Drawing:
    def points(frame: Frame) -> Floats:
        if (paint := paint_in(picture(), frame)) is None:
            raise FlowbrushError(
                f"The lines of {name} cannot be told from their ground; draw them on a plain or "
                f"transparent one, or over a copy of frame {frame.number}."
            )
        return points_in(paint)

    return points


class Guides:
    """Lines that were drawn on some frames. `names` are what those are called in messages.

    The lines of consecutive frames are an animation, and each frame of it shows only its own. Any
    other frame shows all the others, and the nearest frames of the animations.
    """

    def __init__(
        self, drawings: Mapping[int, Drawing], names: Mapping[int, str], footage: Footage
    ) -> None:
        self._drawings, self._names, self._footage = drawings, names, footage
        self.animated = {n for n in drawings if n - 1 in drawings or n + 1 in drawings}
        self._keys = sorted(n for n in drawings if n in footage.numbers)
        self._found: dict[int, tuple[Array, Ties]] = {}
        self._lock = threading.Lock()
        self.carried = None
        wanted = {n: self.keys_of(n) for n in footage.reach if n not in self.animated}
        if wanted and not footage.is_anchored:
            self.carried = CarriedGuides(
                footage.read, footage.numbers, wanted, lambda key: self.on_key(key)[0], footage.cuts
            )

    def keys_of(self, number: int) -> list[int]:
        """The frames whose lines guide this one."""
        if number in self.animated:
            return [number]
        before, after = [n for n in self._keys if n < number], [n for n in self._keys if n > number]
        return sorted({*self._keys} - self.animated | {*before[-1:], *after[:1]})

    def on_key(self, number: int) -> tuple[Array, Ties]:
        """A frame's own dashes. Refuses a drawing that has none."""
        at_rest = self._footage.is_anchored
        with self._lock:
            if number not in self._found:
                passes = ["object_id", *["rest_position"] * at_rest]
                frame = next(self._footage.read([number], passes))
                if at_rest and frame["rest_position"] is None:
                    raise FlowbrushError(
                        f"Frame {number} has no pass RestPosition to tie its guide lines to; "
                        "render it again."
                    )
                dashes = dashes_on(frame, self._drawings[number](frame))
                if not len(dashes) and number not in self.animated:
                    raise FlowbrushError(
                        f"There are no lines in {self._names[number]}; draw some within the frame."
                    )
                surface = surface_of(frame, at_rest=at_rest)
                self._found[number] = dashes, tied(dashes, surface, at_rest=at_rest)
            return self._found[number]

    def field_of(self, frame: Frame) -> Floats | None:
        number, at_rest = frame.number, self._footage.is_anchored
        if number in self.animated:
            dashes = {number: dashes_on(frame, self._drawings[number](frame))}
        else:
            dashes = self.carried.on(number) if self.carried else {}
        surface = surface_of(frame, at_rest=at_rest)
        ties = {key: tied(each, surface, at_rest=at_rest) for key, each in dashes.items()}
        if at_rest and not ties:
            ties = {key: self.on_key(key)[1] for key in self.keys_of(number)}
        keys = [(each, abs(key - number)) for key, each in ties.items()]
        return spread(keys, surface) if keys else None
