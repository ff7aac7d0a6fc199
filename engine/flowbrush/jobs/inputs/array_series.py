"""Check and convert the arrays that a program gives: pictures, passes, masks and keys."""

import itertools
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import UsageError
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.media.planes import GUIDES, RenderPass
from flowbrush.media.reading.cleaning import cleaned_pass, finite
from flowbrush.media.reading.integrity import LONGEST_SIDE


class Series:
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


def guides_in(given: Mapping[str, Any]) -> dict[str, Series]:
    """Those that have a picture for every frame. A dict has rough marks, which are carried."""
    names = (name for name in GUIDES if name in given and not isinstance(given[name], Mapping))
    return {name: as_guide(name, given[name]) for name in names}


def as_guide(name: str, given: Any) -> Series:
    """One picture for all frames, or one for each."""
    name, is_one = name.replace("_", " "), not np.iterable(given)
    if isinstance(given, str | os.PathLike):
        raise UsageError(f"The {name} cannot be the file {given}; read it, and give its array.")
    if not is_one and isinstance(given, Sequence | np.ndarray):
        # The first item of a picture is a row, with or without channels.
        first = np.shape(_as_array(given[0])) if len(given) else ()
        is_one = len(first) < 2 or (len(first) == 2 and first[1] <= 4)
    return Series(name, itertools.repeat(_as_array(given)) if is_one else given, is_one)


def warn(text: str) -> None:
    """In place of a job's notes."""
    warnings.warn(text, stacklevel=2)


def as_keys(keys: object) -> dict[int, Array]:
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


def as_picture(pixels: Array) -> Frame:
    rgb, alpha = colours_and_alpha(pixels.astype(np.float32) if pixels.dtype == bool else pixels)
    return Frame(0, unit_floats(rgb), alpha)


def colours_and_alpha(pixels: Array) -> tuple[Array, Array | None]:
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


def as_pass(row: RenderPass, values: Array, frame: Frame) -> Array:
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
