"""Refuse, without decoding it, a file that is too large or cut short."""

import os
from pathlib import Path
from typing import BinaryIO

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError
from flowbrush.system.machine import memory_now

LONGEST_SIDE = 16384
_MATROSKA, _SEGMENT = b"\x1a\x45\xdf\xa3", b"\x18\x53\x80\x67"
_FIRST_BOXES = (b"ftyp", b"moov", b"mdat", b"wide", b"free")
# Less than any style needs, so that only a job that cannot fit is refused.
_LEAST_BYTES_PER_PIXEL = 100
_TAIL = 1 << 16


def check_size(path: Path, shape: Shape) -> None:
    if max(shape) > LONGEST_SIDE:
        raise FlowbrushError(
            f"{path} is {shape[1]}x{shape[0]} pixels; scale it to at most {LONGEST_SIDE} a side."
        )


def check_memory(name: str, shape: Shape) -> None:
    """Refuse a size that cannot fit in memory, before the system kills the job silently."""
    if shape[0] * shape[1] * _LEAST_BYTES_PER_PIXEL > (memory := memory_now().total):
        raise FlowbrushError(
            f"Drawing {name} at {shape[1]}x{shape[0]} needs more than this computer's "
            f"{memory / 2**30:.0f} GB of memory; lower --scale."
        )


def cut_short(path: Path) -> FlowbrushError:
    return FlowbrushError(f"{path} is damaged or cut short; render or copy it again.")


def is_cut_short(path: Path) -> bool:
    """Whether a PNG, JPEG, MP4, MOV, AVI or Matroska file is truncated, by its own structure."""
    with path.open("rb") as file:
        size, head = os.fstat(file.fileno()).st_size, file.read(4096)
        if head.startswith(b"\x89PNG"):
            file.seek(max(size - _TAIL, 0))
            return b"IEND" not in file.read() and b"IEND" not in path.read_bytes()
        if head.startswith(b"\xff\xd8"):
            file.seek(max(size - 2, 0))
            return file.read() != b"\xff\xd9" and not _jpeg_ends(path.read_bytes())
        if head[4:8] in _FIRST_BOXES:
            return _end_of_boxes(file, size) > size
        if head.startswith(b"RIFF"):
            length = int.from_bytes(head[4:8], "little")
            return size < length + 8 and length != 0xFFFFFFFF
        return head.startswith(_MATROSKA) and _end_of_segment(head) > size


def _jpeg_ends(data: bytes) -> bool:
    """Whether an end marker follows the header segments, which may hold a thumbnail's own."""
    place = 2
    while data[place : place + 1] == b"\xff" and data[place + 1 : place + 2] not in b"\xda":
        place += 2 + int.from_bytes(data[place + 2 : place + 4], "big")
    return b"\xff\xd9" in data[place:]


def _end_of_boxes(file: BinaryIO, size: int) -> int:
    place = 0
    while place + 8 <= size:
        file.seek(place)
        box = file.read(16)
        length = int.from_bytes(box[:4], "big")
        length = int.from_bytes(box[8:], "big") if length == 1 else length
        if length < 8 or not box[4:8].isalnum():  # It runs to the end, or a phone's data follows.
            return size
        place += length
    return place


def _end_of_segment(head: bytes) -> int:
    """The offset at which a Matroska segment ends, or 0 if unrecorded, as in a stream."""
    place = head.find(_SEGMENT) + len(_SEGMENT)
    if place < len(_SEGMENT) or place >= len(head) or head[place] == 0:
        return 0
    width = 9 - head[place].bit_length()
    unknown = (1 << 7 * width) - 1
    length = int.from_bytes(head[place : place + width], "big") & unknown
    return 0 if length == unknown else place + width + length
