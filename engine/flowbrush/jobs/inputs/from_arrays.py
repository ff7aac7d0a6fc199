"""The arrays that a program gives, as a shot."""

import sys
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.errors import UsageError, unknown_name
from flowbrush.jobs.inputs.array_direction import ArrayDirector
from flowbrush.jobs.inputs.array_series import (
    Series,
    as_keys,
    as_pass,
    as_picture,
    colours_and_alpha,
    guides_in,
    warn,
)
from flowbrush.jobs.inputs.carried_masks import CarriedMask
from flowbrush.jobs.inputs.dabs import dabs_in_arrays
from flowbrush.jobs.inputs.direction.sources import Footage
from flowbrush.jobs.inputs.masks import check_mask_shape, chosen_channel, coverage_of, mark_of
from flowbrush.jobs.inputs.painted_keys import as_paint, check_proportions
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.shot import Dabs, Shot
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.motion_choice import chosen_motion, fallback_note
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.bar_finding import find_bars, inside_first_bars, inside_own_bars, samples_of
from flowbrush.media.bars import inside_bars
from flowbrush.media.colour.input_spaces import as_display, known_space, takes_view
from flowbrush.media.colour.view import View
from flowbrush.media.filters import resize
from flowbrush.media.frame import Edges, Frame, unit_floats
from flowbrush.media.mattes import with_edges
from flowbrush.media.planes import PASSES, REST_POSITION
from flowbrush.media.reading.integrity import check_memory
from flowbrush.media.scaling import scaled_shape


class ArrayInputs:
    """`given` has arrays for the job's options that name files. `first` is a frame number."""

    def __init__(
        self, job: Job, images: Iterable[Any], given: Mapping[str, Any], first: int = 1
    ) -> None:
        self._job, self._keys, self._first = job, as_keys(given.get("keys")), first
        self._space = known_space(job.input_space or "srgb", job.view)
        if job.view != View() and not takes_view(self._space):
            warn('The view is not applied to display values; add input_space="linear".')
        if not isinstance(passes := given.get("passes", {}), Mapping):
            raise UsageError('passes must pair names with arrays, as in {"depth": depths}.')
        for name in passes.keys() - PASSES.keys():
            raise unknown_name("pass", name, PASSES)
        self._motion = chosen_motion(job, REST_POSITION.name in passes)
        if self._motion == "surface" and REST_POSITION.name not in passes:
            raise UsageError('The motion surface needs a pass; give passes={"rest_position": ...}.')
        if fallback := fallback_note(job):
            warn(f"{fallback[0].upper()}{fallback[1:]}.")
        is_carried = not self._keys and self._motion != "surface"
        self._origin = job.marks_from - first if is_carried and job.marks_from is not None else 0
        """The position at which the marks begin."""
        self._images = Series("frames", images)
        self._planes = {name: Series(f"pass {name}", each) for name, each in passes.items()}
        self._planes |= guides_in(given)
        self._directors = [] if job.is_stack else [ArrayDirector(job.top, given, self)]
        self._reseed = given.get("reseed")
        self._channels: dict[str, str] = {}
        self.dtype = np.dtype(np.float32)
        """That of the first frame, once it has been read."""

    def shot(self, cleanup: ExitStack) -> Shot:
        """Unless they are read once and in order, iterators are first copied to a temporary file.

        `cleanup` closes that.
        """
        is_directed = any(
            each.has_focus or each.carry_mask or each.reseed or each.material("direction")
            for each in self._job.layers
        )
        if (
            self._keys
            or self._origin
            or self._motion == "surface"
            or self._job.is_stack
            or is_directed
        ):
            spool = cleanup.enter_context(Spool(None))
            for series in (self._images, *self._planes.values()):
                series.keep(spool, self._images.count)
            self._check_positions(self._keys)
        first, count = self._first, self._images.count
        numbers = range(first, first + (sys.maxsize if count is None else count))
        more: dict[str, Any] = {"motion": self._motion, "marks_from": first + self._origin}
        keys = [first + place for place in sorted(self._keys)]
        return Shot.of(
            self._job,
            self._read,
            numbers,
            keys=keys,
            dabs=self._dabs(self._job.top, self._reseed),
            **more,
        )

    def _dabs(self, layer: Layer, given: Any) -> Dabs | None:
        if given is None or not layer.material("reseed") or not self.numbers:
            return None
        return dabs_in_arrays(given, self.numbers, as_picture(self._images.at(0)).shape)

    def _read(self, numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        frames = self._frames(numbers)
        # An artist may paint on the bars too, so with keys they are part of the picture.
        keeps_bars = self._job.bars == "keep" and not any(each.keys for each in self._job.layers)
        return map(ready, self._inside_bars(frames) if keeps_bars else frames)

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        edges = Edges.named(self._job.top.edge, self._job.top.mask_as)
        for number in numbers:
            if (pixels := self._images.at(number - self._first)) is None:
                return
            self.dtype = pixels.dtype if number == self._first else self.dtype
            frame = self._frame(number, pixels, self._planes)
            yield with_edges(
                frame.having(**self._directors[0].planes(frame, frame["focus"])), edges
            )

    @property
    def numbers(self) -> range:
        return range(self._first, self._first + (self._images.count or 0))

    @property
    def passes(self) -> set[str]:
        return self._planes.keys() & PASSES

    def with_passes(self, numbers: Iterable[int], passes: Iterable[str] = ()) -> Iterator[Frame]:
        return (self._frame(n, self._images.at(n - self._first), passes) for n in numbers)

    def carried(self, marks: Mapping[int, Array], channel: str) -> CarriedMask:
        """From rough masks by position, or without any, from the subject that is found."""
        self._check_positions(marks)

        def mark(pixels: Array) -> Floats:
            return mark_of(as_picture(pixels), channel)

        rough = {self._first + place: partial(mark, each) for place, each in marks.items()}
        origin, cuts = self._first + self._origin, self._job.cut_frames()
        numbers, shape = list(self.numbers), next(self.with_passes([self._first])).shape
        return CarriedMask(
            lambda some: map(ready, self.with_passes(some)), numbers, rough, cuts, origin, shape
        )

    def footage(self, layer: Layer) -> Footage:
        def read(numbers: list[int], passes: Collection[str]) -> Iterator[Frame]:
            return self.with_passes(numbers, self.passes.intersection(passes))

        motion = chosen_motion(
            replace(self._job, layers=(layer,)), REST_POSITION.name in self.passes
        )
        known = self.numbers, self.numbers, next(self.with_passes([self._first])).shape, self.passes
        return Footage(*known, read, motion == "surface", self._job.cut_frames())

    def _frame(self, number: int, pixels: Array, planes: Iterable[str]) -> Frame:
        rgb, alpha = colours_and_alpha(pixels)
        check_memory("the picture", scaled_shape(shape_of(rgb), self._job.scale))
        if self._space == "srgb" or rgb.dtype.kind == "u":
            rgb = unit_floats(rgb)
        if self._space != "srgb":
            rgb = as_display(
                np.ascontiguousarray(rgb, np.float32), self._space, None, self._job.view
            )
        frame = Frame(number, rgb, alpha)
        place = number - self._first
        key = as_paint(as_picture(self._keys[place])) if place in self._keys else None
        return frame.having(key=key, **{name: self._plane(name, frame) for name in planes})

    def _at(self, name: str, place: int) -> Array:
        series = self._planes[name]
        if (values := series.at(place)) is None:
            raise UsageError(
                f"The {series.name} ends at position {place}; give one for each frame."
            )
        return values

    def _plane(self, name: str, frame: Frame) -> Array:
        series, values = self._planes[name], self._at(name, frame.number - self._first)
        if name in PASSES:
            return as_pass(PASSES[name], values, frame)
        picture = as_picture(values)
        check_mask_shape(series.name, picture.shape, frame.shape)
        if name not in self._channels:
            self._channels[name] = self._channel_of(series, picture, self._asked_channel(name))
            if values.dtype.kind == "u" and values.max() == 1:
                warn(f"The {series.name} is all but black as {values.dtype}; give it as bool.")
        return resize(coverage_of(picture, self._channels[name]), frame.shape)

    def _asked_channel(self, name: str) -> str:
        return self._job.top.mask_channel

    def _channel_of(self, series: Series, first: Frame, asked: str) -> str:
        if asked == "alpha" and first.alpha is None:
            raise UsageError(f'The {series.name} has no alpha; use mask_channel="auto".')
        places = samples_of(range(self._origin, series.count or 0))
        samples = [as_picture(series.at(place)) for place in places] or [first]
        channel, is_in_doubt = chosen_channel(asked, samples)
        if is_in_doubt:
            warn(f"The {channel} of the {series.name} is used; mask_channel can choose the other.")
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

    def _check_positions(self, keys: Mapping[int, Array]) -> None:
        count = self._images.count or 0
        if self._origin and not 0 <= self._origin < count:
            raise UsageError(
                f"marks_from {self._origin} is outside the {count} frames; count from 0."
            )
        for place, pixels in keys.items():
            if not 0 <= place < count:
                raise UsageError(f"The key at {place} is outside the {count} frames; count from 0.")
            key, frame = (as_picture(each).shape for each in (pixels, self._images.at(place)))
            check_proportions(f"key at {place}", key, frame)
        if count:
            self.dtype = self._images.at(0).dtype
