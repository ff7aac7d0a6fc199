"""Decorators that compile hot loops with numba, and the threads that run them."""

import functools
import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from flowbrush.kernels.kernel_cache import attach_cache

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")

# Python literals are float64 to numba, so kernels wrap theirs in f32 to stay in single precision.
f32: Any = np.float32
Index: TypeAlias = int | np.uint32
"""An unsigned index spares numba its check for negative ones."""
Lane: TypeAlias = tuple[int, int]
"""(index, count): which of the threads is running a parallel kernel."""

# Not all of fastmath: reordered arithmetic makes a kernel that was just compiled round differently
# from the same one loaded from the cache, and a job's pixels would depend on which it got.
_FASTMATH = {"nnan", "ninf", "nsz"}
_OPTIONS = {"fastmath": _FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_CORES: int = numba.config.NUMBA_NUM_THREADS
_threads = _CORES
_at_work: set[object] = set()


def kernel(function: Function) -> Function:
    """Compile a sequential loop, or a helper that other kernels call."""
    return _compiled(function, _nrt=True)


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, compiled without reference counting.

    Counting is atomic, so in a hot loop that hands arrays on, it costs more than the work.
    """
    return _compiled(function, _nrt=False)


def fused_kernel(function: Function) -> Function:
    """A `lean_kernel` with fused multiply-adds. Each of its sums may hold only one product."""
    return _compiled(function, _nrt=False, fastmath=_FASTMATH | {"contract"})


def _compiled(function: Function, **changes: object) -> Function:
    options: Any = _OPTIONS | changes
    from_python = _cached(function, options)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return from_python(*arguments)

    # Kernels call it as an overload, which numba does not compile again for each constant argument.
    overload(call, jit_options=options, strict=False)(lambda *_: function)
    return cast(Function, call)


def _cached(function: Any, options: Any) -> Any:
    function.compile_options = sorted(options["fastmath"]), ascii(options | {"fastmath": None})
    dispatcher: Any = numba.njit(nogil=True, **options)(function)
    attach_cache(dispatcher, function)
    return dispatcher


def parallel_kernel(
    function: Callable[Concatenate[Lane, Arguments], None],
) -> Callable[Arguments, None]:
    """Compile a loop over `in_lane`, of which no two iterations may write to the same element.

    Threads of our own run it, because numba's `parallel` takes several times as long to compile.
    """
    compiled = _cached(function, _OPTIONS)

    @functools.wraps(function)
    def call(*arguments: Any) -> None:
        if not compiled.overloads:
            # An empty lane, so that compiling happens in the thread that Ctrl-C can reach.
            compiled((2**31, 1), *arguments)
        count, pool = max(_threads // max(len(_at_work), 1), 1), _pool(os.getpid())
        others = [pool.submit(compiled, (lane, count), *arguments) for lane in range(1, count)]
        compiled((0, count), *arguments)
        for other in others:
            other.result()

    return cast(Callable[Arguments, None], call)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """The thread pool, cached by process id because threads do not survive a fork."""
    return ThreadPoolExecutor(_CORES)


@contextmanager
def sharing_cores() -> Iterator[None]:
    """For steps that run side by side: their parallel kernels divide the cores among them."""
    _at_work.add(token := object())
    try:
        yield
    finally:
        _at_work.discard(token)


def thread_count() -> int:
    return _threads


def limit_threads(count: int) -> None:
    """Use at most `count` threads for each parallel kernel."""
    global _threads
    _threads = min(count, _CORES)


@lean_kernel
def in_lane(lane: Lane, count: int) -> range:
    """This thread's part of `range(count)`."""
    return range(lane[0], count, lane[1])
