"""How much the kept renders take, and whether a bake will fit beside them."""

import os
import shutil
from contextlib import suppress
from pathlib import Path

from flowbrush.host import shortage

# In bytes for each pixel, from the example shot at 1080p.
RENDERED, COLLECTED, PAINTED, MATCHED = 9, 4, 2, 8
LAYER, PARTS = 6, 9
"""For each style of a stack: its kept drawing, and its parts."""
MEASURED, MOTION_GRID = 14, 960 * 540
"""The bytes of kept motion for each pixel of its grid, and the most pixels that this grid has.

Estimated motion takes up to 12.5 bytes, and that from a Vector pass 4 to 9.
"""


def folder_size(folder: Path) -> int:
    """In bytes, with its subfolders."""
    size = 0
    with suppress(OSError), os.scandir(folder) as entries:
        for entry in entries:
            is_folder = entry.is_dir(follow_symlinks=False)
            size += folder_size(Path(entry.path)) if is_folder else entry.stat().st_size
    return size


def keep_latest(parent: Path, count: int) -> None:
    """Delete the folders in `parent`, apart from those that were touched last."""
    with suppress(OSError):  # Another Blender is removing them too.
        for folder in sorted(parent.glob("*/"), key=lambda each: each.stat().st_mtime_ns)[:-count]:
            shutil.rmtree(folder, ignore_errors=True)


def lack_of_space(needed: float, folder: Path) -> str | None:
    """A warning, if the disk that has or will have `folder` lacks so many bytes."""
    sizes = shortage(needed, folder)
    return sizes and f"This bake needs {sizes}; free some space, or choose another Output"
