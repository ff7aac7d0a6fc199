"""The marks of a running job, saved beside its results so that it can resume.

A checkpoint is a NumPy `.npz` archive without pickles. It only saves time: when it is missing,
damaged or another job's, the marks are tracked again from the first frame.
"""

import json
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from flowbrush.styles.style import Marks
from flowbrush.system.atomic import atomic_write, hidden_beside

VERSION = 1
_MARKS = "marks."
_DAMAGED = OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile


class Checkpoint(NamedTuple):
    number: int
    marks: Marks
    overwriting: bool = True
    """Whether the job was allowed to replace the results that it found."""


def checkpoint_path(first_output: Path) -> Path:
    return hidden_beside(first_output, ".checkpoint")


def save_checkpoint(
    path: Path, digest: str, checkpoint: Checkpoint, contents: dict[str, str]
) -> None:
    """`contents` are the digests of the input's files, which a resumed job need not read again."""
    marks: dict[str, Any] = {_MARKS + name: array for name, array in checkpoint.marks.items()}
    with atomic_write(path) as partial, partial.open("wb") as file:
        np.savez(
            file,
            version=VERSION,
            stamp=digest,
            number=checkpoint.number,
            overwriting=checkpoint.overwriting,
            contents=np.frombuffer(json.dumps(contents).encode(), np.uint8),
            **marks,
        )


def contents_in(path: Path) -> dict[str, str]:
    """Those that were saved with a checkpoint, if any."""
    with suppress(*_DAMAGED), path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
        return dict(json.loads(archive["contents"].tobytes()))
    return {}


def load_checkpoint(path: Path, fits: Callable[[int, str], bool]) -> Checkpoint | None:
    """The checkpoint, or None if it is missing, damaged or fails `fits(number, digest)`."""
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            number = int(archive["number"])
            if archive["version"] != VERSION or not fits(number, str(archive["stamp"])):
                return None
            names = [name for name in archive.files if name.startswith(_MARKS)]
            marks = {name.removeprefix(_MARKS): archive[name] for name in names}
            return Checkpoint(number, marks, bool(archive.get("overwriting", True)))
    except _DAMAGED:
        return None
