"""A decoded frame as upright display values. Tags have the numbers of ITU-T H.273."""

import bisect
import struct
from collections.abc import Iterator
from fractions import Fraction
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from av.video.reformatter import Colorspace, Interpolation

from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.input_spaces import as_display
from flowbrush.media.colour.primaries import DCI_P3, DISPLAY_P3, REC_2020
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.media.movies.index import Index
from flowbrush.media.reading.cleaning import upright, without_hidden_colour
from flowbrush.media.reading.header import Header

_SPACES = {8: "linear", 16: "pq", 18: "hlg"}
# Those of standard definition are close to sRGB's, and players leave them alone.
_PRIMARIES = {9: REC_2020, 11: DCI_P3, 12: DISPLAY_P3}
_MATRICES, _UNTAGGED, _CONSTANT_LUMINANCE = (1, 4, 5, 6, 7, 9), (0, 2, 3), 10
_WIDENED_WHITE = 65280 / 65535
"""swscale makes this of the white of YUV, where it gives more than 8 bits."""
_OPAQUE = 0.9965
"""Encoders widen an alpha of 255 to 1020 of 1023."""
_STANDARD_DEFINITION = 576, 1024
_EXACT = Interpolation.BICUBIC | Interpolation.FULL_CHR_H_INT | Interpolation.ACCURATE_RND
# The EXIF orientation for whether the axes are swapped, x is flipped, and y is flipped.
_ORIENTATIONS = (1, 4, 2, 3, 5, 8, 6, 7)


def header_of(path: Path, index: Index) -> Header:
    first, aspect = index.first, index.pixel_aspect
    if _is_yuv(first) and first.colorspace not in (*_MATRICES, *_UNTAGGED, _CONSTANT_LUMINANCE):
        raise FlowbrushError(
            f"{path} has a colour matrix that cannot be read (number {first.colorspace} of "
            "H.273); export it as BT.709."
        )
    shape = index.aperture.height, index.aperture.width
    if _orientation(first) >= 5:
        shape, aspect = shape[::-1], 1 / aspect
    space = _SPACES.get(first.color_trc, "srgb")
    done = {
        "deinterlaced": index.is_interlaced,
        "converted from a wide gamut": first.color_primaries in _PRIMARIES and space == "srgb",
        "taken as BT.709, having no colour tags": _guessed_matrix(first) == Colorspace.ITU709,
        "taken as plain BT.2020, not constant luminance": first.colorspace == _CONSTANT_LUMINANCE,
    }
    return Header(
        shape,
        "uint8" if _bits(first) <= 8 else f"{_bits(first)} bits",
        space,
        _has_alpha(first),
        pixel_aspect=aspect,
        treatments=tuple(name for name, is_done in done.items() if is_done),
        reframings=tuple(_reframings(index)),
        time=index.time,
    )


def _reframings(index: Index) -> Iterator[str]:
    first, is_turned = index.first, _orientation(index.first) >= 5

    def size(shape: Shape) -> str:
        return "{}x{}".format(*(shape if is_turned else shape[::-1]))

    whole, shown = (first.height, first.width), (index.aperture.height, index.aperture.width)
    if shown != whole:
        yield f"cropped from {size(whole)} to {size(shown)}, as the file asks"
    if index.changes:
        number, shape, aspect = index.changes[0]
        ratio = (1 / aspect if is_turned else aspect).as_integer_ratio()
        pixels = " with {}:{} pixels".format(*ratio) * (aspect != index.pixel_aspect)
        later = ", and again later" * (len(index.changes) > 1)
        yield (
            f"fitted into {size(shown)} without stretching, since it changes to "
            f"{size(shape)}{pixels} at frame {number}{later}"
        )


def as_frame(picture: Any, number: int, index: Index, view: View, space: str) -> Frame:
    first = index.first
    primaries, has_alpha = _PRIMARIES.get(first.color_primaries), _has_alpha(first)
    is_deep = _bits(first) > 8 or space != "srgb" or primaries is not None
    array_format = ("rgb24", "rgba", "gbrpf32le", "gbrapf32le")[2 * is_deep + has_alpha]
    pixels = upright(_framed(picture, number, index, array_format), _orientation(first))
    alpha = unit_floats(pixels[..., 3]) if has_alpha else None
    if alpha is not None:
        alpha[alpha > _OPAQUE] = 1
    rgb = pixels[..., :3]
    rgb = unit_floats(rgb * np.float32(1 / _WIDENED_WHITE) if is_deep and _is_yuv(first) else rgb)
    rgb = as_display(rgb, space, primaries, view)
    return Frame(number, without_hidden_colour(rgb, alpha), alpha)


def _framed(picture: Any, number: int, index: Index, array_format: str) -> Array:
    """Cropped to the aperture. A picture unlike the first is fitted into that, with empty bars."""
    top, left, height, width = index.aperture
    changed = bisect.bisect_right(index.changes, number, key=lambda change: change.number)
    widening = index.changes[changed - 1].pixel_aspect / index.pixel_aspect if changed else 1
    has_first_size = (picture.height, picture.width) == (index.first.height, index.first.width)
    pixels: Array = picture.reformat(
        format=array_format,
        src_colorspace=_guessed_matrix(picture),
        src_color_range=picture.color_range,
        interpolation=_EXACT,
        threads=1,
    ).to_ndarray()
    if has_first_size:
        pixels = pixels[top : top + height, left : left + width]
        if widening == 1:
            return pixels
    tall, wide = pixels.shape[0], pixels.shape[1] * widening
    scale = min(Fraction(height, tall), width / Fraction(wide))
    size = max(round(wide * scale), 1), max(round(tall * scale), 1)
    fitted = cv2.resize(
        pixels, size, interpolation=cv2.INTER_AREA if scale < 1 else cv2.INTER_CUBIC
    )
    spare = height - size[1], width - size[0], 0
    return np.pad(fitted, [(each // 2, each - each // 2) for each in spare])


def _bits(picture: Any) -> int:
    return int(max(component.bits for component in picture.format.components))


def _has_alpha(picture: Any) -> bool:
    if picture.format.has_palette:
        return bool(picture.to_ndarray(format="rgba")[..., 3].min() < 255)
    return any(component.is_alpha for component in picture.format.components)


def _is_yuv(picture: Any) -> bool:
    kind = picture.format
    return len(kind.components) >= 3 and not (kind.is_rgb or kind.name.startswith("xyz"))


def _guessed_matrix(picture: Any) -> Any:
    """Without a tag, players go by the size. None if there is a tag, or no need for one."""
    if picture.colorspace in _MATRICES or not _is_yuv(picture):
        return None
    if picture.colorspace == _CONSTANT_LUMINANCE:
        return Colorspace.BT2020
    is_large = np.greater(sorted((picture.height, picture.width)), _STANDARD_DEFINITION).any()
    return Colorspace.ITU709 if is_large else Colorspace.ITU601


def _orientation(picture: Any) -> int:
    """The display matrix's quarter turns and flips, as an EXIF orientation."""
    matrix = picture.side_data.get("DISPLAYMATRIX")
    if matrix is None:
        return 1
    xx, xy, _, yx, yy = struct.unpack_from("5i", bytes(matrix))
    if abs(xy) > abs(xx):
        return _ORIENTATIONS[4 + 2 * (yx < 0) + (xy < 0)]
    return _ORIENTATIONS[2 * (xx < 0) + (yy < 0)]
