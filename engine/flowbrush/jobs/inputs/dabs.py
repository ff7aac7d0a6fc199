"""The masks of a retouch: find them by their frames, and refuse those that cannot serve."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.inputs.array_series import as_keys, as_picture
from flowbrush.jobs.inputs.masks import mark_of
from flowbrush.jobs.inputs.painted_keys import check_proportions
from flowbrush.jobs.pipeline.shot import Dabs
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.key_files import pictures_by_frame
from flowbrush.media.naming.sequences import MOVIE_SUFFIXES, pictures_at
from flowbrush.media.reading.pictures import read_frame, read_header
from flowbrush.media.reading.sources import Source, open_source

_FAINTEST = 0.06
"""Compression can make as much of black."""


@dataclass(frozen=True)
class DabFiles:
    files: Mapping[int, list[Path]]
    """By their frames."""
    numbers: list[int]
    """The frames that decide which marks lie under them."""
    skipped: Sequence[int] = ()
    """The frames of further dabs, which the job steps over."""

    @property
    def paths(self) -> list[Path]:
        return [path for own in self.files.values() for path in own]

    def for_shot(self) -> Dabs | None:
        masks = {n: [partial(_read, path) for path in own] for n, own in self.files.items()}
        return Dabs(masks, self.numbers) if masks else None

    def notes(self) -> list[str]:
        blank = (path for path in self.paths if not _read(path).any())
        return [f"{path} has no dab, so it reseeds nothing" for path in blank] + [
            f"the dab on frame {number} is not used, because the job skips that frame"
            for number in self.skipped
        ]


NO_DABS = DabFiles({}, [])


def open_dabs(
    location: str | None, source: Source, numbers: list[int], origin: int | None, is_preview: bool
) -> DabFiles:
    """For a job that goes through `numbers`. `origin` is where any carried marks begin."""
    if not location or not (files := _find(location, source, is_preview)):
        return NO_DABS
    if origin is None:
        return DabFiles(files, list(files))
    # Carried marks go on beyond the job's frames, but a preview has marks of its own.
    own, beyond = set(numbers), () if is_preview else source.files
    own |= {number for number in beyond if not numbers[0] <= number <= numbers[-1]}
    used = {number: paths for number, paths in files.items() if number in own}
    way = [n for n in sorted(own) if used and min(origin, *used) <= n <= max(origin, *used)]
    return DabFiles(used, way, sorted(files.keys() - used.keys()))


def _find(location: str, source: Source, is_preview: bool) -> dict[int, list[Path]]:
    """They are named as keys are, but a frame may have several. A preview may lack their frames."""
    path = Path(location)
    if path.suffix.lower() in MOVIE_SUFFIXES:
        raise FlowbrushError(f"The dabs {path} are a movie; give pictures named by their frames.")
    if path.is_dir() or path.is_file():
        pictures = pictures_at(path)
    else:
        pictures = list(open_source(location).files.values())
    if not pictures:
        raise FlowbrushError(f"{path} holds no pictures; save a mask with a dab there.")
    only = next(iter(source.files)) if len(source.files) == 1 else None
    found = defaultdict(list)
    for number, files in pictures_by_frame(pictures, only, source.names, "dab").items():
        for file in files:
            if number in source.files:
                check_proportions(f"dab {file}", read_header(file).shape, source.header.shape)
                found[number].append(file)
            elif not is_preview:
                raise FlowbrushError(
                    f"The dab {file} is for frame {number}, but the input has frames "
                    f"{describe_numbers(source.files)}; add that frame, or rename the dab."
                )
    return dict(sorted(found.items()))


def dabs_in_arrays(given: Any, numbers: range, shape: Shape) -> Dabs | None:
    """`given` pairs positions with a mask or a tuple of them. A mask alone is at position 0."""
    masks = defaultdict(list)
    for position, own in (given if isinstance(given, Mapping) else {0: given}).items():
        for each in own if isinstance(own, tuple) else [own]:
            ((place, pixels),) = as_keys({position: each}).items()
            if not 0 <= place < len(numbers):
                raise UsageError(
                    f"The dab at {place} is outside the {len(numbers)} frames; count from 0."
                )
            check_proportions(f"dab at {place}", (picture := as_picture(pixels)).shape, shape)
            masks[numbers[place]].append(partial(_dab_in, picture))
    return Dabs(dict(masks), numbers) if masks else None


def _read(path: Path) -> Floats:
    return _dab_in(read_frame(path, 1, View(), passes=()))


def _dab_in(picture: Frame) -> Floats:
    mark = mark_of(picture, "auto")
    return mark * (mark > _FAINTEST)
