"""All that a job reads, as one stream of frames."""

from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from itertools import repeat, starmap
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.inputs.carried_masks import CarriedMask
from flowbrush.jobs.inputs.dabs import NO_DABS, DabFiles
from flowbrush.jobs.inputs.direction.sources import Direction
from flowbrush.jobs.inputs.focus_maps import Focus
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.inputs.masks import Mask
from flowbrush.jobs.inputs.painted_keys import with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.stretches import Stretch
from flowbrush.media.bar_finding import find_bars, inside_own_bars, samples_of
from flowbrush.media.bars import Bars, inside_bars
from flowbrush.media.colour.view import View
from flowbrush.media.filters import resize
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import with_edges
from flowbrush.media.planes import (
    DEPTH,
    GUIDES,
    REST_POSITION,
)
from flowbrush.media.reading.pictures import read_passes
from flowbrush.media.reading.sources import Source


@dataclass(frozen=True)
class Inputs:
    source: Source
    numbers: list[int]
    """The frames that the job asks for."""
    view: View
    masks: dict[str, Mask]
    passes: list[Source]
    """Passes in files of their own, under the source's frame numbers."""
    keeps_bars: bool
    keys: dict[int, Path]
    """Painted pictures, by the source's frame numbers."""
    edges: Edges
    needed: frozenset[str]
    """The passes that are read, if they are there."""
    stretches: list[Stretch]
    """Empty without keys. They may reach beyond the frames that the job asks for."""
    motion: str
    """As `chosen_motion` gives it."""
    marks_from: int | None
    """The frame at which the marks begin. None with keys, and for anchored marks."""
    reach: list[int]
    """All the frames that are read for those that the job asks for."""
    _: KW_ONLY
    focus: Focus | None = None
    carried_mask: CarriedMask | None = None
    """In place of the `mask`, if that is to be carried."""
    carried: Sequence[tuple[Foreknowledge, list[Path]]] = ()
    """As in `Director`."""
    direction: Direction | None = None
    dabs: DabFiles = NO_DABS

    @property
    def is_anchored(self) -> bool:
        return self.motion == "surface"

    @property
    def recalls_paint(self) -> bool:
        """Whether each frame looks its surfaces up in all the keys, by their rest positions."""
        return bool(self.keys) and REST_POSITION.name in self.needed

    @cached_property
    def onward(self) -> list[int]:
        """The job's frames, or for carried marks, all that they go forward through."""
        origin = self.marks_from
        return self.numbers if origin is None else [n for n in self.reach if n >= origin]

    @cached_property
    def read(self) -> frozenset[int]:
        """All the frames that may be read: those of `reach`, any key, and those of the dabs."""
        return frozenset({*self.reach, *self.keys, *self.dabs.numbers})

    @property
    def key_files(self) -> list[Path]:
        return list(self.keys.values())

    @property
    def sources(self) -> list[Source]:
        return [self.source, *(mask.source for mask in self.masks.values()), *self.passes]

    @cached_property
    def bars(self) -> Bars | None:
        """The black bars of the job's frames: the same, whichever of them a task then reads.

        An anchored frame must not depend on others, so each of those is searched for its own.
        """
        return find_bars(self._samples()) if self.keeps_bars and not self.is_anchored else None

    def files_of(self, number: int) -> dict[str, Path]:
        """All that is read for a frame, by what it serves as."""
        sources = {"input": self.source} | {name: mask.source for name, mask in self.masks.items()}
        sources |= {each.only_pass or "passes": each for each in self.passes}
        files = {role: source.file_for(number) for role, source in sources.items()}
        files |= self._files_of_direction(number)
        return files | {"key": self.keys[number]} if number in self.keys else files

    def _files_of_direction(self, number: int) -> dict[str, Path]:
        """Lines that are tied to the surface depend on the frames that they were drawn over."""
        if not self.direction:
            return {}
        files = dict(self.direction.files_of(number))
        for key in self.direction.frames_of(number) if self.is_anchored else ():
            for place, source in enumerate([self.source, *self.passes]):
                files[f"under direction {key}, {place}"] = source.file_for(key)
        return files

    def facts_of(self, number: int) -> dict[str, object]:
        """What decides a frame's own planes, beyond the files that are read for it."""
        found: dict[str, Any] = {"focus at": self.focus, "carried mask": self.carried_mask}
        found |= {"carried guides": self.direction and self.direction.carried}
        return {name: each.facts_of(number) for name, each in found.items() if each}

    def own_planes(
        self, frame: Frame, masks: dict[str, Floats], focus: dict[str, Array | None] | None = None
    ) -> dict[str, Array | None]:
        """The layer's guides and key. `masks` are those that were read, and lose the guides.

        `focus` has the planes of the focus, if they are known already.
        """
        planes: dict[str, Array | None] = {name: masks.pop(name, None) for name in GUIDES}
        planes["key"] = with_key(frame, self.keys, self.view)["key"]
        planes["direction"] = self.direction.on(frame) if self.direction else None
        if self.carried_mask:
            mask = self.carried_mask.on(frame)
            planes["mask"] = np.zeros(frame.shape, np.float32) if mask is None else mask
        return planes | (focus or (self.focus.planes(frame, planes["focus"]) if self.focus else {}))

    def with_masks(
        self, frames: Iterator[Frame], numbers: list[int]
    ) -> Iterator[tuple[Frame, dict[str, Floats] | None]]:
        """Each frame with its masks at its size, or with None if this layer does not read it."""
        own = [number for number in numbers if number in self.read]
        masks = {name: mask.coverages(own) for name, mask in self.masks.items()}

        def paired(frame: Frame) -> tuple[Frame, dict[str, Floats] | None]:
            if frame.number not in self.read:
                return frame, None
            return frame, {name: resize(next(each), frame.shape) for name, each in masks.items()}

        return map(paired, frames)

    def choices(self) -> dict[str, object]:
        """What has been decided from the files, where an option says `auto` or nothing."""
        header = self.source.header
        found = {
            "bars": self.bars and self.bars.sides,
            "motion": self.is_anchored and self.motion,
            "space": self.source.space or header.space,
            "layer": header.layer,
            "treatments": header.treatments,
            "reframings": header.reframings,
            "mask_channels": {name: mask.channel for name, mask in self.masks.items()},
            "focus": self.focus and [self.focus.facts, self.focus.has_outline],
        }
        return {name: value for name, value in found.items() if value}

    def frames(self, numbers: list[int]) -> Iterator[Frame]:
        """These frames with their passes, masks and keys, and with any black bars set aside."""
        frames = self._directed(self._read(numbers, self.needed), numbers)
        if self.keeps_bars and self.is_anchored:
            return map(inside_own_bars, frames)
        return map(inside_bars, frames, repeat(self.bars))

    def deferred_frames(
        self, numbers: Sequence[int], ahead: Callable[[Iterator[Frame]], Iterator[Frame]]
    ) -> Iterator[Deferred[Frame]]:
        """`frames`, of which several can be read at once. A movie's are prefetched by `ahead`."""
        if any(source.movie for source in self.sources):
            return map(ready, ahead(self.frames(list(numbers))))
        self.bars  # noqa: B018 (found once, before the threads ask for them)
        return (partial(self._frame, number) for number in numbers)

    def _directed(self, frames: Iterator[Frame], numbers: list[int]) -> Iterator[Frame]:
        """The frames with all that the artist has given for them."""

        def directed(frame: Frame, masks: dict[str, Floats] | None) -> Frame:
            planes = {} if masks is None else self.own_planes(frame, masks)
            return with_edges(frame.having(**planes, cryptomatte=None), self.edges)

        return starmap(directed, self.with_masks(frames, numbers))

    def _frame(self, number: int) -> Frame:
        return next(self.frames([number]))

    def _samples(self) -> Iterator[Frame]:
        numbers = samples_of(self.onward)
        # Some movies cannot be sought in, and are then decoded only once.
        for part in [numbers] if self.source.kind == "movie" else [[n] for n in numbers]:
            # A damaged frame stops the job only when that has drawn the frames before it.
            with suppress(FlowbrushError):
                frames = self._read(part, [DEPTH.name])
                yield from filter(lambda frame: frame.shape == self.source.header.shape, frames)

    def _read(self, numbers: list[int], needed: Collection[str]) -> Iterator[Frame]:
        return read_with(self.source, self.view, self.passes, numbers, needed)


def read_with(
    source: Source, view: View, passes: list[Source], numbers: list[int], needed: Collection[str]
) -> Iterator[Frame]:
    def with_passes(frame: Frame) -> Frame:
        for each in passes:
            if each.only_pass in ("", *needed):
                path, layer = each.files[frame.number], each.header.layer or None
                frame = frame.having(**read_passes(path, layer, each.only_pass, needed))
        return frame

    return map(with_passes, source.frames(numbers, view, needed))
