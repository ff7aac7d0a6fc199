"""The rate and timecode that a job's results take over from its input."""

import dataclasses
from collections.abc import Iterator, Sequence
from fractions import Fraction

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.spec.job import Job
from flowbrush.media.movies.timing import USUAL_RATE
from flowbrush.media.reading.header import TimeTags
from flowbrush.media.reading.pictures import read_header
from flowbrush.media.reading.sources import Source
from flowbrush.media.timecode import MOST_PACKED_FRAMES, Timecode
from flowbrush.media.writing.pictures import Encoding


def movie_timecode(job: Job, source: Source, first: int, is_unbroken: bool) -> tuple[str, str]:
    """The timecode of a movie that begins with that frame, or else why it has none.

    Both are empty if the input has none.
    """
    if not (own := source.header.time).timecode:
        return "", ""
    if own.rate and job.rate() not in (None, own.rate):
        return "", "--fps changes the rate"
    if not is_unbroken:
        return "", "frames are left out between the first and the last"
    rate = own.rate or job.rate() or USUAL_RATE
    if timecode := _timecode_of(source, first, rate):
        return str(timecode), ""
    return "", _why_none(source, rate)


def encoding_of(source: Source, number: int, encoding: Encoding) -> Encoding:
    """With the tags that the result of that frame takes over, if it is an EXR."""
    if encoding.format != "openexr":
        return encoding
    own = source.header.time
    # Without a rate, a still's timecode is copied as it stands.
    rate = own.rate or Fraction(MOST_PACKED_FRAMES)
    timecode = _timecode_of(source, number, rate) if own.timecode else None
    packed = timecode.packed if timecode else None
    return dataclasses.replace(encoding, rate=own.rate, timecode=packed, reel_name=own.reel_name)


def picture_notes(source: Source, numbers: Sequence[int], encoding: Encoding) -> Iterator[str]:
    """For a job that writes pictures. Their numbers tell as much as a timecode that starts at 0."""
    if not source.header.time.timecode.strip("0:;"):
        return
    if encoding.format != "openexr":
        yield "the input's timecode is not kept in these pictures; .exr and movies keep it"
    elif encoding_of(source, numbers[-1], encoding).timecode is None:
        rate = source.header.time.rate or USUAL_RATE
        why = "an EXR counts no faster than 60 a second" if rate > 60 else _why_none(source, rate)
        yield f"the input's timecode is not kept, because {why}"


def _why_none(source: Source, rate: Fraction) -> str:
    if source.movie and not source.movie.timing.is_steady:
        return "its frame rate varies"
    remedy = "; give its rate with --fps" * (source.header.time.rate is None)
    return f"it does not fit {float(rate):.5g} frames a second{remedy}"


def _timecode_of(source: Source, number: int, rate: Fraction) -> Timecode | None:
    if source.movie:
        first = Timecode.parse(source.header.time.timecode, rate)
        is_counted = number == 1 or source.movie.timing.is_steady
        return first + (number - 1) if first and is_counted else None
    text = _tags_of(source, number).timecode
    if round(rate) > MOST_PACKED_FRAMES and (pair := Timecode.parse(text, rate / 2)):
        # By the standard two frames share a label, but some programs count every frame.
        near = {step: _tags_of(source, number + step).timecode for step in (-2, -1, 1, 2)}
        if near[2] == str(pair + 1) or near[-2] == str(pair + -1) or text in (near[-1], near[1]):
            is_second = near[-1] == text or near[1] == str(pair + 1)
            return Timecode(2 * pair.frame + is_second, 2 * pair.base, pair.is_drop_frame)
    return Timecode.parse(text, rate)


def _tags_of(source: Source, number: int) -> TimeTags:
    """Empty for a frame that is missing or damaged, which is reported where it is drawn."""
    try:
        return read_header(source.files[number], source.header.layer or None).time
    except (KeyError, FlowbrushError):
        return TimeTags()
