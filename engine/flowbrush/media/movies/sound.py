"""Copy spans of a file's sound into a movie, to the sample."""

import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.media.movies.channels import channels_of, mixing, storage_for
from flowbrush.media.movies.containers import as_fraction, opened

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


def sound_notes(path: Path, codec: str) -> Iterator[str]:
    """What of a file's sound is lost in a movie with that codec."""
    with opened(path, for_sound=True) as container:
        streams = container.streams.audio
        if _is_split(streams) and not codec.startswith("pcm"):
            yield f"the sound is kept as {len(streams)} mono tracks, and most players play only one"
        for place, stream in enumerate(streams, 1):
            track = f"sound track {place}" if len(streams) > 1 else "the sound"
            if not stream.codec_context:
                yield f"{track} cannot be decoded, and is left out"
                continue
            storage = storage_for(layout := _layout_of(stream), codec)
            channels = f"the {len(channels_of(layout))} channels of {track}"
            if storage.is_mixed:
                yield f"{channels} are mixed to stereo at a lower level; .mov keeps them"
            elif storage.loses_speakers:
                yield f"{channels} are kept, but not which speaker each is for ({layout})"


class SoundWriter:
    """Adds every track of a sound to a container, and fills them as far as it is asked to."""

    def __init__(self, container: Any, sound: Sound, codec: str) -> None:
        with opened(sound.path, for_sound=True) as source:
            streams = [stream for stream in source.streams.audio if stream.codec_context]
            is_split = _is_split(streams)
            self._tracks = [_Track(container, sound, each, codec, is_split) for each in streams]

    def write_until(self, seconds: float) -> None:
        for track in self._tracks:
            track.write_until(seconds)

    def finish(self) -> None:
        for track in self._tracks:
            track.finish()


class _Track:
    def __init__(
        self, container: Any, sound: Sound, source: Any, codec: str, is_played: bool
    ) -> None:
        storage = storage_for(_layout_of(source), codec)
        rate, rates = source.codec_context.sample_rate, av.Codec(storage.codec, "w").audio_rates
        self._rate = rate if rate and (not rates or rate in rates) else _USUAL_SAMPLE_RATE
        self._container, self._index, self._layout = container, source.index, storage.layout
        self._stream = container.add_stream(
            storage.codec, self._rate, dict(storage.options), layout=self._layout
        )
        tags = {name.lower(): text for name, text in source.metadata.items()}
        self._stream.metadata.update({n: tags[n] for n in ("language", "title") if n in tags})
        default = av.stream.Disposition.default
        self._stream.disposition = int(default if is_played else source.disposition & default)
        encoder = self._stream.codec_context
        self._channels = encoder.layout.nb_channels
        if storage.codec == "flac":
            encoder.format = "s32"
        elif storage.is_lossy:
            encoder.bit_rate = _BITS_A_SECOND * self._channels
        self._blocks, self._written = self._all_blocks(sound), 0

    def write_until(self, seconds: float) -> None:
        while self._written < seconds * self._rate:
            if (block := next(self._blocks, None)) is None:
                return
            frame = av.AudioFrame.from_ndarray(block.reshape(1, -1), "flt", self._layout)
            frame.sample_rate, frame.time_base = self._rate, Fraction(1, self._rate)
            frame.pts, self._written = self._written, self._written + len(block)
            self._container.mux(self._stream.encode(frame))

    def finish(self) -> None:
        self.write_until(np.inf)
        self._container.mux(self._stream.encode(None))

    def _all_blocks(self, sound: Sound) -> Iterator[Floats]:
        """Each is (samples, channels)."""
        played = Fraction(0)
        for start, end in sound.spans:
            place = round(start * self._rate)
            # Rounding each span by itself would let the sound drift.
            last = place + round((played + end - start) * self._rate) - round(played * self._rate)
            played += end - start
            for first, block in self._decoded(sound, start):
                yield from self._silence(min(first, last) - place)
                place = max(place, min(first, last))
                if (wanted := block[max(place - first, 0) : max(last - first, 0)]).size:
                    yield wanted
                    place += len(wanted)
                if place >= last:
                    break
            yield from self._silence(last - place)

    def _silence(self, count: int) -> Iterator[Floats]:
        for done in range(0, count, _BLOCK):
            yield np.zeros((min(count - done, _BLOCK), self._channels), np.float32)

    def _decoded(self, sound: Sound, start: Fraction) -> Iterator[tuple[int, Floats]]:
        """Blocks from some time before `start`, each with the number of its first sample."""
        with opened(sound.path, for_sound=True) as container:
            stream, main = container.streams[self._index], _sound_stream(container, sound.path)
            tick = as_fraction(stream.time_base)
            own_start = (stream.start_time or 0) * tick
            origin = (main.start_time or 0) * as_fraction(main.time_base) * sound.from_its_start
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
                samples = block.to_ndarray().reshape(block.samples, -1)
                yield place or 0, samples @ mixing(block.layout.name, self._layout)
                place = (place or 0) + block.samples

    def _resampled(self, container: Any, stream: Any) -> Iterator[Any]:
        """A broadcast can change its channels or its rate at any time."""
        frames = itertools.chain.from_iterable(map(_sound_of, container.demux(stream)))
        for _, alike in itertools.groupby(frames, _kind_of):
            resampler = av.AudioResampler("flt", rate=self._rate)
            for frame in itertools.chain(alike, [None]):
                yield from resampler.resample(frame)


def _is_split(streams: Sequence[Any]) -> bool:
    """Whether each channel has a track of its own, as in MXF, so that all are played together."""
    return len(streams) > 1 and all(
        each.codec_context
        and each.codec_context.layout.nb_channels == 1
        and not each.disposition & av.stream.Disposition.default
        for each in streams
    )


def _layout_of(stream: Any) -> str:
    layout = stream.codec_context.layout
    return str(layout.name) if layout.nb_channels else "stereo"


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
