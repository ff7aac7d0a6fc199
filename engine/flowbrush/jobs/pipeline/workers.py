"""Run the steps of different frames side by side, as far as the cores and the memory allow."""

import math
import threading
import time
from collections import deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from statistics import median
from typing import TypeVar

import cv2
import OpenImageIO as oiio
from numba.core import event

from flowbrush.arrays import Shape
from flowbrush.jobs.pipeline.memory_budget import memory_budget, worker_count
from flowbrush.kernels import limit_threads, sharing_cores, thread_count

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

_PREFETCHED_STREAMS = 3
ANALYSING, PAINTING, WRITING = 0.7, 0.5, 0.15
"""Their shares of the work, until those have been measured. Reading and motion are in the first."""
_FRAMES_PER_WORKER = 2
"""On their way in all the steps together. With fewer, workers wait for a slow frame in front."""
_TIMED_FRAMES = 8


def use_threads(count: int | None) -> None:
    """Limit this process's kernels and libraries to so many threads."""
    if count:
        limit_threads(count)
        cv2.setNumThreads(count)
        oiio.attribute("threads", count)
        oiio.attribute("exr_threads", count)


class _Stream:
    """One step that frames are going through."""

    def __init__(self, share: float) -> None:
        self.share = share
        self.seconds: deque[float] = deque(maxlen=_TIMED_FRAMES)

    def depth(self, streams: Collection["_Stream"], workers: int) -> int:
        """How many frames it needs on their way, so as not to hold up the other `streams`."""
        is_timed = all(each.seconds for each in streams)
        weights = {x: median(x.seconds.copy()) if is_timed else x.share for x in streams}
        part = weights[self] / (sum(weights.values()) or 1)
        return min(max(math.ceil(_FRAMES_PER_WORKER * workers * part), 1), workers)


class Workers:
    """With one worker, all is done in sequence in the caller's thread."""

    def __init__(self, threads: int | None, *shapes: Shape) -> None:
        threads, pixels = threads or thread_count(), max(map(math.prod, shapes), default=1)
        self._workers = worker_count(threads, pixels, memory_budget(threads)) if threads > 1 else 1
        self._streams: set[_Stream] = set()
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
        """`map`, in order, by the workers. `share` is a first guess at its part of their work."""
        if self._workers == 1:
            return map(step, items)
        return self._in_parallel(step, iter(items), _Stream(share))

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
        self, step: Callable[[Item], Outcome], items: Iterator[Item], stream: _Stream
    ) -> Iterator[Outcome]:
        def timed(item: Item) -> Outcome:
            started = time.perf_counter()
            with sharing_cores():
                outcome = step(item)
            stream.seconds.append(time.perf_counter() - started)
            return outcome

        pending: deque[Future[Outcome]] = deque()
        failure: Exception | None = None
        self._streams.add(stream)
        try:
            while True:
                depth = stream.depth(self._streams.copy(), self._workers)
                while pending and (pending[0].done() or len(pending) > depth):
                    yield pending.popleft().result()
                try:
                    pending.append(self._pool.submit(timed, next(items)))
                except StopIteration:
                    break
                except Exception as error:
                    failure = error
                    break
        finally:
            self._streams.discard(stream)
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
