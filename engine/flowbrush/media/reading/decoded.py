"""A picture that we decode ourselves, with as much of OpenImageIO's ImageInput as is used."""

import struct
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio

from flowbrush.arrays import Array, Shape
from flowbrush.media.reading.integrity import cut_short

_CHANNELS = {1: "Y", 2: "YA", 3: "RGB", 4: "RGBA"}


class Decoded:
    def __init__(
        self,
        path: Path,
        name: str,
        size: tuple[Shape, int, str],
        decode: Callable[[], Array],
        profile: bytes | None = None,
    ) -> None:
        """`size` is the shape, channels and type of the pixels that `decode` gives.

        Whole numbers use their type's full range, and any alpha is straight.
        """
        self._path, self._name, self._decode = path, name, decode
        (height, width), channels, pixel_type = size
        self._spec = oiio.ImageSpec(width, height, channels, pixel_type)
        self._spec.channelnames = tuple(_CHANNELS[channels])
        self._spec.attribute("oiio:UnassociatedAlpha", 1)
        self.profile = profile

    def format_name(self) -> str:
        return self._name

    def spec(self) -> Any:
        return self._spec

    def read_image(self, *request: Any) -> Array:
        """All channels, as floats if the request ends with "float"."""
        with refusing_damage(self._path):
            pixels = self._decode().reshape(self._spec.height, self._spec.width, -1)
        return as_floats(pixels) if str(request[-1]) == "float" else pixels

    def geterror(self) -> str:
        return ""

    def close(self) -> None:
        """No file is kept open."""


def as_floats(pixels: Array) -> Array:
    top = np.iinfo(pixels.dtype).max if pixels.dtype.kind == "u" else 1
    return pixels.astype(np.float32) / np.float32(top)


@contextmanager
def refusing_damage(path: Path) -> Iterator[None]:
    """A damaged file shows as an offset, a count or a code that leads nowhere."""
    try:
        yield
    except (
        *(ArithmeticError, EOFError, LookupError, OSError, SyntaxError, ValueError),
        *(struct.error, zipfile.BadZipFile, zlib.error),
    ) as error:
        raise cut_short(path) from error


class Fields:
    """Reads big-endian fields one after the other."""

    def __init__(self, data: bytes | memoryview) -> None:
        self.rest = memoryview(data)

    def take(self, length: int) -> memoryview:
        if not 0 <= length <= len(self.rest):
            raise EOFError
        taken, self.rest = self.rest[:length], self.rest[length:]
        return taken

    def number(self, length: int, *, signed: bool = False) -> int:
        return int.from_bytes(self.take(length), "big", signed=signed)

    def section(self, width: int) -> "Fields":
        """One that begins with its length, in `width` bytes."""
        return Fields(self.take(self.number(width)))
