"""Which source frames decide a frame whose marks are carried from where they began."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from functools import partial

from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.neighbours import drawing_of, frames_for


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


def with_held_drawings(
    wanted: Iterable[int], numbers: Sequence[int], first_needed: Sequence[Callable[[int], int]]
) -> list[int]:
    """The `wanted` frames of a stack, and those of `numbers` whose drawings may be held into them.

    `first_needed` gives, for each layer from the bottom up, the earliest that a frame can show. A
    held layer shows those below it as they were then, and they may have been held in turn.
    """
    needed = set(wanted)
    for earliest in reversed(first_needed):
        for number in list(needed):
            needed.update(
                numbers[bisect_left(numbers, earliest(number)) : bisect_left(numbers, number)]
            )
    return sorted(needed)


def first_shown(
    layer: Layer, is_anchored: bool, origin: int | None, numbers: Sequence[int], number: int
) -> int:
    """The earliest of `numbers` whose drawing a layer can show on this frame.

    `origin` is the frame at which its marks begin, if they are carried from one.
    """
    if is_anchored:
        return drawing_of(number, layer.hold_at(number))
    first = numbers[max(bisect_left(numbers, number) - layer.longest_hold + 1, 0)]
    return max(first, origin) if origin is not None and number >= origin else first


def frames_of_stack(layers: Sequence[Layer], number: int) -> range:
    """All that a frame may depend on, if the marks of all these layers are anchored."""
    numbers = range(number - sum(layer.longest_hold for layer in layers), number + 1)
    earliest = [partial(first_shown, layer, True, None, numbers) for layer in layers]
    shown = with_held_drawings([number], numbers, earliest)
    spans = [frames_for(each, layer.hold_at(each)) for layer in layers for each in shown]
    return range(min(span.start for span in spans), max(span.stop for span in spans))
