"""How much room a disk has. Light enough for Blender."""

import math
import shutil
from contextlib import suppress
from pathlib import Path


def free_space(path: Path) -> float:
    """In bytes, on the disk that has or will have `path`. Infinite if it does not say."""
    for existing in (path.absolute(), *path.absolute().parents):
        with suppress(OSError):
            usage = shutil.disk_usage(existing)
            return usage.free if usage.total else math.inf
    return math.inf


def describe_bytes(size: float) -> str:
    return f"{size / 1e9:.1f} GB" if size >= 1e9 else f"{size / 1e6:.0f} MB"


def shortage(needed: float, path: Path) -> str | None:
    """The two sizes in words, if the disk lacks so many bytes."""
    if needed <= (free := free_space(path)):
        return None
    return f"about {describe_bytes(needed)}, and the disk has {describe_bytes(free)} free"
