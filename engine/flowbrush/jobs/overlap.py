"""Let reading and writing go on beside the drawing, one frame at a time."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")


def read_ahead(items: Iterator[Item], pool: ThreadPoolExecutor) -> Iterator[Item]:
    """The same items, each made in `pool` while the caller works on the one before."""

    def fetch() -> Item | None:
        return next(items, None)

    coming = pool.submit(fetch)
    while (item := coming.result()) is not None:
        coming = pool.submit(fetch)
        yield item


def finish_behind(
    finish: Callable[[Item], Outcome], items: Iterator[Item], pool: ThreadPoolExecutor
) -> Iterator[Outcome]:
    """`map`, with each call made in `pool` while the next item is being made."""
    pending: Future[Outcome] | None = None
    for item in items:
        if pending:
            yield pending.result()
        pending = pool.submit(finish, item)
    if pending:
        yield pending.result()
