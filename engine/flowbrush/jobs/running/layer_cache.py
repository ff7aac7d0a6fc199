"""Each layer's pictures, kept on the disk, so that a change to one layer redraws only that."""

import os
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.identity.canonical import digest_of
from flowbrush.jobs.identity.digests import Identity
from flowbrush.jobs.pipeline.drawing import Result
from flowbrush.jobs.pipeline.painting import STEPS
from flowbrush.jobs.storage.archives import read_archive, save_archive


class LayerCache:
    """One folder within `root`, whose time says when it was last used.

    The pictures are kept exactly, so a result is the same with the cache and without it.
    """

    def __init__(self, root: Path, identity: Identity, extras: object) -> None:
        """`extras` says what the job writes beside its pictures."""
        self._identity = identity
        self._folder = root / digest_of([identity.recipe, identity.revision, extras])
        with suppress(OSError):
            os.utime(self._folder)

    def has(self, number: int) -> bool:
        return self._found(number) is not None

    def load(self, number: int) -> Result:
        path = self._found(number) or self._path(number, False)
        try:
            return _with_pictures(read_archive(path, Result), lambda each: each / STEPS)
        except (OSError, ValueError) as error:
            path.unlink(missing_ok=True)
            raise FlowbrushError(f"{path} was damaged, and is removed; try again.") from error

    def save(self, result: Result) -> Result:
        number, *_, lender = result.done
        stored = _with_pictures(result, lambda each: np.rint(each * STEPS).astype(np.uint16))
        save_archive(self._path(number, lender is not None), stored)
        return result

    def _found(self, number: int) -> Path | None:
        return next(filter(Path.exists, (self._path(number, way) for way in (False, True))), None)

    def _path(self, number: int, borrows: bool) -> Path:
        return self._folder / f"{number}_{self._identity.digest(number, borrows)}.zip"


def _with_pictures(result: Result, change: Callable[[Array], Array]) -> Result:
    alpha = None if result.alpha is None else change(result.alpha)
    parts = {name: change(values) for name, values in result.parts.items()}
    return replace(result, rgb=change(result.rgb), alpha=alpha, parts=parts, marks=None)
