"""A file from which the engine can take an image's colours. Panels ask too, so no data changes."""

import struct
import time
import zlib
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from flowbrush.host import FlowbrushError

from ..blender.image_sequences import pixels_of
from ..blender.paths import path_in
from .file_digests import bytes_digest

_LONGEST_SIDE = 256
"""In pixels. It is plenty for a few colours."""
_BETWEEN_LOOKS = 0.5
"""In seconds. Blender does not report a stroke of paint, and reading all the pixels is slow."""
_SUFFIXES = {"JPEG": ".jpg", "TIFF": ".tif", "TARGA": ".tga", "OPEN_EXR": ".exr"}
_written: dict[int, tuple[object, Path]] = {}


def file_of(image: Any) -> Path:
    """Its own, or else one in Blender's temporary folder that is named after its content."""
    packed = not image.is_dirty and image.packed_file
    if not (packed or image.is_dirty or image.source == "GENERATED" or image.type != "IMAGE"):
        return path_in(image, image.filepath)
    version = (packed.as_pointer(), packed.size) if packed else _version_of_pixels(image)
    known, path = _written.get(image.session_uid, (None, Path()))
    if known != version or not path.is_file():
        # The packed bytes are the file's, so packing puts no bake out of date.
        content = packed.data if packed else _as_png(image)
        suffix = Path(image.filepath).suffix or _SUFFIXES.get(image.file_format, ".png")
        name = bpy.path.clean_name(Path(image.name).stem) + (suffix if packed else ".png")
        path = Path(bpy.app.tempdir, f"flowbrush_{bytes_digest(content)}", name)
        if not path.is_file():
            path.parent.mkdir(exist_ok=True)
            path.write_bytes(content)
        _written[image.session_uid] = version, path
    return path


def _version_of_pixels(image: Any) -> object:
    if image.is_dirty:
        return time.monotonic() // (1e-9 if bpy.app.background else _BETWEEN_LOOKS)
    return image.generated_type, image.generated_color[:], image.size[:], image.is_float


def _as_png(image: Any) -> bytes:
    """Small, in sRGB. Saving the image itself would mark its paint as saved."""
    width, height = image.size
    if not width:
        raise FlowbrushError(f"The image '{image.name}' has no pixels; choose another.")
    step = -(-max(width, height) // _LONGEST_SIDE)
    pixels = pixels_of(image).reshape(height, width, -1)[::-step, ::step].clip(0, 1)
    if image.is_float:
        linear = pixels[..., :3]
        pixels[..., :3] = np.where(
            linear > 0.0031308, 1.055 * linear ** (1 / 2.4) - 0.055, 12.92 * linear
        )
    height, width, channels = pixels.shape
    rows = np.pad((255 * pixels).round().astype(np.uint8).reshape(height, -1), ((0, 0), (1, 0)))
    header = struct.pack(">2I5B", width, height, 8, {1: 0, 3: 2, 4: 6}[channels], 0, 0, 0)
    chunks = b"IHDR" + header, b"IDAT" + zlib.compress(rows.tobytes(), 0), b"IEND"
    return b"\x89PNG\r\n\x1a\n" + b"".join(
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each))
        for each in chunks
    )
