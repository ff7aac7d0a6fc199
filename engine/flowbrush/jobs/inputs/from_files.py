"""All that a job reads, as one stream of frames."""

import dataclasses
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from itertools import pairwise, repeat, starmap
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.inputs.carried_masks import CarriedMask
from flowbrush.jobs.inputs.dabs import NO_DABS, DabFiles, open_dabs
from flowbrush.jobs.inputs.directing import Director
from flowbrush.jobs.inputs.direction.sources import Direction
from flowbrush.jobs.inputs.focus_maps import Focus
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.inputs.masks import Mask, open_mask
from flowbrush.jobs.inputs.painted_keys import open_keys, with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.stretches import Stretch, stretches_of
from flowbrush.jobs.spec.history import frames_from, holds_before
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.spec.neighbours import frames_for
from flowbrush.media.bar_finding import find_bars, inside_own_bars, samples_of
from flowbrush.media.bars import Bars, inside_bars
from flowbrush.media.colour.input_spaces import known_space
from flowbrush.media.colour.view import View
from flowbrush.media.filters import resize
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import with_edges
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.sequences import Pattern
from flowbrush.media.planes import (
    CRYPTOMATTE,
    DEPTH,
    GUIDES,
    MATERIAL_ID,
    NORMAL,
    OBJECT_ID,
    PASSES,
    REST_POSITION,
    VECTOR,
)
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

    def own_planes(self, frame: Frame, masks: dict[str, Floats]) -> dict[str, Array | None]:
        """The layer's guides and key. `masks` are those that were read, and lose the guides."""
        planes: dict[str, Array | None] = {name: masks.pop(name, None) for name in GUIDES}
        planes["key"] = with_key(frame, self.keys, self.view)["key"]
        planes["direction"] = self.direction.on(frame) if self.direction else None
        if self.carried_mask:
            mask = self.carried_mask.on(frame)
            planes["mask"] = np.zeros(frame.shape, np.float32) if mask is None else mask
        return planes | (self.focus.planes(frame, planes["focus"]) if self.focus else {})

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
        return _read_with(self.source, self.view, self.passes, numbers, needed)


def _read_with(
    source: Source, view: View, passes: list[Source], numbers: list[int], needed: Collection[str]
) -> Iterator[Frame]:
    def with_passes(frame: Frame) -> Frame:
        for each in passes:
            if each.only_pass in ("", *needed):
                path, layer = each.files[frame.number], each.header.layer or None
                frame = frame.having(**read_passes(path, layer, each.only_pass, needed))
        return frame

    return map(with_passes, source.frames(numbers, view, needed))


def open_inputs(job: Job, was_carried: bool = False, *, is_preview: bool = False) -> Inputs:
    """Open a job's input, masks and passes. Raises for any fault that their headers show.

    `was_carried` is as for `chosen_motion`. A preview does without the frames around its own.
    """
    return open_layer(job, *open_picture(job), was_carried, is_preview=is_preview)


def open_picture(job: Job) -> tuple[Source, list[int]]:
    """The job's input, and those of its frames that the job asks for."""
    choose = job.choose_frames if job.frames else None
    source = open_source(job.input, None if job.passes else job.layer, choose)
    source.check_picture()
    if job.input_space:
        source = dataclasses.replace(source, space=known_space(job.input_space, job.view))
    asked = job.choose_frames(source.files)
    if not asked:
        available = describe_numbers(source.files)
        raise UsageError(f"{source.name} has no frame {job.frames}; choose from {available}.")
    return source, asked


def open_layer(
    job: Job,
    source: Source,
    asked: list[int],
    was_carried: bool,
    *,
    is_preview: bool = False,
    stand_ins: Mapping[str, str] = {},
) -> Inputs:
    """All that a job with one layer reads. `stand_ins` are further masks, by what they serve as."""
    keys = _open_keys(job, source)
    stretches = stretches_of(source.files, keys, asked) if keys else []
    motion = choose_motion(job, source, asked, was_carried)
    origin = None
    if keys or motion == "surface":
        numbers = sorted(set(keys).union(asked, *(each.frames for each in stretches)))
    else:
        origin = asked[0] if is_preview or job.marks_from is None else job.marks_from
        numbers = _frames_from(origin, asked, source)
    dabs = open_dabs(job.top.material("reseed"), source, numbers, origin, is_preview)
    looked_at = sorted({*numbers, *dabs.numbers})
    source.check(looked_at)
    if source.ends_early and (not job.frames or job.choose_frames([len(source.files) + 1])):
        raise FlowbrushError(
            f"{source.name} is cut short; copy it again, or add --frames 1-{len(source.files)}."
        )
    # An anchored frame must not depend on which others are asked for.
    judged = None if motion == "surface" else [n for n in numbers if origin is None or n >= origin]
    mask_of = partial(open_mask, channel=job.top.mask_channel, shape=source.header.shape)
    plain_passes = partial(open_passes, job, source, asked, with_rest_position=False)
    director = Director(job, source, asked, plain_passes, partial(_read_with, source, job.view))
    guides = {name: getattr(job.top, name) for name in GUIDES} | {"focus": director.focus_mask()}
    guides |= {"mask": None} if job.top.carry_mask else {}
    paths = {name: path for name, path in guides.items() if path} | dict(stand_ins)
    masks = {name: mask_of(path, numbers=looked_at, judged=judged) for name, path in paths.items()}
    wants_rest = motion == "surface" or (bool(keys) and motion == "auto")
    passes = open_passes(job, source, looked_at, with_rest_position=wants_rest)
    if motion == "pass":
        _check_vectors([source, *passes], asked if keys else numbers)
    if keys:
        first, last = stretches[0].frames[0], stretches[-1].frames[-1]
        numbers = [number for number in source.files if first <= number <= last]
    elif not is_preview:
        moving = [mask.source for mask in masks.values() if len(mask.source.files) > 1]
        numbers = _with_neighbours(job.top, numbers, origin, [source, *moving, *passes])
        if dabs.files:
            near = _with_neighbours(job.top, dabs.numbers, origin, [source, *moving, *passes])
            dabs = dataclasses.replace(dabs, numbers=near)
    looked_at = sorted({*numbers, *dabs.numbers})
    # An artist may paint on the bars too, so with keys they are part of the picture.
    keeps_bars, edges = job.bars == "keep" and not keys, Edges.named(job.top.edge, job.top.mask_as)
    needed = _needed_passes(job, motion, len({*looked_at, *keys}))
    if wants_rest and _has_pass([source, *passes], REST_POSITION.name):
        needed |= {REST_POSITION.name}
    focus = director.focus(looked_at, asked[0] if origin is None else origin, masks.get("focus"))
    if focus and not focus.has_outline and not job.top.names_objects:
        needed -= {CRYPTOMATTE.name}  # Auto has not chosen objects, and the ranks are slow to read.
    opened = source, asked, job.view, masks, passes, keeps_bars, keys, edges, needed, stretches
    carried = (
        director.marked(job.top.mask, looked_at) if job.top.mask and job.top.carry_mask else None
    )
    more: Any = {"focus": focus, "carried_mask": carried, "carried": director.carried}
    is_anchored = motion == "surface"
    more["direction"] = director.direction(
        looked_at, passes, is_anchored=is_anchored, lazily=is_preview
    )
    return Inputs(*opened, motion, origin, numbers, dabs=dabs, **more)


def choose_motion(job: Job, source: Source, asked: list[int], was_carried: bool) -> str:
    if (motion := chosen_motion(job, True, was_carried)) != "surface":
        return motion
    sources = [source, *open_passes(job, source, asked, with_rest_position=True)]
    is_there = _has_pass(sources, REST_POSITION.name)
    if (motion := chosen_motion(job, is_there, was_carried)) == "surface" and not is_there:
        raise FlowbrushError(
            f"{source.name} has no RestPosition pass for frame {describe_numbers(asked)}; "
            "render one or use --motion auto."
        )
    return motion


def _frames_from(origin: int, asked: list[int], source: Source) -> list[int]:
    if origin not in source.files:
        raise UsageError(
            f"{source.name} has no frame {origin} for the marks to begin at; add it, or choose "
            f"--marks-from among {describe_numbers(source.files)}."
        )
    return frames_from(origin, asked, source.files)


def _with_neighbours(
    layer: Layer, numbers: list[int], origin: int | None, sources: list[Source]
) -> list[int]:
    """Add the frames that steady an anchored drawing, or whose drawing is held into the range.

    One that any of the `sources` lacks is done without.
    """
    if origin is None:
        near = {each for n in numbers for each in frames_for(n, layer.hold_at(n))}
    elif origin > numbers[0]:
        before = [number for number in sources[0].files if number < numbers[0]]
        drawn_on = holds_before([*before, *numbers[: numbers.index(origin)]], layer.hold_at)
        near = {number for number in before if number >= drawn_on[numbers[0]]}
    else:
        return numbers
    added = sorted(n for n in near - set(numbers) if all(n in each.files for each in sources))
    for source in sources if added else ():
        source.check([numbers[0], *added])
    return sorted([*numbers, *added])


def _needed_passes(job: Job, motion: str, frame_count: int) -> frozenset[str]:
    """Those of the styles, and those by which any marks are placed, moved and hidden."""
    rows = [row for layer in job.layers for row in find_style(layer.style).passes]
    rows += [VECTOR] * (motion != "estimate" and frame_count > 1)
    rows += [NORMAL] * (job.top.material("direction") == "form")
    ranks = [CRYPTOMATTE] * job.top.reads_objects
    return frozenset(row.name for row in (*rows, *ranks, DEPTH, OBJECT_ID))


def _open_keys(job: Job, source: Source) -> dict[int, Path]:
    if find_style(job.top.style).keyed and not job.top.keys:
        raise UsageError(
            f"{job.top.style} needs a painted frame; name one, or a folder, with --keys."
        )
    return open_keys(job.top.keys, source) if job.top.keys else {}


def open_passes(
    job: Job, source: Source, numbers: list[int], *, with_rest_position: bool
) -> list[Source]:
    """Rest positions and materials are left out unless they are used, so they outdate nothing."""
    unused = [REST_POSITION.name] * (not with_rest_position)
    unused += [MATERIAL_ID.name] * (MATERIAL_ID not in find_style(job.top.style).passes)

    def opened(location: str | Pattern, only: str = "") -> Source:
        found = open_source(location, None if only in PASSES else job.layer)
        found = dataclasses.replace(found, only_pass=only)
        return _aligned(found, job.passes_offset, source, numbers)

    is_read_anyway = (
        job.cryptomatte == job.input and source.header.has_cryptomatte and not job.passes
    )
    is_named = job.cryptomatte and job.top.reads_scene and not is_read_anyway
    found = [opened(str(job.cryptomatte), CRYPTOMATTE.name)] if is_named else []
    if job.passes:
        separate = passes_in(Path(job.passes)) if Path(job.passes).is_dir() else {}
        # Passes may be rendered without the blur that the outlines of objects have to share.
        if job.top.reads_objects and source.header.has_cryptomatte and not job.cryptomatte:
            found = [dataclasses.replace(source, only_pass=CRYPTOMATTE.name)]
        if not separate:
            return [opened(job.passes), *found]
        return [
            opened(files, name) for name, files in separate.items() if name not in unused
        ] + found
    beside = passes_beside(source.naming) if isinstance(source.naming, Pattern) else {}
    for name, files in beside.items() if source.kind == "sequence" else ():
        # These passes were found, not named, so one that does not fit is skipped without an error.
        with suppress(FlowbrushError):
            found += [] if name in (*source.header.passes, *unused) else [opened(files, name)]
    return found


def _has_pass(sources: list[Source], name: str) -> bool:
    return any(name in (*each.header.passes, each.only_pass) for each in sources)


def _check_vectors(sources: list[Source], numbers: list[int]) -> None:
    if not _has_pass(sources, VECTOR.name):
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
