"""A record at the end of a movie, in a block that its format tells every reader to skip.

A tag would be shown by players, and QuickTime limits its length.
"""

import base64
import json
import re
import zlib
from contextlib import suppress
from pathlib import Path
from typing import Any

from flowbrush.media.movies.gif import add_comment

_FOOTER, _FOUND = b" Flowbrush record %012d", re.compile(rb" Flowbrush record (\d{12})")
_TAIL = 320
"""In bytes: the footer, and after it at most a GIF's comment."""
_LARGEST = 1 << 28
_VOID, _SEGMENT = b"\xec\x01", b"\x18\x53\x80\x67\x01"
"""Matroska's elements for nothing and for everything, each before seven bytes of its size."""


def append_record(path: Path, container: str, record: object) -> None:
    """`container` is FFmpeg's name for the format. `record` is whatever JSON can hold."""
    text = base64.b64encode(zlib.compress(json.dumps(record).encode(), 9))
    if container == "gif":
        # The length before each of these blocks is no Base64, and so is passed over.
        blocks = [text[start : start + 255].ljust(255) for start in range(0, len(text), 255)]
        add_comment(path, *blocks, _FOOTER % (256 * len(blocks) + 1))
        return
    text += _FOOTER % len(text)
    with path.open("rb+") as file:
        head, _ = file.read(_TAIL), file.seek(0, 2)
        if container in ("mp4", "mov"):
            file.write((8 + len(text)).to_bytes(4, "big") + b"free" + text)
            return
        file.write(_VOID + len(text).to_bytes(7, "big") + text)
        end = file.tell()
        start = file.seek(head.index(_SEGMENT) + len(_SEGMENT))
        file.write((end - start - 7).to_bytes(7, "big"))


def read_record(path: Path) -> Any:
    """None if the file is missing or damaged, or has none."""
    with suppress(OSError, ValueError, zlib.error), path.open("rb") as file:
        start = file.seek(max(file.seek(0, 2) - _TAIL, 0))
        if found := _FOUND.search(file.read()):
            file.seek(start + found.start() - int(found[1]))
            packed = base64.b64decode(file.read(int(found[1])))
            return json.loads(zlib.decompressobj().decompress(packed, _LARGEST))
    return None
