"""When numba starts compiling, tell the user, and compile shared kernels in a second process."""

import subprocess
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from numba.core import event

from flowbrush.jobs.events import Reporter
from flowbrush.kernels import thread_count
from flowbrush.kernels.kernel_cache import cache_fault
from flowbrush.processes.child_processes import Child, start_child, stop_child

_MESSAGE = "compiling this style for your computer, which happens once"
_WITHOUT_CACHE = "compiling this style for your computer"
_HELPER = "flowbrush.jobs.compiling.shared_kernels"


class _Announcer(event.Listener):
    def __init__(self, report: Reporter) -> None:
        self._report, self._announced, self._warned = report, False, False
        self.helper: Child | None = None

    def on_start(self, _event: object) -> None:
        # A fault may show only when the first kernel is stored.
        if (fault := cache_fault()) and not self._warned:
            self._warned = True
            self._report({"event": "note", "number": None, "message": fault})
        if self._announced:
            return
        self._announced = True
        self._report({"event": "compiling", "message": _WITHOUT_CACHE if fault else _MESSAGE})
        # The helper process only saves time, so a failure to start it is ignored.
        with suppress(OSError):
            if thread_count() > 1 and not fault:
                quiet = subprocess.DEVNULL
                self.helper = start_child(_HELPER, stdout=quiet, stderr=quiet)

    def on_end(self, _event: object) -> None:
        pass


@contextmanager
def announcing_compiles(report: Reporter) -> Iterator[None]:
    """Report the first compilation within the block. Loading from the cache is not reported."""
    announcer = _Announcer(report)
    try:
        with event.install_listener("numba:compile", announcer):
            yield
    finally:
        if announcer.helper:
            announcer.helper.kill()
            stop_child(announcer.helper)
