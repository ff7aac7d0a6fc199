"""Small pictures and shots that the tests make for themselves."""

import cv2
import numpy as np
import OpenImageIO as oiio

from flowbrush.media.frame import Frame, unit_floats
from flowbrush.motion.measuring import Motion
from known_motion import SCRIPTS, Shot


def scene(shape=(135, 240), seed=0):
    """Float RGB with shapes, shading and fine texture."""
    random = np.random.default_rng(seed)
    height, width = shape
    picture = cv2.resize(random.random((3, 4, 3), np.float32), (width, height))
    for _ in range(14):
        centre = int(random.integers(width)), int(random.integers(height))
        radius = int(random.integers(1, height // 5 + 2))
        cv2.circle(picture, centre, radius, random.random(3).tolist(), -1)
    texture = cv2.GaussianBlur(random.normal(0, 0.2, shape).astype(np.float32), (0, 0), 1.5)
    return (cv2.GaussianBlur(picture, (0, 0), 0.8) + texture[..., None]).clip(0, 1)


def shot(name, length, shape=(135, 240)):
    return Shot(SCRIPTS[name], scene(shape, 1), scene(shape, 2), length)


def as_frames(pictures):
    return [Frame(number, unit_floats(picture)) for number, picture in enumerate(pictures, 1)]


def flat(value, shape=(270, 360)):
    return np.broadcast_to(np.float32(value), (*shape, 3)).copy()


def grating(angle, wavelength, shape=(96, 96)):
    """Stripes that run along `angle`, clockwise on the screen."""
    y, x = np.indices(shape)
    across = y * np.cos(angle) - x * np.sin(angle)
    return (0.5 + 0.4 * np.sin(2 * np.pi * across / wavelength)).astype(np.float32)


def line_angle_error(angle, wanted):
    return np.abs((angle - wanted + np.pi / 2) % np.pi - np.pi / 2)


def exact_motion(shape, shift=0j, factor=1 + 0j):
    """The motion that scales and turns about the centre by `factor`, and then shifts."""
    y, x = np.indices(shape)
    z = x + 1j * y - complex(shape[1], shape[0]) / 2
    backward, forward = (
        np.dstack([flow.real, flow.imag]).astype(np.float32)
        for flow in ((z - shift) / factor - z, z * factor + shift - z)
    )
    return Motion(backward, forward, *np.ones((2, *shape), np.float32))


def save(path, pixels, names=None, **attributes):
    pixels = np.atleast_3d(pixels)
    type_name = {"float32": "float"}.get(pixels.dtype.name, pixels.dtype.name)
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], pixels.shape[2], type_name)
    if names:
        spec.channelnames = names
    spec.attribute("oiio:UnassociatedAlpha", 1)
    for name, value in attributes.items():
        spec.attribute(name, value)
    path.parent.mkdir(parents=True, exist_ok=True)
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(np.ascontiguousarray(pixels))
    file.close()
    return path


def save_sequence(folder, pictures, first=1):
    for number, picture in enumerate(pictures, first):
        save(folder / f"shot_{number:04}.png", picture)
    return folder


def load(path):
    return cv2.imread(str(path))[..., ::-1]


def load_folder(folder):
    return np.stack([load(path) for path in sorted(folder.glob("*.png"))])
