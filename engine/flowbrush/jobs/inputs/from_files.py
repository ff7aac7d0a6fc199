"""All that a job reads, as one stream of frames."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import pairwise, repeat
from pathlib import Path

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.inputs.masks import Mask, open_mask
from flowbrush.jobs.inputs.painted_keys import open_keys, with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.stretches import Stretch, stretches_of
from flowbrush.jobs.spec.job import Job
from flowbrush.media.bar_finding import find_bars, samples_of
from flowbrush.media.bars import Bars, inside_bars
from flowbrush.media.colour.input_spaces import known_space
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import with_edges
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.sequences import Pattern
from flowbrush.media.planes import DEPTH, GUIDES, OBJECT_ID, REST_POSITION, VECTOR
from flowbrush.media.reading.folders import passes_beside, passes_in
from flowbrush.media.reading.pictures import read_passes
from flowbrush.media.reading.sources import Source, describe_size, open_source
from flowbrush.styles.registry import find_style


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

    @cached_property
    def reach(self) -> list[int]:
        """The frames that the job asks for, and with keys all from the first read to the last."""
        if not self.keys:
            return self.numbers
        first, last = self.stretches[0].frames[0], self.stretches[-1].frames[-1]
        return [number for number in self.source.files if first <= number <= last]

    @property
    def sources(self) -> list[Source]:
        return [self.source, *(mask.source for mask in self.masks.values()), *self.passes]

    @cached_property
    def bars(self) -> Bars | None:
        """The black bars of the job's frames: the same, whichever of them a task then reads."""
        return find_bars(self._samples()) if self.keeps_bars else None

    def files_of(self, number: int) -> dict[str, Path]:
        """All that is read for a frame, by what it serves as."""
        sources = {"input": self.source} | {name: mask.source for name, mask in self.masks.items()}
        sources |= {each.only_pass or "passes": each for each in self.passes}
        files = {role: source.file_for(number) for role, source in sources.items()}
        return files | {"key": self.keys[number]} if number in self.keys else files

    def choices(self) -> dict[str, object]:
        """What has been decided from the files, where an option says `auto` or nothing."""
        header = self.source.header
        found = {
            "bars": self.bars and self.bars.sides,
            "space": self.source.space or header.space,
            "layer": header.layer,
            "treatments": header.treatments,
            "mask_channels": {name: mask.channel for name, mask in self.masks.items()},
        }
        return {name: value for name, value in found.items() if value}

    def frames(self, numbers: list[int]) -> Iterator[Frame]:
        """These frames with their passes, masks and keys, and with any black bars set aside."""
        frames = self._read(numbers, self.needed)
        for name, mask in self.masks.items():
            frames = mask.onto(frames, name, numbers)
        frames = map(with_key, frames, repeat(self.keys), repeat(self.view))
        frames = map(with_edges, frames, repeat(self.edges))
        return map(inside_bars, frames, repeat(self.bars))

    def deferred_frames(
        self, numbers: Sequence[int], ahead: Callable[[Iterator[Frame]], Iterator[Frame]]
    ) -> Iterator[Deferred[Frame]]:
        """`frames`, of which several can be read at once. A movie's are prefetched by `ahead`."""
        if any(source.movie for source in self.sources):
            return map(ready, ahead(self.frames(list(numbers))))
        self.bars  # noqa: B018 (found once, before the threads ask for them)
        return (partial(self._frame, number) for number in numbers)

    def _frame(self, number: int) -> Frame:
        return next(self.frames([number]))

    def _samples(self) -> Iterator[Frame]:
        numbers = samples_of(self.numbers)
        # Some movies cannot be sought in, and are then decoded only once.
        for part in [numbers] if self.source.kind == "movie" else [[n] for n in numbers]:
            # A damaged frame stops the job only when that has drawn the frames before it.
            with suppress(FlowbrushError):
                frames = self._read(part, [DEPTH.name])
                yield from filter(lambda frame: frame.shape == self.source.header.shape, frames)

    def _read(self, numbers: list[int], needed: Collection[str]) -> Iterator[Frame]:
        def with_passes(frame: Frame) -> Frame:
            for source in self.passes:
                if source.only_pass in ("", *needed):
                    path, layer = source.files[frame.number], source.header.layer or None
                    frame = frame.having(**read_passes(path, layer, source.only_pass, needed))
            return frame

        return map(with_passes, self.source.frames(numbers, self.view, needed))


def open_inputs(job: Job) -> Inputs:
    """Open a job's input, masks and passes. Raises for any fault that their headers show."""
    choose = job.choose_frames if job.frames else None
    source = open_source(job.input, None if job.passes else job.layer, choose)
    source.check_picture()
    if job.input_space:
        source = dataclasses.replace(source, space=known_space(job.input_space, job.view))
    numbers = job.choose_frames(source.files)
    if not numbers:
        available = describe_numbers(source.files)
        raise UsageError(f"{source.name} has no frame {job.frames}; choose from {available}.")
    keys = _open_keys(job, source)
    asked, stretches = numbers, stretches_of(source.files, keys, numbers) if keys else []
    if keys:
        numbers = sorted(set(keys).union(*(each.frames for each in stretches)))
    source.check(numbers)
    if source.ends_early and (not job.frames or job.choose_frames([len(source.files) + 1])):
        raise FlowbrushError(
            f"{source.name} is cut short; copy it again, or add --frames 1-{len(source.files)}."
        )
    masks = {
        name: open_mask(getattr(job.top, name), job.top.mask_channel, source.header.shape, numbers)
        for name in GUIDES
        if getattr(job.top, name)
    }
    passes = _open_passes(job, source, numbers)
    if job.motion == "pass":
        _check_vectors([source, *passes], asked)
    # An artist may paint on the bars too, so with keys they are part of the picture.
    keeps_bars, edges = job.bars == "keep" and not keys, Edges.named(job.top.edge, job.top.mask_as)
    needed = _needed_passes(job, len(numbers))
    return Inputs(
        source, asked, job.view, masks, passes, keeps_bars, keys, edges, needed, stretches
    )


def _needed_passes(job: Job, frame_count: int) -> frozenset[str]:
    """Those of the styles, and those by which any marks are moved and hidden."""
    rows = [row for layer in job.layers for row in find_style(layer.style).passes]
    moving = [VECTOR] if job.motion != "estimate" and frame_count > 1 else []
    moving = [REST_POSITION] if job.motion == "surface" else moving
    return frozenset(row.name for row in (*rows, DEPTH, OBJECT_ID, *moving))


def _open_keys(job: Job, source: Source) -> dict[int, Path]:
    if find_style(job.top.style).keyed and not job.top.keys:
        raise UsageError(
            f"{job.top.style} needs a painted frame; name one, or a folder, with --keys."
        )
    return open_keys(job.top.keys, source) if job.top.keys else {}


def _open_passes(job: Job, source: Source, numbers: list[int]) -> list[Source]:
    def opened(location: str | Pattern, only: str = "") -> Source:
        found = open_source(location, None if only else job.layer)
        found = dataclasses.replace(found, only_pass=only)
        return _aligned(found, job.passes_offset, source, numbers)

    if job.passes:
        separate = passes_in(Path(job.passes)) if Path(job.passes).is_dir() else {}
        return [opened(files, name) for name, files in separate.items()] or [opened(job.passes)]
    found = []
    beside = passes_beside(source.naming) if isinstance(source.naming, Pattern) else {}
    for name, files in beside.items() if source.kind == "sequence" else ():
        # These passes were found, not named, so one that does not fit is skipped without an error.
        with suppress(FlowbrushError):
            found += [] if name in source.header.passes else [opened(files, name)]
    return found


def _check_vectors(sources: list[Source], numbers: list[int]) -> None:
    if not any("vector" in (*each.header.passes, each.only_pass) for each in sources):
        raise FlowbrushError(
            f"{sources[0].name} has no Vector pass; render one or use --motion auto."
        )
    for before, after in pairwise(numbers):
        if after > before + 1:
            raise FlowbrushError(
                f"The Vector pass does not reach from frame {before} to {after}; use --motion auto."
            )


def _aligned(passes: Source, offset: int, source: Source, numbers: list[int]) -> Source:
    if passes.header.shape != source.header.shape:
        raise FlowbrushError(
            f"The passes {passes.name} are {describe_size(passes.header.shape)} but the frames are "
            f"{describe_size(source.header.shape)}; render them at one size."
        )
    if missing := [number + offset for number in numbers if number + offset not in passes.files]:
        raise FlowbrushError(
            f"The passes {passes.name} have no frame {describe_numbers(missing)}; render it."
        )
    files = {number - offset: path for number, path in passes.files.items()}
    passes = dataclasses.replace(passes, files=files)
    passes.check(numbers)
    return passes
