"""What a movie shows, when, and to what sound; and what of its source it cannot hold."""

import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from flowbrush.arrays import Shape
from flowbrush.errors import UsageError
from flowbrush.jobs.running.timecodes import movie_timecode
from flowbrush.jobs.spec.job import Job
from flowbrush.media.movies.sound import Sound, check_sound, sound_notes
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
    shown, places = _held(source, numbers, held_until)
    movie, tags, count = source.movie, source.header.time, places[-1] + 1
    timing = Timing.steady(count, job.rate() or tags.rate or USUAL_RATE)
    if movie and movie.sound_tracks and not job.audio:
        if job.rate() not in (None, movie.timing.rate, movie.stated_timing.rate):
            raise UsageError(
                f"At --fps {job.fps} the sound of {source.name} would be out of sync; "
                "add --audio none, or name another sound."
            )
        check_sound(source.files[1])
    elif job.audio and job.audio != "none":
        check_sound(Path(job.audio))
    stated = Timing.steady(count, job.rate() or USUAL_RATE)
    return shown, replace(
        _reel(job, source, places, timing, movie.timing if movie else None),
        timecode=movie_timecode(job, source, numbers[0], _is_unbroken(places))[0] or None,
        reel_name=tags.reel_name,
        former=_reel(job, source, places, stated, movie.stated_timing if movie else None),
    )


def _held(
    source: Source, numbers: list[int], held_until: Sequence[int]
) -> tuple[list[int], list[int]]:
    """For each of the movie's frames: the number that it shows, and its place in the source."""
    first, following = next(iter(source.files)), dict(itertools.pairwise(held_until))
    shown: list[int] = []
    places: list[int] = []
    for number in numbers:
        length = min(following.get(number, number + 1) - number, _LONGEST_HOLD)
        shown += [number] * length
        places += range(number - first, number - first + length)
    return shown, places


def _is_unbroken(places: list[int]) -> bool:
    return places[-1] - places[0] == len(places) - 1


def _reel(job: Job, source: Source, places: list[int], steady: Timing, own: Timing | None) -> Reel:
    """`own` is a movie's timing, and `steady` serves for pictures and for --fps."""
    timing = own if own and not job.fps else steady
    cut, spans = timing.cut(places)
    sound = None
    if job.audio and job.audio != "none":
        start = timing.origin + timing.starts[0] * timing.tick
        sound = Sound(Path(job.audio), [(a - start, b - start) for a, b in spans], True)
    elif not job.audio and own and source.movie and source.movie.sound_tracks:
        sound = Sound(source.files[1], own.cut(places)[1], False, source.movie.has_one_clock)
    return Reel(cut, source.header.pixel_aspect, sound)


def timecode_notes(path: Path, job: Job, source: Source, numbers: list[int]) -> Iterator[str]:
    places = _held(source, numbers, list(source.files))[1]
    timecode, why_none = movie_timecode(job, source, numbers[0], _is_unbroken(places))
    container = MOVIE_FORMATS[path.suffix.lower()].container
    if why_none:
        yield f"the input's timecode is not kept, because {why_none}"
    elif timecode and container == "gif":
        yield "a GIF has no timecode"
    if source.header.time.reel_name and container == "mp4":
        yield "an MP4 has no reel name; .mov keeps the input's"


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
        return
    yield from sound_notes(sound.path, kind.sound_codec)
    length = sound.from_its_start and check_sound(sound.path)
    if length and length + _SLACK < sound.spans[-1][1]:
        yield f"{sound.path} ends before the last frame, so the rest is silent"
