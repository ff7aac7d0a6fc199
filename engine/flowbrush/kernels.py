"""How hot loops are compiled, and the few helpers that all of them use."""

import functools
import threading
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np

from flowbrush.arrays import Array

Function = TypeVar("Function", bound=Callable[..., Any])

# Python literals are float64 to numba, so kernels wrap theirs in f32 to stay in single precision.
f32: Any = np.float32
Index: TypeAlias = int | np.uint32
"""An unsigned index spares numba its check for negative ones."""
prange: Callable[[int], range] = numba.prange

# Not all of fastmath: reordered arithmetic makes a kernel that was just compiled round differently
# from the same one loaded from the cache, and a job's pixels would depend on which it got.
_FASTMATH = {"nnan", "ninf", "nsz"}
_OPTIONS = {"cache": True, "nogil": True, "fastmath": _FASTMATH, "error_model": "numpy"}
# numba's fallback thread pool aborts the process when two threads enter it together.
_pool_lock = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a sequential loop, or a helper that other kernels call."""
    return cast(Function, numba.njit(**_OPTIONS)(function))


def lean_kernel(function: Function) -> Function:
    """A `kernel` that makes and returns no array, compiled without reference counting.

    Counting is atomic, so in a hot loop that hands arrays on, it costs more than the work.
    """
    return cast(Function, numba.njit(_nrt=False, **_OPTIONS)(function))


def fused_kernel(function: Function) -> Function:
    """A `lean_kernel` with fused multiply-adds. Each of its sums may hold only one product."""
    options = _OPTIONS | {"fastmath": _FASTMATH | {"contract"}}
    return cast(Function, numba.njit(_nrt=False, **options)(function))


def parallel_kernel(function: Function) -> Function:
    """Compile a loop over `prange`. No two of its iterations may write to the same element."""
    compiled = numba.njit(parallel=True, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        with _pool_lock:
            return compiled(*arguments)

    return cast(Function, call)


def limit_threads(count: int) -> None:
    """Use at most `count` threads for the kernels that this thread calls."""
    numba.set_num_threads(min(count, numba.config.NUMBA_NUM_THREADS))


@kernel
def step(value: float, low: float, high: float) -> float:
    """`arrays.ramp` for one value."""
    # For constant ends, the compiler does the division.
    t = min(max((f32(value) - f32(low)) * (f32(1) / (f32(high) - f32(low))), f32(0)), f32(1))
    return t * t * (f32(3) - f32(2) * t)


@kernel
def nearest(size: int, position: float) -> int:
    """The index nearest to `position` along an axis of `size` elements."""
    return min(max(int(position + f32(0.5)), 0), size - 1)


@lean_kernel
def bilinear(image: Array, x: float, y: float) -> float:
    """One value of a single-channel image, its border repeated."""
    height, width = image.shape
    x = min(max(f32(x), f32(0)), f32(width - 1))
    y = min(max(f32(y), f32(0)), f32(height - 1))
    left, top = np.uint32(x), np.uint32(y)
    right, bottom = np.uint32(min(left + 1, width - 1)), np.uint32(min(top + 1, height - 1))
    across, down = x - f32(left), y - f32(top)
    upper = image[top, left] + (image[top, right] - image[top, left]) * across
    lower = image[bottom, left] + (image[bottom, right] - image[bottom, left]) * across
    return upper + (lower - upper) * down
