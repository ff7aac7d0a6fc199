"""Write a finished picture as PNG, JPEG, TIFF or EXR."""

import io
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path

import cv2
import numpy as np
import OpenImageIO as oiio

from flowbrush.arrays import Array, Floats
from flowbrush.errors import UsageError
from flowbrush.media.colour.transforms import to_linear
from flowbrush.media.frame import quantize
from flowbrush.media.writing.png import png_bytes
from flowbrush.system.atomic import atomic_write

# Each format's pixel types by bit depth, the default first.
_PIXEL_TYPES = {
    "png": {8: "uint8", 16: "uint16"},
    "jpeg": {8: "uint8"},
    "tiff": {8: "uint8", 16: "uint16", 32: "float32"},
    "openexr": {16: "float16", 32: "float32"},
}
FORMATS = {
    ".png": "png",
    ".jpg": "jpeg",
    ".jpeg": "jpeg",
    ".tif": "tiff",
    ".tiff": "tiff",
    ".exr": "openexr",
}
_COMPRESSION = {"tiff": "zip:1", "openexr": "zip"}


@dataclass(frozen=True)
class Encoding:
    format: str
    dtype: np.dtype
    pixel_aspect: Fraction = Fraction(1)
    is_compressed: bool = True
    rate: Fraction | None = None
    """This and the next two are for an EXR."""
    timecode: int | None = None
    """As `Timecode.packed`."""
    reel_name: str = ""


def choose_encoding(suffix: str, bit_depth: int | None = None) -> Encoding:
    if suffix.lower() not in FORMATS:
        raise UsageError(f"Cannot write '{suffix}' files; use .png, .jpg, .tif or .exr.")
    name = FORMATS[suffix.lower()]
    types = _PIXEL_TYPES[name]
    if bit_depth is not None and bit_depth not in types:
        depths = " or ".join(map(str, types))
        raise UsageError(f"A {suffix} file cannot hold {bit_depth} bits; use --bit-depth {depths}.")
    return Encoding(name, np.dtype(types[bit_depth or min(types)]))


def write_picture(
    path: Path, rgb: Floats, alpha: Floats | None, encoding: Encoding, note: str = "Flowbrush"
) -> None:
    """Write display RGB with straight alpha, in the format's own convention, whole or not at all.

    EXR gets linear, premultiplied values. JPEG has no alpha and gets the picture over white.
    `note` is stored as the file's Software tag.
    """
    if encoding.format == "openexr":
        rgb = to_linear(rgb) if alpha is None else to_linear(rgb) * alpha[..., None]
    elif encoding.format == "jpeg" and alpha is not None:
        rgb, alpha = 1 + (rgb - 1) * alpha[..., None], None
    pixels = quantize(rgb, encoding.dtype)
    if alpha is not None:
        # OpenCV is the quicker, but 4.11 cannot merge half floats.
        merge = np.dstack if encoding.dtype == np.float16 else cv2.merge
        pixels = merge([pixels, quantize(alpha, encoding.dtype)])
    write_pixels(path, pixels, encoding, note)


def write_pixels(
    path: Path, pixels: Array, encoding: Encoding, note: str, *, is_scratch: bool = False
) -> None:
    """`pixels` are (height, width, 3 or 4), already in the format's own type and convention."""
    with atomic_write(path, is_scratch=is_scratch) as partial:
        if encoding.format == "png":
            partial.write_bytes(png_bytes(pixels, note, encoding.pixel_aspect))
        elif encoding.format == "jpeg":
            _write_jpeg(partial, pixels, note, encoding.pixel_aspect)
        else:
            _write_with_oiio(partial, pixels, encoding, note)


def write_linear_exr(path: Path, linear: Array, alpha: Floats | None) -> None:
    """Write straight scene-linear RGB as a half-float EXR.

    It is not compressed: that would take longer than all the rest, and grain hardly shrinks.
    """
    pixels = np.empty((*linear.shape[:2], 3 if alpha is None else 4), np.float16)
    for channel in range(3):
        pixels[..., channel] = linear[..., channel]
    if alpha is not None:
        # Arithmetic on half floats is slow, and most pixels are either opaque or clear.
        edge = (alpha > 0) & (alpha < 1)
        pixels[..., 3] = alpha
        pixels[alpha == 0] = 0
        pixels[edge, :3] = linear[edge] * alpha[edge, None]
    encoding = Encoding("openexr", pixels.dtype, is_compressed=False)
    with atomic_write(path) as partial:
        _write_with_oiio(partial, pixels, encoding, "Flowbrush")


def write_layers(path: Path, layers: Mapping[str, Floats], note: str, aspect: Fraction) -> None:
    """Write RGB or RGBA pictures, with their values as they are, as one half-float EXR."""
    names = [f"{name}.{each}" for name, its in layers.items() for each in "RGBA"[: its.shape[2]]]
    pixels = np.concatenate([each.astype(np.float16) for each in layers.values()], axis=2)
    with atomic_write(path) as partial:
        _write_with_oiio(partial, pixels, Encoding("openexr", pixels.dtype, aspect), note, names)


def _write_jpeg(path: Path, pixels: Array, note: str, aspect: Fraction) -> None:
    # On a full disk, OpenImageIO's JPEG writer ends the process.
    from PIL import ExifTags, Image

    exif = Image.Exif()
    exif[ExifTags.Base.Software] = note
    encoded = io.BytesIO()
    density = {} if aspect == 1 else {"dpi": (aspect.denominator, aspect.numerator)}
    Image.fromarray(pixels).save(encoded, "JPEG", quality=95, subsampling=0, exif=exif, **density)
    path.write_bytes(encoded.getvalue())


def _write_with_oiio(
    path: Path, pixels: Array, encoding: Encoding, note: str, names: Sequence[str] = ()
) -> None:
    (height, width, channels), format_name = pixels.shape, encoding.format
    type_name = {"float16": "half", "float32": "float"}.get(pixels.dtype.name, pixels.dtype.name)
    spec = oiio.ImageSpec(width, height, channels, type_name)
    if names:
        spec.channelnames, spec.alpha_channel = tuple(names), -1
    spec.attribute("Software", note)
    spec.attribute("compression", _COMPRESSION[format_name] if encoding.is_compressed else "none")
    if encoding.pixel_aspect != 1:
        spec.attribute("PixelAspectRatio", float(encoding.pixel_aspect))
    if encoding.rate:
        ratio = encoding.rate.limit_denominator(1001).as_integer_ratio()
        spec.attribute("FramesPerSecond", oiio.TypeRational, ratio)
    if encoding.timecode is not None:
        spec.attribute("smpte:TimeCode", oiio.TypeTimeCode, (encoding.timecode, 0))
    if encoding.reel_name:
        spec.attribute("reelName", encoding.reel_name)
    if format_name == "tiff":
        spec.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageOutput.create(format_name)
    written = file.open(str(path), spec) and file.write_image(np.ascontiguousarray(pixels))
    if not (file.close() and written):
        raise OSError(" ".join(file.geterror().split()))
