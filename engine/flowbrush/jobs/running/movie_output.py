"""A job that ends in a movie: its frames are encoded in segments, which are then joined."""

import functools
import shutil
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from flowbrush import __version__
from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.identity.canonical import digest_of, file_digest
from flowbrush.jobs.identity.digests import Identity
from flowbrush.jobs.running.movie_timeline import timeline
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.storage.segments import Record, Segment, Segments, as_record, record_in
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.movies.joining import Part, UnlikePartsError, join_movies
from flowbrush.media.movies.timing import Timing
from flowbrush.media.movies.writing import Reel, comment_of, write_movie
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS, MovieFormat
from flowbrush.media.reading.pictures import read_levels, read_software_tag
from flowbrush.media.reading.sources import Source, open_source
from flowbrush.system.atomic import remove_partials
from flowbrush.system.disks import free_space
from flowbrush.system.file_versions import FileVersion, version_of

_LONGEST_SIDES = {"libx264": 8192, "prores_ks": 8192}
_ROOM_TO_JOIN = 1.5
"""In sizes of the segments. The rest is for the sound, and for whatever else uses the disk."""


@dataclass(frozen=True)
class MovieOutput:
    path: Path
    frames: dict[int, Path]
    """Where each of the job's frames waits until it is encoded."""
    segments: Segments
    reel: Reel
    job: Job
    identity: Identity
    _digests: dict[int, tuple[str, str]] = field(default_factory=dict)

    @property
    def kind(self) -> MovieFormat:
        return MOVIE_FORMATS[self.path.suffix.lower()]

    @property
    def record(self) -> Record:
        """That of the movie that is there."""
        return record_in(self.path)

    @property
    def is_finished(self) -> bool:
        """Whether the movie is there, and is this very job's."""
        return self._is_drawn_in(self.identity.revision)

    @property
    def has_earlier_look(self) -> bool:
        return any(map(self._is_drawn_in, range(self.identity.revision)))

    def _is_drawn_in(self, revision: int) -> bool:
        try:
            digest = _comment(version_of(self.path)).rpartition(" ")[2]
        except OSError:
            return False
        if digest and revision not in self._digests:
            own_sound = self.reel.sound.path if self.reel.sound and self.job.audio else None
            former = self.identity.earlier.of_movie(self.reel, own_sound, revision)
            self._digests[revision] = self._digest(revision), former
        return digest in self._digests.get(revision, ())

    def _digest(self, revision: int) -> str:
        return digest_of([self.identity.whole, revision, self.playback])

    @functools.cached_property
    def playback(self) -> str:
        """The digest of all that the movie holds but its pictures."""
        timing, sound = self.reel.timing, self.reel.sound
        heard = sound and [file_digest(sound.path), sound.spans]
        return digest_of([timing.tick, list(timing.starts), heard, self.reel.timecode])

    def is_encoded(self, number: int) -> bool:
        """Whether this job's frame is in a segment that it can use."""
        return number not in self.segments.kept(number)[1] or self.is_finished

    def stamp_of(self, number: int) -> str | None:
        """That of an encoded frame, whichever job has drawn it."""
        kept = (each for each in self.segments.kept(number)[0] if number in each.shown)
        path = next((each.path for each in kept), self.segments.path_for(number))
        return record_in(path).stamps.get(number) or self.record.stamps.get(number)

    def encode_around(self, number: int) -> None:
        """Encode the frame's group if all of that is drawn, and delete its pictures."""
        rest, path = self.segments.kept(number)[1], self.segments.path_for(number)
        try:
            if rest and all(self.frames[each].exists() for each in reversed(rest)):
                stamps = [read_software_tag(self.frames[each]) for each in rest]
                if all(map(self.identity.fits, rest, stamps)):
                    self._encode(Segment(path, 0, rest, stamps))
        except (FlowbrushError, OSError):
            if self.segments.kept(number)[1] and not self.is_finished:
                raise  # Else another task has been quicker.
        if not self.segments.kept(number)[1]:
            for each in {number, *rest}:
                with suppress(OSError):
                    self.frames[each].unlink()

    def _encode(self, segment: Segment) -> None:
        def picture_at(place: int) -> Array:
            levels = read_levels(self.frames[segment.shown[place]])
            return levels if self.kind.pixels_with_alpha else flattened(levels, 1.0)

        # H.264 holds the tick in its header, which all the segments must share.
        tick, count = self.reel.timing.tick, len(segment.shown)
        step = max(round(1 / (self.reel.timing.rate * tick)), 1)
        timing = Timing(tick, range(0, count * step + 1, step))
        reel = Reel(timing, self.reel.pixel_aspect, record=as_record([segment]))
        write_movie(segment.path, picture_at, reel, self.job.threads)

    def write(self, report: Reporter) -> None:
        """Join the segments and add the sound, unless another task has done so."""
        try:
            self._join(_counter(self, report))
        except (FlowbrushError, OSError):
            if self.segments.folder.exists() or not self.is_finished:
                raise

    def _join(self, encoded: Callable[[int], None]) -> None:
        segments: list[Segment] = []
        for numbers in self.segments.groups.values():
            self.encode_around(numbers[0])
            kept, rest = self.segments.kept(numbers[0])
            if rest:
                raise FlowbrushError(
                    f"Frame {rest[0]} of {self.path} is gone; run it with --resume."
                )
            segments += kept
        comment = f"Flowbrush {__version__} {self._digest(self.identity.revision)}"
        reel = replace(self.reel, comment=comment, record=as_record(segments, self.playback))
        if not self.kind.has_pixel_aspect:  # The segments are stretched already.
            reel = replace(reel, pixel_aspect=Fraction(1))
        # A GIF has one palette for all its frames, and other libraries may have encoded a segment.
        if self.kind.codec != "gif":
            with suppress(UnlikePartsError):
                parts = [Part(each.path, each.start, len(each.shown)) for each in segments]
                copied = self._disposal({each.path for each in segments})
                return join_movies(self.path, parts, reel, encoded, copied)
        dtype = np.dtype(np.uint16 if self.job.bit_depth == 16 else np.uint8)
        return write_movie(self.path, _decoder(segments, dtype), reel, self.job.threads, encoded)

    def _disposal(self, paths: Iterable[Path]) -> Callable[[Path], None]:
        """Segments stay until the movie is whole, unless there is no room for both."""
        is_tight = free_space(self.path) < _ROOM_TO_JOIN * sum(
            each.stat().st_size for each in paths
        )
        return lambda path: path.unlink() if is_tight and path != self.path else None

    def left_out(self) -> list[int]:
        """The frames that are in the hidden folder, and not in this job."""
        return sorted(self.segments.numbers() - self.frames.keys())

    def tidy(self) -> None:
        """Remove the hidden folder, unless it holds work that the job may not replace."""
        if self.job.existing == "overwrite" or not self.left_out():
            shutil.rmtree(self.segments.folder, ignore_errors=True)
        remove_partials([self.path])


def plan_movie(
    job: Job, path: Path, source: Source, frames: dict[int, Path], identity: Identity
) -> MovieOutput:
    shown, reel = timeline(job, source, list(frames), list(source.files))
    folder, is_gif = frames[shown[0]].parent, path.suffix.lower() == ".gif"
    earlier = None if is_gif or job.existing == "overwrite" else path
    segments = Segments(folder, ".mkv" if is_gif else path.suffix, shown, identity.fits, earlier)
    return MovieOutput(path, frames, segments, reel, job, identity)


def check_movie_size(path: Path, shape: Shape) -> None:
    longest = _LONGEST_SIDES.get(MOVIE_FORMATS[path.suffix.lower()].codec)
    if longest and max(shape) > longest:
        raise UsageError(f"{path} cannot be over {longest} pixels a side; use .mkv or pictures.")


def flattened(levels: Array, grey: float) -> Array:
    """(height, width, 3 or 4) unsigned levels, over a `grey` in 0..1 if they have alpha."""
    if levels.shape[2] == 3:
        return levels
    frame = Frame(0, unit_floats(levels[..., :3]), unit_floats(levels[..., 3]))
    return quantize(frame.over(grey), np.dtype(levels.dtype))


def _decoder(segments: list[Segment], dtype: np.dtype) -> Callable[[int], Array]:
    """Gives the picture at a place in the joined movie, as `write_movie` takes it."""
    places = [(each.path, each.start + n) for each in segments for n in range(len(each.shown))]

    def picture_at(place: int) -> Array:
        path, start = places[place]
        frame = next(open_source(str(path)).frames([start + 1], View()))
        planes = frame.rgb if frame.alpha is None else np.dstack([frame.rgb, frame.alpha])
        return quantize(planes, dtype)

    return picture_at


def _counter(movie: MovieOutput, report: Reporter) -> Callable[[int], None]:
    total = len(movie.segments.shown)
    return lambda done: report({"event": "encoding", "done": done, "total": total})


@functools.lru_cache(maxsize=4)
def _comment(file: FileVersion) -> str:
    return comment_of(file.path)
