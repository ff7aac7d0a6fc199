"""Painted keys: find them, refuse those that cannot be used, and pair them with their frames."""

from pathlib import Path

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.key_files import keys_by_frame
from flowbrush.media.naming.sequences import MOVIE_SUFFIXES, pictures_at
from flowbrush.media.reading.pictures import read_frame, read_header
from flowbrush.media.reading.sources import Source, describe_size, open_source

_MOST_DISTORTION = 0.01


def open_keys(location: str, source: Source) -> dict[int, Path]:
    """The file of each key by its frame, in order. Raises for any fault that the headers show.

    The keys of a folder may differ in name, format and size, as an artist's files do.
    """
    path = Path(location)
    if path.suffix.lower() in MOVIE_SUFFIXES:
        raise FlowbrushError(f"The keys {path} are a movie; give pictures named by their frames.")
    if path.is_dir() or path.is_file():
        only = next(iter(source.files)) if len(source.files) == 1 else None
        files = keys_by_frame(pictures_at(path), only, source.names)
    else:
        files = open_source(location).files
    if not files:
        raise FlowbrushError(f"{path} holds no pictures; save a painted frame there as a key.")
    for number, file in files.items():
        if number not in source.files:
            raise FlowbrushError(
                f"The key {file} is for frame {number}, but the input has frames "
                f"{describe_numbers(source.files)}; put its frame's number in its name."
            )
        check_proportions(f"key {file}", read_header(file).shape, source.header.shape)
    return files


def check_proportions(name: str, key: Shape, frame: Shape, remedy: str = "paint it") -> None:
    # A small key's sides are rounded to whole pixels.
    allowed = max(_MOST_DISTORTION, 1 / min(key))
    if abs(key[1] * frame[0] / (key[0] * frame[1]) - 1) > allowed:
        raise UsageError(
            f"The {name} is {describe_size(key)} but the frames are {describe_size(frame)}; "
            f"{remedy} in their proportions."
        )


def with_key(frame: Frame, keys: dict[int, Path], view: View) -> Frame:
    if frame.number not in keys:
        return frame
    picture = read_frame(keys[frame.number], frame.number, view, passes=())
    return frame.having(key=as_paint(picture))


def as_paint(picture: Frame) -> Floats:
    """(height, width, 4): a picture as the plane `key`."""
    alpha = np.ones(picture.shape, np.float32) if picture.alpha is None else picture.alpha
    return np.dstack([picture.rgb, alpha])
