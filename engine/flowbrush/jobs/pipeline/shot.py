"""The frames that are drawn, each joined to the one before it."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeAlias, TypeVar

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.pipeline.deferred import Deferred, Memo, Shared, ready
from flowbrush.jobs.pipeline.workers import ANALYSING, Workers
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.storage.motion_cache import cached_motion
from flowbrush.media.frame import Frame
from flowbrush.media.reading.sources import describe_size
from flowbrush.media.scaling import scaled
from flowbrush.motion.grid import MotionFrame, on_motion_grid
from flowbrush.motion.measuring import CUT, START, Link, measure_motion
from flowbrush.styles.style import Marks

Step = TypeVar("Step")
Linked: TypeAlias = tuple[Frame, Link]
Reader: TypeAlias = Callable[[Sequence[int]], Iterable[Deferred[Frame]]]
"""Gives the frames with these ascending numbers, with their passes, guides and keys."""


class Start(NamedTuple):
    """A frame from which a shot can go on: the first after a cut, or one with known marks."""

    number: int
    marks: Marks | None = None


class Dabs(NamedTuple):
    """The masks under which marks are to get another seed."""

    masks: Mapping[int, Sequence[Callable[[], Floats]]]
    """By their frames. Each gives (rows, columns) in 0..1, for the whole frame with its bars."""
    numbers: Sequence[int]
    """The frames that may be read to find those marks. They can lie beyond the shot's."""
    start_for: Callable[[int], Start | None] = lambda number: None
    """From where carried marks can go on to this frame, if that is known."""


class LayerView(Protocol):
    """What one layer of a stack sees of the frames and the motion that all share."""

    def frame(self, shared: Frame) -> Frame: ...

    def link(self, shared: Link, own: Frame) -> Link: ...


@dataclass(frozen=True)
class Shot:
    """It holds no pixels, and does not know whether they come from files or from arrays."""

    read: Reader
    numbers: Sequence[int]
    keys: Collection[int] = ()
    """The frames that have the plane `key`."""
    motion: str = "auto"
    motion_quality: str = "normal"
    cuts: list[int] | None = None
    """The first frames of new shots. Without them, those are found."""
    scale: float = 1.0
    motion_cache: Path | None = None
    """A folder in which measured motion is kept for later jobs."""
    known_link: Callable[[int], Link] | None = None
    """Gives the link into a frame, if all have been measured already."""
    spool_folder: Path | None = None
    marks_from: int | None = None
    """The frame at which carried marks begin, if not the first."""
    with_strokes: bool = False
    """Whether the strokes are written, so that their ids have to last."""
    view: LayerView | None = None
    links: Memo[Link] | None = None
    """Shares measured motion with the other layers of a stack."""
    grids: Memo[MotionFrame] | None = None
    """Likewise for the frames that it is measured on."""
    dabs: Dabs | None = None

    @classmethod
    def of(cls, job: Job, read: Reader, numbers: Sequence[int], **more: Any) -> "Shot":
        options: Any = {name: getattr(job, name) for name in ("motion", "motion_quality", "scale")}
        options |= {"cuts": job.cut_frames(), "with_strokes": bool(job.strokes)}
        return cls(read, numbers, **options | more)

    @classmethod
    def in_memory(cls, frames: Iterable[Frame], **options: Any) -> "Shot":
        held = {frame.number: frame for frame in frames}
        keys = [number for number, frame in held.items() if frame["key"] is not None]
        return cls(lambda numbers: (ready(held[n]) for n in numbers), list(held), keys, **options)

    def linked(self, numbers: Sequence[int], measured: bool = True) -> Iterator[Deferred[Linked]]:
        """These frames at the size of the result, each with the motion that leads into it.

        Several can be worked out at once. Unless it is `measured`, each frame is a fresh start.
        """
        latest = None
        for frame_to_come in self.read(numbers):
            before, latest = latest, Shared(partial(self._read, frame_to_come, measured))
            yield partial(self._link, latest, before)

    def map(
        self,
        analyse: Callable[[Frame, Link], Step],
        numbers: Sequence[int],
        workers: Workers,
        measured: bool = True,
    ) -> Iterator[Step]:
        """What `analyse` makes of each `linked` frame, in the thread that has read it."""
        frames = self.linked(numbers, measured)
        return workers.map(lambda linked: analyse(*linked()), frames, ANALYSING)

    def sized(self, frame: Frame) -> Frame:
        """The frame as a style sees it."""
        frame = scaled(frame.having(vector=None), self.scale)
        return self.view.frame(frame) if self.view else frame

    def _read(self, frame_to_come: Deferred[Frame], measured: bool) -> "_Read":
        frame = frame_to_come()
        if not measured or self.known_link:
            return _Read(ready(frame), frame.whole_shape, None)
        work = partial(on_motion_grid, frame)
        on_grid = self.grids.take(frame.number, lambda: work) if self.grids else work
        return _Read(ready(frame), frame.whole_shape, on_grid())

    def _link(self, own: Deferred["_Read"], before: Deferred["_Read"] | None) -> Linked:
        now, earlier = own(), before() if before else None
        frame, current = now.take_frame(), now.on_grid
        previous = earlier.on_grid if earlier else None
        if earlier and now.whole_shape != earlier.whole_shape:
            raise FlowbrushError(
                f"Frame {frame.number} is {describe_size(now.whole_shape)} but the shot starts "
                f"at {describe_size(earlier.whole_shape)}; give frames of one size."
            )
        if self.known_link:
            return self.sized(frame), self.known_link(frame.number)
        link = START if previous is None or current is None else self._measured(previous, current)
        frame = self.sized(frame)
        return frame, self.view.link(link, frame) if self.view else link

    def _measured(self, previous: MotionFrame, current: MotionFrame) -> Link:
        if self._is_known_cut(previous, current):
            return CUT
        cache, how = self.motion_cache, (self.motion, self.cuts is None, self.motion_quality)
        measure = partial(cached_motion, cache) if cache else measure_motion
        work = partial(measure, previous, current, *how)
        if self.links:
            return self.links.take((previous.number, current.number), lambda: work)()
        return work()

    def _is_known_cut(self, previous: MotionFrame, current: MotionFrame) -> bool:
        bars_changed = previous.frame_shape != current.frame_shape
        is_listed = any(previous.number < cut <= current.number for cut in self.cuts or ())
        return bars_changed or is_listed


class _Read(NamedTuple):
    """What two links share of a frame."""

    take_frame: Deferred[Frame]
    whole_shape: Shape
    on_grid: MotionFrame | None
