"""The one form in which facts are hashed: canonical JSON, with files known by their content.

It does not depend on Python's `repr`, on the order of keys, or on a file's name, place or time.
Light enough for Blender.
"""

import functools
import hashlib
import json
import math
import numbers
from collections.abc import Mapping
from fractions import Fraction
from pathlib import Path
from typing import Any

VERSION = 1
"""Of this form. It is hashed with the facts."""


def canonical_json(facts: object) -> str:
    """ASCII without spaces, with sorted keys, and with 2.0 written as 2.

    `facts` are text, numbers, truth values and None, in mappings, lists and tuples.
    """
    return json.dumps(_plain(facts), sort_keys=True, separators=(",", ":"))


def digest_of(facts: object) -> str:
    """16 hexadecimal digits."""
    text = canonical_json({"version": VERSION, "facts": facts})
    return hashlib.sha256(text.encode()).hexdigest()[:16]


def file_digest(path: Path) -> str:
    """16 hexadecimal digits of a file's content. A process reads an unchanged file only once."""
    status = path.stat()
    times = status.st_mtime_ns, status.st_ctime_ns
    return _read_digest(path.absolute(), status.st_size, status.st_ino, *times)


@functools.lru_cache(maxsize=1 << 16)
def _read_digest(path: Path, *_status: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()[:16]


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, bool | str):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if not isinstance(value, numbers.Real):
        raise TypeError(f"A {type(value).__name__} has no canonical form.")
    if math.isfinite(value) and value % 1 == 0:
        return math.floor(value)
    return float(value) if math.isfinite(value) and not isinstance(value, Fraction) else str(value)
