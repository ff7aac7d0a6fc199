"""Which frames a movie has and when, mostly without decoding them.

Frames count in the order in which a decoder gives them. A container's own count is often wrong, so
the packets are counted, and the first few are decoded to see that each gives one frame. Only a
movie whose pictures may change in size or pixel aspect is decoded whole.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

from flowbrush.arrays import Shape
from flowbrush.media.movies.aperture import Aperture, read_aperture
from flowbrush.media.movies.containers import (
    as_fraction,
    decoder_of,
    opened,
    unreadable,
    video_stream,
)
from flowbrush.media.movies.size_marks import size_mark
from flowbrush.media.movies.timing import USUAL_RATE, Timing, rate_before_rounding
from flowbrush.media.reading.header import TimeTags
from flowbrush.media.reading.integrity import check_size, is_cut_short
from flowbrush.media.timecode import unrounded

_TRIED_FRAMES = 12
_UNCODED_BYTES = 8
"""MPEG-4 Part 2 marks a repeated frame by a packet of at most this size."""
_FASTEST_RATE = 1000


class KeyFrame(NamedTuple):
    """Where decoding can start. The times are in the stream's time base."""

    shown: int
    decoded: int
    size: int
    """In bytes."""


class Change(NamedTuple):
    """From this frame on, the pictures have another size or pixel aspect."""

    number: int
    shape: Shape
    pixel_aspect: Fraction


@dataclass(frozen=True)
class Index:
    timing: Timing
    stated_timing: Timing
    """By the file's own rates, with their rounding."""
    stamps: list[int] | None
    """Each frame's presentation time stamp, or None if those do not tell the frames apart."""
    key_frames: list[KeyFrame]
    first: Any
    """The first frame, whose tags stand for all."""
    is_interlaced: bool
    pixel_aspect: Fraction
    sound_tracks: int
    aperture: Aperture
    changes: list[Change]
    time: TimeTags


def read_index(path: Path) -> Index:
    with opened(path) as container:
        stream = video_stream(container, path)
        check_size(path, (stream.codec_context.height, stream.codec_context.width))
        first, tried, is_interlaced = None, [], False
        for frame in itertools.islice(decoded(container, stream), _TRIED_FRAMES):
            first, is_interlaced = first or frame, is_interlaced or frame.interlaced_frame
            tried.append(frame.pts)
        aspect = as_fraction(
            stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1
        )
        sound_tracks = len(container.streams.audio)
    if first is None:
        raise unreadable(path)
    with opened(path) as container:
        stream = video_stream(container, path)
        aperture = read_aperture(path, container, stream, (first.height, first.width))
        tags = _tags(container, stream)
        stamps, key_frames, last_duration, may_change = _packets(container, stream)
        start = (stream.start_time or 0) if first.pts is None else first.pts
        rates = map(as_fraction, (stream.guessed_rate, stream.average_rate, stream.base_rate))
        tick, usable = as_fraction(stream.time_base), [r for r in rates if 0 < r <= _FASTEST_RATE]
        own = map(as_fraction, (stream.average_rate, stream.codec_context.framerate))
        own_rates = [rate for rate in own if 0 < rate <= _FASTEST_RATE]
    # What comes before the first key frame gives no picture.
    shown = sorted(stamp for stamp in stamps or () if stamp >= (tried[0] or 0) or tried[0] is None)
    if aspect == Fraction(first.height * aperture.width, first.width * aperture.height):
        aspect = Fraction(1)  # FFmpeg takes a track that has its aperture's size to be squeezed.
    changes: list[Change] = []
    if may_change or shown[:_TRIED_FRAMES] != tried or not _is_rising(shown) or is_cut_short(path):
        shown, aspect, changes = _survey(path, aspect)
    if _is_rising(shown):
        stated = Timing.of_stamps(shown, last_duration, tick, usable)
        rate = rate_before_rounding(shown, tick, own_rates, usable)
        timing = Timing.steady(len(shown), rate, shown[0] * tick) if rate else stated
    else:
        stated = Timing.steady(len(shown), usable[0] if usable else USUAL_RATE, start * tick)
        timing = Timing.steady(len(shown), unrounded(stated.rate), stated.origin)
    return Index(
        timing,
        stated,
        shown if _is_rising(shown) else None,
        [] if first.format.has_palette else key_frames,  # It comes only with the first frame.
        first,
        is_interlaced,
        aspect,
        sound_tracks,
        aperture,
        changes,
        TimeTags(timing.rate, tags.get("timecode", ""), tags.get("reel_name", "")),
    )


def _tags(container: Any, stream: Any) -> dict[str, str]:
    """The picture's own count before the file's, and those before another track's."""
    holders = *reversed(list(container.streams)), container, stream
    return {name.lower(): text for each in holders for name, text in each.metadata.items()}


def _survey(path: Path, stated_aspect: Fraction) -> tuple[list[Any], Fraction, list[Change]]:
    """The stamps of the frames that decoding gives, the first's pixel aspect, and the changes."""
    stamps: list[Any] = []
    found: list[Change] = []
    with opened(path) as container:
        for frame, aspect in _with_aspects(container, video_stream(container, path)):
            stamps.append(frame.pts)
            now = Change(len(stamps), (frame.height, frame.width), aspect)
            if not found or found[-1][1:] != now[1:]:
                check_size(path, now.shape)
                found.append(now)
    # The stated aspect is either a later frame's, or the container's, which overrules the codec's.
    aspects = [each.pixel_aspect for each in found] or [stated_aspect]
    factor = 1 if stated_aspect in aspects else stated_aspect / aspects[0]
    changes = [each._replace(pixel_aspect=each.pixel_aspect * factor) for each in found[1:]]
    return stamps, aspects[0] * factor, changes


def decoded(container: Any, stream: Any) -> Iterator[Any]:
    """All frames from the start. As in a player, what cannot be decoded is passed over."""
    return (frame for frame, _ in _with_aspects(container, stream))


def _with_aspects(container: Any, stream: Any) -> Iterator[tuple[Any, Fraction]]:
    """PyAV tells only the decoder's pixel aspect, which is some frames ahead of what it gives."""
    decoder, aspects, aspect = decoder_of(stream), {}, None
    for packet in itertools.chain(coded_packets(container, stream), [None]):
        with suppress(av.InvalidDataError):
            frames = decoder.decode(packet)
            latest = as_fraction(decoder.sample_aspect_ratio or 1)
            if packet is not None and packet.pts is not None:
                aspects[packet.pts] = latest
            for frame in frames:
                if aspect is None or frame.key_frame or frame.pts in aspects:
                    aspect = aspects.pop(frame.pts, latest)
                yield frame, aspect


def coded_packets(container: Any, stream: Any) -> Iterator[Any]:
    """An empty packet would tell the decoder that the movie has ended."""
    return (packet for packet in container.demux(stream) if packet.size)


def _packets(container: Any, stream: Any) -> tuple[list[int] | None, list[KeyFrame], int, bool]:
    """The stamps of the packets that are shown, if all have one; the key frames; how long the last
    frame lasts, or 0; and whether the pictures may change in size or pixel aspect.
    """
    codec, stamps, key_frames = stream.codec_context.codec.canonical_name, [], []
    marks, is_described_anew = set[bytes](), False
    are_reliable, last = True, (-(2**63), 0)
    for place, packet in enumerate(coded_packets(container, stream)):
        if packet.is_keyframe:
            # The first statement may be in the container, and then any later one is news.
            if (mark := size_mark(codec, packet)) or not marks:
                marks.add(mark)
            is_described_anew |= place > 0 and packet.has_sidedata("new_extradata")
        if packet.pts is None or (codec == "mpeg4" and packet.size <= _UNCODED_BYTES):
            are_reliable = False
            continue
        if packet.is_keyframe:
            start = packet.pts if packet.dts is None else min(packet.dts, packet.pts)
            key_frames.append(KeyFrame(packet.pts, start, packet.size))
        # VP8 has frames that are only referred to, with their header's fifth bit clear.
        if not packet.is_discard and (codec != "vp8" or bytes(packet)[0] & 0x10):
            stamps.append(packet.pts)
            last = max(last, (packet.pts, packet.duration or 0))
    # Two recordings that were joined each have their own clock.
    are_reliable &= _is_rising([key.shown for key in key_frames])
    return (
        stamps if are_reliable else None,
        key_frames,
        last[1],
        is_described_anew or len(marks) > 1,
    )


def _is_rising(stamps: list[Any]) -> bool:
    return None not in stamps and all(a < b for a, b in itertools.pairwise(stamps))
