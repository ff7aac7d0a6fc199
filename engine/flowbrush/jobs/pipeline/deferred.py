"""Work that is described now and done later, in whichever thread first needs it."""

import threading
from collections.abc import Callable, Hashable
from typing import Generic, TypeAlias, TypeVar

Value = TypeVar("Value")
Deferred: TypeAlias = Callable[[], Value]


def ready(value: Value) -> Deferred[Value]:
    """A value that is already there. It can be taken once, and is then let go of."""
    return [value].pop


def done(work: Deferred[Value]) -> Value:
    return work()


class Shared(Generic[Value]):
    """Work whose result several frames need. It is done once, unless it fails."""

    def __init__(self, work: Deferred[Value]) -> None:
        self._work: Deferred[Value] | None = work
        self._lock = threading.Lock()

    def __call__(self) -> Value:
        with self._lock:
            if self._work is not None:
                self._value, self._work = self._work(), None
            return self._value


class Memo(Generic[Value]):
    """Work that several `takers` ask for at about the same time. Each piece is done once.

    A piece is let go of when all have had it. Beyond the `most`, the oldest is forgotten.
    """

    def __init__(self, takers: int, most: int) -> None:
        self._takers, self._most, self._lock = takers, most, threading.Lock()
        self._pieces: dict[Hashable, list[Deferred[Value]]] = {}

    def take(self, name: Hashable, describe: Callable[[], Deferred[Value]]) -> Deferred[Value]:
        with self._lock:
            if name not in self._pieces:
                self._pieces[name] = [Shared(describe())] * self._takers
            work = self._pieces[name].pop()
            if not self._pieces[name]:
                del self._pieces[name]
            if len(self._pieces) > self._most:
                del self._pieces[next(iter(self._pieces))]
            return work
