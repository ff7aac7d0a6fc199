"""The part of the picture that a container says to show. PyAV 18 does not tell, so it is read here.

QuickTime and MP4 call it the clean aperture, and Matroska the pixel crop.
"""

import itertools
import mmap
import struct
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.arrays import Shape

_Parts = Iterator[tuple[bytes, range]]
"""Each part's name, and where in the file its content is."""
_VIDEO_FIELDS = 78
"""The bytes of a video's sample description before the boxes within it."""
_TO_VIDEO = b"\x18\x53\x80\x67", b"\x16\x54\xae\x6b", b"\xae", b"\xe0"
"""Segment, Tracks, TrackEntry, Video"""
_SIZE_AND_CROP = b"\xba", b"\xb0", b"\x54\xbb", b"\x54\xaa", b"\x54\xcc", b"\x54\xdd"


class Aperture(NamedTuple):
    """In pixels of the picture as it is decoded, before any rotation."""

    top: int
    left: int
    height: int
    width: int


def read_aperture(path: Path, container: Any, stream: Any, shape: Shape) -> Aperture:
    """All of a picture of that `shape`, if the file names no part of it."""
    kinds, found = container.format.name.split(","), None
    if "mov" in kinds or "matroska" in kinds:
        with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as data:
            if "mov" in kinds:
                found = _clean_aperture(data, stream.id, shape)
            else:
                place = sum(each.index < stream.index for each in container.streams.video)
                found = _pixel_crop(data, place)
    if found:
        top, left = max(found.top, 0), max(found.left, 0)
        height, width = min(found.height, shape[0] - top), min(found.width, shape[1] - left)
        if height > 0 and width > 0:
            return Aperture(top, left, height, width)
    return Aperture(0, 0, *shape)


def _clean_aperture(data: mmap.mmap, track_id: int, shape: Shape) -> Aperture | None:
    for track in _within(data, range(len(data)), _boxes, b"moov", b"trak"):
        head = _content(data, next(_within(data, track, _boxes, b"tkhd"), range(0))[:24])
        if _number(head[20:24] if head[:1] == b"\1" else head[12:16]) != track_id:
            continue
        table = next(_within(data, track, _boxes, b"mdia", b"minf", b"stbl", b"stsd"), range(0))
        _, description = next(_boxes(data, table[8:]), (b"", range(0)))
        box = next(_within(data, description[_VIDEO_FIELDS:], _boxes, b"clap"), range(0))
        if len(box) < 32:
            return None
        # Four fractions: the size, and how far the centre is from the picture's.
        ratios = struct.iter_unpack(">2i", _content(data, box[:32]))
        width, height, right, down = (above / below if below else 0 for above, below in ratios)
        top, left = down + (shape[0] - height) / 2, right + (shape[1] - width) / 2
        return Aperture(int(top + 0.25), int(left + 0.25), round(height), round(width))
    return None


def _pixel_crop(data: mmap.mmap, place: int) -> Aperture | None:
    """`place` counts the video tracks from 0."""
    videos = _within(data, range(len(data)), _elements, *_TO_VIDEO)
    fields = dict(_elements(data, next(itertools.islice(videos, place, None), range(0))))
    height, width, top, bottom, left, right = (
        _number(_content(data, fields.get(name, range(0))[:8])) for name in _SIZE_AND_CROP
    )
    if top or bottom or left or right:
        return Aperture(top, left, height - top - bottom, width - left - right)
    return None


def _within(
    data: mmap.mmap, span: range, parts: Callable[[mmap.mmap, range], _Parts], *names: bytes
) -> Iterator[range]:
    """The content of each part that is reached by these nested names."""
    for name, content in parts(data, span):
        if name == names[0]:
            yield from _within(data, content, parts, *names[1:]) if names[1:] else [content]


def _boxes(data: mmap.mmap, span: range) -> _Parts:
    while len(span) >= 8:
        head = _content(data, span[:16])
        size, start = _number(head[:4]) or len(span), 8
        if size == 1:
            size, start = _number(head[8:]), 16
        if size < start:
            return
        yield head[4:8], span[start:size]
        span = span[size:]


def _elements(data: mmap.mmap, span: range) -> _Parts:
    """The leading zeros of a name and of a size say how many more bytes each has."""
    while len(span) >= 2:
        head = _content(data, span[:18]).ljust(18, b"\0")
        named = 9 - head[0].bit_length()
        sized = 9 - head[named].bit_length()
        start, unknown = named + sized, (1 << 7 * sized) - 1
        size = _number(head[named:start]) & unknown
        end = len(span) if size == unknown else start + size
        yield head[:named], span[start:end]
        span = span[end:]


def _content(data: mmap.mmap, span: range) -> bytes:
    return data[span.start : span.stop]


def _number(digits: bytes) -> int:
    return int.from_bytes(digits, "big")
