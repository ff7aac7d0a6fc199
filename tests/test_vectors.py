"""Kernels that work on vectors agree with NumPy, also where a row ends within a vector."""

import cv2
import numpy as np
import pytest

from flowbrush.kernels import lean_kernel
from flowbrush.kernels.vector_powers import raised
from flowbrush.kernels.vectors import WIDTH, floats, load, store
from flowbrush.marks.analysis.bilateral import denoised
from flowbrush.marks.displacing import displaced
from flowbrush.marks.textures.noise_tiles import as_tile, tile_at
from flowbrush.motion.warping import pixel_grid

SHAPES = [(1, 1), (1, 20), (20, 1), (2, 2), (9, WIDTH), (7, 2 * WIDTH + 5)]


def noise(*shape):
    return np.random.default_rng(1).random(shape, np.float32)


@lean_kernel
def _copy(target, source, read_to, write_to):
    store(target, 1, write_to, load(source, 1, read_to) + floats(1))


@pytest.mark.parametrize("stop", [-3, 1, 5, WIDTH + 1, WIDTH + 3])
def test_nothing_is_read_or_written_beyond_the_stop(stop):
    source, places = noise(WIDTH + 3), np.arange(WIDTH + 3)
    read, written = np.zeros((2, WIDTH + 3), np.float32)
    _copy(read, source, stop, len(source))
    _copy(written, source, len(source), stop)
    in_vector = (places >= 1) & (places <= WIDTH)
    assert (read == (source * (places < stop) + 1) * in_vector).all()
    assert (written == (source + 1) * (in_vector & (places < stop))).all()


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("channels", [(), (3,)])
def test_a_displaced_picture_is_read_bilinearly_with_its_border_repeated(shape, channels):
    # OpenCV rounds places to a 32nd of a pixel.
    picture, offsets = noise(*shape, *channels), np.rint(noise(*shape, 2) * 96 - 48) / 8
    places = pixel_grid(shape) + offsets
    wanted = cv2.remap(picture, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
    assert displaced(picture, offsets) == pytest.approx(wanted, abs=1e-6)


@pytest.mark.parametrize("exponent", [0.2, 0.68, 1, 3.2])
def test_powers_are_right_to_a_few_parts_in_a_million(exponent):
    values = np.append(np.geomspace(1e-4, 1, 40_001), 0).astype(np.float32)
    assert np.allclose(raised(values, exponent), values.astype(float) ** exponent, 5e-6, 0)
    assert np.allclose(raised(values, exponent, 0.1), (0.1 + 0.9 * values) ** exponent, 5e-6, 0)


@pytest.mark.parametrize("shape", SHAPES[3:])
def test_a_bilateral_filter_of_grey_is_opencvs(shape):
    grey = noise(*shape) * 0.2
    assert denoised(grey, 0.06, 2) == pytest.approx(cv2.bilateralFilter(grey, 5, 0.06, 2), abs=1e-4)


@lean_kernel
def _read_tile(found, tile, us, vs):
    store(found, 0, WIDTH, tile_at(tile, 0, load(us, 0, WIDTH), load(vs, 0, WIDTH)))


def test_a_tile_is_read_bilinearly_and_repeats():
    values, (us, vs) = 6 * noise(16, 16) - 3, noise(2, WIDTH) * 4000 - 2000
    _read_tile(found := np.empty(WIDTH, np.float32), as_tile(values), us, vs)
    for u, v, value in zip(us, vs, found, strict=True):
        across, down = u - np.floor(u), v - np.floor(v)
        square = np.roll(values, (-int(np.floor(v)), -int(np.floor(u))), (0, 1))[:2, :2]
        wanted = np.array([1 - down, down]) @ square @ np.array([1 - across, across])
        assert value == pytest.approx(wanted, abs=1 / 60)
