"""The bytes of a key frame that state its size and pixel aspect.

While they stay the same, a movie need not be decoded to know that its pictures do.
"""

import re
from collections.abc import Iterator
from typing import Any

_HEAD = 1 << 16
"""In bytes. The statement comes before the picture, but may follow other notes."""
_MPEG = rb"\x00\x00\x01\xb3(....)"
_PATTERNS = {
    "vp8": rb"\A.{6}(.{4})",
    "vp9": rb"\A.{4}(.{5})",
    "av1": rb"\A(?:\x12\x00)?\x0a(.{9})",
    "prores": rb"\A.{16}(.{4})",
    "png": rb"\A.{16}(.{8})",
    "mjpeg": rb"\xff[\xc0-\xc2]\x00.\x08(....)",
    "mpeg1video": _MPEG,
    "mpeg2video": _MPEG,
    "mpeg4": rb"\x00\x00\x01[\x20-\x2f](.+?)\x00\x00\x01",
}
_DV_SYSTEM, _DV_ASPECT = 3, 455
_SEQUENCE_PARAMETERS = {"h264": (0x1F, 7), "hevc": (0x7E, 33 << 1)}
"""The bits of a unit's first byte that give its type, and their value."""


def size_mark(codec: str, packet: Any) -> bytes:
    """Empty if the packet makes no such statement."""
    head = bytes(memoryview(packet)[:_HEAD])
    if codec in _SEQUENCE_PARAMETERS:
        bits, value = _SEQUENCE_PARAMETERS[codec]
        units = _units(head, packet.stream.codec_context.extradata or b"")
        return next((unit for unit in units if unit and unit[0] & bits == value), b"")
    if codec == "dvvideo" and len(head) > _DV_ASPECT:
        return bytes([head[_DV_SYSTEM] & 0x80, head[_DV_ASPECT] & 0x07])
    if codec == "flv1":
        # The size begins at the 31st bit: a code, and for two of the codes its numbers.
        fields = int.from_bytes(head[3:9], "big") >> 7 & (1 << 35) - 1
        return (fields >> {0: 16, 1: 0}.get(fields >> 32, 32)).to_bytes(5, "big")
    found = re.search(_PATTERNS[codec], head, re.DOTALL) if codec in _PATTERNS else None
    return found[1] if found else b""


def _units(head: bytes, description: bytes) -> Iterator[bytes]:
    """H.264's and HEVC's units each follow either a start code or their length."""
    if not description.startswith(b"\1"):
        yield from (unit.rstrip(b"\0") for unit in head.split(b"\0\0\1"))
        return
    place = 0
    while place < len(head):
        end = place + 4 + int.from_bytes(head[place : place + 4], "big")
        yield head[place + 4 : end]
        place = end
