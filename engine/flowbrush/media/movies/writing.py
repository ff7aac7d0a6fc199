"""Write a movie with its sound, whole or not at all."""

import dataclasses
import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any, NamedTuple

import av
import cv2
from av.video.reformatter import ColorRange, Colorspace, Interpolation

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.media.movies.containers import local_address, opened
from flowbrush.media.movies.gif import Palette, add_comment, read_comment
from flowbrush.media.movies.records import append_record
from flowbrush.media.movies.sound import Sound, SoundWriter
from flowbrush.media.movies.timing import Timing
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS, MovieFormat
from flowbrush.system.atomic import atomic_write

GIF_TICK, GIF_LEAST_TICKS = Fraction(1, 100), 2
"""Viewers slow down a frame that is shorter."""
_BT_709, _RGB_MATRIX = 1, 0
"""In ITU-T H.273."""
_PALETTE_FRAMES = 12
_EXACT = Interpolation.AREA | Interpolation.FULL_CHR_H_INP | Interpolation.ACCURATE_RND
_ARRAY_FORMATS = {(1, 3): "rgb24", (1, 4): "rgba", (2, 3): "rgb48le", (2, 4): "rgba64le"}


@dataclass(frozen=True)
class Reel:
    """All that a movie holds but its pictures."""

    timing: Timing
    pixel_aspect: Fraction
    sound: Sound | None = None
    comment: str = "Flowbrush"
    record: object = None
    """As `append_record` takes it."""
    timecode: str | None = None
    """The first frame's, as in 10:20:30:12, or with a last `;` if it is drop-frame."""
    reel_name: str = ""
    former: "Reel | None" = None
    """As release 0.4 timed it, by which its finished movies are known."""


class Layout(NamedTuple):
    """Of a movie's pictures."""

    height: int
    width: int
    channels: int
    depth: int
    """In bytes for each sample."""


def write_movie(
    path: Path,
    picture_at: Callable[[int], Array],
    reel: Reel,
    threads: int | None = None,
    encoded: Callable[[int], None] = lambda _: None,
) -> None:
    """The format is that of the name's extension.

    `picture_at` gives a frame by its place from 0: (height, width, 3 or 4) uint8 or uint16, in sRGB
    with straight alpha. It may have alpha only if the format has. Except for a GIF, each is asked
    for once and in order. `encoded` is told how many are done.
    """
    kind = MOVIE_FORMATS[path.suffix.lower()]
    if reel.pixel_aspect != 1 and not kind.has_pixel_aspect:
        picture_at = functools.partial(_with_square_pixels, picture_at, reel.pixel_aspect)
        reel = dataclasses.replace(reel, pixel_aspect=Fraction(1))
    (tick, shown), first = _shown(reel.timing, kind), picture_at(0)
    palette = None
    if kind.codec == "gif":
        count = reel.timing.count
        palette = Palette(map(picture_at, range(0, count, count // _PALETTE_FRAMES + 1)))
    height, width, channels = first.shape
    layout = Layout(height, width, channels, first.itemsize)
    with movie_in_the_making(path, layout, reel) as (stream, mux):
        stream.codec_context.thread_count, stream.codec_context.thread_type = threads or 0, "AUTO"

        def encode(frame: Any) -> None:
            for packet in stream.encode(frame):
                # Encoders do not pass it on, and the last frame would be cut short.
                packet.duration = shown[packet.pts][1]
                mux(packet)

        for start, (place, _) in shown.items():
            picture = picture_at(place) if place else first
            frame = _converted(picture, stream.codec_context.pix_fmt, palette)
            frame.pts, frame.time_base = start, tick
            encode(frame)
            encoded(place + 1)
        encode(None)


@contextmanager
def movie_in_the_making(
    path: Path, layout: Layout, reel: Reel
) -> Iterator[tuple[Any, Callable[[Any], None]]]:
    """Its stream of pictures, and a function that takes their packets and keeps the sound up."""
    kind = MOVIE_FORMATS[path.suffix.lower()]
    options = {"movflags": "+faststart"} if kind.container in ("mp4", "mov") else {}

    def mux(packet: Any) -> None:
        seconds = float(packet.pts * packet.time_base)
        container.mux(packet)
        if sound:
            sound.write_until(seconds)

    with atomic_write(path) as partial:
        try:
            with av.open(local_address(partial), "w", kind.container, options) as container:
                container.metadata["comment"] = reel.comment
                stream, sound = _add_pictures(container, kind, layout, reel), None
                if reel.sound and kind.sound_codec:
                    sound = SoundWriter(container, reel.sound, kind.sound_codec)
                yield stream, mux
                if sound:
                    sound.finish()
        except av.FFmpegError as error:
            raise OSError(error.errno, error.strerror) from error
        if reel.record is not None:
            append_record(partial, kind.container, reel.record)
        if kind.codec == "gif":
            add_comment(partial, reel.comment.encode("ascii"))


def comment_of(path: Path) -> str:
    """The `Reel.comment` of a movie, or nothing if it is missing or damaged."""
    try:
        if path.suffix.lower() == ".gif":
            return read_comment(path)
        with opened(path) as container:
            return str({k.lower(): v for k, v in container.metadata.items()}.get("comment", ""))
    except (FlowbrushError, OSError):
        return ""


def _with_square_pixels(picture_at: Callable[[int], Array], aspect: Fraction, place: int) -> Array:
    """The squeezed side is stretched, so that no detail is lost."""
    picture = picture_at(place)
    height, width = picture.shape[:2]
    size = round(width * max(aspect, 1)), round(height / min(aspect, 1))
    return cv2.resize(picture, size, interpolation=cv2.INTER_CUBIC)


def _shown(timing: Timing, kind: MovieFormat) -> tuple[Fraction, dict[int, tuple[int, int]]]:
    """The tick in seconds, and for each start in ticks the frame's place and its length."""
    tick, least = (GIF_TICK, GIF_LEAST_TICKS) if kind.codec == "gif" else (timing.tick, 1)
    *starts, end = (round(start * timing.tick / tick) for start in timing.starts)
    kept = [0]
    for place, start in enumerate(starts):
        if start >= starts[kept[-1]] + least:
            kept.append(place)
    ends = [*(starts[place] for place in kept[1:]), max(end, starts[kept[-1]] + least)]
    return tick, {starts[p]: (p, e - starts[p]) for p, e in zip(kept, ends, strict=True)}


def _add_pictures(container: Any, kind: MovieFormat, layout: Layout, reel: Reel) -> Any:
    height, width, channels, depth = layout
    tick = GIF_TICK if kind.codec == "gif" else reel.timing.tick
    pixels, options = kind.pixels_with_alpha if channels == 4 else kind.pixels, dict(kind.options)
    if kind.codec == "libx264" and (height % 2 or width % 2):
        pixels = "yuv444p"  # H.264 has no odd sizes with halved chroma.
    if kind.codec == "ffv1" and depth == 2:
        pixels = "gbrap16le" if channels == 4 else "gbrp16le"
    if kind.codec == "prores_ks":
        options["profile"] = "4444" if channels == 4 else "hq"
    rate = reel.timing.rate.limit_denominator(100_000)
    stream = container.add_stream(kind.codec, rate, options, width=width, height=height)
    encoder = stream.codec_context
    encoder.pix_fmt, encoder.time_base, stream.time_base = pixels, tick, tick
    encoder.sample_aspect_ratio = reel.pixel_aspect
    if reel.timecode:
        stream.metadata["timecode"] = reel.timecode
    if reel.reel_name:
        stream.metadata["reel_name"] = reel.reel_name
    if kind.codec != "gif":
        is_yuv = encoder.pix_fmt.startswith("yuv")
        encoder.color_primaries = encoder.color_trc = _BT_709
        encoder.colorspace = _BT_709 if is_yuv else _RGB_MATRIX
        encoder.color_range = ColorRange.MPEG if is_yuv else ColorRange.JPEG
    return stream


def _converted(picture: Array, pixels: str, palette: Palette | None) -> Any:
    if palette:
        return av.VideoFrame.from_ndarray(palette.indexed(picture), "pal8")
    frame = av.VideoFrame.from_ndarray(picture, _ARRAY_FORMATS[picture.itemsize, picture.shape[2]])
    if pixels.startswith("yuv"):
        frame = frame.reformat(
            format=pixels,
            dst_colorspace=Colorspace.ITU709,
            dst_color_range=ColorRange.MPEG,
            interpolation=_EXACT,
        )
    else:
        frame = frame.reformat(format=pixels)
    frame.color_primaries = frame.color_trc = _BT_709
    return frame
