"""A child's standard input, whose end means that its parent has let go of it or has died.

Every system closes a dead process's pipes. `os.getppid` would not do: on Windows it never changes.
"""

import _thread
import io
import os
import queue
import signal
import threading
from collections.abc import Callable, Iterator

_TIME_TO_TIDY_UP = 1.0
"""In seconds."""


def exit_at_once() -> None:
    os._exit(1)


def interrupt_then_exit() -> None:
    """Stop the main thread as a request to terminate would, but do not wait for a long step."""
    _thread.interrupt_main(signal.SIGTERM)
    deadline = threading.Timer(_TIME_TO_TIDY_UP, exit_at_once)
    deadline.daemon = True
    deadline.start()


class Lifeline:
    """Reads the input in a thread, and calls `at_end` there. Iterating gives the lines."""

    def __init__(self, at_end: Callable[[], None]) -> None:
        self._lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        # On Windows, loading a library can hang for as long as a thread is reading descriptor 0.
        pipe = io.FileIO(os.dup(0))
        with io.FileIO(os.devnull) as nothing:
            os.dup2(nothing.fileno(), 0)
        threading.Thread(target=self._read, args=(pipe, at_end), daemon=True).start()

    def __iter__(self) -> Iterator[bytes]:
        return iter(self._lines.get, b"")

    def _read(self, pipe: io.FileIO, at_end: Callable[[], None]) -> None:
        try:
            for line in pipe:
                self._lines.put(line)
        finally:
            at_end()
            self._lines.put(b"")
