"""How a track's channels are stored by a codec, and mixed if it cannot hold them."""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import av
import numpy as np

from flowbrush.arrays import Floats

_PLAIN = "mono", "stereo", "3.0", "quad", "5.0", "hexagonal", "7.0", "octagonal"
"""By their number of channels. None has a bass channel, which lossy codecs muffle."""
_FROM_THE_BACK = {"5.0(side)": "5.0", "5.1(side)": "5.1", "quad(side)": "quad"}
"""The same speakers, by the only names that most players of AAC and Opus know."""
_LEFT = {"FL", "BL", "SL", "FLC", "TFL", "TBL", "TSL", "WL", "DL", "SDL", "SSL", "BFL"}
_RIGHT = {"FR", "BR", "SR", "FRC", "TFR", "TBR", "TSR", "WR", "DR", "SDR", "SSR", "BFR"}
_UNNAMED = "NONE"
_HALF_POWER = 0.5**0.5
_LOUDEST_MIX = 0.9
"""A lossy codec overshoots a little."""


class Storage(NamedTuple):
    codec: str
    layout: str
    options: tuple[tuple[str, str], ...] = ()
    loses_speakers: bool = False
    """Whether the channels are kept, but not which speaker each is for."""
    is_mixed: bool = False

    @property
    def is_lossy(self) -> bool:
        return self.codec in ("aac", "libopus")


def channels_of(layout: str) -> tuple[str, ...]:
    return tuple(channel.name for channel in av.AudioLayout(layout).channels)


@functools.cache
def storage_for(layout: str, codec: str) -> Storage:
    """The way that loses least, of those that this FFmpeg's encoders take."""
    mixed = Storage(codec, "stereo", is_mixed=True)
    return next(filter(_is_taken, _ways(layout, codec)), mixed)


def _ways(layout: str, codec: str) -> Iterator[Storage]:
    names = channels_of(layout)
    count, own = len(names), Storage(codec, layout)
    is_named = _UNNAMED not in names and count > 2
    bare = Storage(codec, f"{count} channels", loses_speakers=is_named)
    if count <= 2 and (own.is_lossy or _UNNAMED in names):
        yield Storage(codec, _PLAIN[count - 1])
    if not own.is_lossy:
        if names[0].startswith("AMBI"):
            yield bare
        yield own
        yield bare._replace(codec="pcm_s24le")  # FLAC ends at eight channels.
        return
    if is_named and count <= len(_PLAIN) and not names[0].startswith("AMBI"):
        # Unless it is told the family, FFmpeg's Opus encoder swaps the speakers of 5.0 and 6.1.
        options = (("mapping_family", "1"),) if codec == "libopus" else ()
        yield Storage(codec, _FROM_THE_BACK.get(layout, layout), options)
    if codec == "libopus":
        yield bare._replace(options=(("mapping_family", "255"),))
    elif count <= len(_PLAIN):
        yield bare._replace(layout=_PLAIN[count - 1])


def _is_taken(way: Storage) -> bool:
    encoder = av.AudioCodecContext.create(way.codec, "w")
    assert isinstance(encoder, av.AudioCodecContext) and encoder.codec.audio_formats
    encoder.sample_rate, encoder.layout, encoder.options = 48000, way.layout, dict(way.options)
    encoder.format = encoder.codec.audio_formats[0]
    try:
        encoder.open()
    except av.FFmpegError:
        return False
    return True


@functools.cache
def mixing(source: str, target: str) -> Floats:
    """The (source's, target's) channels' gains. No sound within -1..1 can leave that range."""
    have, want = channels_of(source), channels_of(target)
    if len(have) == len(want):
        return np.eye(len(have), dtype=np.float32)
    gains = np.zeros((len(have), len(want)), np.float32)
    for place, name in enumerate(have):
        if name in want and name != _UNNAMED:
            gains[place, want.index(name)] = 1
        elif len(want) == 1:
            gains[place] = 1
        elif name in _LEFT | _RIGHT:
            gains[place, int(name in _RIGHT)] = _HALF_POWER
        elif name == _UNNAMED and len(have) > 1:
            gains[place, place % 2] = 1  # Recorders pair their channels.
        else:
            gains[place, :2] = _HALF_POWER
    loudest = gains.sum(axis=0).max()
    return gains * np.float32(_LOUDEST_MIX / loudest) if loudest > 1 else gains
