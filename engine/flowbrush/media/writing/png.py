"""Encode a PNG file. ISA-L deflates five times as fast as the zlib in OpenCV, to the same size."""

import struct
from fractions import Fraction

import numpy as np
from isal import isal_zlib

from flowbrush.arrays import Array

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_COLOUR_TYPES = {3: 2, 4: 6}
"""By the number of channels."""
_FILTER_UP = 2
_LONGEST_CHUNK = 1 << 20


def png_bytes(pixels: Array, software: str, pixel_aspect: Fraction) -> bytes:
    """`pixels` are (height, width, 3 or 4), uint8 or uint16, with straight alpha."""
    height, width, channels = pixels.shape
    big_endian = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder(">"))
    rows = big_endian.reshape(height, -1).view(np.uint8)
    filtered = np.empty((height, 1 + rows.shape[1]), np.uint8)
    filtered[:, 0], filtered[0, 1:] = _FILTER_UP, rows[0]
    np.subtract(rows[1:], rows[:-1], out=filtered[1:, 1:])
    packed = isal_zlib.compress(filtered.data, 1)

    layout = width, height, 8 * pixels.itemsize, _COLOUR_TYPES[channels], 0, 0, 0
    chunks = [b"IHDR" + struct.pack(">IIBBBBB", *layout)]
    chunks.append(b"tEXtSoftware\0" + software.encode("latin-1"))
    if pixel_aspect != 1:
        density = pixel_aspect.denominator, pixel_aspect.numerator, 0
        chunks.append(b"pHYs" + struct.pack(">IIB", *density))
    starts = range(0, len(packed), _LONGEST_CHUNK)
    chunks += [*(b"IDAT" + packed[start : start + _LONGEST_CHUNK] for start in starts), b"IEND"]
    return _SIGNATURE + b"".join(
        struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", isal_zlib.crc32(chunk))
        for chunk in chunks
    )
