"""A TIFF whose further pages are layers, as GIMP and Krita save them."""

from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio

from flowbrush.arrays import Array
from flowbrush.media.reading.decoded import Decoded
from flowbrush.media.reading.integrity import check_size, cut_short

_REDUCED_OR_MASK = 0b101
"""Bits of the tag NewSubfileType."""


def with_layers_merged(path: Path, file: Any) -> tuple[Any, tuple[str, ...]]:
    """The open file, or its merged picture in its place, and what was done as in `Header`."""
    specs = [oiio.ImageSpec(file.spec())]
    while file.seek_subimage(len(specs), 0):
        specs.append(oiio.ImageSpec(file.spec()))
    file.seek_subimage(0, 0)
    file.geterror()
    # A thumbnail may come first.
    start = next((page for page, spec in enumerate(specs) if not _is_marked_as_preview(spec)), 0)
    first, later = specs[start], range(start + 1, len(specs))
    pages = [start, *(page for page in later if not _is_preview(specs[page], first))]
    if pages == [0]:
        return file, ()
    opaque = [page for page in pages if _read(path, file, page, specs[page])[..., 3].min() == 1]
    covering = [page for page in opaque if _area(specs[page]) >= _area(first)]
    treatments = (f"merged from its {len(pages)} pages, as layers without blend modes",)
    if len(covering) > 1 or not set(covering) <= {pages[0], pages[-1]}:
        treatments = (f"read from the first of its {len(pages)} pages alone",)
        if start == 0:
            file.seek_subimage(0, 0)
            return file, treatments
        pages = [start]
    # An opaque page is the background, whichever end the program began at.
    pages = pages[::-1] if covering == pages[-1:] else pages
    canvas = max((specs[page] for page in pages), key=_area)
    merged = np.zeros((canvas.height, canvas.width, 4), np.float32)
    for page in pages:
        top, left = specs[page].y - canvas.y, specs[page].x - canvas.x
        below = merged[max(top, 0) :, max(left, 0) :]
        layer = _read(path, file, page, specs[page])[max(-top, 0) :, max(-left, 0) :]
        height, width = map(min, below.shape[:2], layer.shape[:2])
        below, layer = below[:height, :width], layer[:height, :width]
        below[:] = layer + below * (1 - layer[..., 3:])
    merged[..., :3] /= np.maximum(merged[..., 3:], 1e-6)
    file.close()
    channels, profile = 3 if covering else 4, first.getattribute("ICCProfile")
    size = (canvas.height, canvas.width), channels, "uint16"
    profile = None if profile is None else np.asarray(profile, np.uint8).tobytes()
    picture = Decoded(path, "merged", size, lambda: merged[..., :channels], profile)
    picture.spec().attribute("Orientation", first.get_int_attribute("Orientation", 1))
    return picture, treatments if len(opaque) > 1 or len(pages) > 1 else ()


def _area(spec: Any) -> int:
    return int(spec.width * spec.height)


def _is_marked_as_preview(page: Any) -> bool:
    return bool(page.get_int_attribute("tiff:subfiletype") & _REDUCED_OR_MASK)


def _is_preview(page: Any, first: Any) -> bool:
    """Whether it is a thumbnail or a mip level. Not all programs mark those."""
    if _is_marked_as_preview(page):
        return True
    if _area(page) >= _area(first) or (page.x, page.y) != (first.x, first.y):
        return False
    skew = abs(page.width * first.height - page.height * first.width)
    return bool(skew <= max(first.width, first.height) or page.nchannels not in (2, 4))


def _read(path: Path, file: Any, page: int, spec: Any) -> Array:
    """(height, width, 4), premultiplied."""
    check_size(path, (spec.height, spec.width))
    pixels = file.read_image(page, 0, 0, spec.nchannels, "float")
    if file.geterror() or pixels is None:
        raise cut_short(path)
    pixels, count = pixels.reshape(spec.height, spec.width, -1), 1 if spec.nchannels < 3 else 3
    layer = np.ones((spec.height, spec.width, 4), np.float32)
    layer[..., :3] = pixels[..., :count]
    if spec.nchannels > count:
        layer[..., 3] = pixels[..., count]
        if spec.get_int_attribute("oiio:UnassociatedAlpha"):
            layer[..., :3] *= layer[..., 3:]
    return layer
