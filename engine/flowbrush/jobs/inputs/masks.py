"""Pair a mask, still or moving, with a job's frames."""

import dataclasses
import itertools
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.media.bar_finding import samples_of
from flowbrush.media.colour.transforms import to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.filters import grey
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.reading.sources import Source, describe_size, open_source

_FAINT = 0.06
"""A difference in 0..1 that compression can make of none."""


@dataclass(frozen=True)
class Mask:
    source: Source
    asked: str
    """auto, luminance or alpha"""
    numbers: list[int]
    """The job's frames."""
    judged: list[int]
    """The frames among which samples decide its channel."""

    @property
    def channel(self) -> str:
        """luminance or alpha. Luminance is that of the picture over black."""
        return self._judgement[0]

    def notes(self, name: str) -> Iterator[str]:
        """`name` is one of `GUIDES`."""
        if not self.source.movie:
            yield from (f"{self.source.name} is {each}" for each in self.source.header.treatments)
        if self._judgement[1]:
            other = "luminance" if self.channel == "alpha" else "alpha"
            role = name.replace("_", " ")
            yield (
                f"the {self.channel} of {self.source.name} is used as the {role}; "
                f"--mask-channel {other} would use its {other}"
            )
        # A damaged frame stops the job only when that has drawn the frames before it.
        with suppress(FlowbrushError):
            if name.startswith("mask") and not any(
                each.any() for each in self._coverages(self.numbers)
            ):
                effect = "nothing is drawn" if name == "mask" else "it adds nothing to the layer"
                yield f"the mask {self.source.name} is black throughout, so {effect}"

    def coverages(self, numbers: list[int]) -> Iterator[Floats]:
        """For each of these frames, (height, width) in 0..1, at the mask's own size."""
        is_still = len(self.source.files) == 1
        return itertools.repeat(self._still) if is_still else self._coverages(numbers)

    @cached_property
    def _still(self) -> Floats:
        return next(self._coverages(self.numbers))

    def mark(self) -> Floats:
        """Its one picture, as `mark_of` reads it."""
        return mark_of(next(self._pictures([])), self.asked)

    def _pictures(self, numbers: list[int]) -> Iterator[Frame]:
        files = self.source.files
        return self.source.frames(list(files) if len(files) == 1 else numbers, View(), passes=())

    def _coverages(self, numbers: list[int]) -> Iterator[Floats]:
        linear = self.source.header.linear
        return (coverage_of(each, self.channel, linear) for each in self._pictures(numbers))

    @cached_property
    def _judgement(self) -> tuple[str, bool]:
        """It holds for all the job's frames."""
        return chosen_channel(self.asked, self._samples())

    def _samples(self) -> Iterator[Frame]:
        with suppress(FlowbrushError):
            if self.source.header.has_alpha:
                yield from self._pictures(list(samples_of(self.judged)))


def coverage_of(picture: Frame, channel: str, linear: bool = False) -> Floats:
    """(height, width) in 0..1. `linear` is for a picture that was stored as light."""
    if channel == "alpha" and picture.alpha is not None:
        return picture.alpha
    # A matte is data: a half stays a half, whatever the file's colour space.
    values = grey(to_linear(picture.rgb) if linear else picture.rgb).round(4).clip(0, 1)
    # A round trip through the sRGB curve leaves white a little short of 1.
    values[values > 0.999] = 1
    return values if picture.alpha is None else values * picture.alpha


def mark_of(picture: Frame, asked: str) -> Floats:
    """The coverage of a rough mark. On a transparent ground, paint of any colour counts."""
    is_layer = picture.alpha is not None and picture.alpha.min() < 1 - _FAINT
    return coverage_of(picture, "alpha" if asked == "auto" and is_layer else asked)


def chosen_channel(asked: str, samples: Iterable[Frame]) -> tuple[str, bool]:
    """luminance or alpha, and whether the other could be meant. `asked` may also be auto."""
    if asked != "auto":
        return asked, False
    darkest, lightest, most_colour, is_cut_out = 1.0, 0.0, 0.0, False
    for picture in samples:
        if picture.alpha is None or not (alpha := picture.alpha).any():
            continue
        is_cut_out |= bool(alpha.min() < 1 - _FAINT)
        colours = picture.rgb[alpha > 0.9 * alpha.max()][::3]
        low, high = np.percentile(colours.mean(axis=1), (2, 100))
        darkest, lightest = min(darkest, low), max(lightest, high)
        most_colour = max(most_colour, np.percentile(np.ptp(colours, axis=1), 90))
    if not is_cut_out or darkest > 1 - _FAINT:
        return "luminance", False
    if lightest < _FAINT:
        return "alpha", False
    is_shaded_grey = most_colour <= _FAINT < lightest - darkest
    return "luminance" if is_shaded_grey else "alpha", True


def check_mask_shape(
    name: str, mask: Shape, frame: Shape, error: type[FlowbrushError] = UsageError
) -> None:
    if abs(mask[1] * frame[0] / (mask[0] * frame[1]) - 1) > 0.02:
        raise error(
            f"The {name} is {describe_size(mask)} but the frames are "
            f"{describe_size(frame)}; give a mask of their proportions."
        )


def open_mask(
    location: str, channel: str, shape: Shape, numbers: list[int], judged: list[int] | None
) -> Mask:
    """Raises unless it fits frames of this `shape` and with these `numbers`.

    Its channel is chosen by the frames `judged`, or without them, by all that it has.
    """
    mask = open_source(location)
    if mask.header.space not in ("srgb", "linear"):
        mask = dataclasses.replace(mask, space="srgb")
    check_mask_shape(f"mask {mask.name}", mask.header.shape, shape, FlowbrushError)
    if channel == "alpha" and not mask.header.has_alpha:
        raise FlowbrushError(f"The mask {mask.name} has no alpha; use --mask-channel auto.")
    if mask.header.is_in_doubt:
        raise FlowbrushError(
            f"The mask {mask.name} holds {', '.join(mask.header.other_pictures)}; save one alone."
        )
    if len(mask.files) > 1:
        if missing := [number for number in numbers if number not in mask.files]:
            raise FlowbrushError(
                f"The mask {mask.name} has no frame {describe_numbers(missing)}; "
                "give one picture, or a mask with the input's frame numbers."
            )
        mask.check(numbers)
    return Mask(mask, channel, numbers, judged or list(mask.files))
