"""Let processes that compile side by side leave to each other the kernels that they have begun."""

import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

_PATIENCE, _PAUSE = 20.0, 0.01
"""In seconds."""


def claim_or_wait(
    claims: Path, kernel: Path, is_at_work: Callable[[], bool] = lambda: True
) -> None:
    """Claim the `kernel`'s file in this folder, or else wait while its claimant `is_at_work`."""
    with suppress(OSError):
        try:
            (claims / kernel.stem).touch(exist_ok=False)
        except FileExistsError:
            until = time.monotonic() + _PATIENCE
            while not kernel.exists() and is_at_work() and time.monotonic() < until:
                time.sleep(_PAUSE)
