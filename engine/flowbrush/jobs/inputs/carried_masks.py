"""A mask for every frame, from rough marks on a few, or from a subject that is found in the shot.

The shot is read once beforehand, and followed on a small grid.
"""

import base64
import itertools
import math
import zlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.pipeline.both_ways import BothWays
from flowbrush.jobs.pipeline.deferred import Deferred
from flowbrush.jobs.pipeline.shot import Reader, Shot
from flowbrush.jobs.pipeline.stretches import stretches_of
from flowbrush.jobs.pipeline.workers import Workers
from flowbrush.jobs.storage.spool import Spool
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.subject.carrying import Subject, fitted, followed
from flowbrush.marks.subject.finding import (
    Candidate,
    most_lasting,
    moving_candidate,
    sharp_candidate,
    sharpness_of,
)
from flowbrush.marks.subject.outlines import enlarged
from flowbrush.marks.subject.segmenting import Looks, looks_of
from flowbrush.media.filters import reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.motion.measuring import Link
from flowbrush.styles.params import Params
from flowbrush.styles.style import Carrier, FromKeys, Marks

AUDITION = 24
"""A shot's subject is chosen among its first so many frames, and then kept to."""
_PIXELS = 320 * 180
_EVERY = 3
"""Every so many frames of those, a subject is looked for."""
_LOST = 0.3
"""With less than this share of its usual area, a subject is lost or hidden."""


class Followed(NamedTuple):
    """All that is kept of the work, in a form that JSON holds."""

    grid: Shape
    masks: dict[str, list[tuple[float, str]]]
    """By frame: for each sweep that reaches it, its weight and its packed mask."""
    found: list[tuple[int, str]]
    """The first frame of each shot, with what its subject is known by, if it has one."""
    lost: Sequence[int] = ()
    """The frames on which little or nothing of the subject was found."""


@dataclass
class CarriedMask(Foreknowledge):
    read: Reader
    numbers: list[int]
    marks: Mapping[int, Callable[[], Floats]]
    """The rough masks by frame, in 0..1 and of any size. Without any, a subject is looked for."""
    cuts: list[int] | None
    origin: int
    """No subject is chosen from before this frame, unless its shot ends there."""
    shape: Shape
    """The frames'."""

    def __post_init__(self) -> None:
        super().__init__()

    @property
    def extent(self) -> object:
        return [self.numbers, list(self.marks), self.origin, self.cuts]

    @property
    def followed(self) -> Followed:
        return Followed(*self.recalled("carried mask", self._follow))

    def lost_note(self) -> str | None:
        if not (lost := self.followed.lost):
            return None
        return (
            f"the subject is hidden or lost on frame {describe_numbers(lost)}; if it shows there, "
            "mark it on one of those"
        )

    def facts_of(self, number: int) -> object:
        return self.followed.masks.get(str(number))

    def on(self, frame: Frame) -> Floats | None:
        """(height, width) in 0..1, or None in a shot that has no subject."""
        grid, sweeps = self.followed.grid, self.followed.masks.get(str(frame.number))
        masks = (
            np.float32(share) * enlarged(_unpacked(bits, grid), frame.rgb)
            for share, bits in sweeps or ()
        )
        return sum(masks, np.zeros(frame.shape, np.float32)) if sweeps else None

    def _follow(self) -> Followed:
        found, masks, lost = [], {}, list[int]()
        with Workers(None, self.shape) as workers:
            for shot, spool, grid in self._shots(workers):
                keys = {n: resize(self.marks[n](), grid) > 0.5 for n in shot if n in self.marks}
                kind = "marks" if any(map(np.any, keys.values())) else "blank marks" * bool(keys)
                if not self.marks and (chosen := self._chosen(spool, shot)):
                    kind, number, keys[number] = chosen
                found.append((shot[0], kind))
                for number, sweeps, is_lost in _swept(spool, shot, keys, workers) if keys else ():
                    masks[str(number)] = sweeps
                    lost += [number] * is_lost
        return Followed(grid, masks, found, lost)

    def _shots(self, workers: Workers) -> Iterator[tuple[list[int], Spool, Shape]]:
        """Each shot's frames, a spool of them and their links, and their small size.

        Only one shot is on the disk at a time, at about 1 MB a frame.
        """
        sharpness: dict[int, Floats | None] = {}

        def small(to_come: Deferred[Frame]) -> Frame:
            frame = to_come()
            grid = reduced_shape(frame.shape, math.sqrt(math.prod(frame.shape) / _PIXELS))
            sharpness[frame.number] = None if self.marks else sharpness_of(frame, grid)
            return Frame(frame.number, resize(frame.over(0.5), grid))

        def read(numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
            return (partial(small, each) for each in self.read(numbers))

        whole = Shot(read, self.numbers, motion="estimate", motion_quality="rough", cuts=self.cuts)
        linked = whole.map(lambda frame, link: (frame, link), self.numbers, workers)
        coming = next(linked, None)
        while coming:
            with Spool(None) as spool:
                shot: list[int] = []
                while coming and not (shot and coming[1].motion is None):
                    frame, link = coming
                    kept = {
                        "rgb": frame.rgb,
                        "link": link,
                        "sharpness": sharpness.pop(frame.number),
                    }
                    for name, value in kept.items():
                        spool.save((name, frame.number), value, rounded=True)
                    shot.append(frame.number)
                    coming = next(linked, None)
                yield shot, spool, frame.shape

    def _chosen(self, spool: Spool, shot: list[int]) -> tuple[str, int, Array] | None:
        """What the shot's subject is known by, the frame that shows it best, and its mask there."""
        tried = ([number for number in shot if number >= self.origin] or shot)[:AUDITION]
        found: dict[str, dict[int, Candidate]] = {"motion": {}, "sharpness": {}}
        looked_at = tried[1::_EVERY] or tried
        for number in looked_at:
            looks = looks_of(spool.load(("rgb", number)))
            motion = spool.load(("link", number), Link).motion
            before = looks_of(spool.load(("rgb", shot[shot.index(number) - 1])))
            moving = moving_candidate(looks, before, motion) if motion else None
            sharp = sharp_candidate(looks, spool.load(("sharpness", number)))
            for kind, each in zip(found, (moving, sharp), strict=True):
                found[kind] |= {number: each} if each else {}
        lasting = {cue: best for cue in found if (best := most_lasting(found[cue], len(looked_at)))}
        if not lasting:
            return None
        kind = max(lasting, key=lasting.__getitem__)
        inside = found[kind][number := lasting[kind][1]].inside
        # A sitting animal moves only its head, but is sharp all over.
        for other in (found[cue][number].inside for cue in lasting if number in found[cue]):
            inside = inside | other if (inside & other).sum() > inside.sum() / 2 else inside
        return kind, number, inside


def _swept(
    spool: Spool, numbers: list[int], keys: Mapping[int, Array], workers: Workers
) -> Iterator[tuple[int, Any, bool]]:
    """Each frame's entry in `Followed.masks`, and whether it is lost there.

    Between two keys, one sweep fades into the other.
    """

    def frame(number: int) -> Frame:
        return Frame(number, spool.load(("rgb", number))).having(key=keys.get(number))

    def link(number: int) -> Link:
        known = spool.load(("link", number), Link)
        return replace(known, kind="start", motion=None) if number == first else known

    own = sorted(keys.keys() & numbers)
    shot = Shot(lambda some: (partial(frame, n) for n in some), numbers, own, known_link=link)
    both_ways = BothWays(shot, _CARRIER, lambda number: Params(), workers)
    for frames, drawn in stretches_of(numbers, own, numbers):
        first = frames[0]
        arrivals: Iterator[FromKeys] = (each for each, _ in both_ways.through(frames, drawn[-1]))
        for arrived in itertools.islice(arrivals, len(drawn)):
            weights = [1 / max(sweep.distance, 1e-6) for sweep in arrived.sweeps]
            shares = (round(weight / sum(weights), 3) for weight in weights)
            packed = (_packed(sweep.marks["inside"]) for sweep in arrived.sweeps)
            yield (
                arrived.frame.number,
                [each for each in zip(shares, packed, strict=True) if each[0]],
                all(
                    sweep.marks["inside"].sum() < _LOST * sweep.marks["area"]
                    for sweep in arrived.sweeps
                ),
            )


def _looks(frame: Frame, params: Params) -> Looks:
    return looks_of(frame.rgb)


def _prepared(frame: Frame, params: Params) -> Subject:
    return fitted(looks_of(frame.rgb), frame.planes["key"])


def _carried(marks: Marks, key: Subject, looks: Looks, timestep: TimeStep, params: Params) -> Marks:
    assert timestep.motion is not None
    before: Any = marks
    return followed(Subject(**before), looks, timestep.motion)._asdict()


_CARRIER = Carrier(_looks, _prepared, Subject._asdict, _carried, misfit=lambda marks: 0.0)


def _packed(inside: Array) -> str:
    return base64.b85encode(zlib.compress(np.packbits(inside).tobytes())).decode()


def _unpacked(text: str, grid: Shape) -> Array:
    bits = np.unpackbits(np.frombuffer(zlib.decompress(base64.b85decode(text)), np.uint8))
    return bits[: math.prod(grid)].reshape(grid).view(bool)
