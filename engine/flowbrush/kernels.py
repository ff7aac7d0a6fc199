"""How hot loops are compiled, and the few helpers that all of them use."""

import functools
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, Concatenate, ParamSpec, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numba.extending import overload

from flowbrush.arrays import Array, Floats

Function = TypeVar("Function", bound=Callable[..., Any])
Arguments = ParamSpec("Arguments")

# Python literals are float64 to numba, so kernels wrap theirs in f32 to stay in single precision.
f32: Any = np.float32
Index: TypeAlias = int | np.uint32
"""An unsigned index spares numba its check for negative ones."""
Lane: TypeAlias = tuple[int, int]
"""Which of how many threads is running a parallel kernel."""

# Not all of fastmath: reordered arithmetic makes a kernel that was just compiled round differently
# from the same one loaded from the cache, and a job's pixels would depend on which it got.
_FASTMATH = {"nnan", "ninf", "nsz"}
_OPTIONS = {"fastmath": _FASTMATH, "error_model": "numpy", "no_cfunc_wrapper": True}
_CORES: int = numba.config.NUMBA_NUM_THREADS
_threads = _CORES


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
    from_python = numba.njit(cache=True, nogil=True, **options)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> Any:
        return from_python(*arguments)

    # Kernels call it as an overload, which numba does not compile again for each constant argument.
    overload(call, jit_options=options, strict=False)(lambda *_: function)
    return cast(Function, call)


def parallel_kernel(
    function: Callable[Concatenate[Lane, Arguments], None],
) -> Callable[Arguments, None]:
    """Compile a loop over `in_lane`, of which no two turns may write to the same element.

    Threads of our own run it, because numba's `parallel` takes several times as long to compile.
    """
    compiled: Any = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)

    @functools.wraps(function)
    def call(*arguments: Any) -> None:
        if not compiled.signatures:
            # An empty lane, so that compiling happens in the thread that Ctrl-C can reach.
            compiled((2**31, 1), *arguments)
        count, pool = _threads, _pool(os.getpid())
        others = [pool.submit(compiled, (lane, count), *arguments) for lane in range(1, count)]
        compiled((0, count), *arguments)
        for other in others:
            other.result()

    return cast(Callable[Arguments, None], call)


@functools.cache
def _pool(process: int) -> ThreadPoolExecutor:
    """One for each process, because threads do not survive a fork."""
    return ThreadPoolExecutor(_CORES)


def limit_threads(count: int) -> None:
    """Use at most `count` threads for each parallel kernel."""
    global _threads
    _threads = min(count, _CORES)


@lean_kernel
def in_lane(lane: Lane, count: int) -> range:
    """This thread's part of `range(count)`."""
    return range(lane[0], count, lane[1])


def ramp(values: Array, low: float, high: float) -> Floats:
    """0 at `low`, 1 at `high` and a smooth step between. `low` may be the larger."""
    result = np.array(values, np.float32, order="C")
    _ramp_in_place(result.reshape(-1), f32(low), f32(high))
    return result


@lean_kernel
def _ramp_in_place(values: Array, low: float, high: float) -> None:
    for index in range(len(values)):
        values[index] = step(values[index], low, high)


@kernel
def step(value: float, low: float, high: float) -> float:
    """`ramp` for one value."""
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


@lean_kernel
def bilinear_colour(image: Array, x: float, y: float) -> tuple[float, float, float]:
    """`bilinear` for the first three channels."""
    height, width = image.shape[:2]
    x = min(max(f32(x), f32(0)), f32(width - 1))
    y = min(max(f32(y), f32(0)), f32(height - 1))
    left, top = np.uint32(x), np.uint32(y)
    right, bottom = np.uint32(min(left + 1, width - 1)), np.uint32(min(top + 1, height - 1))
    square = left, top, right, bottom, x - f32(left), y - f32(top)
    return _within(image, square, 0), _within(image, square, 1), _within(image, square, 2)


@lean_kernel
def _within(image: Array, square: tuple[Any, ...], channel: int) -> float:
    left, top, right, bottom, across, down = square
    upper, lower = f32(image[top, left, channel]), f32(image[bottom, left, channel])
    upper += (f32(image[top, right, channel]) - upper) * across
    lower += (f32(image[bottom, right, channel]) - lower) * across
    return upper + (lower - upper) * down


@kernel
def turn_of(x: float, y: float) -> float:
    """atan2 in turns from 0 to 1, to a part in four thousand, at a fraction of its cost."""
    ratio = min(abs(x), abs(y)) / max(abs(x), max(abs(y), f32(1e-9)))
    turn = ratio * (f32(0.125) + (f32(1) - ratio) * (f32(0.03895) + f32(0.01055) * ratio))
    turn = f32(0.25) - turn if abs(y) > abs(x) else turn
    turn = f32(0.5) - turn if x < 0 else turn
    return f32(1) - turn if y < 0 else turn
