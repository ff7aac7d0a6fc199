"""The numbered files of a bake or a kept render."""

import os
import shutil
from pathlib import Path

from flowbrush.host import Pattern, atomic_write


def frames_in(folder: Path, suffix: str) -> Pattern:
    return Pattern(folder, "frame_", 4, suffix)


def has_frames(files: Pattern, numbers: list[int]) -> bool:
    return not count_missing(files, numbers)


def count_missing(files: Pattern, numbers: list[int]) -> int:
    return len(missing_in(files, numbers))


def missing_in(files: Pattern, numbers: list[int]) -> list[int]:
    """One listing is quicker than many looks on a network."""
    try:
        present = {path.name for path in files.folder.iterdir()}
    except OSError:
        return numbers
    return [number for number in numbers if files.path(number).name not in present]


def copy_file(source: Path, target: Path) -> None:
    """The copy appears whole or not at all."""
    with atomic_write(target) as partial:
        shutil.copyfile(source, partial)


def link_or_copy(source: Path, target: Path) -> None:
    """A hard link takes no space, and stays when the other version's folder is deleted."""
    target.parent.mkdir(parents=True, exist_ok=True)
    try:
        os.link(source, target)
    except OSError:
        with atomic_write(target) as partial:
            # Not its permissions: Windows can neither flush nor replace a read-only file.
            shutil.copyfile(source, partial)
            status = source.stat()
            os.utime(partial, ns=(status.st_atime_ns, status.st_mtime_ns))
