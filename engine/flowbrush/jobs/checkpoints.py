"""The marks of a running job, saved beside its results so that it can resume.

A checkpoint is a NumPy `.npz` archive without pickles. It only saves time: when it is missing,
damaged or another job's, the marks are tracked again from the first frame.
"""

import zipfile
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flowbrush.media.atomic import replacing
from flowbrush.styles.style import Marks

VERSION = 1
_MARKS = "marks."


class Checkpoint(NamedTuple):
    number: int
    marks: Marks


def same_job(stamp: str, other: str) -> bool:
    """A stamp ends in a hash. The release that it names before that does not matter."""
    return stamp.split()[-1:] == other.split()[-1:]


def checkpoint_path(first_output: Path) -> Path:
    return first_output.with_name(f".{first_output.name}.checkpoint")


def save_checkpoint(path: Path, stamp: str, checkpoint: Checkpoint) -> None:
    marks: dict[str, Any] = {_MARKS + name: array for name, array in checkpoint.marks.items()}
    with replacing(path) as partial, partial.open("wb") as file:
        np.savez(file, version=VERSION, stamp=stamp, number=checkpoint.number, **marks)


def load_checkpoint(path: Path, stamp: str) -> Checkpoint | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            if archive["version"] != VERSION or not same_job(str(archive["stamp"]), stamp):
                return None
            names = [name for name in archive.files if name.startswith(_MARKS)]
            marks = {name.removeprefix(_MARKS): archive[name] for name in names}
            return Checkpoint(int(archive["number"]), marks)
    except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile):
        return None
