"""An open picture file: its headers, and its channels upright and in their display window."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import OpenImageIO as oiio

from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.sequences import refuse_unread, require_text
from flowbrush.media.reading.cineon import MAGIC, open_cineon
from flowbrush.media.reading.cleaning import exif_orientation, upright
from flowbrush.media.reading.decoded import Decoded, refusing_damage
from flowbrush.media.reading.exr_scanlines import read_scanlines
from flowbrush.media.reading.heif import is_heif, open_heif
from flowbrush.media.reading.integrity import check_size, cut_short, is_cut_short
from flowbrush.media.reading.painting_archives import open_archive
from flowbrush.media.reading.passes import Channels, Part, find_layout
from flowbrush.media.reading.photoshop import open_photoshop
from flowbrush.media.reading.png_rows import read_png
from flowbrush.media.reading.tiff_layers import with_layers_merged

_MOST_OPENCV_CHANNELS = 128
_STRIP, _SPARE_CHANNELS = 256, 4
_PREMULTIPLIED_TGA = 4


class PictureFile:
    def __init__(self, path: Path, file: Any, layer: str | None) -> None:
        self.treatments: tuple[str, ...] = ()
        """As in `Header`."""
        if file.format_name() == "tiff":
            file, self.treatments = with_layers_merged(path, file)
        self._path, self._file = path, file
        self.format: str = file.format_name()
        self._specs = [oiio.ImageSpec(file.spec())]
        while self.format == "openexr" and file.seek_subimage(len(self._specs), 0):
            self._specs.append(oiio.ImageSpec(file.spec()))
        file.geterror()
        for spec in self._specs:
            check_size(path, (spec.full_height, spec.full_width))
            check_size(path, (spec.height, spec.width))
            if spec.deep:
                raise FlowbrushError(f"{path} holds deep pixels; save it as a flat picture.")
        self.parts = [_described(spec) for spec in self._specs]
        self.layout = find_layout(path, self.parts, layer)
        self.spec = self._specs[self.layout.picture.part]
        """The header of the part that holds the picture."""
        self._orientation = int(self.spec.get_int_attribute("Orientation", 1))
        if self.format == "webp" and self._orientation == 1:
            self._orientation = _webp_orientation(path)
        if self.format in ("bmp", "targa") and self._alpha_is_padding():
            self.layout = replace(self.layout, alpha=None)

    @property
    def linear(self) -> bool:
        return self.space == "linear"

    @property
    def space(self) -> str:
        """What the file says its values mean."""
        transfer = self.spec.get_string_attribute("dpx:Transfer")
        if transfer in ("Logarithmic", "Printing density"):
            return "log"
        usual = "linear" if self.format in ("openexr", "hdr") else "srgb"
        return str(self.spec.get_string_attribute("flowbrush:Space", usual))

    @property
    def is_premultiplied(self) -> bool:
        if self.format == "targa":
            return bool(self.spec.get_int_attribute("targa:alpha_type") == _PREMULTIPLIED_TGA)
        is_straight = self.spec.get_int_attribute("oiio:UnassociatedAlpha")
        return self.format in ("openexr", "tiff") and not is_straight

    @property
    def profile(self) -> bytes | None:
        if isinstance(self._file, Decoded):
            return self._file.profile
        embedded = self.spec.getattribute("ICCProfile")
        return None if embedded is None else np.asarray(embedded, np.uint8).tobytes()

    @property
    def pixel_aspect(self) -> Fraction:
        """Programs disagree on which way round a JPEG's is, so that is not read."""
        aspect = self.spec.get_float_attribute("PixelAspectRatio", 1.0)
        if self.format == "jpeg" or not 0.1 < aspect < 10 or abs(aspect - 1) < 0.002:
            return Fraction(1)
        return Fraction(1 / aspect if self._orientation >= 5 else aspect).limit_denominator(1000)

    @property
    def shape(self) -> Shape:
        shape = self.spec.full_height, self.spec.full_width
        return shape[::-1] if self._orientation >= 5 else shape

    def text_attributes(self) -> dict[str, str]:
        """Those of all the parts' headers."""
        found = (each for spec in self._specs for each in spec.extra_attribs)
        return {each.name: each.value for each in found if isinstance(each.value, str)}

    def check_whole(self) -> None:
        if self.format == "openexr" and not self._last_row_reads():
            raise cut_short(self._path)

    def read(self, *wanted: Channels) -> list[Array]:
        """Each part is decoded once, and only as far as the channels that are wanted of it."""
        found: dict[Channels, Array] = {}
        for part in {channels.part for channels in wanted}:
            own = [channels for channels in wanted if channels.part == part]
            found |= zip(own, self._read_part(part, own), strict=True)
        return [found[channels] for channels in wanted]

    def read_all(self) -> Array:
        """The first part's channels, in their own type."""
        return self._checked(self._file.read_image(self.spec.format))

    def _alpha_is_padding(self) -> bool:
        """Many programs store a real alpha without declaring it, but that varies."""
        if self.layout.alpha is None:
            return False
        with self._path.open("rb") as file:
            head = file.read(70)
        if self.format == "targa":
            is_declared = bool(head[17] & 0x0F)
        else:
            has_masks = int.from_bytes(head[14:18], "little") >= 56 or head[30] == 6
            is_declared = has_masks and any(head[66:70])
            if head[30] == 3 and not is_declared:  # The masks name each bit that is used.
                return True
        return not is_declared and not np.ptp(self.read(self.layout.alpha)[0])

    def _read_part(self, part: int, wanted: list[Channels]) -> list[Array]:
        spec = self._specs[part]
        if self.format == "openexr" and not spec.get_int_attribute("openexr:luminancechroma"):
            names = [[spec.channelnames[index] for index in each.indices] for each in wanted]
            if read := read_scanlines(self._path, part, names):
                return [upright(_in_display_window(each, spec), self._orientation) for each in read]
        used = sorted({index for channels in wanted for index in channels.indices})
        pixels = self._read_channels(part, used)
        places = ([used.index(index) for index in channels.indices] for channels in wanted)
        return [
            pixels if own == [*range(len(used))] else _channels_of(pixels, own) for own in places
        ]

    def _read_channels(self, part: int, used: list[int]) -> Array:
        spec, (first, end) = self._specs[part], (used[0], used[-1] + 1)
        kind = "uint8" if spec.format == oiio.UINT8 and not self.linear else "float"
        if self.format == "png" and (whole := read_png(self._path, spec.nchannels)) is not None:
            pixels = whole if len(used) == spec.nchannels else _channels_of(whole, used)
        elif end - first > min(len(used), 4) + _SPARE_CHANNELS and not spec.tile_width:
            # A render can have dozens of other passes, which must not all be in memory at once.
            pixels = np.empty((spec.height, spec.width, len(used)), kind.replace("float", "f4"))
            for top in range(0, spec.height, _STRIP):
                rows = spec.y + top, spec.y + min(top + _STRIP, spec.height)
                strip = self._checked(
                    self._file.read_scanlines(part, 0, *rows, 0, first, end, kind)
                )
                strip = strip.reshape(-1, spec.width, end - first)
                pixels[top : top + _STRIP] = _channels_of(strip, np.subtract(used, first))
        else:
            # Readers that decode through RGBA, as for luminance and chroma, need all channels.
            first, end = (0, spec.nchannels) if spec.nchannels <= 4 else (first, end)
            pixels = self._checked(self._file.read_image(part, 0, first, end, kind))
            pixels = pixels.reshape(spec.height, spec.width, end - first)
            if end - first > len(used):
                pixels = _channels_of(pixels, np.subtract(used, first))
        return upright(_in_display_window(pixels, spec), self._orientation)

    def _checked(self, pixels: Array | None) -> Array:
        # A JPEG that is cut short gives pixels as well as an error.
        if self._file.geterror() or pixels is None:
            raise cut_short(self._path)
        return pixels

    def _last_row_reads(self) -> bool:
        part, spec = len(self._specs) - 1, self._specs[-1]
        if spec.tile_width or spec.get_int_attribute("openexr:luminancechroma"):
            return True
        bottom = spec.y + spec.height
        row = self._file.read_scanlines(part, 0, bottom - 1, bottom, 0, 0, 1, "float")
        return not self._file.geterror() and row is not None


@contextmanager
def opened(path: Path, layer: str | None = None) -> Iterator[PictureFile]:
    require_text(path)
    if not path.is_file():
        raise FlowbrushError(f"{path} does not exist; check the path.")
    if path.stat().st_size == 0:
        raise FlowbrushError(f"{path} is empty; render or copy it again.")
    file = _open(path)
    try:
        yield PictureFile(path, file, layer)
    finally:
        file.close()


def _open(path: Path) -> Any:
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    refuse_unread([path])
    if is_cut_short(path):
        raise cut_short(path)
    if decoded := _open_ourselves(path):
        return decoded
    file = oiio.ImageInput.open(str(path), config)
    reason = "" if file else oiio.geterror()
    if "Subsampled" in reason:
        # Only the older of OpenImageIO's two EXR readers knows luminance and chroma.
        oiio.attribute("openexr:core", 0)
        file = oiio.ImageInput.open(str(path), config)
        oiio.geterror()
    if file is None and path.suffix.lower() == ".gif":
        raise FlowbrushError(
            f"{path} is a GIF, which is read only as a whole shot; save it as PNG."
        )
    if file is None:
        reason = reason.partition("\n")[0].replace(str(path), "it").rstrip(". ")
        reason = "" if "format reader" in reason else f" ({reason})"
        raise FlowbrushError(
            f"{path} is not a readable picture{reason}; render or export it again."
        )
    return file


def _open_ourselves(path: Path) -> Decoded | None:
    with path.open("rb") as file:
        magic = file.read(4)
    with refusing_damage(path):
        if magic == b"8BPS":
            return open_photoshop(path)
        if magic == b"PK\3\4":
            return open_archive(path)
        if MAGIC in (magic, magic[::-1]):
            return open_cineon(path)
        return open_heif(path) if is_heif(path) else None


def _described(spec: Any) -> Part:
    views = spec.getattribute("multiView") or ()
    views = (views,) if isinstance(views, str) else views
    name = spec.get_string_attribute("oiio:subimagename") or spec.get_string_attribute("name")
    return Part(spec.channelnames, spec.get_string_attribute("view"), views, name)


def _channels_of(pixels: Array, places: Iterable[int]) -> Array:
    """`pixels[..., places]`, for which NumPy takes several times as long."""
    pairs = [int(index) for target, source in enumerate(places) for index in (source, target)]
    if pixels.shape[2] > _MOST_OPENCV_CHANNELS:
        return pixels.take(pairs[::2], axis=2)
    picked = np.empty((*pixels.shape[:2], len(pairs) // 2), pixels.dtype)
    cv2.mixChannels([np.ascontiguousarray(pixels)], [picked], pairs)
    return picked


def _in_display_window(pixels: Array, spec: Any) -> Array:
    shape = spec.full_height, spec.full_width
    top, left = spec.y - spec.full_y, spec.x - spec.full_x
    if (top, left) == (0, 0) and pixels.shape[:2] == shape:
        return pixels
    window = np.zeros((*shape, pixels.shape[2]), pixels.dtype)
    target = window[max(top, 0) :, max(left, 0) :]
    source = pixels[max(-top, 0) :, max(-left, 0) :]
    height, width = map(min, target.shape[:2], source.shape[:2])
    target[:height, :width] = source[:height, :width]
    return window


def _webp_orientation(path: Path) -> int:
    from PIL import Image

    with suppress(OSError, ValueError, SyntaxError), Image.open(path) as image:
        return exif_orientation(image)
    return 1
