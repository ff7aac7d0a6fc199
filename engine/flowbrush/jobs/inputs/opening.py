"""Open all that a layer reads, and refuse any fault that the files' headers show."""

import dataclasses
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.inputs.dabs import open_dabs
from flowbrush.jobs.inputs.directing import Director
from flowbrush.jobs.inputs.from_files import Inputs, read_with
from flowbrush.jobs.inputs.masks import open_mask
from flowbrush.jobs.inputs.painted_keys import open_keys
from flowbrush.jobs.pipeline.stretches import stretches_of
from flowbrush.jobs.spec.history import frames_from, holds_before
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.spec.neighbours import frames_for
from flowbrush.media.colour.input_spaces import known_space
from flowbrush.media.frame import Edges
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
from flowbrush.media.reading.sources import Source, describe_size, open_source
from flowbrush.styles.registry import find_style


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
    director = Director(job, source, asked, plain_passes, partial(read_with, source, job.view))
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
