"""A job that ends in a movie: its frames are drawn into a hidden folder, and then encoded."""

import functools
import shutil
from collections.abc import Callable
from dataclasses import dataclass, field, replace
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
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.movies.writing import Reel, comment_of, write_movie
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.media.reading.pictures import read_levels
from flowbrush.media.reading.sources import Source
from flowbrush.system.atomic import remove_partials

_LONGEST_SIDES = {"libx264": 8192, "prores_ks": 8192}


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
    shown, reel = timeline(job, source, numbers, list(source.files))
    own_sound = reel.sound.path if reel.sound and job.audio else None
    return MovieOutput(path, shown, reel, job.threads, identity, own_sound)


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


def _counter(movie: MovieOutput, report: Reporter) -> Callable[[int], None]:
    return lambda done: report({"event": "encoding", "done": done, "total": len(movie.shown)})


@functools.lru_cache(maxsize=4)
def _comment(path: Path, *_identity: int) -> str:
    return comment_of(path)
