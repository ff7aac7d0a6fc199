"""The kinds of movie that can be written."""

from typing import NamedTuple


class MovieFormat(NamedTuple):
    container: str
    codec: str
    pixels: str
    pixels_with_alpha: str | None
    sound_codec: str | None
    options: dict[str, str]
    """The encoder's."""
    bit_depths: tuple[int, ...] = (8,)
    """Of the frames that it can be given, the default first."""

    @property
    def has_pixel_aspect(self) -> bool:
        """PyAV cannot set it where Matroska's writer looks, and viewers ignore a GIF's."""
        return self.container in ("mp4", "mov")


# Pencil and sand are fine grain, which an encoder's usual settings smooth away.
MOVIE_FORMATS = {
    ".mp4": MovieFormat(
        "mp4",
        "libx264",
        "yuv420p",
        None,
        "aac",
        {"crf": "14", "preset": "veryfast", "tune": "grain"},
    ),
    ".mov": MovieFormat(
        "mov", "prores_ks", "yuv422p10le", "yuva444p10le", "pcm_s24le", {"vendor": "apl0"}, (8, 16)
    ),
    ".webm": MovieFormat(
        "webm",
        "libvpx-vp9",
        "yuv420p",
        "yuva420p",
        "libopus",
        {"crf": "12", "b": "0", "cpu-used": "4", "row-mt": "1", "auto-alt-ref": "0"},
    ),
    ".mkv": MovieFormat(
        "matroska", "ffv1", "bgr0", "bgra", "flac", {"level": "3", "g": "1"}, (8, 16)
    ),
    ".gif": MovieFormat("gif", "gif", "pal8", "pal8", None, {}),
}
