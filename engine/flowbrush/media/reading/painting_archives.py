"""The merged picture of a Krita or OpenRaster file, both of which are zip archives."""

import zipfile
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError
from flowbrush.media.reading.decoded import Decoded

_MERGED = "mergedimage.png"
_BIT_DEPTH = 24
"""Its place in a PNG."""


def open_archive(path: Path) -> Decoded:
    from PIL.PngImagePlugin import PngImageFile

    with zipfile.ZipFile(path) as archive:
        if _MERGED not in archive.namelist():
            raise FlowbrushError(f"{path} holds no merged picture; export it as PNG.")
        with archive.open(_MERGED) as member:
            is_deep = member.read(_BIT_DEPTH + 1)[_BIT_DEPTH] == 16
        with archive.open(_MERGED) as member, PngImageFile(member) as png:
            shape, profile = (png.height, png.width), png.info.get("icc_profile")
            has_alpha = png.has_transparency_data

    def decode() -> Array:
        # Pillow would drop all but 8 bits.
        with zipfile.ZipFile(path) as archive:
            pixels = cv2.imdecode(np.frombuffer(archive.read(_MERGED), "u1"), cv2.IMREAD_UNCHANGED)
        if pixels is None:
            raise EOFError
        order = cv2.COLOR_GRAY2RGBA if pixels.ndim == 2 else cv2.COLOR_BGRA2RGBA
        return cv2.cvtColor(pixels, order)[..., : 3 + has_alpha]

    size = shape, 3 + has_alpha, "uint16" if is_deep else "uint8"
    return Decoded(path, "merged", size, decode, profile)
