"""Carry something from key frames both ways through a shot: paint, marks or a guide picture.

A stretch is read forward twice. The first reading measures the motion and spools it, the backward
sweep then spools its marks, and the second reading sweeps forward. A long one is taken in blocks,
so that the spool stays small: one more backward sweep first finds the marks at the blocks' ends.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import pairwise
from typing import Any

from flowbrush.jobs.pipeline.deferred import done
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.pipeline.workers import IN_SEQUENCE, Workers
from flowbrush.jobs.storage.archives import kind_returned_by
from flowbrush.jobs.storage.spool import Spool
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Link
from flowbrush.styles.params import Params
from flowbrush.styles.style import Carried, Carrier, FromKeys, Marks

_Step = tuple[Frame, Any, Link]
SPOOLED_FRAMES = 100
"""The most in a block. At 1080p each takes 10 MB."""


@dataclass(frozen=True)
class BothWays:
    """Each stretch is independent of all others, except for borrowed and surveyed keys."""

    shot: Shot
    carrier: Carrier
    params_at: Callable[[int], Params]
    workers: Workers = IN_SEQUENCE
    swept: Callable[[int, int], None] = lambda done, total: None
    """Is told how far the steps before a stretch's first frame have come."""

    def through(self, stretch: list[int], last: int) -> Iterator[tuple[FromKeys, Link]]:
        """What arrives at each frame up to `last`, in a stretch that has keys only at its ends."""
        numbers = [number for number in stretch if number <= last]
        if numbers == [last] and last in self.shot.keys:
            stretch = numbers
        if len(stretch) == 1 or stretch[-1] not in self.shot.keys:
            # Nothing comes back from the end, so the frames are read once.
            steps = self.shot.map(self._step, numbers, self.workers)
            yield from self._forward(steps, lambda number: None)
            return
        starts = range(0, len(stretch) - 1, SPOOLED_FRAMES)
        blocks = [stretch[start : start + SPOOLED_FRAMES + 1] for start in starts]
        key, spool = None, None

        def from_later(number: int) -> Carried | None:
            if spool is None or ("marks", number) not in spool:
                return None
            return Carried(key, spool.load(("marks", number)), stretch[-1] - number)

        def steps_of_blocks() -> Iterator[_Step]:
            nonlocal key, spool
            with Spool(self.shot.spool_folder) as ends:
                for block in reversed(blocks[1:]):
                    with Spool(self.shot.spool_folder) as spool:
                        key = self._backward(block, spool, key, ends)
                    if block[0] not in ends:  # A cut has ended the sweep.
                        break
                for block in (block for block in blocks if block is blocks[0] or block[0] < last):
                    with Spool(self.shot.spool_folder) as spool:
                        key = self._backward(block, spool, key, ends)
                        measured = replace(self.shot, known_link=partial(_link_in, spool))
                        own = [n for n in block[block is not blocks[0] :] if n <= last]
                        yield from measured.map(self._step, own, self.workers)

        yield from self._forward(steps_of_blocks(), from_later)

    def _backward(self, block: list[int], spool: Spool, key: Any, ends: Spool) -> Any:
        """Spool each frame's link, and the later key's marks back to any cut. Returns that key.

        `ends` has the marks that have reached the block's last frame, and gets those at its first.
        """

        def spooled(frame: Frame, link: Link) -> Frame | None:
            spool.save(("link", frame.number), link, rounded=True)
            spool.save(("features", frame.number), self._features(frame), rounded=True)
            return frame if frame.number == block[-1] else None

        def loaded(later: int, number: int) -> tuple[int, Any, Link]:
            kind = kind_returned_by(self.carrier.analyse)
            features = spool.load(("features", number), kind)
            return number, features, _link_in(spool, later)

        total = 2 * len(block) - 1
        frames = self.shot.map(spooled, block, self.workers)
        for count in range(1, len(block) + 1):
            last = next(frames)
            self.swept(count, total)
        assert last is not None
        if key is None:
            key = self._key(last)
            ends.save(block[-1], self.carrier.start(key))
        shape = last.shape
        del last, frames  # At 4K with passes it is 330 MB.
        if block[-1] not in ends:
            return key
        spool.save(("marks", block[-1]), marks := ends.load(block[-1]))
        steps = self.workers.ahead(loaded(*pair) for pair in pairwise(reversed(block)))
        for count, (number, features, link) in enumerate(steps, len(block) + 1):
            if link.motion is None:
                return key
            params = self.params_at(number)
            step = TimeStep(number, shape, link.motion.reversed(), params.seed, params.coherence)
            marks = self.carrier.carry(marks, key, features, step, params)
            spool.save(("marks", number), marks)
            self.swept(count, total)
        if block[0] not in ends:
            ends.save(block[0], marks)
        return key

    def _step(self, frame: Frame, link: Link) -> _Step:
        return frame, self._features(frame), link

    def _forward(
        self, steps: Iterator[_Step], from_later: Callable[[int], Carried | None]
    ) -> Iterator[tuple[FromKeys, Link]]:
        earlier: Carried | None = None
        joint: Marks = {}
        lender, before = None, 0
        for frame, features, link in steps:
            params, later = self.params_at(frame.number), from_later(frame.number)
            known = params.seed, params.coherence, frame["object_id"], frame["coherence_mask"]
            timestep = TimeStep(frame.number, frame.shape, link.motion, *known)
            if link.motion is None:
                earlier, joint, lender = None, {}, None
            if frame["key"] is not None and link.kind == "start":
                key = self._key(frame)
                earlier = Carried(key, self.carrier.start(key), 0)
            elif earlier is not None:
                marks = self.carrier.carry(earlier.marks, earlier.key, features, timestep, params)
                earlier = Carried(earlier.key, marks, earlier.distance + frame.number - before)
            elif later is None:
                lender, earlier = self._borrowed(features, timestep, params)
            before, frame = frame.number, frame.for_painting()
            sweeps = [sweep for sweep in (earlier, later) if sweep is not None]
            joint = self.carrier.join(joint, sweeps, timestep)
            surveys = {} if frame["rest_position"] is None else self._surveys
            yield FromKeys(frame, features, sweeps, joint, timestep, lender, surveys), link
            del frame, features, timestep, known

    def _borrowed(self, features: Any, timestep: TimeStep, params: Params) -> tuple[int, Carried]:
        """The key that best fits the first frame of a shot without one, and its marks there."""

        def fitted(frame: Frame) -> tuple[int, Carried]:
            key = self._key(self.shot.sized(frame))
            marks = self.carrier.carry({}, key, features, timestep, params)
            return frame.number, Carried(key, marks, 1)

        fits = map(fitted, map(done, self.shot.read(sorted(self.shot.keys))))
        return min(fits, key=lambda fit: self.carrier.misfit(fit[1].marks))

    @cached_property
    def _surveys(self) -> dict[int, Any]:
        """Of all the keys. They lie on the disk, so that many need no more memory than a few."""
        surveys: dict[int, Any] = {}
        if self.carrier.survey is None or self.shot.motion != "auto":
            return surveys
        for frame in map(self.shot.sized, map(done, self.shot.read(sorted(self.shot.keys)))):
            if frame["rest_position"] is not None:
                with Spool(self.shot.spool_folder) as spool:
                    surveys[frame.number] = spool.mapped(
                        self.carrier.survey(self._key(frame), frame)
                    )
        return surveys

    def _key(self, frame: Frame) -> Any:
        frame = frame if self.shot.motion == "auto" else frame.having(rest_position=None)
        return self.carrier.prepare(frame, self.params_at(frame.number))

    def _features(self, frame: Frame) -> Any:
        return self.carrier.analyse(frame, self.params_at(frame.number))


def _link_in(spool: Spool, number: int) -> Link:
    return spool.load(("link", number), Link)
