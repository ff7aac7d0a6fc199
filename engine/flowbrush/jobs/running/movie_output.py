"""A job that ends in a movie: its frames are drawn into a hidden folder, and then encoded."""

import functools
import itertools
import shutil
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from flowbrush import __version__
from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.identity.canonical import digest_of, file_digest
from flowbrush.jobs.identity.digests import Identity
from flowbrush.jobs.spec.job import Job
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.movies.sound import Sound, check_sound
from flowbrush.media.movies.timing import USUAL_RATE, Timing
from flowbrush.media.movies.writing import GIF_LEAST_TICKS, GIF_TICK, Reel, comment_of, write_movie
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.media.reading.pictures import read_levels
from flowbrush.media.reading.sources import Source
from flowbrush.system.atomic import remove_partials

_LONGEST_HOLD = 24
"""In frames, through a gap in the numbers."""
_LONGEST_SIDES = {"libx264": 8192, "prores_ks": 8192}
_SLACK = 0.1
"""In seconds: by how much a sound may be too short without a note."""


@dataclass(frozen=True)
class MovieOutput:
    path: Path
    shown: list[int]
    """For each of the movie's frames, the number of the job's frame that it shows."""
    reel: Reel
    threads: int | None
    identity: Identity
    own_sound: Path | None
    """The sound's file, if that is not the input."""
    _digests: dict[int, tuple[str, str]] = field(default_factory=dict)

    @property
    def is_finished(self) -> bool:
        """Whether the movie is there, and is this very job's."""
        return self._is_drawn_in(self.identity.revision)

    @property
    def has_earlier_look(self) -> bool:
        return any(map(self._is_drawn_in, range(self.identity.revision)))

    def _is_drawn_in(self, revision: int) -> bool:
        try:
            status = self.path.stat()
        except OSError:
            return False
        digest = _comment(self.path, status.st_size, status.st_mtime_ns).rpartition(" ")[2]
        if digest and revision not in self._digests:
            former = self.identity.earlier.of_movie(self.reel, self.own_sound, revision)
            self._digests[revision] = self._digest(revision), former
        return digest in self._digests.get(revision, ())

    def _digest(self, revision: int) -> str:
        timing, sound = self.reel.timing, self.reel.sound
        facts = {
            "frames": self.identity.whole,
            "look": revision,
            "tick": timing.tick,
            "starts": list(timing.starts),
            "sound": self.own_sound and file_digest(self.own_sound),
            "spans": sound and sound.spans,
        }
        return digest_of(facts)

    def notes(self, source: Source, shape: Shape, has_alpha: bool) -> Iterator[str]:
        """What of the source the movie cannot hold."""
        kind, sound = MOVIE_FORMATS[self.path.suffix.lower()], self.reel.sound
        if has_alpha and not kind.pixels_with_alpha:
            yield "an MP4 has no alpha, so the picture is put over white; .mov and .webm keep it"
        if kind.codec == "libx264" and (shape[0] % 2 or shape[1] % 2):
            yield "at an odd size the MP4 is in 4:4:4, which phones and some browsers do not play"
        if kind.codec == "gif" and self.reel.timing.rate * GIF_TICK * GIF_LEAST_TICKS > 1:
            yield "a GIF shows at most 50 frames a second, so some are left out"
        if self.reel.pixel_aspect != 1 and not kind.has_pixel_aspect:
            yield "the movie is stretched to square pixels; .mp4 and .mov keep the input's"
        if sound is None:
            return
        if not kind.sound_codec:
            yield "a GIF has no sound"
        elif sound.from_its_start:
            if (length := check_sound(sound.path)) and length + _SLACK < sound.spans[-1][1]:
                yield f"{sound.path} ends before the last frame, so the rest is silent"
        elif source.movie and source.movie.sound_tracks > 1:
            yield f"of the {source.movie.sound_tracks} sound tracks, only the main one is kept"

    def write(self, frames: dict[int, Path], report: Reporter) -> None:
        """Encode the job's `frames`, unless they are gone because another task has done so."""
        keeps_alpha = MOVIE_FORMATS[self.path.suffix.lower()].pixels_with_alpha is not None

        def picture_at(place: int) -> Array:
            levels = read_levels(frames[self.shown[place]])
            return levels if keeps_alpha else flattened(levels, 1.0)

        digest = self._digest(self.identity.revision)
        reel = replace(self.reel, comment=f"Flowbrush {__version__} {digest}")
        try:
            write_movie(self.path, picture_at, reel, self.threads, _counter(self, report))
        except (FlowbrushError, OSError):
            if all(path.exists() for path in frames.values()) or not self.is_finished:
                raise

    def tidy(self, frames: dict[int, Path]) -> None:
        shutil.rmtree(next(iter(frames.values())).parent, ignore_errors=True)
        remove_partials([self.path])


def plan_movie(
    job: Job, path: Path, source: Source, numbers: list[int], identity: Identity
) -> MovieOutput:
    shown, timing, sound = timeline(job, source, numbers, list(source.files))
    reel = Reel(timing, source.header.pixel_aspect, sound)
    own_sound = sound.path if sound and job.audio else None
    return MovieOutput(path, shown, reel, job.threads, identity, own_sound)


def check_movie_size(path: Path, shape: Shape) -> None:
    longest = _LONGEST_SIDES.get(MOVIE_FORMATS[path.suffix.lower()].codec)
    if longest and max(shape) > longest:
        raise UsageError(f"{path} cannot be over {longest} pixels a side; use .mkv or pictures.")


def timeline(
    job: Job, source: Source, numbers: list[int], held_until: Sequence[int]
) -> tuple[list[int], Timing, Sound | None]:
    """What each frame of a movie shows, when, and to what sound.

    Each of the job's `numbers` stays up until the next of `held_until`, which holds them all.
    """
    first, following = next(iter(source.files)), dict(itertools.pairwise(held_until))
    shown: list[int] = []
    places: list[int] = []
    for number in numbers:
        length = min(following.get(number, number + 1) - number, _LONGEST_HOLD)
        shown += [number] * length
        places += range(number - first, number - first + length)
    own = source.movie.timing if source.movie else None
    timing = own if own and not job.fps else Timing.steady(places[-1] + 1, job.rate() or USUAL_RATE)
    cut, spans = timing.cut(places)
    if job.audio == "none" or not (job.audio or (source.movie and source.movie.sound_tracks)):
        return shown, cut, None
    if job.audio:
        start = timing.origin + timing.starts[0] * timing.tick
        sound = Sound(Path(job.audio), [(a - start, b - start) for a, b in spans], True)
    elif source.movie and own and job.rate() in (None, own.rate):
        sound = Sound(source.files[1], own.cut(places)[1], False, source.movie.has_one_clock)
    else:
        raise UsageError(
            f"At --fps {job.fps} the sound of {source.name} would be out of sync; "
            "add --audio none, or name another sound."
        )
    check_sound(sound.path)
    return shown, cut, sound


def flattened(levels: Array, grey: float) -> Array:
    """(height, width, 3 or 4) unsigned levels, over a `grey` in 0..1 if they have alpha."""
    if levels.shape[2] == 3:
        return levels
    frame = Frame(0, unit_floats(levels[..., :3]), unit_floats(levels[..., 3]))
    return quantize(frame.over(grey), np.dtype(levels.dtype))


def _counter(movie: MovieOutput, report: Reporter) -> Callable[[int], None]:
    return lambda done: report({"event": "encoding", "done": done, "total": len(movie.shown)})


@functools.lru_cache(maxsize=4)
def _comment(path: Path, *_identity: int) -> str:
    return comment_of(path)
