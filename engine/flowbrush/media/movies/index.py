"""Which frames a movie has and when, mostly without decoding them.

Frames count in the order in which a decoder gives them. A container's own count is often wrong, so
the packets are counted, and the first few are decoded to see that each gives one frame.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av

from flowbrush.media.movies.containers import (
    as_fraction,
    decoder_of,
    opened,
    unreadable,
    video_stream,
)
from flowbrush.media.movies.timing import USUAL_RATE, Timing
from flowbrush.media.reading.integrity import check_size, is_cut_short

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


@dataclass(frozen=True)
class Index:
    timing: Timing
    stamps: list[int] | None
    """Each frame's presentation time stamp, or None if those do not tell the frames apart."""
    key_frames: list[KeyFrame]
    first: Any
    """The first frame, whose tags stand for all."""
    is_interlaced: bool
    pixel_aspect: Fraction
    sound_tracks: int


def read_index(path: Path) -> Index:
    with opened(path) as container:
        stream = video_stream(container, path)
        check_size(path, (stream.codec_context.height, stream.codec_context.width))
        first, tried, is_interlaced = None, [], False
        for frame in itertools.islice(decoded(container, stream), _TRIED_FRAMES):
            first, is_interlaced = first or frame, is_interlaced or frame.interlaced_frame
            tried.append(frame.pts)
        aspect = stream.sample_aspect_ratio or stream.codec_context.sample_aspect_ratio or 1
        sound_tracks = len(container.streams.audio)
    if first is None:
        raise unreadable(path)
    with opened(path) as container:
        stream = video_stream(container, path)
        stamps, key_frames, last_duration = _packets(container, stream)
        start = (stream.start_time or 0) if first.pts is None else first.pts
        rates = map(as_fraction, (stream.guessed_rate, stream.average_rate, stream.base_rate))
        tick, usable = as_fraction(stream.time_base), [r for r in rates if 0 < r <= _FASTEST_RATE]
    # What comes before the first key frame gives no picture.
    shown = sorted(stamp for stamp in stamps or () if stamp >= (tried[0] or 0) or tried[0] is None)
    if shown[:_TRIED_FRAMES] != tried or not _is_rising(shown) or is_cut_short(path):
        with opened(path) as container:
            shown = [frame.pts for frame in decoded(container, video_stream(container, path))]
    if _is_rising(shown):
        timing = Timing.of_stamps(shown, last_duration, tick, usable)
    else:
        timing = Timing.steady(len(shown), usable[0] if usable else USUAL_RATE, start * tick)
    if first.format.has_palette:
        key_frames = []  # The palette comes only with the first frame.
    usable_stamps = shown if _is_rising(shown) else None
    return Index(
        timing, usable_stamps, key_frames, first, is_interlaced, as_fraction(aspect), sound_tracks
    )


def decoded(container: Any, stream: Any) -> Iterator[Any]:
    """All frames from the start. As in a player, what cannot be decoded is passed over."""
    decoder = decoder_of(stream)
    for packet in coded_packets(container, stream):
        with suppress(av.InvalidDataError):
            yield from decoder.decode(packet)
    yield from decoder.decode(None)


def coded_packets(container: Any, stream: Any) -> Iterator[Any]:
    """An empty packet would tell the decoder that the movie has ended."""
    return (packet for packet in container.demux(stream) if packet.size)


def _packets(container: Any, stream: Any) -> tuple[list[int] | None, list[KeyFrame], int]:
    """The stamps of the packets that are shown, if all have one; the key frames; and how long the
    last frame lasts, or 0.
    """
    codec, stamps, key_frames = stream.codec_context.name, [], []
    are_reliable, last = True, (-(2**63), 0)
    for packet in coded_packets(container, stream):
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
    return stamps if are_reliable else None, key_frames, last[1]


def _is_rising(stamps: list[Any]) -> bool:
    return None not in stamps and all(a < b for a, b in itertools.pairwise(stamps))
