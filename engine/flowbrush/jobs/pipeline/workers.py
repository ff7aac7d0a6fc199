"""Run the steps of different frames side by side, as far as the cores and the memory allow."""

import math
import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import cv2
import OpenImageIO as oiio
from numba.core import event

from flowbrush.arrays import Shape
from flowbrush.kernels import limit_threads, sharing_cores, thread_count
from flowbrush.system.machine import usable_memory

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_LEAST_BUDGET, _BUDGET_PER_THREAD = 2e9, 0.25e9
_PROGRAM = 0.35e9
"""In bytes, like the two above: the libraries and the kernels."""
_BYTES_PER_PIXEL = 230
"""For each worker: the frame that it works on, with passes, and those that wait for it."""
_PREFETCHED_STREAMS = 3
ANALYSING, PAINTING, WRITING = 0.7, 0.5, 0.15
"""The most that each takes of any style's work. Reading and motion are in the first."""


def use_threads(count: int | None) -> None:
    """Limit this process's kernels and libraries to so many threads."""
    if count:
        limit_threads(count)
        cv2.setNumThreads(count)
        oiio.attribute("threads", count)


def memory_budget(threads: int) -> float:
    """In bytes: 2 GB, or a quarter for each thread if that is more and half the memory has it."""
    return max(_LEAST_BUDGET, min(_BUDGET_PER_THREAD * threads, (usable_memory() or 0) / 2))


def worker_count(threads: int, pixels: int) -> int:
    """On how many frames work is done at once. With fewer than `threads`, kernels use the rest."""
    affordable = (memory_budget(threads) - _PROGRAM) // (_BYTES_PER_PIXEL * pixels)
    return max(min(threads, int(affordable)), 1)


class Workers:
    """With one worker, all is done in sequence in the caller's thread."""

    def __init__(self, threads: int | None, *shapes: Shape) -> None:
        self._workers = worker_count(
            threads or thread_count(), max(map(math.prod, shapes), default=1)
        )
        self._name = f"pipeline {id(self)}"
        self._pool = ThreadPoolExecutor(self._workers, self._name)
        # These wait for the workers and for each other, so they cannot be among them.
        self._prefetchers = ThreadPoolExecutor(_PREFETCHED_STREAMS, self._name)

    @property
    def count(self) -> int:
        return self._workers

    def __enter__(self) -> "Workers":
        # OpenCV's idle threads spin, on cores that the workers need.
        self._opencv_threads = cv2.getNumThreads()
        cv2.setNumThreads(max(self._opencv_threads // self._workers, 1))
        return self

    def __exit__(self, *_: object) -> None:
        with event.install_listener("numba:run_pass", _CompileStopper(self._name)):
            for pool in (self._pool, self._prefetchers):
                pool.shutdown(cancel_futures=True)
        cv2.setNumThreads(self._opencv_threads)

    def map(
        self, step: Callable[[Item], Outcome], items: Iterable[Item], share: float = 1.0
    ) -> Iterator[Outcome]:
        """`map`, in order, by the workers. `share` is the part of them that it can keep busy."""
        if self._workers == 1:
            return map(step, items)
        return self._in_parallel(step, iter(items), math.ceil(share * self._workers))

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        """The same items, each made while the caller works on the one before."""
        if self._workers == 1:
            return items
        coming: Future[Item | None] | None = None

        def take() -> Item | None:
            nonlocal coming
            item = coming.result() if coming else next(items, None)
            coming = self._prefetchers.submit(next, items, None)
            return item

        return iter(take, None)

    def _in_parallel(
        self, step: Callable[[Item], Outcome], items: Iterator[Item], ahead: int
    ) -> Iterator[Outcome]:
        pending: deque[Future[Outcome]] = deque()
        failure: Exception | None = None
        while True:
            while pending and (pending[0].done() or len(pending) > ahead):
                yield pending.popleft().result()
            try:
                pending.append(self._pool.submit(sharing_cores()(step), next(items)))
            except StopIteration:
                break
            except Exception as error:
                failure = error
                break
        # The frames before a damaged one are finished first.
        while pending:
            yield pending.popleft().result()
        if failure:
            raise failure


IN_SEQUENCE = Workers(1)


class _CompileStopper(event.Listener):
    """Ctrl-C reaches only the main thread, which should not then wait for a worker's compiler."""

    def __init__(self, threads: str) -> None:
        self._threads = threads

    def on_start(self, _event: object) -> None:
        if threading.current_thread().name.startswith(self._threads):
            raise KeyboardInterrupt

    def on_end(self, _event: object) -> None:
        pass
