"""Notes on what is doubtful in a user's file, for whoever has asked for that file to be read."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager

_listeners: list[Callable[[str], object]] = [warnings.warn]


def note(message: str) -> None:
    """Without a listener, as in a Python script, it is a warning."""
    _listeners[-1](message)


@contextmanager
def notes_to(listener: Callable[[str], object]) -> Iterator[None]:
    """Hand each note to `listener` once, however often its file is read."""
    told: set[str] = set()

    def once(message: str) -> None:
        if message not in told:
            told.add(message)
            listener(message)

    _listeners.append(once)
    try:
        yield
    finally:
        _listeners.remove(once)
