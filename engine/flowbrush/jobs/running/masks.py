"""Pair a mask, still or moving, with a job's frames."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import Any

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.transforms import to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.filters import grey, resize
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.reading.sources import Source, describe_size


def check_mask(mask: Source, shape: Shape, numbers: list[int]) -> None:
    height, width = mask.header.shape
    if abs(width * shape[0] / (height * shape[1]) - 1) > 0.02:
        raise FlowbrushError(
            f"The mask {mask.name} is {describe_size(mask.header.shape)} but the frames are "
            f"{describe_size(shape)}; give a mask of their proportions."
        )
    if len(mask.files) == 1:
        return
    if missing := [number for number in numbers if number not in mask.files]:
        raise FlowbrushError(
            f"The mask {mask.name} has no frame {describe_numbers(missing)}; "
            "give one picture, or a mask with the input's frame numbers."
        )
    mask.check(numbers)


def with_mask(
    frames: Iterator[Frame], name: str, mask: Source, numbers: list[int]
) -> Iterator[Frame]:
    """The frames with their field `name`, one of `MASKS`, read from `mask` and resized to fit."""
    still = len(mask.files) == 1
    pictures = mask.frames(list(mask.files) if still else numbers, View())
    coverages: Iterator[Floats] = map(_coverage, pictures, itertools.repeat(mask.header.linear))
    if still:
        coverages = itertools.repeat(next(coverages))

    def masked(frame: Frame, coverage: Floats) -> Frame:
        fitted: Any = resize(coverage, frame.shape)
        return dataclasses.replace(frame, **{name: fitted})

    return map(masked, frames, coverages)


def _coverage(picture: Frame, linear: bool) -> Floats:
    # A matte is data: a half stays a half, whatever the file's colour space.
    values = grey(to_linear(picture.rgb) if linear else picture.rgb)
    values = values.round(4).clip(0, 1)
    # A round trip through the sRGB curve leaves white a little short of 1.
    values[values > 0.999] = 1
    return values if picture.alpha is None else values * picture.alpha
