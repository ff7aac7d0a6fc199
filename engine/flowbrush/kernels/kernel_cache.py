"""Compiled kernels on the disk, found by the content of their source.

numba's own cache watches only a kernel's file, so it would go on running an old copy of a helper
from another file. It also keeps an index that two processes which compile at once can spoil. Here
each kernel is one whole file, named by its `kernel_digest`.
"""

import functools
import hashlib
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from flowbrush.errors import FlowbrushError
from flowbrush.kernels.kernel_digests import kernel_digest, short_hash, type_facts
from flowbrush.system.atomic import atomic_write, check_writable
from flowbrush.system.source_digests import PACKAGE, engine_digest

LOADED = engine_digest()
"""What this process runs."""
_KEPT_SECONDS = 30 * 24 * 3600
"""For how long an earlier version of a kernel is kept, for those who go back to it."""


@functools.cache
def cache_folder() -> Path:
    """Within NUMBA_CACHE_DIR, or else the package, or else the user's folder for caches."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(named, "flowbrush-kernels").absolute()
    own = PACKAGE / "__pycache__" / "kernels"
    try:
        check_writable(own / "any")
    except FlowbrushError:
        return Path(user_cache_dir("flowbrush", False), short_hash(str(PACKAGE)))
    return own


def whole_engine_folder() -> Path:
    """For notes about the kernels, which any change to the engine clears."""
    return cache_folder() / f"engine-{LOADED}" / short_hash(*_toolchain())


class KernelCache(caching.NullCache):
    """Stands in for numba's cache of one function. A file that is damaged only costs time."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, signature: Any, context: Any) -> Any:
        # numba's own cache sets up its whole compiler here, which takes 0.4 s. This is enough.
        rtsys.initialize(context)
        try:
            # numba's own format for compiled code. Only this class writes these files.
            stored, payload = pickle.loads(self._path(signature, context.codegen()).read_bytes())
        except Exception:
            return None
        return compiler.CompileResult._rebuild(context, *payload) if stored == signature else None

    def save_overload(self, signature: Any, result: Any) -> None:
        if result.library.has_dynamic_globals:
            return
        path = self._path(signature, result.codegen)
        with suppress(OSError, FlowbrushError):
            _remove_other_layouts()
            with atomic_write(path) as partial:
                partial.write_bytes(serialize.dumps((signature, result._reduce())))
            self._remove_earlier_versions(path.parent)

    def _path(self, signature: Any, codegen: Any) -> Path:
        # Short, because Windows limits a path to 260 characters.
        module = self._function.__module__.rpartition(".")[2]
        variant = short_hash(type_facts(signature), codegen.magic_tuple(), *_toolchain())
        name = f"{self._function.__name__}-{kernel_digest(self._function)}-{variant}.nbc"
        return cache_folder() / module / name

    def _remove_earlier_versions(self, folder: Path) -> None:
        for path in folder.glob(f"{self._function.__name__}-*.nbc"):
            is_old = time.time() - path.stat().st_mtime > _KEPT_SECONDS
            if is_old and kernel_digest(self._function) not in path.name:
                path.unlink()


def _toolchain() -> tuple[object, ...]:
    config: Any = numba.config
    return sys.version_info[:2], numba.__version__, config.BOUNDSCHECK, int(config.OPT)


@functools.cache
def _remove_other_layouts() -> None:
    """Delete the notes of other builds, and what releases 0.3 and 0.4 have compiled."""
    for folder in cache_folder().glob("*-*"):
        if folder.name != f"engine-{LOADED}":
            shutil.rmtree(folder, ignore_errors=True)
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        # The folder may be shared, but numba names its subfolders after a hash of the source's.
        for source in {path.parent for path in PACKAGE.rglob("*.py")}:
            name = f"{source.name}_{hashlib.sha1(os.fsencode(source)).hexdigest()}"
            shutil.rmtree(Path(named, name), ignore_errors=True)
    for path in PACKAGE.rglob("__pycache__/*.nb[ic]"):
        with suppress(OSError):
            path.unlink()
