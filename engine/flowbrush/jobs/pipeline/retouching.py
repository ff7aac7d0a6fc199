"""Learn which marks the artist has dabbed, before any frame is painted.

A mark lives on both sides of its dab's frame. So the marks of those frames are worked out first, by
themselves, and only their keys are kept.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.jobs.pipeline.alone import drawings_alone
from flowbrush.jobs.pipeline.backwards import drawings_backwards
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Dabs, Shot, Start
from flowbrush.jobs.pipeline.tracking import Analysed, Tracker
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, Workers
from flowbrush.marks.placement.retouches import nearest_keys
from flowbrush.media.filters import resize
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Link
from flowbrush.styles.style import Marks

Shown = Iterator[tuple[int, Marks, Analysed]]
"""Frames' numbers, each with the drawing that it shows."""


def retouched(shot: Shot, painter: Painter, workers: Workers = IN_SEQUENCE) -> Painter:
    """The painter with the keys of the marks under the shot's dabs, unless it has them."""
    if (dabs := shot.dabs) is None or painter.dabbed is not None:
        return painter
    shot = replace(shot, numbers=dabs.numbers, known_link=None, links=None)
    # In a stack too, the artist has dabbed the drawing that is held.
    alone, found = replace(painter, in_stack=None), defaultdict(list)
    shown = _anchored if shot.motion == "surface" else _carried
    for number, marks, frame in shown(shot, alone, dabs, workers):
        under, params = painter.method.under, painter.params_at(frame.number)
        for dab in (_within_bars(mask(), frame) for mask in dabs.masks[number]):
            keys = under(marks, frame.features, params, dab) if under else nearest_keys(marks, dab)
            for name in keys:
                found[name].append(keys[name])
    return replace(painter, dabbed={name: np.sort(np.concatenate(found[name])) for name in found})


def _within_bars(mask: Floats, frame: Analysed) -> Array:
    """(height, width) bool. A dab too small for the frame's pixels still takes one."""
    (height, width), whole, top, left = frame.shape, frame.shape, 0, 0
    if bars := frame.surround:
        top, left = len(bars.top), bars.left.shape[1]
        whole = top + height + len(bars.bottom), bars.top.shape[1]
    mask = resize(mask, whole)
    return (mask > mask.max() / 3)[top : top + height, left : left + width]


def _anchored(shot: Shot, painter: Painter, dabs: Dabs, workers: Workers) -> Shown:
    for number, drawing, *_ in drawings_alone(shot, painter, dabs.masks, workers):
        yield number, drawing.marks(), drawing.frame


def _carried(shot: Shot, painter: Painter, dabs: Dabs, workers: Workers) -> Shown:
    numbers = shot.numbers
    origin = Start(numbers[0] if shot.marks_from is None else shot.marks_from)
    if (first := min(dabs.masks)) < origin.number:
        for each in drawings_backwards(shot, painter, *origin, first, workers):
            yield from ((n, each.marks, each.frame) for n, _ in each.shown_on if n in dabs.masks)

    def analyse(frame: Frame, link: Link) -> tuple[Analysed, Link]:
        return Analysed.by(painter, frame), link

    starts = {n: dabs.start_for(n) or origin for n in sorted(dabs.masks) if n >= origin.number}
    for start in {each.number: each for each in starts.values()}.values():
        own = [number for number, each in starts.items() if each.number == start.number]
        run = numbers[numbers.index(start.number) : numbers.index(own[-1]) + 1]
        tracker = Tracker(painter, start.marks)
        for frame, link in shot.map(analyse, run, workers, painter.needs_motion):
            if tracker.follow(frame, link):
                drawing = tracker.marks, frame
            if frame.number in own:
                yield frame.number, *drawing
