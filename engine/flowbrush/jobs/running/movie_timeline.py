"""What a movie shows, when, and to what sound; and what of its source it cannot hold."""

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

from flowbrush.arrays import Shape
from flowbrush.errors import UsageError
from flowbrush.jobs.spec.job import Job
from flowbrush.media.movies.sound import Sound, check_sound
from flowbrush.media.movies.timing import USUAL_RATE, Timing
from flowbrush.media.movies.writing import GIF_LEAST_TICKS, GIF_TICK, Reel
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.media.reading.sources import Source

_LONGEST_HOLD = 24
"""In frames, through a gap in the numbers."""
_SLACK = 0.1
"""In seconds: by how much a sound may be too short without a note."""


def timeline(
    job: Job, source: Source, numbers: list[int], held_until: Sequence[int]
) -> tuple[list[int], Reel]:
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
        return shown, Reel(cut, source.header.pixel_aspect)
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
    return shown, Reel(cut, source.header.pixel_aspect, sound)


def movie_notes(
    path: Path, reel: Reel, source: Source, shape: Shape, has_alpha: bool
) -> Iterator[str]:
    """What of the source the movie cannot hold."""
    kind, sound = MOVIE_FORMATS[path.suffix.lower()], reel.sound
    if has_alpha and not kind.pixels_with_alpha:
        yield "an MP4 has no alpha, so the picture is put over white; .mov and .webm keep it"
    if kind.codec == "libx264" and (shape[0] % 2 or shape[1] % 2):
        yield "at an odd size the MP4 is in 4:4:4, which phones and some browsers do not play"
    if kind.codec == "gif" and reel.timing.rate * GIF_TICK * GIF_LEAST_TICKS > 1:
        yield "a GIF shows at most 50 frames a second, so some are left out"
    if reel.pixel_aspect != 1 and not kind.has_pixel_aspect:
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
