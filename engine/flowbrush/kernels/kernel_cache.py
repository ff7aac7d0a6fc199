"""Compiled kernels on the disk, found by the content of their source.

numba's own cache watches only a kernel's file, so it would go on running an old copy of a helper
from another file. It also keeps an index that two processes which compile at once can spoil. Here
each kernel is one whole file, named by its `kernel_digest`.
"""

import functools
import hashlib
import inspect
import logging
import os
import pickle
import shutil
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import numba

from flowbrush.errors import FlowbrushError
from flowbrush.kernels.kernel_digests import kernel_digest, short_hash, type_facts
from flowbrush.system.atomic import atomic_write, check_writable
from flowbrush.system.source_digests import PACKAGE, engine_digest

LOADED = engine_digest()
"""What this process runs."""
_KEPT_SECONDS = 30 * 24 * 3600
"""For how long an earlier version of a kernel is kept, for those who go back to it."""
_fault = ""
on_miss: list[Callable[[Path], None]] = []
"""Each is given the file of a kernel that is not stored, and may wait until it is."""


@functools.cache
def cache_folder() -> Path:
    """Within NUMBA_CACHE_DIR, or else the package, or else the user's folder for caches."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(named, "flowbrush-kernels").absolute()
    own = PACKAGE / "__pycache__" / "kernels"
    try:
        check_writable(own / "any")
    except FlowbrushError:
        with _private_api():
            from numba.misc.appdirs import user_cache_dir

            return Path(user_cache_dir("flowbrush", False), short_hash(str(PACKAGE)))
    return own


def whole_engine_folder() -> Path:
    """For notes about the kernels, which any change to the engine clears."""
    return cache_folder() / f"engine-{LOADED}" / short_hash(*_toolchain())


def cache_fault() -> str:
    """A sentence if numba has been found not to work with this cache, or else nothing."""
    return _fault


def attach_cache(dispatcher: Any, function: Callable[..., Any]) -> None:
    """Have numba's `dispatcher` of the `function` use this cache."""
    with _private_api():
        cache = KernelCache(function, dispatcher._cache)
        for name in ("load_overload", "save_overload"):
            if len(inspect.signature(getattr(dispatcher._cache, name)).parameters) != 2:
                raise TypeError(f"{name} takes other arguments")
        dispatcher._cache = cache


@contextmanager
def _private_api() -> Iterator[None]:
    """For all that numba may change without notice. The kernel is then compiled, and not kept."""
    global _fault
    try:
        yield
    except Exception as error:
        if not _fault:
            _fault = (
                f"Compiled styles cannot be kept with numba {numba.__version__}, so each run "
                "compiles them again; update Flowbrush, or go back to an earlier numba."
            )
            logging.getLogger("flowbrush").warning("%s (%r)", _fault, error)


class KernelCache:
    """Stands in for numba's cache of one function. A file that is damaged only costs time."""

    def __init__(self, function: Callable[..., Any], replaced: Any) -> None:
        self._function, self._replaced = function, replaced

    def __getattr__(self, name: str) -> Any:
        """All else is left to numba's own, which keeps nothing."""
        return getattr(self._replaced, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        with _private_api():
            from numba.core.compiler import CompileResult
            from numba.core.runtime import rtsys

            # numba's own cache sets up its whole compiler here, which takes 0.4 s. This is enough.
            rtsys.initialize(context)
            path = self._path(signature, context.codegen())
            for wait in () if path.exists() else on_miss:
                wait(path)
            try:
                # numba's own format for compiled code. Only this class writes these files.
                stored, payload = pickle.loads(path.read_bytes())
            except Exception:
                return None
            if stored == signature:
                return CompileResult._rebuild(context, *payload)
        return None

    def save_overload(self, signature: Any, result: Any) -> None:
        with _private_api(), suppress(OSError, FlowbrushError):
            from numba.core.serialize import dumps

            if result.library.has_dynamic_globals:
                return
            path = self._path(signature, result.codegen)
            _remove_other_layouts()
            with atomic_write(path) as partial:
                partial.write_bytes(dumps((signature, result._reduce())))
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
