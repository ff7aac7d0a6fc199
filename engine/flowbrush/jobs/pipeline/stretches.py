"""How keys cut a shot into stretches, each of which can be drawn without the others."""

from collections.abc import Collection, Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple


class Stretch(NamedTuple):
    frames: list[int]
    """All that is read for it: from a key to the next, or between a key and an end of the job."""
    own: list[int]
    """The job's frames that it draws. A key between two stretches belongs to the later one."""


def stretches_of(
    available: Iterable[int], keys: Collection[int], wanted: Sequence[int]
) -> list[Stretch]:
    """The stretches that hold the `wanted` frames. They reach to keys beyond those frames."""
    first = max((key for key in keys if key <= wanted[0]), default=wanted[0])
    last = min((key for key in keys if key >= wanted[-1]), default=wanted[-1])
    frames, asked = [number for number in available if first <= number <= last], set(wanted)
    inner = [index for index, number in enumerate(frames[1:-1], 1) if number in keys]
    stretches = []
    for start, end in pairwise([0, *inner, len(frames) - 1]):
        part = frames[start : end + 1]
        own = [n for n in (part if part[-1] == last else part[:-1]) if n in asked]
        stretches += [Stretch(part, own)] if own else []
    return stretches
