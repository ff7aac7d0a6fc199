"""Carry marks backwards from the frame at which they began, into the frames before it."""

import dataclasses
import itertools
from collections import deque
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.jobs.pipeline.workers import ANALYSING, Workers
from flowbrush.jobs.spec.history import holds_before
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link
from flowbrush.styles.style import Marks

_BLOCK = 12
"""So many frames are read forward onto the disk, since a movie cannot be decoded backwards."""


class Earlier(NamedTuple):
    """A drawing before the frame at which the marks began."""

    marks: Marks
    frame: Analysed
    ahead: list[tuple[Analysed, Link]]
    """The frames that the marks go on to, which are earlier still."""
    shown_on: list[tuple[int, Link]]
    """Its frames, latest first, each with the link from the frame after it. Its own is the last."""
    is_new: bool
    """False only in a stack, where a held frame gets a drawing too."""


def drawings_backwards(
    shot: Shot, painter: Painter, start: int, resumed: Marks | None, first: int, workers: Workers
) -> Iterator[Earlier]:
    """The drawings from `start` back to the frame `first`.

    `start` is `shot.marks_from`, or an earlier frame whose `resumed` marks are known.
    """
    assert shot.marks_from is not None
    earlier = shot.numbers[: shot.numbers.index(shot.marks_from)]
    drawn_on, lookahead = holds_before(earlier, painter.hold_at), painter.method.lookahead
    end = max(earlier.index(drawn_on[first]) - lookahead, 0)
    numbers = shot.numbers[end : shot.numbers.index(start) + 1]

    def analyse(linked: tuple[Frame, Link]) -> tuple[Analysed, Link]:
        frame, link = linked
        return Analysed.by(painter, frame), link

    frames = workers.map(analyse, _reversed(shot, numbers, workers, painter), ANALYSING)
    tracker, shown_on = Tracker(painter, resumed), []
    window: deque[tuple[Analysed, Link]] = deque()
    for number in reversed(numbers):
        is_held = drawn_on.get(number, number) != number
        window.extend(itertools.islice(frames, max(lookahead, is_held) + 1 - len(window)))
        frame, link = window.popleft()
        # A shot's first frame cannot hold a drawing from before the cut.
        is_held = is_held and window[0][1].kind != "cut"
        tracker.still_to_show = int(is_held)
        tracker.follow(frame, link)
        shown_on += [(number, link)] * (number != shot.marks_from)
        if shown_on and (painter.in_stack or not is_held):
            yield Earlier(tracker.marks, frame, list(window)[:lookahead], shown_on, not is_held)
            if number <= first:
                return
            shown_on = []
        del frame, link


def _reversed(
    shot: Shot, numbers: Sequence[int], workers: Workers, painter: Painter
) -> Iterator[tuple[Frame, Link]]:
    """These frames from the last to the first, each with the link from the one after it."""
    for end in range(len(numbers), 1, -_BLOCK) or [1]:
        block = numbers[max(end - _BLOCK - 1, 0) : end]
        with Spool(shot.spool_folder) as spool:

            def spooled(frame: Frame, link: Link, spool: Spool = spool) -> None:
                spool.save(("frame", frame.number), frame)
                spool.save(("link", frame.number), link)

            deque(shot.map(spooled, block, workers, painter.needs_motion), maxlen=0)
            if end == len(numbers):
                yield spool.load(("frame", block[-1]), Frame), START
            for later, number in itertools.pairwise(reversed(block)):
                back = _turned(spool.load(("link", later), Link))
                yield spool.load(("frame", number), Frame), back


def _turned(link: Link) -> Link:
    return dataclasses.replace(link, motion=link.motion and link.motion.reversed())
