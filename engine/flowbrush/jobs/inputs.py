"""All that a job reads, as one stream of frames."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.job import Job
from flowbrush.jobs.masks import check_mask, with_mask
from flowbrush.media.frame import MASKS, Frame
from flowbrush.media.pictures import read_passes
from flowbrush.media.sequences import describe_numbers
from flowbrush.media.sources import Source, describe_size, open_source
from flowbrush.media.view import View


@dataclass(frozen=True)
class Inputs:
    source: Source
    numbers: list[int]
    """The frames that the job asks for."""
    view: View
    masks: dict[str, Source]
    passes: list[Source]
    """Those in files of their own, under the source's frame numbers."""

    @property
    def sources(self) -> list[Source]:
        return [self.source, *self.masks.values(), *self.passes]

    def frames(self, numbers: list[int]) -> Iterator[Frame]:
        frames: Iterator[Frame] = map(self._with_passes, self.source.frames(numbers, self.view))
        for name, mask in self.masks.items():
            frames = with_mask(frames, name, mask, numbers)
        return frames

    def _with_passes(self, frame: Frame) -> Frame:
        for passes in self.passes:
            found = read_passes(passes.files[frame.number], passes.header.layer or None)
            frame = dataclasses.replace(frame, **found)
        return frame


def open_inputs(job: Job) -> Inputs:
    """Refuses whatever the headers show would fail in the middle of the job."""
    source = open_source(job.input, None if job.passes else job.layer)
    numbers = job.choose_frames(source.files)
    if not numbers:
        available = describe_numbers(source.files)
        raise UsageError(f"{source.name} has no frame {job.frames}; choose from {available}.")
    source.check(numbers)
    masks = {name: open_source(getattr(job, name)) for name in MASKS if getattr(job, name)}
    for mask in masks.values():
        check_mask(mask, source.header.shape, numbers)
    found = [open_source(job.passes, job.layer)] if job.passes else []
    passes = [_aligned(each, job.passes_offset, source, numbers) for each in found]
    if job.motion == "pass" and not any("vector" in s.header.passes for s in (source, *passes)):
        raise FlowbrushError(f"{source.name} has no Vector pass; render one or use --motion auto.")
    return Inputs(source, numbers, job.view, masks, passes)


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
