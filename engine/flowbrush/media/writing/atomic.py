"""Files that appear whole or not at all."""

import os
import re
import secrets
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from flowbrush.errors import FlowbrushError


@contextmanager
def atomic_write(path: Path, suffix: str = "") -> Iterator[Path]:
    """Yield a hidden file beside `path`, and move it there if the block succeeds.

    `suffix` is for a writer that tells the format by the name.
    """
    # It has no picture's extension, so that what a killed job leaves is not taken for a frame.
    # Its name is random because, on a farm, two machines can write the same file at once.
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}.partial{suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise _cannot_write(path, error) from error
    finally:
        with suppress(OSError):
            partial.unlink()


def remove_partials(paths: list[Path]) -> None:
    """Delete the partial files that killed jobs left for `paths`, which are in one folder."""
    names = {path.name for path in paths}
    for partial in paths[0].parent.glob(".*.partial"):
        if re.sub(r"(\.[0-9a-f]{8})?\.partial$", "", partial.name[1:]) in names:
            partial.unlink(missing_ok=True)


def check_writable(path: Path) -> None:
    """Make the folder for `path`, and refuse now if no file can be made in it."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path.parent).close()
    except OSError as error:
        raise _cannot_write(path, error) from error


def _cannot_write(path: Path, error: OSError) -> FlowbrushError:
    return FlowbrushError(
        f"Cannot write {path} ({error.strerror or error}); "
        "check that its folder is a folder, with permission to write and free space."
    )
