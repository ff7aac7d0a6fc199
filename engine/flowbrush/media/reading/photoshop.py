"""The merged picture of a PSD or PSB, after Adobe's Photoshop File Formats Specification.

The layers are stepped over, so none of their features can keep the picture from being read.
"""

import re
import zlib
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.icc import inks_in_srgb
from flowbrush.media.reading.decoded import Decoded, Fields, as_floats

_GREY, _RGB, _CMYK = 1, 3, 4
"""Each of these modes has as many colour channels as its number says."""
_INDEXED = 2
_TYPES = {8: "u1", 16: ">u2", 32: ">f4"}
_PROFILE, _CHANNEL_IDS, _VERSION_INFO = 1039, 1053, 1057
_RAW, _RLE, _ZIP = 0, 1, 2


def open_photoshop(path: Path) -> Decoded | None:
    """None for indexed colours and bitmaps, which have no layers and which OpenImageIO reads."""
    file = Fields(path.read_bytes())
    _, version, _, count, height, width, depth, mode = map(file.number, (4, 2, 6, 2, 4, 4, 2, 2))
    if mode == _INDEXED or depth == 1:
        return None
    if mode not in (_GREY, _RGB, _CMYK):
        raise FlowbrushError(f"{path} is not in RGB, grey or CMYK; export it as an RGB PNG.")
    file.section(4)
    resources = _resources(file.section(4))
    if resources.get(_VERSION_INFO, b"")[4:5] == b"\0":
        raise FlowbrushError(
            f"{path} was saved without its merged picture; "
            "save it with Maximize Compatibility, or export it as PNG."
        )
    layers = file.section(4 * version)
    has_alpha = count > mode and _has_transparency(layers, 4 * version, resources)
    profile, compression = resources.get(_PROFILE), file.number(2)
    rows, stored = (mode + has_alpha) * height, np.dtype(_TYPES[depth])
    row_bytes = width * stored.itemsize
    if compression == _RLE:
        lengths = np.frombuffer(file.take(count * height * 2 * version), f">u{2 * version}")
        data = file.take(int(lengths[:rows].sum()))
    elif compression in (_RAW, _ZIP):
        data = file.take(rows * row_bytes) if compression == _RAW else file.rest
    else:
        raise FlowbrushError(f"{path} has a compression that cannot be read; export it as PNG.")

    def decode() -> Array:
        from PIL import Image

        plain: bytes | memoryview = zlib.decompress(data) if compression == _ZIP else data
        if compression == _RLE:
            plain = Image.frombytes("L", (row_bytes, rows), bytes(data), "packbits", "L").tobytes()
        planes = np.frombuffer(plain, stored, rows * width).reshape(-1, height, width)
        pixels = as_floats(np.ascontiguousarray(np.moveaxis(planes, 0, 2)))
        colours, alpha = pixels[..., :mode], pixels[..., mode:]
        colours = _without_white(colours, alpha) if has_alpha else colours
        return np.dstack([inks_in_srgb(1 - colours, profile) if mode == _CMYK else colours, alpha])

    size = (height, width), min(mode, 3) + has_alpha, "float" if depth == 32 else "uint16"
    picture = Decoded(path, "psd", size, decode, None if mode == _CMYK or depth == 32 else profile)
    if depth == 32:  # These are light, whatever curve the profile has.
        picture.spec().attribute("flowbrush:Space", "linear")
    return picture


def _resources(section: Fields) -> dict[int, bytes]:
    found = {}
    while len(section.rest) >= 12:
        _, identifier, name_length = map(section.number, (4, 2, 1))
        section.take(name_length | 1)
        found[identifier] = bytes(section.section(4).rest)
        section.take(min(len(found[identifier]) % 2, len(section.rest)))
    return found


def _has_transparency(section: Fields, width: int, resources: dict[int, bytes]) -> bool:
    """Whether the channel after the colours is transparency, and not a saved selection."""
    layers = section.section(width) if len(section.rest) >= width else section
    count = layers.number(2, signed=True) if len(layers.rest) >= 2 else 0
    # Deeper files keep their layers in a tagged block.
    if not count and (deep := re.search(b"8B(IM|64)Lr(16|32)", section.rest)):
        count = Fields(section.rest[deep.end() + width :]).number(2, signed=True)
    if count < 0 or re.search(b"8B(IM|64)Mt(rn|16|32)", section.rest):
        return True
    identifiers = resources.get(_CHANNEL_IDS)
    return not any(identifiers[:4]) if identifiers else count == 0


def _without_white(colours: Array, alpha: Array) -> Array:
    """Photoshop lays the merged picture over white. Some other programs leave it straight."""
    covered = colours - (1 - alpha)
    if covered.min() < -0.02:
        return colours
    return (covered / np.maximum(alpha, np.float32(1e-6))).clip(0, None)
