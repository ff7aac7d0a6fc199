"""Overlap reading, analysing and writing with the drawing, by one frame each."""

import math
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from flowbrush.arrays import Shape

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# Three frames of 4K with their passes do not fit in 2 GB.
_MOST_PIXELS = 4_500_000


class Pipeline:
    """Runs steps in background threads, or in sequence with one thread or very large frames."""

    def __init__(self, threads: int | None, *shapes: Shape) -> None:
        wanted = threads != 1 and max(map(math.prod, shapes)) <= _MOST_PIXELS
        self._pool = ThreadPoolExecutor(3) if wanted else None

    def __enter__(self) -> "Pipeline":
        return self

    def __exit__(self, *_: object) -> None:
        if self._pool:
            self._pool.shutdown()

    def ahead(self, items: Iterator[Item]) -> Iterator[Item]:
        """The same items, each made while the caller works on the one before."""
        if (pool := self._pool) is None:
            return items
        coming: Future[Item | None] | None = None

        def take() -> Item | None:
            nonlocal coming
            # The first is made here, where Ctrl-C can reach any compiling that it needs.
            item = coming.result() if coming else next(items, None)
            coming = pool.submit(next, items, None)
            return item

        return iter(take, None)

    def behind(self, finish: Callable[[Item], Outcome], items: Iterator[Item]) -> Iterator[Outcome]:
        """`map`, with each call made while the next item is being made."""
        if self._pool is None:
            yield from map(finish, items)
            return
        pending: Future[Outcome] | None = None
        for item in items:
            if pending:
                yield pending.result()
            pending = self._pool.submit(finish, item)
            del item
        if pending:
            yield pending.result()
