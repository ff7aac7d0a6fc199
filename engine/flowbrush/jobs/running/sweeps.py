"""Take a stretch of frames through a style whose marks start on keys, and go both ways from them.

The frames are read forward twice. The first reading measures the motion and spools it, the backward
sweep then spools its marks, and the second reading sweeps forward and paints.
"""

import dataclasses
import functools
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowbrush.jobs.running.compositing import through_mask
from flowbrush.jobs.running.linking import for_drawing
from flowbrush.jobs.running.runner import Result
from flowbrush.jobs.running.spool import Spool
from flowbrush.jobs.spec.animation import STATIC, Animation, params_at
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Link, Motion
from flowbrush.styles.params import Params
from flowbrush.styles.style import Carried, Marks, Painting, TwoWayMethod

_Step = tuple[Frame, Any, Link]
"""A frame at the size of the result, its features, and the link that leads into it."""


@dataclass(frozen=True)
class KeyedShot:
    """Frames that can be read in any order, some of which have been painted."""

    read: Callable[[list[int]], Iterator[Frame]]
    """The frames with these ascending numbers. Those of keys have their `painted`."""
    link: Callable[[Iterable[Frame]], Iterator[tuple[Frame, Link]]]
    """`link_frames` with the job's options."""
    keys: list[int]
    scale: float = 1.0
    spool_folder: Path | None = None


@dataclass(frozen=True)
class Sweeper:
    """Draws stretches. Each is independent of all others, except where a shot borrows a key."""

    shot: KeyedShot
    method: TwoWayMethod
    params: Params
    hold: int = 1
    animation: Animation = dataclasses.field(default_factory=lambda: STATIC)
    ahead: Callable[[Iterator[Any]], Iterator[Any]] = iter
    """May prefetch a stream in another thread."""
    swept: Callable[[int, int], None] = lambda done, total: None
    """Is told how far the steps before a stretch's first result have come."""

    def draw(self, stretch: list[int], wanted: Collection[int]) -> Iterator[Result]:
        """The results for the `wanted` frames of a stretch, which has keys only at its ends."""
        last = max(wanted)
        if last == stretch[0] and last in self.shot.keys:
            stretch = [last]
        if len(stretch) == 1 or stretch[-1] not in self.shot.keys:
            # Nothing comes back from the end, so the frames are read once.
            linked = self.shot.link(self.shot.read([n for n in stretch if n <= last]))
            steps = self.ahead(map(self._analysed, self.ahead(linked)))
            yield from self._forward(steps, wanted, lambda number: None)
            return
        with Spool(self.shot.spool_folder) as spool:
            key = self._backward(stretch, spool)

            def from_later(number: int) -> Carried | None:
                if ("marks", number) not in spool:
                    return None
                return Carried(key, spool.load(("marks", number)), stretch[-1] - number)

            def relinked(frame: Frame) -> _Step:
                link = spool.load(("link", frame.number), rounded=True)
                return self._analysed((for_drawing(frame, self.shot.scale), link))

            frames = self.shot.read([number for number in stretch if number <= last])
            yield from self._forward(self.ahead(map(relinked, frames)), wanted, from_later)

    def _backward(self, stretch: list[int], spool: Spool) -> Any:
        """Spool each frame's link, and the last key's marks back to any cut. Returns that key."""
        total = 2 * len(stretch) - 1
        linked = self.ahead(self.shot.link(self.shot.read(stretch)))
        for done in range(1, len(stretch) + 1):
            frame, link = next(linked)
            spool.save(("link", frame.number), link, rounded=True)
            spool.save(("features", frame.number), self._analysed((frame, link))[1], rounded=True)
            self.swept(done, total)
            if done < len(stretch):
                del frame  # At 4K with passes it is 330 MB, and reading the next takes more.
        key = self.method.prepare(frame, self._params(frame.number))
        marks, shape = self.method.start(key), frame.shape
        spool.save(("marks", frame.number), marks)
        del frame
        pairs = zip(stretch[-2::-1], stretch[:0:-1], strict=True)
        loaded = (
            (
                n,
                spool.load(("features", n), rounded=True),
                spool.load(("link", later), rounded=True),
            )
            for n, later in pairs
        )
        for done, (number, features, link) in enumerate(self.ahead(loaded), len(stretch) + 1):
            if link.motion is None:
                break
            params = self._params(number)
            timestep = TimeStep(
                number, shape, link.motion.reversed(), params.seed, params.coherence
            )
            marks = self.method.track(marks, key, features, timestep, params)
            spool.save(("marks", number), marks)
            self.swept(done, total)
        return key

    def _forward(
        self,
        steps: Iterator[_Step],
        wanted: Collection[int],
        from_later: Callable[[int], Carried | None],
    ) -> Iterator[Result]:
        earlier: Carried | None = None
        joint: Marks = {}
        lender: int | None = None
        shown_for = before = 0
        for frame, features, link in steps:
            params, later = self._params(frame.number), from_later(frame.number)
            timestep = _timestep(frame, link.motion, params)
            if link.motion is None:
                earlier, joint, lender = None, {}, None
            if frame["key"] is not None and link.kind == "start":
                key = self.method.prepare(frame, params)
                earlier = Carried(key, self.method.start(key), 0)
            elif earlier is not None:
                marks = self.method.track(earlier.marks, earlier.key, features, timestep, params)
                earlier = Carried(earlier.key, marks, earlier.distance + frame.number - before)
            elif later is None:
                lender, earlier = self._borrowed(features, timestep, params)
            before, is_key = frame.number, frame["key"] is not None
            frame = frame.for_painting()
            sweeps = [sweep for sweep in (earlier, later) if sweep is not None]
            joint = self.method.join(joint, sweeps, features, timestep)

            if link.motion is None or is_key or shown_for == self.hold:
                shown_for = 0
                # A drawing is painted when it is first wanted, which may be never.
                drawing = functools.cache(
                    functools.partial(
                        self._painted, frame, (joint, sweeps, features, timestep, params)
                    )
                )
            shown_for += 1
            if frame.number in wanted:
                yield _result(frame.number, drawing(), link, lender)
            del frame, features, timestep
            if shown_for == self.hold:
                del drawing

    def _painted(self, frame: Frame, arguments: tuple[Any, ...]) -> Painting:
        painting = self.method.paint(*arguments)
        if frame["mask"] is None:
            return painting
        alpha = painting.alpha
        if frame.edges.mask_is_alpha:
            return painting._replace(
                alpha=frame["mask"] if alpha is None else alpha * frame["mask"]
            )
        if alpha is not None and frame.alpha is not None:
            alpha = frame.alpha + (alpha - frame.alpha) * frame["mask"]
        return Painting(
            through_mask(painting.rgb, (frame["mask"], frame.rgb)), alpha, painting.guessed
        )

    def _borrowed(self, features: Any, timestep: TimeStep, params: Params) -> tuple[int, Carried]:
        """The key that best fits the first frame of a shot without one, and its marks there."""

        def fitted(frame: Frame) -> tuple[int, Carried]:
            key = self.method.prepare(for_drawing(frame, self.shot.scale), params)
            return frame.number, Carried(
                key, self.method.track({}, key, features, timestep, params), 1
            )

        fits = map(fitted, self.shot.read(self.shot.keys))
        return min(fits, key=lambda fit: self.method.misfit(fit[1].marks))

    def _analysed(self, linked: tuple[Frame, Link]) -> _Step:
        frame, link = linked
        return frame, self.method.analyse(frame, self._params(frame.number)), link

    def _params(self, number: int) -> Params:
        return params_at(self.params, self.animation, number)


def _result(number: int, painting: Painting, link: Link, lender: int | None) -> Result:
    return Result(number, painting.rgb, painting.alpha, link, {}, painting.guessed, lender)


def _timestep(frame: Frame, motion: Motion | None, params: Params) -> TimeStep:
    known = frame["object_id"], frame["coherence_mask"]
    return TimeStep(frame.number, frame.shape, motion, params.seed, params.coherence, *known)
