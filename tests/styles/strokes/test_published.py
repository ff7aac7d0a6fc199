import numpy as np
import pytest

from flowbrush.styles.strokes.published.covering import cover, mean_colour
from flowbrush.styles.strokes.published.local_spectra import local_fields
from flowbrush.styles.strokes.published.stroke_shape import grow_spine, thicken
from reference import strokes
from support.pictures import flat, grating, line_angle_error, scene

SHAPE = (60, 60)


@pytest.mark.parametrize("stride", [1, 2])
def test_the_fast_fields_match_one_fft_for_each_pixel(stride):
    grey = scene((36, 40))[..., 1].copy()
    fast = np.dstack(local_fields(grey, stride, 0))
    padded = np.pad(grey.astype(float), (8, 7), mode="edge")
    for row, column in np.ndindex(fast.shape[:2]):
        window = padded[row * stride :, column * stride :][:16, :16]
        assert fast[row, column] == pytest.approx(strokes.fields(window), abs=1e-3)


@pytest.mark.parametrize("degrees", range(0, 180, 15))
def test_direction_on_a_grating(degrees):
    fields = local_fields(grating(np.radians(degrees), 4), 2, 1.0)
    error = line_angle_error(fields.angle[8:-8, 8:-8], np.radians(degrees))
    assert np.median(error) < np.radians(10) and np.median(fields.confidence) > 0.6


@pytest.mark.parametrize(("degrees", "wavelength"), [(0, 4), (90, 8), (0, 16), (45, 8 / 2**0.5)])
def test_wavelength_on_a_grating(degrees, wavelength):
    fields = local_fields(grating(np.radians(degrees), wavelength), 2, 0)
    assert fields.wavelength[8:-8, 8:-8] == pytest.approx(wavelength, rel=0.01)


def test_a_lattice_has_no_confidence_and_a_flat_area_the_fallback():
    lattice = (grating(0, 4) + grating(np.pi / 2, 4)) / 2
    assert local_fields(lattice, 2, 0).confidence[8:-8, 8:-8].max() < 0.3
    assert local_fields(flat(0.3, SHAPE)[..., 0], 2, 0.7).angle == pytest.approx(0.7)


def field(left, right):
    return np.where(np.indices(SHAPE)[1] < 40, left, right).astype(np.float32)


@pytest.mark.parametrize(
    ("angle", "confidence", "end"),
    [
        (field(0, np.pi), field(1, 1), 48),
        (field(0, np.pi / 2), field(1, 1), 40),
        (field(0, 0), field(1, 0.1), 40),
    ],
    ids=["full length", "sharp turn", "low confidence"],
)
def test_a_spine_grows_both_ways_until_it_must_stop(angle, confidence, end):
    spine = grow_spine(angle, confidence, 1, 30.0, 20.0, 18)
    assert spine[[0, -1]] == pytest.approx(np.array([[12, 20], [end, 20]]), abs=1e-4)


def test_each_side_thickens_on_its_own():
    spine = grow_spine(field(np.pi / 2, np.pi / 2), field(1, 1), 1, 39.0, 30.0, 10)
    wavelength = field(1, 9)
    assert [thicken(spine, wavelength, 1, side, 5) for side in (1, -1)] == [5, 2]


def test_the_colour_is_the_mean_along_the_spine():
    rgb = np.dstack([field(0, 1)] * 3)
    assert mean_colour(rgb, np.array([[x, 5.0] for x in range(37, 41)])) == pytest.approx(0.25)


def covered(rgb, coats, hiding):
    fields = local_fields(scene(SHAPE)[..., 0].copy(), 2, 0)
    return cover(
        rgb, fields, stride=2, zoom=1.0, reach=9, radius=3, coats=coats, hiding=hiding, key=1
    )


def test_oil_covers_every_pixel_twice_without_mixing():
    picture, counts = covered(flat(0.4, SHAPE), 2, 1.0)
    assert counts.min() == 2 and picture == pytest.approx(0.4)


def test_marker_covers_once_and_mixes_by_equation_5():
    picture, counts = covered(flat(0.6, SHAPE), 1, 0.7)
    assert counts.min() == 1 and counts.max() > 2
    expected = 1.0
    for count in range(1, counts.max() + 1):
        expected = strokes.mix(0.6, expected, 0.7)
        assert picture[counts == count] == pytest.approx(expected, abs=1e-5)
