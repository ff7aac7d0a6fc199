"""Guide lines on every frame, from those on a few. The shot is read once beforehand."""

import base64
import itertools
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence

import numpy as np

from flowbrush.arrays import Array
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.pipeline.workers import Workers
from flowbrush.jobs.storage.spool import Spool
from flowbrush.marks.guides.dashes import DASH, width_of
from flowbrush.marks.guides.following import Seen, followed
from flowbrush.marks.guides.spreading import plain_colours
from flowbrush.media.filters import reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Link, Motion

_ROWS = 216
_PASSES = "object_id", "depth", "vector"


class CarriedGuides(Foreknowledge):
    """`wanted` has the frames that are drawn, each with those whose lines guide it.

    `dashes_on` gives those that were drawn on a frame.
    """

    def __init__(
        self,
        read: Callable[[list[int], Collection[str]], Iterator[Frame]],
        numbers: Collection[int],
        wanted: Mapping[int, Sequence[int]],
        dashes_on: Callable[[int], Array],
        cuts: list[int] | None,
    ) -> None:
        super().__init__()
        self._read, self._wanted, self._dashes_on, self._cuts = read, wanted, dashes_on, cuts
        self.keys = sorted(set().union(*wanted.values()))
        first, *_, last = sorted([*wanted, *self.keys] * 2)
        self.numbers = [number for number in numbers if first <= number <= last]

    @property
    def extent(self) -> object:
        return [self.numbers, self.keys, list(self._wanted), self._cuts]

    def facts_of(self, number: int) -> dict[str, str]:
        """The packed dashes of each key that no cut parts from this frame."""
        return self.recalled("carried guides", self._follow).get(str(number), {})

    @property
    def unreached(self) -> list[int]:
        return [number for number in self._wanted if not self.facts_of(number)]

    def on(self, number: int) -> dict[int, Array]:
        packed = self.facts_of(number).items()
        return {int(key): np.frombuffer(base64.b85decode(text), DASH) for key, text in packed}

    def _follow(self) -> dict[str, dict[str, str]]:
        found: dict[str, dict[str, str]] = {}
        with Spool(None) as spool:
            width = self._spooled(spool)
            for key, way in itertools.product(self.keys, (1, -1)):
                onward = self.numbers[self.numbers.index(key) :: way]
                start, dashes = _seen(spool, key), self._dashes_on(key)
                sweep = followed(dashes, start, _steps(spool, onward), width) if len(dashes) else ()
                for number, each in zip(onward, itertools.chain([dashes], sweep), strict=False):
                    if key in self._wanted.get(number, ()):
                        packed = base64.b85encode(each.tobytes()).decode()
                        found.setdefault(str(number), {})[str(key)] = packed
        return found

    def _spooled(self, spool: Spool) -> float:
        """Keep each small frame and its link. Returns the frames' width in heights."""

        def read(numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
            return (ready(_small(frame)) for frame in self._read(list(numbers), _PASSES))

        def spooled(frame: Frame, link: Link) -> float:
            spool.save(("colours", frame.number), plain_colours(frame.rgb), rounded=True)
            spool.save(("ids", frame.number), frame["object_id"])
            spool.save(("link", frame.number), link, rounded=True)
            return width_of(frame)

        shot = Shot(read, self.numbers, motion_quality="rough", cuts=self._cuts)
        with Workers(None, next(self._read(self.numbers[:1], ())).shape) as workers:
            return max(shot.map(spooled, self.numbers, workers))


def _small(frame: Frame) -> Frame:
    grid = reduced_shape(frame.shape, frame.shape[0] / _ROWS)
    planes = {n: resize_nearest(each, grid) for n, each in frame.planes.items() if n in _PASSES}
    if "vector" in planes:
        planes["vector"] = planes["vector"] * np.float32(grid[0] / frame.shape[0])
    return Frame(frame.number, resize(frame.over(0.5), grid), None, planes)


def _seen(spool: Spool, number: int) -> Seen:
    return Seen(spool.load(("colours", number)), spool.load(("ids", number)))


def _steps(spool: Spool, numbers: list[int]) -> Iterator[tuple[Motion, Seen]]:
    """From the first of the `numbers` through the others, up to a cut."""
    for before, number in itertools.pairwise(numbers):
        motion = spool.load(("link", max(before, number)), Link).motion
        if motion is None:
            return
        yield motion if number > before else motion.reversed(), _seen(spool, number)
