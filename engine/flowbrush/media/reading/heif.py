"""HEIC and AVIF stills (ISO/IEC 23008-12). The items are found here, and FFmpeg decodes them.

Opened as a movie, such a file would give one tile, the thumbnail or the alpha.
"""

from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.primaries import DCI_P3, DISPLAY_P3, REC_2020
from flowbrush.media.reading.decoded import Decoded, Fields
from flowbrush.media.reading.integrity import check_size

_STILL_BRANDS = (b"heic", b"heix", b"heim", b"heis", b"mif1", b"mif2", b"avif")
_ANIMATED_BRANDS = (b"hevc", b"hevx", b"msf1", b"avis")
_MOVIE_BRANDS = (b"iso", b"mp4", b"qt  ")
_CODECS = {b"hvc1": ("hevc", b"hvcC"), b"av01": ("libdav1d", b"av1C")}
_ALPHA_NAMES = (b"auxiliary:alpha", b"auxid:1\0")
# By their codes in ITU-T H.273.
_PRIMARIES = {9: REC_2020, 11: DCI_P3, 12: DISPLAY_P3}
_SPACES = {8: "linear", 16: "pq", 18: "hlg"}
_RED_AND_BLUE_LUMA = {1: (0.2126, 0.0722), 7: (0.212, 0.087), 9: (0.2627, 0.0593)}
_REC_601_LUMA = 0.299, 0.114
_KNOWN_MATRICES = (0, 1, 2, 5, 6, 7, 9)


def is_heif(path: Path) -> bool:
    with path.open("rb") as file:
        head = file.read(64)
    brands = head[8 : int.from_bytes(head[:4], "big")] if head[4:8] == b"ftyp" else b""
    is_still = b"mif1" in brands and not any(each in brands for each in _MOVIE_BRANDS)
    return is_still or brands[:4] in _STILL_BRANDS + _ANIMATED_BRANDS


def open_heif(path: Path) -> Decoded:
    items = _Items(path)
    main = items.primary
    alpha = next(filter(items.is_alpha_of_primary, items.kinds), None)

    def decode() -> Array:
        rgb = items.decoded(main, items.colour_codes(main))
        if alpha is not None:
            cover = cv2.resize(items.decoded(alpha, None)[..., 0], rgb.shape[1::-1])[..., None]
            if items.links[b"prem", main]:
                rgb = (rgb / np.maximum(cover, np.float32(1e-6))).clip(0, 1)
            rgb = np.dstack([rgb, cover])
        return np.ascontiguousarray(items.transformed(rgb))

    shape = items.transformed(np.broadcast_to(0, items.shape(main))).shape
    colours = items.colours(main)
    profile = colours.get(b"prof") or colours.get(b"rICC")
    primaries, transfer, *_ = items.colour_codes(main) or (0, 0)
    picture = Decoded(path, "heif", (shape, 3 + (alpha is not None), "uint16"), decode, profile)
    if transfer in _SPACES:
        picture.spec().attribute("flowbrush:Space", _SPACES[transfer])
    if primaries in _PRIMARIES:
        picture.spec().attribute("chromaticities", "float[8]", _PRIMARIES[primaries])
    return picture


class _Items:
    def __init__(self, path: Path) -> None:
        self._path, self._file = path, memoryview(path.read_bytes())
        if self._file[8:12] in _ANIMATED_BRANDS:
            raise FlowbrushError(f"{path} is an animated AVIF or HEIC; export it as PNG or MP4.")
        top = next((box for kind, box in _boxes(self._file) if kind == b"meta"), b"")
        meta = dict(_boxes(top[4:]))
        version, fields = _versioned(meta[b"pitm"])
        self.primary = fields.number(4 if version else 2)
        self.kinds: dict[int, bytes] = {}
        version, fields = _versioned(meta[b"iinf"])
        for _, entry in _boxes(fields.rest[4 if version else 2 :]):
            version, fields = _versioned(entry)
            item, _ = fields.number(4 if version > 2 else 2), fields.take(2)
            self.kinds[item] = bytes(fields.take(4))
        self.links: dict[tuple[bytes, int], list[int]] = defaultdict(list)
        version, fields = _versioned(meta.get(b"iref", bytes(4)))
        for kind, box in _boxes(fields.rest):
            link, width = Fields(box), 4 if version else 2
            targets = self.links[kind, link.number(width)]
            targets += [link.number(width) for _ in range(link.number(2))]
        self._properties = _properties_by_item(meta[b"iprp"])
        self._extents = _extents_by_item(meta[b"iloc"], self._file, meta.get(b"idat", b""))
        if self.kinds[self._tiles(self.primary)[0]] not in _CODECS:
            raise self._unreadable()

    def property(self, item: int, kind: bytes) -> bytes:
        return next((data for each, data in self._properties[item] if each == kind), b"")

    def shape(self, item: int) -> Shape:
        _, width, height = map(Fields(self.property(item, b"ispe")).number, (4, 4, 4))
        check_size(self._path, (height, width))
        return height, width

    def is_alpha_of_primary(self, item: int) -> bool:
        """Depth maps and gain maps are linked in the same way."""
        is_alpha = any(name in self.property(item, b"auxC") for name in _ALPHA_NAMES)
        return is_alpha and self.primary in self.links[b"auxl", item]

    def colours(self, item: int) -> dict[bytes, bytes]:
        found = self._properties[self._tiles(item)[0]] + self._properties[item]
        return {data[:4]: data[4:] for kind, data in found if kind == b"colr"}

    def colour_codes(self, item: int) -> tuple[int, ...] | None:
        """The primaries, the transfer, the matrix, and whether the range is full."""
        codes = self.colours(item).get(b"nclx")
        return (*map(Fields(codes).number, (2, 2, 2)), codes[6] >> 7) if codes else None

    def transformed(self, pixels: Array) -> Array:
        """Cropped, turned and mirrored. An EXIF orientation only repeats this."""
        for kind, data in self._properties[self.primary]:
            if kind == b"irot":
                pixels = np.rot90(pixels, data[0] & 3)
            elif kind == b"imir":
                pixels = np.flip(pixels, data[0] & 1)
            elif kind == b"clap":
                width, height, right, down = np.divide(*np.frombuffer(data, ">i4").reshape(4, 2).T)
                top = max(int(down + (pixels.shape[0] - height) / 2), 0)
                left = max(int(right + (pixels.shape[1] - width) / 2), 0)
                pixels = pixels[top : top + round(height), left : left + round(width)]
        return pixels

    def decoded(self, item: int, codes: tuple[int, ...] | None) -> Array:
        """(height, width, 3) in 0..1."""
        height, width = self.shape(item)
        tiles = self._tiles(item)
        tall, wide = self.shape(tiles[0])
        columns = self._extents[item][3] + 1 if self.kinds[item] == b"grid" else 1
        pixels = np.zeros((height, width, 3), np.float32)
        for place, tile in enumerate(tiles):
            target = pixels[place // columns * tall :, place % columns * wide :][:tall, :wide]
            target[:] = self._decoded_tile(tile, codes)[: target.shape[0], : target.shape[1]]
        return pixels

    def _tiles(self, item: int) -> list[int]:
        return self.links[b"dimg", item] if self.kinds[item] == b"grid" else [item]

    def _unreadable(self) -> FlowbrushError:
        return FlowbrushError(
            f"{self._path} is a kind of HEIC or AVIF that cannot be read; export it as PNG or JPEG."
        )

    def _decoded_tile(self, item: int, codes: tuple[int, ...] | None) -> Array:
        # FFmpeg's libraries are large, and most jobs do without them.
        import av

        name, configuration = _CODECS[self.kinds[item]]
        try:
            decoder = av.VideoCodecContext.create(name, "r")
            decoder.extradata = self.property(item, configuration)
            frame = [*decoder.decode(av.Packet(self._extents[item])), *decoder.decode(None)][0]
        except av.FFmpegError as error:
            raise EOFError from error
        matrix, is_full = codes[2:] if codes else (frame.colorspace, frame.color_range == 2)
        if matrix not in _KNOWN_MATRICES:
            raise self._unreadable()
        bits, planes = frame.format.components[0].bits, []
        for plane in frame.planes[:3]:
            rows = np.frombuffer(plane, "u1" if bits == 8 else "<u2").reshape(plane.height, -1)
            levels = rows[:, : plane.width].astype(np.float32)
            planes.append(cv2.resize(levels, (frame.width, frame.height)))
        return _as_rgb(planes, bits, matrix, bool(is_full)).clip(0, 1)


def _as_rgb(planes: list[Array], bits: int, matrix: int, is_full: bool) -> Array:
    """From Y alone, from Y, Cb and Cr, or for the matrix 0 from G, B and R."""
    step, top = 1 << bits - 8, (1 << bits) - 1
    black, span, chroma_span = (0, top, top) if is_full else (16 * step, 219 * step, 224 * step)
    if matrix == 0 or len(planes) == 1:
        return (np.dstack([planes[place % len(planes)] for place in (2, 0, 1)]) - black) / span
    luma = (planes[0] - black) / span
    to_blue, to_red = ((plane - 128 * step) / chroma_span for plane in planes[1:])
    of_red, of_blue = _RED_AND_BLUE_LUMA.get(matrix, _REC_601_LUMA)
    red, blue = luma + 2 * (1 - of_red) * to_red, luma + 2 * (1 - of_blue) * to_blue
    return np.dstack([red, (luma - of_red * red - of_blue * blue) / (1 - of_red - of_blue), blue])


def _boxes(data: bytes | memoryview) -> Iterator[tuple[bytes, memoryview]]:
    fields = Fields(data)
    while len(fields.rest) >= 8:
        length, kind = fields.number(4), bytes(fields.take(4))
        length = fields.number(8) - 8 if length == 1 else length
        yield kind, fields.take(length - 8 if length else len(fields.rest))


def _versioned(box: bytes | memoryview) -> tuple[int, Fields]:
    return box[0], Fields(box[4:])


def _properties_by_item(box: memoryview) -> dict[int, list[tuple[bytes, bytes]]]:
    listed = [(kind, bytes(data)) for kind, data in _boxes(dict(_boxes(box))[b"ipco"])]
    found: dict[int, list[tuple[bytes, bytes]]] = defaultdict(list)
    for table in (data for kind, data in _boxes(box) if kind == b"ipma"):
        (version, fields), width = _versioned(table), 1 + (table[3] & 1)
        for _ in range(fields.number(4)):
            item = fields.number(4 if version else 2)
            # The top bit says whether the property is essential.
            places = [fields.number(width) % (1 << 8 * width - 1) for _ in range(fields.number(1))]
            found[item] += [listed[place - 1] for place in places if place]
    return found


def _extents_by_item(
    box: memoryview, file: memoryview, inline: bytes | memoryview
) -> dict[int, bytes]:
    version, fields = _versioned(box)
    offset_width, length_width = divmod(fields.number(1), 16)
    base_width, index_width = divmod(fields.number(1), 16)
    found, width = {}, 4 if version == 2 else 2
    for _ in range(fields.number(width)):
        item, is_inline = fields.number(width), fields.number(2 if version else 0) & 1
        _, base, count = map(fields.number, (2, base_width, 2))
        found[item] = b""
        for _ in range(count):
            widths = index_width if version else 0, offset_width, length_width
            _, offset, length = map(fields.number, widths)
            data = Fields((inline if is_inline else file)[base + offset :])
            found[item] += data.take(length or len(data.rest))
    return found
