"""A movie's frames on their way: first pictures, then short movies that are joined at the end.

Frames are encoded as soon as all of a group are drawn, so a job needs little more room than its
result. Each segment begins with a key frame and records its frames' stamps, and so does the joined
movie, whose segments a later job can therefore take over.
"""

import functools
import itertools
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.media.movies.records import read_record
from flowbrush.system.file_versions import FileVersion, version_of

VERSION = 1
GROUP = 24
"""In frame numbers. H.264 is then 3 % larger than with key frames ten seconds apart."""


class Segment(NamedTuple):
    path: Path
    start: int
    """The place of its first frame in that file, from 0."""
    shown: list[int]
    """The number of each of its frames. One before a gap is there several times."""
    stamps: list[str]


class Record(NamedTuple):
    """What a movie or a segment's file says of itself."""

    groups: dict[int, list[Segment]]
    stamps: dict[int, str]
    playback: str
    """The digest of its timing and sound."""


def as_record(segments: list[Segment], playback: str = "") -> dict[str, Any]:
    pairs = [[each.shown, each.stamps] for each in segments]
    return {"version": VERSION, "playback": playback, "segments": pairs}


def record_in(path: Path) -> Record:
    """An empty one if the file has none."""
    with suppress(OSError, TypeError, ValueError, LookupError):
        return _record_in(version_of(path))
    return _NO_RECORD


_NO_RECORD = Record({}, {}, "")


@functools.lru_cache(maxsize=16)
def _record_in(file: FileVersion) -> Record:
    if not (data := read_record(file.path)) or data["version"] != VERSION:
        return _NO_RECORD
    record, start = Record({}, {}, data["playback"]), 0
    for shown, stamps in data["segments"]:
        segment = Segment(file.path, start, shown, stamps)
        record.groups.setdefault(group_of(shown[0]), []).append(segment)
        record.stamps.update(zip(shown, stamps, strict=True))
        start += len(shown)
    return record


def group_of(number: int) -> int:
    """The first number of the frame's group."""
    return number - (number - 1) % GROUP


@dataclass(frozen=True)
class Segments:
    """Those of one job. Other tasks may add to them at any time."""

    folder: Path
    suffix: str
    shown: list[int]
    fits: Callable[[int, str], bool]
    """Whether a frame's stamp is this job's."""
    earlier: Path | None
    """A joined movie whose segments may be taken over."""
    _fitting: dict[tuple[int, str], bool] = field(default_factory=dict)

    @functools.cached_property
    def groups(self) -> dict[int, list[int]]:
        return {first: list(its) for first, its in itertools.groupby(self.shown, group_of)}

    def path_for(self, number: int) -> Path:
        return self.folder / f"from_{group_of(number):06}{self.suffix}"

    def kept(self, number: int) -> tuple[list[Segment], list[int]]:
        """This job's segments in the frame's group, and the frames after them that are in none."""
        group, segments = group_of(number), list[Segment]()
        rest, own = self.groups[group], record_in(self.path_for(number)).groups.get(group, [])
        earlier = record_in(self.earlier).groups.get(group, []) if self.earlier else []
        for segment in [*earlier, None]:
            if own and own[0].shown == rest and self._fits(own[0]):
                return [*segments, *own], []
            if not (
                segment and segment.shown == rest[: len(segment.shown)] and self._fits(segment)
            ):
                break
            segments, rest = [*segments, segment], rest[len(segment.shown) :]
        return segments, rest

    def numbers(self) -> set[int]:
        """Of all the frames in the folder, whichever job has drawn them."""
        names = (path.stem for path in self.folder.glob("*.tif"))
        drawn = {int(name) for name in names if name.removeprefix("-").isdecimal()}
        return drawn.union(*(record_in(path).stamps for path in self.folder.glob("from_*")))

    def _fits(self, segment: Segment) -> bool:
        frames = list(zip(segment.shown, segment.stamps, strict=True))
        for frame in frames:
            if frame not in self._fitting:
                self._fitting[frame] = self.fits(*frame)
        return all(map(self._fitting.__getitem__, frames))
