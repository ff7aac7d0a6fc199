"""Open a local file with FFmpeg's libraries, and nothing that it may refer to."""

from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Any

import av

from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.sequences import require_text
from flowbrush.media.reading.integrity import cut_short, is_cut_short

# Playlists and session descriptions are left out, because they name other files and addresses.
_MOVIE_FORMATS = (
    "mov,matroska,avi,mpegts,mpeg,mpegvideo,asf,flv,ogg,mxf,dv,yuv4mpegpipe,ivf,nut,h264,hevc,"
    "m4v,obu,rm,wtv,gxf,swf,dnxhd,mjpeg"
)
_SOUND_FORMATS = "wav,w64,aiff,caf,flac,mp3,aac,ac3,eac3,wv,au"
# PyAV 18 refuses a tag that is not UTF-8. Later releases read it, and have no such argument.
_ANY_TAGS = {"metadata_errors": "replace"} if av.__version__.startswith("18.") else {}


class NotAMovieError(FlowbrushError):
    """The file's content is of no kind of movie."""


def local_address(path: Path) -> str:
    """What FFmpeg cannot take for another protocol, whatever the name."""
    require_text(path.absolute())
    return f"file:{path.absolute()}"


@contextmanager
def opened(path: Path, *, for_sound: bool = False) -> Iterator[Any]:
    """The file's container. Any failure of FFmpeg's within the block is put down to the file."""
    formats = f"{_MOVIE_FORMATS},{_SOUND_FORMATS}" if for_sound else _MOVIE_FORMATS
    options = {"protocol_whitelist": "file", "format_whitelist": formats, "fflags": "+genpts"}
    try:
        container = av.open(local_address(path), options=options, **_ANY_TAGS)
    except av.FFmpegError as error:
        if isinstance(error, PermissionError | FileNotFoundError):
            raise FlowbrushError(f"Cannot read {path} ({error.strerror}); check it.") from error
        if for_sound:
            raise FlowbrushError(f"{path} is not readable sound; export it as WAV.") from error
        raise unreadable(path) from error
    try:
        with container:
            yield container
    except av.FFmpegError as error:
        raise cut_short(path) from error


def as_fraction(ratio: Any) -> Fraction:
    """0 if it is unknown. PyAV 18 gives a Fraction or None, and 19 a type of its own."""
    return Fraction(ratio.numerator, ratio.denominator) if ratio else Fraction(0)


def video_stream(container: Any, path: Path) -> Any:
    """The main picture, and not a cover."""
    cover = av.stream.Disposition.attached_pic
    stream = container.streams.best("video")
    if stream is None or stream.disposition & cover:
        stream = next((s for s in container.streams.video if not s.disposition & cover), None)
    if stream is None:
        raise FlowbrushError(f"{path} holds no moving picture; give a movie or pictures.")
    if stream.codec_context is None:
        raise FlowbrushError(f"The codec of {path} is unknown; export it as H.264 or ProRes.")
    return stream


def decoder_of(stream: Any) -> Any:
    """FFmpeg's own decoders of VP8 and VP9 would drop the alpha."""
    decoder = stream.codec_context
    tags = {name.lower(): value for name, value in stream.metadata.items()}
    if tags.get("alpha_mode") == "1" and decoder.name in ("vp8", "vp9"):
        decoder = av.CodecContext.create("libvpx-vp9" if decoder.name == "vp9" else "libvpx", "r")
    if not decoder.is_open:
        decoder.thread_type = "SLICE"
    return decoder


def unreadable(path: Path) -> FlowbrushError:
    if is_cut_short(path):
        return cut_short(path)
    return NotAMovieError(f"{path} is not a readable movie; export it as H.264 or as pictures.")
