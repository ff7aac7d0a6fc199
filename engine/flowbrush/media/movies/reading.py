"""Read a movie's frames, which are numbered from 1. A late frame is found by seeking."""

import bisect
import functools
import itertools
from collections import deque
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import av

from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.movies.containers import decoder_of, opened, video_stream
from flowbrush.media.movies.index import Index, KeyFrame, coded_packets, decoded, read_index
from flowbrush.media.movies.pixels import as_frame, header_of
from flowbrush.media.movies.timing import Timing
from flowbrush.media.reading.header import Header

_Numbered = Iterator[tuple[int, Any]]
_NEAR = 8
"""Within so many frames, decoding on is faster than seeking."""


@dataclass(frozen=True)
class Movie:
    path: Path
    header: Header
    index: Index

    @property
    def timing(self) -> Timing:
        return self.index.timing

    @property
    def stated_timing(self) -> Timing:
        return self.index.stated_timing

    @property
    def sound_tracks(self) -> int:
        return self.index.sound_tracks

    @property
    def has_one_clock(self) -> bool:
        """False without time stamps, or for recordings that were joined end to end."""
        return self.index.stamps is not None

    def frames(self, numbers: list[int], view: View, space: str | None) -> Iterator[Frame]:
        """The frames with these rising numbers."""
        coming: _Numbered = iter(())
        reached = None
        for number in numbers:
            if reached is None or self._can_skip(reached, number):
                coming = self._from(number)
            reached, picture = next((each for each in coming if each[0] >= number), (0, None))
            if reached != number:
                raise FlowbrushError(f"Frame {number} of {self.path} is damaged; export it again.")
            yield as_frame(picture, number, self.index, view, space or self.header.space)

    def _keys_before(self, number: int) -> int:
        """How many key frames the frame can be decoded from."""
        if self.index.stamps is None:
            return 0
        # Deinterlacing looks at the frame before.
        stamp = self.index.stamps[max(number - 1 - self.index.is_interlaced, 0)]
        return bisect.bisect_right(self.index.key_frames, stamp, key=lambda key: key.shown)

    def _can_skip(self, reached: int, number: int) -> bool:
        return number > reached + _NEAR and self._keys_before(number) > self._keys_before(reached)

    def _from(self, number: int) -> _Numbered:
        """Frames with their numbers, from one that is no later than `number`."""
        pictures = self._decoded_from(number)
        if not self.index.is_interlaced:
            return pictures
        runs = itertools.groupby(pictures, lambda each: _kind_of(each[1]))
        return itertools.chain.from_iterable(_deinterlaced(alike) for _, alike in runs)

    def _decoded_from(self, number: int) -> _Numbered:
        key, step = self._keys_before(number) - 1, 1
        # Some containers seek roughly, and some key frames only begin to refresh the picture.
        while key > 0:
            pictures = self._decoded(self.index.key_frames[key])
            first = next(pictures, None)
            if first and first[0] <= number - self.index.is_interlaced:
                return itertools.chain([first], pictures)
            key, step = key - step, 2 * step
        return self._decoded(None)

    def _decoded(self, key: KeyFrame | None) -> _Numbered:
        stamps = self.index.stamps
        with opened(self.path) as container:
            stream = video_stream(container, self.path)
            if stamps is None:
                yield from enumerate(decoded(container, stream), 1)
                return
            pictures = (
                decoded(container, stream)
                if key is None
                else _after(container, stream, key, self.index.key_frames)
            )
            for picture in pictures:
                place = (
                    len(stamps) if picture.pts is None else bisect.bisect_left(stamps, picture.pts)
                )
                if stamps[place : place + 1] == [picture.pts]:
                    yield place + 1, picture


def open_movie(path: Path) -> Movie:
    status = path.stat()
    return _opened_movie(path, path.absolute(), status.st_size, status.st_mtime_ns)


@functools.lru_cache(maxsize=4)
def _opened_movie(path: Path, *_identity: object) -> Movie:
    index = read_index(path)
    return Movie(path, header_of(path, index), index)


def _after(container: Any, stream: Any, key: KeyFrame, keys: list[KeyFrame]) -> Iterator[Any]:
    """The frames from the first key frame that seeking reaches. Nothing, if seeking fails."""
    decoder, start = decoder_of(stream), None
    # Just after a seek, an MPEG program stream can give a key frame another frame's stamp.
    known = {(each.shown, each.size) for each in keys if each.shown >= key.shown}
    try:
        container.seek(key.decoded, stream=stream)
        for packet in coded_packets(container, stream):
            if start is None and (packet.pts, packet.size) in known:
                start = packet.pts
            # The frames that lead an open group refer to the group before, and are not needed.
            if start is not None and (packet.pts is None or packet.pts >= start):
                yield from decoder.decode(packet)
        yield from decoder.decode(None)
    except av.FFmpegError:
        return


def _kind_of(picture: Any) -> tuple[int, int, str]:
    """What a filter is set up for."""
    return picture.width, picture.height, picture.format.name


def _deinterlaced(pictures: _Numbered) -> _Numbered:
    """One frame for each two fields. The filter is one frame behind."""
    graph, waiting = None, deque[int]()
    for number, picture in itertools.chain(pictures, [(0, None)]):
        if picture is not None:
            graph = graph or _deinterlacer(picture)
            waiting.append(number)
        if graph is None:
            return
        graph.push(picture)
        while waiting:
            try:
                done = graph.pull()
            except (av.BlockingIOError, av.EOFError):
                break
            yield waiting.popleft(), done


def _deinterlacer(picture: Any) -> Any:
    graph = av.filter.Graph()
    options = f"video_size={picture.width}x{picture.height}:pix_fmt={picture.format.name}"
    options += f":time_base=1/1000:colorspace={picture.colorspace}:range={picture.color_range}"
    graph.link_nodes(
        graph.add("buffer", options),
        graph.add("bwdif", "mode=send_frame:deint=interlaced"),
        graph.add("buffersink"),
    ).configure()
    return graph
