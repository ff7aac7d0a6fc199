"""Embedded ICC profiles, through Pillow's LittleCMS."""

import functools
import io
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.media.frame import quantize, unit_floats

_SPACE = slice(16, 20)
_MODES = {b"RGB ": "RGB", b"GRAY": "L", b"CMYK": "CMYK"}


def is_for_inks(profile: bytes) -> bool:
    return profile[_SPACE] == b"CMYK"


def in_srgb(rgb: Floats, profile: bytes) -> Floats:
    """Convert `rgb` from an ICC profile to sRGB. Unchanged if that is sRGB, CMYK or unusable."""
    from PIL import Image

    transform = None if is_for_inks(profile) else _transform(profile)
    if transform is None:
        return rgb
    coarse = quantize(rgb, np.dtype(np.uint8))
    picture = Image.fromarray(coarse if transform.input_mode == "RGB" else coarse[..., 0].copy())
    # LittleCMS is given 8 bits here. What a deeper file has beyond them is added back.
    return (unit_floats(np.asarray(transform.apply(picture))) + rgb - unit_floats(coarse)).clip(
        0, 1
    )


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


@functools.lru_cache(maxsize=4)
def _transform(profile: bytes) -> Any:
    from PIL import Image, ImageCms

    try:
        source, mode = ImageCms.ImageCmsProfile(io.BytesIO(profile)), _MODES[profile[_SPACE]]
        transform = ImageCms.buildTransform(source, ImageCms.createProfile("sRGB"), mode, "RGB")
    except (OSError, KeyError, ImageCms.PyCMSError):
        return None
    if mode != "RGB":
        return transform
    probe = (np.indices((6, 6, 6)).reshape(3, 1, -1).T * 51).astype(np.uint8)
    change = np.asarray(transform.apply(Image.fromarray(probe))).astype(int) - probe
    return transform if np.abs(change).max() > 2 else None
