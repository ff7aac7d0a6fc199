"""Kodak's Cineon files. OpenImageIO reads few of their layouts, and only with named channels."""

import struct
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.media.reading.decoded import Decoded

MAGIC = b"\x80\x2a\x5f\xd7"
_AS_EXIF = {1: 4, 2: 2, 3: 3, 4: 5, 5: 6, 6: 8, 7: 7}
"""The orientations."""
_CELL_BITS = {1: 8, 2: 8, 3: 16, 4: 16, 5: 32, 6: 32}
"""By packing. The odd ones fill a cell from its top, and 0 leaves no bits unused."""
_BY_PIXEL, _BY_LINE, _BY_CHANNEL = range(3)
_UNDEFINED = 0xFFFFFFFF


def open_cineon(path: Path) -> Decoded:
    with path.open("rb") as file:
        head = file.read(1024)
    order = ">" if head.startswith(MAGIC) else "<"
    (start,), count = struct.unpack_from(f"{order}I", head, 4), head[193]
    channels = list(struct.iter_unpack(f"{order}xBBxII16x", head[196 : 196 + 28 * min(count, 8)]))
    interleave, packing, *gaps = struct.unpack_from(f"{order}BB2xII", head, 680)
    line_gap, channel_gap = (0 if gap == _UNDEFINED else gap for gap in gaps)
    _, bits, width, height = channels[0]
    if count > 4 or bits > 16 or interleave > _BY_CHANNEL or len({c[1:] for c in channels}) > 1:
        raise FlowbrushError(f"{path} has a layout that cannot be read; export it as DPX.")
    samples = width * count if interleave == _BY_PIXEL else width
    lines, planes = height * width * count // samples, count if interleave == _BY_CHANNEL else 1
    room = (path.stat().st_size - start - channel_gap * (planes - 1)) // lines - line_gap

    cell = _CELL_BITS.get(packing & 0x7F, 0)
    cell = cell and max(cell, 8 if bits <= 8 else 16)
    per_cell = cell // bits
    # Writers seldom heed the flag that allows a cell several pixels, so the file's size decides.
    if samples > width and count < per_cell and room >= width * cell // 8:
        per_cell = count
    elif bits in (8, 16):
        cell, per_cell = bits, 1
    elif (
        bits == 12 and cell == 32 and not (np.fromfile(path, f"{order}u2", offset=start) & 15).any()
    ):
        cell, per_cell = 16, 1  # As ImageMagick packs them, whatever its header says.
    length = -(-samples // per_cell) * cell // 8 if cell else -(-samples * bits // 32) * 4
    if room < length:
        raise EOFError
    stride = line_gap + (room if room == -(-length // 4) * 4 else length)

    def decode() -> Array:
        data = np.fromfile(path, np.uint8, offset=start)
        plane = lines // planes * stride
        stored = np.concatenate([data[n * (plane + channel_gap) :][:plane] for n in range(planes)])
        stored = np.ascontiguousarray(stored.reshape(lines, stride)[:, :length])
        if cell:
            spare = cell - per_cell * bits if packing % 2 else 0
            shifts = (spare + bits * np.arange(per_cell)[::-1]).astype(np.uint32)
            codes = stored.view(f"{order}u{cell // 8}")[..., None] >> shifts & (1 << bits) - 1
        else:
            digits = np.unpackbits(stored.view(f"{order}u4").astype(">u4").view(np.uint8), axis=1)
            weights = (1 << np.arange(bits)[::-1]).astype(np.uint16)
            codes = digits[:, : samples * bits].reshape(lines, samples, bits) @ weights
        codes = codes.reshape(lines, -1)[:, :samples]
        if interleave == _BY_LINE:
            codes = codes.reshape(height, count, width).transpose(0, 2, 1)
        elif interleave == _BY_CHANNEL:
            codes = codes.reshape(count, height, width).transpose(1, 2, 0)
        # 1 to 3 name red, green and blue in printing density, and 4 to 6 in video.
        colours = [(each[0] - 1) % 3 for each in channels]
        places = np.argsort(colours) if sorted(colours) == [0, 1, 2] else np.arange(count)
        pixels = codes.reshape(height, width, count).take(places, axis=2)
        return pixels.astype(np.float32) / np.float32((1 << bits) - 1)

    picture = Decoded(path, "cineon", ((height, width), count, "uint16"), decode)
    picture.spec().attribute("Orientation", _AS_EXIF.get(head[192], 1))
    picture.spec().attribute("flowbrush:Space", "log")
    return picture
