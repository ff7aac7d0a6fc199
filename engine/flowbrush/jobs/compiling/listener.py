"""When numba starts compiling, tell the user, and compile shared kernels in other processes."""

import subprocess
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from numba.core import event

from flowbrush.jobs.compiling.claims import claim_or_wait
from flowbrush.jobs.events import Reporter
from flowbrush.kernels import thread_count
from flowbrush.kernels.kernel_cache import cache_fault, on_miss
from flowbrush.processes.child_processes import Child, start_child, stop_child

_MESSAGE = "compiling this style for your computer, which happens once"
_WITHOUT_CACHE = "compiling this style for your computer"
_HELPER = "flowbrush.jobs.compiling.shared_kernels"


class _Announcer(event.Listener):
    def __init__(self, report: Reporter, parts: list[str]) -> None:
        self._report, self._announced, self._warned = report, False, False
        self._parts, self._helpers = parts, list[Child]()
        self._claims: tempfile.TemporaryDirectory[str] | None = None

    def on_start(self, _event: object) -> None:
        # A fault may show only when the first kernel is stored.
        if (fault := cache_fault()) and not self._warned:
            self._warned = True
            self._report({"event": "note", "number": None, "message": fault})
        if self._announced:
            return
        self._announced = True
        self._report({"event": "compiling", "message": _WITHOUT_CACHE if fault else _MESSAGE})
        # The helper processes only save time, so a failure to start them is ignored.
        with suppress(OSError):
            if thread_count() > 1 and not fault:
                self._start_helpers()

    def on_end(self, _event: object) -> None:
        pass

    def close(self) -> None:
        for helper in self._helpers:
            helper.kill()
            stop_child(helper)
        if self._claims:
            on_miss.remove(self._leave_to_helpers)
            self._claims.cleanup()

    def _start_helpers(self) -> None:
        self._claims = tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True)
        on_miss.append(self._leave_to_helpers)
        quiet, claims = subprocess.DEVNULL, self._claims.name
        for part in self._parts:
            self._helpers.append(start_child(_HELPER, part, claims, stdout=quiet, stderr=quiet))

    def _leave_to_helpers(self, kernel: Path) -> None:
        def are_at_work() -> bool:
            statuses = [helper.poll() for helper in self._helpers]
            return None in statuses and not any(statuses) and not cache_fault()

        assert self._claims
        claim_or_wait(Path(self._claims.name), kernel, are_at_work)


@contextmanager
def announcing_compiles(report: Reporter, *, is_anchored: bool = False) -> Iterator[None]:
    """Report the first compilation within the block. Loading from the cache is not reported."""
    announcer = _Announcer(report, ["anchors", "anchored"] if is_anchored else ["carried"])
    try:
        with event.install_listener("numba:compile", announcer):
            yield
    finally:
        announcer.close()
