"""Copy spans of a file's sound into a movie, to the sample."""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.media.movies.containers import as_fraction, opened

_LAYOUTS = {1: "mono", 2: "stereo", 6: "5.1", 8: "7.1"}
_USUAL_SAMPLE_RATE = 48000
_BITS_A_SECOND = 128_000
"""For each channel of a lossy codec."""
_RUN_UP = 1
"""In seconds. A decoder needs some sound before it gives exact samples."""
_LEAST_GAP = 0.03
"""In seconds. A smaller jump of the time stamps is their rounding."""
_BLOCK = 4096


class Sound(NamedTuple):
    path: Path
    spans: list[tuple[Fraction, Fraction]]
    """From and to, in seconds, played one after the other. Where there is none, it is silent."""
    from_its_start: bool
    """Whether the seconds count from the sound's first sample, and not on the file's clock."""
    has_one_clock: bool = True
    """False if the time stamps may jump, so that samples are counted from the first."""


def check_sound(path: Path) -> Fraction | None:
    """Raise unless the file has sound that can be decoded. Returns its seconds, if it says."""
    if not path.is_file():
        raise FlowbrushError(f"{path} does not exist; check the path.")
    with opened(path, for_sound=True) as container:
        stream = _sound_stream(container, path)
        return stream.duration and stream.duration * as_fraction(stream.time_base)


class SoundWriter:
    """Adds a track to a container, and fills it as far as it is asked to."""

    def __init__(self, container: Any, sound: Sound, codec: str) -> None:
        with opened(sound.path, for_sound=True) as source:
            decoder = _sound_stream(source, sound.path).codec_context
            rate, channels = decoder.sample_rate, decoder.layout.nb_channels
        rates = av.Codec(codec, "w").audio_rates
        self._rate = rate if rate and (not rates or rate in rates) else _USUAL_SAMPLE_RATE
        self._layout = _LAYOUTS.get(channels, "stereo")
        self._container = container
        self._stream = container.add_stream(codec, self._rate, layout=self._layout)
        encoder = self._stream.codec_context
        self._channels = encoder.layout.nb_channels
        if codec == "flac":
            encoder.format = "s32"
        elif not codec.startswith("pcm"):
            encoder.bit_rate = _BITS_A_SECOND * self._channels
        self._blocks, self._written = self._all_blocks(sound), 0

    def write_until(self, seconds: float) -> None:
        while self._written < seconds * self._rate:
            if (block := next(self._blocks, None)) is None:
                return
            frame = av.AudioFrame.from_ndarray(np.ascontiguousarray(block), "fltp", self._layout)
            frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
            frame.pts, self._written = self._written, self._written + block.shape[1]
            self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        self.write_until(np.inf)
        self._container.mux(self._stream.encode(None))

    def _all_blocks(self, sound: Sound) -> Iterator[Floats]:
        """Each is (channels, samples)."""
        played = Fraction(0)
        for start, end in sound.spans:
            place = round(start * self._rate)
            # Rounding each span by itself would let the sound drift.
            last = place + round((played + end - start) * self._rate) - round(played * self._rate)
            played += end - start
            for first, block in self._decoded(sound, start):
                yield from self._silence(min(first, last) - place)
                place = max(place, min(first, last))
                if (wanted := block[:, max(place - first, 0) : max(last - first, 0)]).size:
                    yield wanted
                    place += wanted.shape[1]
                if place >= last:
                    break
            yield from self._silence(last - place)

    def _silence(self, count: int) -> Iterator[Floats]:
        for done in range(0, count, _BLOCK):
            yield np.zeros((self._channels, min(count - done, _BLOCK)), np.float32)

    def _decoded(self, sound: Sound, start: Fraction) -> Iterator[tuple[int, Floats]]:
        """Blocks from some time before `start`, each with the number of its first sample."""
        with opened(sound.path, for_sound=True) as container:
            stream = _sound_stream(container, sound.path)
            tick = as_fraction(stream.time_base)
            own_start = (stream.start_time or 0) * tick
            origin = own_start if sound.from_its_start else 0
            if sound.has_one_clock and origin + start - _RUN_UP > own_start:
                with suppress(av.FFmpegError):
                    container.seek(int((origin + start - _RUN_UP) / tick), stream=stream)
            place = None
            for block in self._resampled(container, stream):
                block_tick = as_fraction(block.time_base)
                told = None if block.pts is None else block.pts * block_tick - origin
                if told is not None and place is None:
                    place = round(told * self._rate)
                elif told is not None and sound.has_one_clock:
                    # The first stamps after a seek can be a block out.
                    slack = _LEAST_GAP if told > start else _LEAST_GAP / 10
                    if abs(told - (place or 0) / self._rate) > slack:
                        place = round(told * self._rate)
                yield place or 0, block.to_ndarray()
                place = (place or 0) + block.samples

    def _resampled(self, container: Any, stream: Any) -> Iterator[Any]:
        """A broadcast can change its channels or its rate at any time."""
        frames = itertools.chain.from_iterable(map(_sound_of, container.demux(stream)))
        for _, alike in itertools.groupby(frames, _kind_of):
            resampler = av.AudioResampler("fltp", self._layout, self._rate)
            for frame in itertools.chain(alike, [None]):
                yield from resampler.resample(frame)


def _kind_of(frame: Any) -> tuple[str, str, int]:
    return frame.format.name, frame.layout.name, frame.sample_rate


def _sound_of(packet: Any) -> list[Any]:
    """A packet that seeking has landed in the middle of gives nothing."""
    try:
        return list(packet.decode())
    except av.InvalidDataError:
        return []


def _sound_stream(container: Any, path: Path) -> Any:
    if not container.streams.audio:
        raise FlowbrushError(f"{path} has no sound; give another file, or --audio none.")
    usable = [stream for stream in container.streams.audio if stream.codec_context]
    if not usable:
        raise FlowbrushError(f"The sound of {path} cannot be decoded; add --audio none.")
    return next((s for s in usable if s.disposition & av.stream.Disposition.default), usable[0])
