"""Read one picture file, with its passes, through OpenImageIO."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import OpenImageIO as oiio

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour import to_display
from flowbrush.media.frame import FAR, Frame, unit_floats
from flowbrush.media.passes import Channels, Layout, find_layout
from flowbrush.media.sequences import require_text
from flowbrush.media.view import View

_LINEAR_FORMATS = ("openexr", "hdr")


@dataclass(frozen=True)
class Header:
    """What a file tells without its pixels being read."""

    shape: Shape
    pixel_type: str
    linear: bool
    has_alpha: bool
    layers: tuple[str, ...] = ()
    layer: str = ""
    passes: tuple[str, ...] = ()


def read_header(path: Path, layer: str | None = None) -> Header:
    with _opened(path) as file:
        specs, layout = _survey(path, file, layer)
        spec = specs[layout.picture.part]
        shape = spec.full_height, spec.full_width
        return Header(
            shape=shape[::-1] if _orientation(spec) >= 5 else shape,
            pixel_type=str(spec.channelformat(layout.picture.indices[0])),
            linear=file.format_name() in _LINEAR_FORMATS,
            has_alpha=layout.alpha is not None,
            layers=layout.layers,
            layer=layout.layer,
            passes=tuple(layout.passes),
        )


def read_note(path: Path) -> str:
    """The text that `writing.write_picture` left in a file."""
    with _opened(path) as file:
        return str(file.spec().get_string_attribute("Software"))


def read_frame(path: Path, number: int, view: View, layer: str | None = None) -> Frame:
    """A file as a frame. Only scene-linear files get the view transform."""
    with _opened(path) as file:
        specs, layout = _survey(path, file, layer)
        linear = file.format_name() in _LINEAR_FORMATS
        premultiplied = file.format_name() in ("openexr", "tiff")
        read = _reader(path, file, specs)
        rgb = read(layout.picture)
        alpha = unit_floats(read(layout.alpha)[..., 0]) if layout.alpha else None
        passes = {name: _clean(name, read(where)) for name, where in layout.passes.items()}

    if rgb.shape[2] == 1:
        rgb = rgb.repeat(3, axis=2)
    if not linear:
        rgb = unit_floats(rgb)
    straight = specs[layout.picture.part].get_int_attribute("oiio:UnassociatedAlpha")
    if alpha is not None and premultiplied and not straight:
        rgb = _unpremultiply(rgb, alpha, linear)
    return Frame(number, to_display(rgb, view) if linear else rgb, alpha, **passes)


def read_passes(path: Path, layer: str | None = None) -> dict[str, Any]:
    """A file's passes, by the names of a frame's fields."""
    with _opened(path) as file:
        specs, layout = _survey(path, file, layer)
        read = _reader(path, file, specs)
        return {name: _clean(name, read(where)) for name, where in layout.passes.items()}


def _reader(path: Path, file: Any, specs: list[Any]) -> Callable[[Channels], Array]:
    read_part = functools.cache(lambda part: _read_part(path, file, specs, part))
    return lambda channels: read_part(channels.part).take(channels.indices, axis=2)


def _unpremultiply(rgb: Floats, alpha: Floats, linear: bool) -> Floats:
    rgb = rgb / np.where(alpha > 1e-6, alpha, np.float32(1))[..., None]
    return rgb if linear else rgb.clip(0, 1)


def _clean(name: str, values: Floats) -> Array:
    if name == "object_id":
        # A Cryptomatte id is a hash kept in a float's bits.
        return values[..., 0].view(np.int32)
    if name == "depth":
        depth = values[..., 0]
        return np.where((depth > 0) & (depth < FAR), depth, np.float32(FAR))
    return np.nan_to_num(values, copy=False, posinf=0, neginf=0)


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    require_text(path)
    if not path.is_file():
        raise FlowbrushError(f"{path} does not exist; check the path.")
    config = oiio.ImageSpec()
    config.attribute("oiio:UnassociatedAlpha", 1)
    file = oiio.ImageInput.open(str(path), config)
    if file is None:
        reason = oiio.geterror().partition("\n")[0].replace(str(path), "it").rstrip(". ")
        raise FlowbrushError(
            f"{path} is not a readable picture ({reason}); render or export it again."
        )
    try:
        yield file
    finally:
        file.close()


def _survey(path: Path, file: Any, layer: str | None) -> tuple[list[Any], Layout]:
    specs = [oiio.ImageSpec(file.spec())]
    while file.format_name() == "openexr" and file.seek_subimage(len(specs), 0):
        specs.append(oiio.ImageSpec(file.spec()))
    file.geterror()
    return specs, find_layout(path, [spec.channelnames for spec in specs], layer)


def _read_part(path: Path, file: Any, specs: list[Any], part: int) -> Array:
    spec = specs[part]
    bytes_will_do = spec.format == oiio.UINT8 and file.format_name() not in _LINEAR_FORMATS
    pixels = file.read_image(part, 0, 0, spec.nchannels, "uint8" if bytes_will_do else "float")
    # A JPEG that is cut short gives pixels as well as an error.
    if file.geterror() or pixels is None:
        raise FlowbrushError(f"{path} is damaged or cut short; render or copy it again.")
    pixels = pixels.reshape(spec.height, spec.width, spec.nchannels)
    return _upright(_in_display_window(pixels, spec), _orientation(spec))


def _in_display_window(pixels: Array, spec: Any) -> Array:
    shape = spec.full_height, spec.full_width
    top, left = spec.y - spec.full_y, spec.x - spec.full_x
    if (top, left) == (0, 0) and pixels.shape[:2] == shape:
        return pixels
    window = np.zeros((*shape, spec.nchannels), pixels.dtype)
    target = window[max(top, 0) :, max(left, 0) :]
    source = pixels[max(-top, 0) :, max(-left, 0) :]
    height, width = map(min, target.shape[:2], source.shape[:2])
    target[:height, :width] = source[:height, :width]
    return window


def _orientation(spec: Any) -> int:
    return int(spec.get_int_attribute("Orientation", 1))


def _upright(pixels: Array, orientation: int) -> Array:
    """Undo an EXIF orientation."""
    if orientation >= 5:
        pixels = pixels.swapaxes(0, 1)
    if orientation in (2, 3, 6, 7):
        pixels = pixels[:, ::-1]
    if orientation in (3, 4, 7, 8):
        pixels = pixels[::-1]
    return pixels
