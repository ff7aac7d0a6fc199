"""What a GIF needs beyond other movies: one palette, and a comment."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array

_COLOURS = 255
"""The last of the 256 is transparent."""
_SAMPLED_PIXELS = 40_000
_COMMENT, _END = b"\x21\xfe", b"\x00\x3b"


class Palette:
    """One for the whole movie, and without dithering, since both would else make marks flicker."""

    def __init__(self, pictures: Iterable[Array]) -> None:
        """`pictures` are some of the frames, as uint8 RGB or RGBA."""
        from PIL import Image

        samples = [np.zeros((1, 3), np.uint8)]
        for picture in pictures:
            pixels = picture[..., :3].reshape(-1, 3)
            pixels = pixels[picture[..., 3].ravel() >= 128] if picture.shape[2] == 4 else pixels
            samples.append(pixels[:: len(pixels) // _SAMPLED_PIXELS | 1])
        found = Image.fromarray(np.concatenate(samples)[None]).quantize(_COLOURS, kmeans=2)
        colours = np.resize(np.array(found.getpalette(), np.uint8), (_COLOURS, 3))
        self._image: Any = Image.new("P", (1, 1))
        self._image.putpalette(colours.tobytes())
        self._argb = np.zeros((_COLOURS + 1, 4), np.uint8)
        self._argb[:-1, 0], self._argb[:-1, 1:] = 255, colours

    def indexed(self, picture: Array) -> tuple[Array, Array]:
        """The (height, width) indices, and the (256, 4) ARGB colours that they stand for."""
        from PIL import Image

        rgb = Image.fromarray(np.ascontiguousarray(picture[..., :3]))
        indices = np.array(rgb.quantize(palette=self._image, dither=Image.Dither.NONE))
        if picture.shape[2] == 4:
            indices[picture[..., 3] < 128] = _COLOURS
        return indices, self._argb


def add_comment(path: Path, *blocks: bytes) -> None:
    """Of up to 255 bytes each. FFmpeg writes none. It goes before the byte that ends the file."""
    with path.open("rb+") as file:
        file.seek(-1, 2)
        file.write(_COMMENT + b"".join(bytes([len(each)]) + each for each in blocks) + _END)


def read_comment(path: Path) -> str:
    with path.open("rb") as file:
        file.seek(max(path.stat().st_size - 260, 0))
        _, found, rest = file.read().rpartition(_COMMENT)
    return rest[1:].removesuffix(_END).decode("ascii", "replace") if found else ""
