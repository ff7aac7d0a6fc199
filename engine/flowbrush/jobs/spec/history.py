"""Which source frames decide a frame whose marks are carried from where they began."""

from collections.abc import Callable, Iterable, Sequence


def frames_from(origin: int, asked: Sequence[int], available: Iterable[int]) -> list[int]:
    """The `asked` frames, and those through which marks reach them from the frame `origin`."""
    between = (n for n in available if origin < n < asked[0] or asked[-1] < n < origin)
    return sorted({origin, *between, *asked})


def holds_before(earlier: Sequence[int], hold_at: Callable[[int], int]) -> dict[int, int]:
    """For each frame before the marks began: the one whose drawing it shows, but for cuts.

    The holds are counted back from there, so that the rhythm goes on through that frame.
    """
    drawn_on: dict[int, int] = {}
    end = len(earlier)
    while end > 0:
        start = max(end - hold_at(earlier[end - 1]), 0)
        drawn_on |= dict.fromkeys(earlier[start:end], earlier[start])
        end = start
    return drawn_on
