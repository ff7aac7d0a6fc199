"""Join movies that `write_movie` made, without encoding their pictures again."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.errors import FlowbrushError
from flowbrush.media.movies.containers import opened
from flowbrush.media.movies.index import coded_packets
from flowbrush.media.movies.writing import Layout, Reel, movie_in_the_making

_REORDERED = 2
"""By how many frames H.264's decoding is ahead of what is shown."""


class UnlikePartsError(Exception):
    """The parts are coded in ways that one stream cannot hold."""


class Part(NamedTuple):
    """Frames that begin with a key frame and refer to no others."""

    path: Path
    start: int
    """The place of the first in its file, from 0."""
    length: int


def join_movies(
    path: Path,
    parts: Sequence[Part],
    reel: Reel,
    encoded: Callable[[int], None] = lambda _: None,
    copied: Callable[[Path], None] = lambda _: None,
) -> None:
    """As `write_movie`. The parts of one file come in their order there.

    `copied` is told of each file that is no longer needed.
    """
    (layout, header), *others = {_coding(file) for file in {part.path for part in parts}}
    if others:
        raise UnlikePartsError
    starts = reel.timing.starts
    with movie_in_the_making(path, layout, reel) as (stream, mux):
        if header:
            stream.codec_context.open()
            stream.codec_context.extradata = header
        ahead = min(_REORDERED * (stream.codec_context.name == "libx264"), reel.timing.count)
        decoded = [start - starts[ahead] for start in starts[:ahead]] + list(starts)
        for done, (place, packet) in enumerate(_placed(parts, copied)):
            packet.stream, packet.time_base = stream, reel.timing.tick
            packet.pts, packet.dts = starts[place], decoded[done]
            packet.duration = starts[place + 1] - starts[place]
            mux(packet)
            encoded(done + 1)


def _coding(path: Path) -> tuple[Layout, bytes]:
    with opened(path) as container:
        stream = container.streams.video[0]
        coded, tags = stream.codec_context, {k.lower(): v for k, v in stream.metadata.items()}
        channels = 4 if tags.get("alpha_mode") == "1" else len(coded.format.components)
        depth = 2 if coded.format.components[0].bits > 8 else 1
        header = coded.extradata if coded.name in ("h264", "ffv1") else b""
        return Layout(coded.height, coded.width, channels, depth), header


def _placed(parts: Sequence[Part], copied: Callable[[Path], None]) -> Iterator[tuple[int, Any]]:
    """Each packet in the order of decoding, with the place at which its frame is shown."""
    last, before = {part.path: part for part in parts}, 0
    reading: dict[Path, tuple[ExitStack, Iterator[tuple[int, Any]]]] = {}
    with ExitStack() as all_files:
        for part in parts:
            if part.path not in reading:
                file = all_files.enter_context(ExitStack())
                container = file.enter_context(opened(part.path))
                reading[part.path] = (
                    file,
                    enumerate(coded_packets(container, container.streams.video[0])),
                )
            file, coming = reading[part.path]
            own = (packet for place, packet in coming if place >= part.start)
            packets = list(itertools.islice(own, part.length))
            if len(packets) < part.length:
                raise FlowbrushError(f"{part.path} is damaged; delete it, and use --resume.")
            shown = sorted(packet.pts for packet in packets)
            yield from [(before + shown.index(packet.pts), packet) for packet in packets]
            before += part.length
            if part == last[part.path]:
                file.close()
                copied(part.path)
