"""The shots that are measured, as arrays and as files."""

import functools
import json
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np
import OpenImageIO as oiio

import flowbrush
from flowbrush.arrays import Array, Floats, Shape
from flowbrush.jobs.spec.looks import shipped_looks
from flowbrush.media.colour.transforms import to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.frame import unit_floats
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from known_motion import SCRIPTS, Shot
from painted_truth import hand_painted

EXAMPLE = Path(__file__).resolve().parents[2] / "examples" / "shot"
_SCRATCH = tempfile.TemporaryDirectory()
_DOME = 0.35
"""The radius of the sphere of which a shot's disc shows a part, in heights of the picture."""


def filling(path: Path, shape: Shape) -> Floats:
    """The middle of a picture, cut and resized to `shape`."""
    rgb = read_frame(path, 1, View()).rgb
    scale = min(rgb.shape[0] / shape[0], rgb.shape[1] / shape[1])
    top, left = (round(rgb.shape[axis] - shape[axis] * scale) // 2 for axis in (0, 1))
    rgb = rgb[top : rgb.shape[0] - top, left : rgb.shape[1] - left]
    method = cv2.INTER_AREA if scale > 1 else cv2.INTER_CUBIC
    return cv2.resize(rgb, shape[::-1], interpolation=method).clip(0, 1)


def shot_of(pictures: Sequence[Path], script: str, height: int, length: int) -> Shot:
    ground, disc = (filling(path, (height, height * 16 // 9)) for path in pictures)
    return Shot(SCRIPTS[script], ground, disc, length)


@contextmanager
def saved(frames: Sequence[Array]) -> Iterator[list[Path]]:
    """As numbered PNG files in a folder of their own."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number:04}.png") for number in range(1, len(frames) + 1)]
        for path, frame in zip(paths, frames, strict=True):
            cv2.imwrite(str(path), frame[..., ::-1])
        yield paths


@contextmanager
def rendered(height: int, length: int) -> Iterator[list[Path]]:
    """The example's first frames, enlarged, with their passes and an alpha that clears a corner."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number:04}.exr") for number in range(1, length + 1)]
        for path, source in zip(paths, sorted(EXAMPLE.glob("*.exr")), strict=False):
            small = oiio.ImageBuf(str(source))
            names, zoom = small.spec().channelnames, height / small.spec().height
            planes = []
            for name, plane in zip(names, cv2.split(small.get_pixels("float")), strict=True):
                method = cv2.INTER_LINEAR if "Combined" in name else cv2.INTER_NEAREST
                plane = cv2.resize(plane, None, fx=zoom, fy=zoom, interpolation=method)
                plane[: height // 4, : height // 4] *= "Combined" not in name
                planes.append(plane * zoom if "Vector" in name else plane)
            _write_exr(path, dict(zip(names, planes, strict=True)))
        yield paths


@contextmanager
def as_render(shot: Shot, frames: Sequence[Array]) -> Iterator[list[Path]]:
    """The shot's `frames` with all the passes of anchored marks. Its disc is a dome on a wall."""
    with tempfile.TemporaryDirectory() as folder:
        paths = [Path(folder, f"{number:04}.exr") for number in range(1, len(frames) + 1)]
        for index, (path, frame) in enumerate(zip(paths, frames, strict=True)):
            on_disc, at_rest, back, onward = shot.surface(index)
            x, y = at_rest.real / shot.height, -at_rest.imag / shot.height
            z = np.sqrt(np.maximum(_DOME**2 - x * x - y * y, 0)) * on_disc
            passes: dict[tuple[str, str], Any] = {
                ("Combined", "RGBA"): [*cv2.split(to_linear(unit_floats(frame))), np.ones_like(x)],
                ("Depth", "Z"): [np.where(on_disc, 3 - z, 5)],
                ("IndexOB", "X"): [1 + on_disc],
                ("Normal", "XYZ"): np.where(
                    on_disc, np.stack([x, y, z]) / _DOME, [[[0]], [[0]], [[1]]]
                ),
                ("Vector", "XYZW"): [back.real, -back.imag, -onward.real, onward.imag],
                ("RestPosition", "RGB"): [x, y, z],
            }
            channels = {
                f"ViewLayer.{name}.{component}": plane.astype(np.float32)
                for (name, components), planes in passes.items()
                for component, plane in zip(components, planes, strict=True)
            }
            _write_exr(path, channels)
        yield paths


def _write_exr(path: Path, channels: Mapping[str, Array]) -> None:
    """With ZIP compression, and half floats where a render that the extension keeps has them."""
    pixels = cv2.merge(list(channels.values()))
    spec = oiio.ImageSpec(pixels.shape[1], len(pixels), len(channels), "float")
    is_exact = (".Depth." in name or ".RestPosition." in name for name in channels)
    spec.channelnames = tuple(channels)
    spec.channelformats = tuple(oiio.TypeFloat if each else oiio.TypeHalf for each in is_exact)
    file = oiio.ImageOutput.create(str(path))
    if not (file.open(str(path), spec) and file.write_image(pixels)):
        raise SystemExit(f"Cannot write {path}, so nothing was measured.")
    file.close()


@functools.cache
def three_layers() -> Path:
    """The look `storybook`, with the chalk of `sketchbook` between its washes and its pen."""
    look, other = (json.loads(shipped_looks()[n].read_text()) for n in ("storybook", "sketchbook"))
    look["layers"].insert(1, other["layers"][0] | {"blend": "multiply", "opacity": 0.5})
    path = Path(_SCRATCH.name, "three-layers.json")
    path.write_text(json.dumps(look))
    return path


@functools.cache
def soft_mask() -> Path:
    path, ramp = Path(_SCRATCH.name, "mask.png"), np.linspace(0, 1500, 1920).clip(0, 255)
    cv2.imwrite(str(path), np.tile(ramp.astype(np.uint8), (1080, 1)))
    return path


@functools.cache
def keys_for(*frames: Path) -> Path:
    """A folder with a stand-in for an artist's painting of each of these frames."""
    folder = Path(tempfile.mkdtemp(dir=_SCRATCH.name))
    for frame in frames:
        rgb = hand_painted(read_frame(frame, 1, View()).rgb)
        write_picture(folder / f"{frame.stem}.png", rgb, None, choose_encoding(".png"))
    return folder


@functools.cache
def painting() -> Path:
    """A reference for the styles that need one: the example, in our own oil."""
    path = Path(_SCRATCH.name, "painting.png")
    rgb = flowbrush.stylize(filling(EXAMPLE / "shot_0012.exr", (1080, 1440)), "oil")
    write_picture(path, rgb, None, choose_encoding(".png"))
    return path
