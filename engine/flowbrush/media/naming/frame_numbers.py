"""Lists of frame numbers as ranges."""

from collections.abc import Iterable
from itertools import groupby


def describe_numbers(numbers: Iterable[int]) -> str:
    """Ascending frame numbers as ranges: `1-12, 14, 20-24`."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return describe_spans((run[0], run[-1]) for run in spans)


def even_runs(numbers: Iterable[int]) -> list[range]:
    """Ascending frame numbers as a few ranges, each with a step of its own."""
    runs: list[range] = []
    for number in numbers:
        last = runs[-1] if runs else None
        if last and (len(last) == 1 or number - last[-1] == last.step):
            runs[-1] = range(last.start, number + 1, number - last[-1])
        else:
            runs.append(range(number, number + 1))
    return runs


def describe_spans(spans: Iterable[tuple[int, int]]) -> str:
    return ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)
