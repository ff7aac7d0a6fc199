import numpy as np
import pytest

from flowbrush import stylize
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START
from flowbrush.styles.registry import STYLES
from pipeline_steps import draw
from support.pictures import flat, line_angle_error

SHAPE = (540, 540)


def beside_white(value):
    """A patch with enough white beside it that the exposure does not adapt."""
    picture = flat(1.0, (540, 1620))
    picture[:, :540] = value
    return picture


def energy_by_angle(picture):
    """The share of the strokes in each 10 degrees, anticlockwise from horizontal."""
    patch = picture[:, :480, 1]
    power = np.abs(np.fft.fft2(patch - patch.mean())) ** 2
    down, across = np.meshgrid(*map(np.fft.fftfreq, patch.shape), indexing="ij")
    band = np.abs(np.hypot(down, across) - 0.22) < 0.06
    angles = (np.degrees(np.arctan2(across, down)) + 5) % 180
    shares = np.histogram(angles[band], 18, (0, 180), weights=power[band])[0]
    return shares / shares.sum()


@pytest.mark.parametrize("degrees", [30, 120])
def test_a_flat_area_is_hatched_at_the_hatch_angle(degrees):
    shares = energy_by_angle(stylize(beside_white(0.6), "pencil", hatch_angle=degrees))
    assert line_angle_error(np.radians(10 * shares.argmax()), np.radians(degrees)) < 0.2
    assert shares[degrees // 10 - 2 : degrees // 10 + 3].sum() > 0.8


def test_shadows_are_cross_hatched():
    crossed, plain = (
        energy_by_angle(stylize(beside_white(0.15), "pencil", cross_hatching=share))[15:].sum()
        for share in (1, 0)
    )
    assert crossed > 0.15 > 0.05 > plain


def test_lights_are_bare_paper_and_darker_tones_get_more_graphite():
    tones = [stylize(beside_white(value), "pencil")[:, :500] for value in (0.95, 0.6, 0.35, 0.05)]
    assert tones[0].min() > 0.999
    assert (np.diff([tone.mean() for tone in tones]) < -0.1).all()


def test_coloured_pencil_takes_the_pictures_hue():
    picture = beside_white((0.95, 0.85, 0.1))
    red, green, blue = stylize(picture, "pencil", color=1)[:, :500].mean(axis=(0, 1))
    assert min(red, green) > blue + 0.3
    assert np.ptp(stylize(picture, "pencil"), axis=2).max() < 0.02


def test_an_edge_between_colours_of_one_brightness_gets_a_line():
    picture = flat((1.0, 0.75, 0.75), SHAPE)
    picture[:, 270:] = (0.6, 0.92, 0.92)
    drawing = stylize(picture, "pencil", darkness=0)
    assert drawing[:, 266:274].min(axis=(1, 2)).mean() < 0.75 and drawing[:, :250].min() > 0.99


def test_passes_outline_white_on_white():
    ids = (np.indices(SHAPE)[1] >= 270).astype(np.int32)
    params = STYLES["pencil"].resolve(None, {})
    frame = Frame(1, flat(1.0, SHAPE)).having(object_id=ids)
    drawing = next(draw([(frame, START)], STYLES["pencil"].load(params), params)).rgb
    assert drawing[:, 266:274].min(axis=(1, 2)).mean() < 0.7 and drawing[:, :250].min() > 0.99
