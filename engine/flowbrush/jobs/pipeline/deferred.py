"""Work that is described now and done later, in whichever thread first needs it."""

import threading
from collections.abc import Callable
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
