"""Tell the user when the work is waiting for the compiler."""

from contextlib import AbstractContextManager

from numba.core import event

from flowbrush.jobs.events import Reporter

_MESSAGE = "compiling this style for your computer, which happens once"


class _Announcer(event.Listener):
    def __init__(self, report: Reporter) -> None:
        self._report, self._announced = report, False

    def on_start(self, _event: object) -> None:
        if not self._announced:
            self._announced = True
            self._report({"event": "compiling", "message": _MESSAGE})

    def on_end(self, _event: object) -> None:
        pass


def announcing_compiles(report: Reporter) -> AbstractContextManager[object]:
    """Kernels that come from the cache raise no event."""
    return event.install_listener("numba:compile", _Announcer(report))
