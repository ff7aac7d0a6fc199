"""Compiled kernels on the disk, found by the content of their source.

numba's own cache watches only a kernel's file, so it would go on running an old copy of a helper
from another file. It also keeps an index that two processes which compile at once can spoil. Here a
module's folder is named after all that the module imports, and each kernel is one whole file.
"""

import functools
import hashlib
import os
import pickle
import shutil
import sys
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import numba
from numba.core import caching, compiler, serialize
from numba.core.runtime import rtsys
from numba.misc.appdirs import user_cache_dir

from flowbrush.atomic import atomic_write, check_writable
from flowbrush.errors import FlowbrushError
from flowbrush.source_digests import PACKAGE, Sources

LOADED = Sources()
"""What this process runs."""


@functools.cache
def cache_folder() -> Path:
    """Within NUMBA_CACHE_DIR, or else the package, or else the user's folder for caches."""
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(named, "flowbrush-kernels").absolute()
    own = PACKAGE / "__pycache__" / "kernels"
    try:
        check_writable(own / "any")
    except FlowbrushError:
        return Path(user_cache_dir("flowbrush", False), _hash(str(PACKAGE)))
    return own


def whole_engine_folder() -> Path:
    """For notes about the kernels, which any change to the engine clears."""
    return cache_folder() / f"engine-{LOADED.digest}" / _hash(*_toolchain())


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
        module = self._function.__module__
        with suppress(OSError, KeyError, FlowbrushError):
            # After an upgrade, this process may hold a mixture of two versions.
            is_current = Sources().digest_of(module) == LOADED.digest_of(module)
            if is_current and not result.library.has_dynamic_globals:
                _remove_outdated()
                with atomic_write(self._path(signature, result.codegen)) as partial:
                    partial.write_bytes(serialize.dumps((signature, result._reduce())))

    def _path(self, signature: Any, codegen: Any) -> Path:
        variant = _hash(str(signature), codegen.magic_tuple(), *_toolchain())
        name = f"{self._function.__name__}-{variant}.nbc"
        return cache_folder() / _folder_name(LOADED, self._function.__module__) / name


def _toolchain() -> tuple[object, ...]:
    config: Any = numba.config
    return sys.version_info[:2], numba.__version__, config.BOUNDSCHECK, int(config.OPT)


@functools.cache
def _folder_name(sources: Sources, module: str) -> str:
    # Short, because Windows limits a path to 260 characters.
    return f"{module.rpartition('.')[2]}-{sources.digest_of(module)}"


@functools.cache
def _remove_outdated() -> None:
    """Delete what other versions of the engine have compiled, release 0.3 among them."""
    now = Sources()
    current = {f"engine-{now.digest}", *(_folder_name(now, module) for module in now.modules)}
    for folder in cache_folder().glob("*-*"):
        if folder.name not in current:
            shutil.rmtree(folder, ignore_errors=True)
    if named := os.environ.get("NUMBA_CACHE_DIR"):
        # The folder may be shared, but numba names its subfolders after a hash of the source's.
        for source in {path.parent for path in PACKAGE.rglob("*.py")}:
            name = f"{source.name}_{hashlib.sha1(os.fsencode(source)).hexdigest()}"
            shutil.rmtree(Path(named, name), ignore_errors=True)
    for path in PACKAGE.rglob("__pycache__/*.nb[ic]"):
        with suppress(OSError):
            path.unlink()


def _hash(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:12]
