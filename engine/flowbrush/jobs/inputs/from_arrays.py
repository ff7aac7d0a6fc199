"""The arrays that a program gives, as a shot."""

import itertools
import os
import sys
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from flowbrush.arrays import Array, shape_of
from flowbrush.errors import UsageError, unknown_name
from flowbrush.jobs.inputs.masks import check_mask_shape, chosen_channel, coverage_of
from flowbrush.jobs.inputs.painted_keys import as_paint, check_proportions
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.motion_choice import chosen_motion, fallback_note
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.bar_finding import find_bars, inside_first_bars, inside_own_bars, samples_of
from flowbrush.media.bars import inside_bars
from flowbrush.media.colour.input_spaces import as_display, known_space, takes_view
from flowbrush.media.colour.view import View
from flowbrush.media.filters import resize
from flowbrush.media.frame import Edges, Frame, unit_floats
from flowbrush.media.mattes import with_edges
from flowbrush.media.planes import GUIDES, PASSES, REST_POSITION, RenderPass
from flowbrush.media.reading.cleaning import cleaned_pass, finite
from flowbrush.media.reading.integrity import LONGEST_SIDE, check_memory
from flowbrush.media.scaling import scaled_shape


class ArrayInputs:
    """`given` has arrays for the job's options that name files. `first` is a frame number."""

    def __init__(
        self, job: Job, images: Iterable[Any], given: Mapping[str, Any], first: int = 1
    ) -> None:
        self._job, self._keys, self._first = job, _as_keys(given.get("keys")), first
        self._space = known_space(job.input_space or "srgb", job.view)
        if job.view != View() and not takes_view(self._space):
            _warn('The view is not applied to display values; add input_space="linear".')
        if not isinstance(passes := given.get("passes", {}), Mapping):
            raise UsageError('passes must pair names with arrays, as in {"depth": depths}.')
        for name in passes.keys() - PASSES.keys():
            raise unknown_name("pass", name, PASSES)
        self._motion = chosen_motion(job, REST_POSITION.name in passes)
        if self._motion == "surface" and REST_POSITION.name not in passes:
            raise UsageError('The motion surface needs a pass; give passes={"rest_position": ...}.')
        if fallback := fallback_note(job):
            _warn(f"{fallback[0].upper()}{fallback[1:]}.")
        is_carried = not self._keys and self._motion != "surface"
        self._origin = job.marks_from - first if is_carried and job.marks_from is not None else 0
        """The position at which the marks begin."""
        self._images = _Series("frames", images)
        self._planes = {name: _Series(f"pass {name}", each) for name, each in passes.items()}
        self._planes |= {name: _as_guide(name, given[name]) for name in GUIDES if name in given}
        self._channels: dict[str, str] = {}
        self.dtype = np.dtype(np.float32)
        """That of the first frame, once it has been read."""

    def shot(self, cleanup: ExitStack) -> Shot:
        """Unless they are read once and in order, iterators are first copied to a temporary file.

        `cleanup` closes that.
        """
        if self._keys or self._origin or self._motion == "surface":
            spool = cleanup.enter_context(Spool(None))
            for series in (self._images, *self._planes.values()):
                series.keep(spool, self._images.count)
            self._check_positions()
        first, count = self._first, self._images.count
        numbers = range(first, first + (sys.maxsize if count is None else count))
        more: dict[str, Any] = {"motion": self._motion, "marks_from": first + self._origin}
        keys = [first + place for place in sorted(self._keys)]
        return Shot.of(self._job, self._read, numbers, keys=keys, **more)

    def _read(self, numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        frames = self._frames(numbers)
        # An artist may paint on the bars too, so with keys they are part of the picture.
        keeps_bars = self._job.bars == "keep" and not self._keys
        return map(ready, self._inside_bars(frames) if keeps_bars else frames)

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        edges = Edges.named(self._job.top.edge, self._job.top.mask_as)
        for number in numbers:
            if (pixels := self._images.at(number - self._first)) is None:
                return
            self.dtype = pixels.dtype if number == self._first else self.dtype
            yield with_edges(self._frame(number, pixels, self._planes), edges)

    def _frame(self, number: int, pixels: Array, planes: Iterable[str]) -> Frame:
        rgb, alpha = _colours_and_alpha(pixels)
        check_memory("the picture", scaled_shape(shape_of(rgb), self._job.scale))
        if self._space == "srgb" or rgb.dtype.kind == "u":
            rgb = unit_floats(rgb)
        if self._space != "srgb":
            rgb = as_display(
                np.ascontiguousarray(rgb, np.float32), self._space, None, self._job.view
            )
        frame = Frame(number, rgb, alpha)
        place = number - self._first
        key = as_paint(_as_picture(self._keys[place])) if place in self._keys else None
        return frame.having(key=key, **{name: self._plane(name, frame) for name in planes})

    def _plane(self, name: str, frame: Frame) -> Array:
        series, place = self._planes[name], frame.number - self._first
        if (values := series.at(place)) is None:
            raise UsageError(
                f"The {series.name} ends at position {place}; give one for each frame."
            )
        if name in PASSES:
            return _as_pass(PASSES[name], values, frame)
        picture = _as_picture(values)
        check_mask_shape(series.name, picture.shape, frame.shape)
        if name not in self._channels:
            self._channels[name] = self._channel_of(series, picture)
            if values.dtype.kind == "u" and values.max() == 1:
                _warn(f"The {series.name} is all but black as {values.dtype}; give it as bool.")
        return resize(coverage_of(picture, self._channels[name]), frame.shape)

    def _channel_of(self, series: "_Series", first: Frame) -> str:
        if (asked := self._job.top.mask_channel) == "alpha" and first.alpha is None:
            raise UsageError(f'The {series.name} has no alpha; use mask_channel="auto".')
        places = samples_of(range(self._origin, series.count or 0))
        samples = [_as_picture(series.at(place)) for place in places] or [first]
        channel, is_in_doubt = chosen_channel(asked, samples)
        if is_in_doubt:
            _warn(f"The {channel} of the {series.name} is used; mask_channel can choose the other.")
        return channel

    def _inside_bars(self, frames: Iterator[Frame]) -> Iterator[Frame]:
        if self._motion == "surface":
            return map(inside_own_bars, frames)
        if self._images.count is None:
            return inside_first_bars(frames)
        # Depth tells a black world from black bars.
        planes = ["depth"] if "depth" in self._planes and self._planes["depth"].count else []
        places = samples_of(range(self._origin, self._images.count))
        samples = {place + self._first: self._images.at(place) for place in places}
        # A frame of another size is refused when it is reached.
        shape = samples[places[0] + self._first].shape[:2]
        bars = find_bars(
            self._frame(number, pixels, planes)
            for number, pixels in samples.items()
            if pixels.shape[:2] == shape
        )
        return (inside_bars(frame, bars if frame.shape == shape else None) for frame in frames)

    def _check_positions(self) -> None:
        count = self._images.count or 0
        if self._origin and not 0 <= self._origin < count:
            raise UsageError(
                f"marks_from {self._origin} is outside the {count} frames; count from 0."
            )
        for place, pixels in self._keys.items():
            if not 0 <= place < count:
                raise UsageError(f"The key at {place} is outside the {count} frames; count from 0.")
            shapes = (_as_picture(each).shape for each in (pixels, self._images.at(place)))
            check_proportions(f"key at {place}", *shapes)
        if count:
            self.dtype = self._images.at(0).dtype


class _Series:
    """An array for each frame. Those of an iterator can be had only once, and in order."""

    def __init__(self, name: str, items: Any, is_constant: bool = False) -> None:
        if not np.iterable(items):
            raise UsageError(f"The {name} cannot be {items!r}; give an array for each frame.")
        self.name, self._is_constant = name, is_constant
        self.count = len(items) if isinstance(items, Sequence | np.ndarray) else None
        self._items: Any = iter(items) if self.count is None else items
        self._fetch: Callable[[int], Any] = lambda place: self._items[place]

    def at(self, place: int) -> Any:
        """The array, or None after the last."""
        if self.count is None:
            return next(map(_as_array, self._items), None)
        return _as_array(self._fetch(place)) if place < self.count else None

    def keep(self, spool: Spool, most: int | None) -> None:
        """Have the first `most` of an iterator's arrays, or all, in any order."""
        if self.count is None and not self._is_constant:
            self.count, self._fetch = 0, lambda place: spool.load((self.name, place))
            for item in map(_as_array, itertools.islice(self._items, most)):
                _check_numbers(self.name, item)
                spool.save((self.name, self.count), item)
                self.count += 1


def _as_guide(name: str, given: Any) -> _Series:
    """One picture for all frames, or one for each."""
    name, is_one = name.replace("_", " "), not np.iterable(given)
    if isinstance(given, str | os.PathLike):
        raise UsageError(f"The {name} cannot be the file {given}; read it, and give its array.")
    if not is_one and isinstance(given, Sequence | np.ndarray):
        # The first item of a picture is a row, with or without channels.
        first = np.shape(_as_array(given[0])) if len(given) else ()
        is_one = len(first) < 2 or (len(first) == 2 and first[1] <= 4)
    return _Series(name, itertools.repeat(_as_array(given)) if is_one else given, is_one)


def _warn(text: str) -> None:
    """In place of a job's notes."""
    warnings.warn(text, stacklevel=2)


def _as_keys(keys: object) -> dict[int, Array]:
    """The keys' pixels by position."""
    if not isinstance(keys, Mapping):
        return {}
    for position in keys:
        if not isinstance(position, int | np.integer):
            raise UsageError(f"A key cannot be at {position!r}; give its position in the frames.")
    return {int(position): _as_array(image) for position, image in keys.items()}


def _as_array(image: Any) -> Array:
    try:
        return np.asarray(image)
    except ValueError:
        raise UsageError("A picture cannot have rows of unequal length; give an array.") from None


def _check_numbers(name: str, values: Array) -> None:
    if values.dtype.kind not in "biuf":
        raise UsageError(f"A picture cannot be {values.dtype}; give the {name} as numbers.")


def _as_picture(pixels: Array) -> Frame:
    rgb, alpha = _colours_and_alpha(pixels.astype(np.float32) if pixels.dtype == bool else pixels)
    return Frame(0, unit_floats(rgb), alpha)


def _colours_and_alpha(pixels: Array) -> tuple[Array, Array | None]:
    """(height, width, 3) in the picture's own dtype, and alpha in 0..1."""
    if pixels.dtype.kind != "f" and pixels.dtype.name not in ("uint8", "uint16"):
        raise UsageError(f"A picture cannot be {pixels.dtype}; give uint8, uint16 or floats.")
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or pixels.shape[2] > 4 or pixels.size == 0:
        raise UsageError(
            f"A picture cannot have the shape {pixels.shape}; "
            "give (height, width) or (height, width, 1 to 4 channels)."
        )
    if max(pixels.shape[:2]) > LONGEST_SIDE:
        raise UsageError(
            f"A picture cannot be {pixels.shape[1]}x{pixels.shape[0]} pixels; "
            f"scale it to at most {LONGEST_SIDE} a side."
        )
    pixels, channels = finite(pixels), pixels.shape[2]
    rgb = pixels[..., :3] if channels >= 3 else pixels[..., :1].repeat(3, axis=2)
    return rgb, unit_floats(pixels[..., -1]) if channels in (2, 4) else None


def _as_pass(row: RenderPass, values: Array, frame: Frame) -> Array:
    _check_numbers(f"pass {row.name}", values)
    stored = np.atleast_3d(values)
    # As in a file, a Vector pass may lack its fourth channel.
    if stored.shape not in ((*frame.shape, row.channels), (*frame.shape, min(row.channels, 3))):
        wanted = frame.shape if row.channels == 1 else (*frame.shape, row.channels)
        raise UsageError(
            f"The pass {row.name} cannot have the shape {values.shape}; give {wanted}."
        )
    if row.values == "labels" and values.dtype.kind != "f":
        return np.ascontiguousarray(stored[..., 0], np.int32)
    return cleaned_pass(row, stored)
