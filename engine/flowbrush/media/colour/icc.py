"""Embedded ICC profiles, through Pillow's LittleCMS."""

import functools
import io
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.icc_curves import colorants, to_xyz
from flowbrush.media.colour.transforms import to_display, to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.frame import quantize, unit_floats

_SPACE = slice(16, 20)
_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}


def is_for_inks(profile: bytes) -> bool:
    return profile[_SPACE] == b"CMYK"


def in_srgb(rgb: Floats, profile: bytes) -> Floats:
    """Convert `rgb` from an ICC profile to sRGB. Only clipped if that is sRGB, CMYK or unusable."""
    transform = None if is_for_inks(profile) else _transform(profile)
    if transform is None:
        return rgb.clip(0, 1)
    coarse = quantize(rgb.clip(0, 1), np.dtype(np.uint8))
    if np.abs(unit_floats(coarse) - rgb).max() < 1e-6:
        return _applied(transform, coarse)
    # Pillow hands LittleCMS only 8 bits, which are too few for the shadows of a linear file.
    xyz = to_xyz(rgb, profile)
    light = _interpolated(rgb, profile) if xyz is None else xyz @ _xyz_to_srgb()
    return to_display(light.clip(0, 1), View())


def inks_in_srgb(inks: Floats, profile: bytes | None) -> Floats:
    """(height, width, 4) CMYK as its profile prints it, or else simply inverted."""
    if profile and is_for_inks(profile) and (transform := _transform(profile)):
        return _applied(transform, quantize(inks.clip(0, 1), np.dtype(np.uint8)))
    return (1 - inks[..., :3]) * (1 - inks[..., 3:])


def read_inks(path: Path, profile: bytes) -> Floats | None:
    """A CMYK file as its profile prints it. OpenImageIO only gives the inks' complements."""
    from PIL import Image, ImageOps

    if (transform := _transform(profile)) is None:
        return None
    try:
        with Image.open(path) as file:
            if file.mode != "CMYK":
                return None
            return unit_floats(np.asarray(transform.apply(ImageOps.exif_transpose(file))))
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise FlowbrushError(f"Cannot read the inks of {path}; export it as RGB.") from error


def _applied(transform: Any, levels: Array) -> Floats:
    from PIL import Image

    mode = transform.input_mode
    picture = Image.frombytes(mode, levels.shape[1::-1], levels[..., : len(mode)].tobytes())
    return unit_floats(np.asarray(transform.apply(picture)))


def _interpolated(rgb: Floats, profile: bytes) -> Floats:
    """Linear sRGB, mixed from the four 8-bit colours of the tetrahedron around each pixel."""
    transform, levels = _transform(profile, is_exact=True), rgb.clip(0, 1) * np.float32(255)
    low = levels.astype(np.uint8).clip(0, 254)
    shares = levels - low
    edge = np.ones_like(shares[..., :1])
    steps = [edge, *np.split(np.sort(shares)[..., ::-1], 3, axis=2), 0 * edge]
    light = np.zeros_like(rgb)
    for corner, (upper, lower) in enumerate(pairwise(steps)):
        raised = low + (shares >= upper) if corner else low
        light += (upper - lower) * to_linear(_applied(transform, raised))
    return light


@functools.cache
def _xyz_to_srgb() -> Floats:
    from PIL import ImageCms

    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    return np.linalg.inv(colorants(srgb)).astype(np.float32)


@functools.lru_cache(maxsize=4)
def _transform(profile: bytes, *, is_exact: bool = False) -> Any:
    from PIL import Image, ImageCms

    try:
        source, mode = ImageCms.ImageCmsProfile(io.BytesIO(profile)), _MODES[profile[_SPACE]]
        flags = ImageCms.Flags.NOOPTIMIZE if is_exact else ImageCms.Flags.NONE
        srgb = ImageCms.createProfile("sRGB")
        transform = ImageCms.buildTransform(source, srgb, mode, "RGB", flags=flags)
    except (OSError, KeyError, ImageCms.PyCMSError):
        return None
    if mode != "RGB" or is_exact:
        return transform
    probe = (np.indices((6, 6, 6)).reshape(3, 1, -1).T * 51).astype(np.uint8)
    change = np.asarray(transform.apply(Image.fromarray(probe))).astype(int) - probe
    return transform if np.abs(change).max() > 2 else None
