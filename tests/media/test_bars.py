import cv2
import numpy as np
import pytest

from flowbrush.media.bar_finding import find_bars, samples_of
from flowbrush.media.bars import inside_bars, with_bars
from flowbrush.media.frame import FAR, Frame
from flowbrush.media.scaling import scaled, scaled_shape
from support.pictures import scene

SHAPE = 180, 320
LETTERBOX, PILLARBOX = (23, 23, 0, 0), (0, 0, 110, 110)


def barred(sides=LETTERBOX, seed=0, gain=1.0, black=0.0, noise=0.0):
    top, bottom, left, right = sides
    picture = np.zeros((*SHAPE, 3), np.float32)
    inner = picture[top : SHAPE[0] - bottom, left : SHAPE[1] - right]
    inner[:] = scene(inner.shape[:2], seed) * gain
    grain = np.random.default_rng(seed).normal(0, noise, (*SHAPE, 1))
    return (black + picture * (1 - 2 * black) + grain).clip(0, 1).astype(np.float32)


def sides_of(*pictures, alpha=None, **planes):
    bars = find_bars(Frame(1, picture, alpha).having(**planes) for picture in samples_of(pictures))
    return bars and bars.sides


def on_black(rows, columns):
    picture = np.zeros((*SHAPE, 3), np.float32)
    picture[rows, columns] = scene(SHAPE)[rows, columns]
    return picture


@pytest.mark.parametrize("sides", [LETTERBOX, PILLARBOX, (3, 4, 0, 0), (12, 12, 30, 30)], ids=str)
@pytest.mark.parametrize(
    "faults",
    [{}, {"black": 0.063}, {"noise": 0.02}, {"black": 0.063, "noise": 0.02}, {"gain": 0.1}],
)
def test_bars_are_found_to_the_pixel(sides, faults):
    assert sides_of(*(barred(sides, seed, **faults) for seed in range(3))) == sides


def test_compression_and_a_soft_edge_leave_no_dark_row_in_the_picture():
    packed = cv2.imencode(".jpg", (barred() * 255).astype(np.uint8), [cv2.IMWRITE_JPEG_QUALITY, 60])
    assert sides_of(cv2.imdecode(packed[1], cv2.IMREAD_COLOR).astype(np.float32) / 255) == LETTERBOX
    assert sides_of(cv2.GaussianBlur(barred(), (0, 0), 0.6)) in (LETTERBOX, (24, 24, 0, 0))
    half_dark = barred()
    half_dark[[23, -24]] *= 0.5
    assert sides_of(half_dark) == (24, 24, 0, 0)


def test_subtitles_fades_and_a_title_in_another_format_do_not_hide_them():
    subtitled = barred()
    text = cv2.putText(
        np.zeros(subtitled.shape, np.uint8), "Hello there", (110, 174), 0, 0.5, (255,) * 3
    )
    subtitled[text > 127] = 1
    assert sides_of(subtitled) == LETTERBOX
    assert sides_of(*(barred(gain=gain) for gain in (0, 0, 0.5, 1, 0))) == LETTERBOX
    assert sides_of(scene(SHAPE), *[barred()] * 4) == LETTERBOX


def test_a_night_a_fade_and_a_vignette_are_not_bars():
    y = np.abs(np.linspace(-1, 1, SHAPE[0], dtype=np.float32))[:, None, None]
    assert sides_of(*(scene(SHAPE) * gain for gain in (0.2, 0.1, 0.05, 0.01, 0))) is None
    for seed in range(8):
        assert sides_of((scene(SHAPE, seed) * 0.3 - 0.15).clip(0, 1)) is None
        assert sides_of(scene(SHAPE, seed) * (1.6 - 2 * y).clip(0, 1)) is None


def test_a_dim_picture_that_darkens_evenly_to_its_borders_has_no_bars():
    y = np.abs(np.linspace(-1, 1, SHAPE[0], dtype=np.float32))[:, None, None]
    assert sides_of(np.full((*SHAPE, 3), 0.06, np.float32) * (1 - y)) is None


def test_plain_walls_at_both_sides_are_not_bars():
    picture = scene(SHAPE) * 0.5 + 0.4
    picture[:, :40] = picture[:, -40:] = 0.3
    picture[:2] = picture[-2:] = 0
    assert sides_of(picture) == (2, 2, 0, 0)


def test_an_edge_that_a_part_of_the_picture_crosses_is_not_a_bars():
    picture = barred((40, 40, 0, 0))
    picture[30:40, :50] = picture[-40:-30, :50] = 0.5
    assert sides_of(picture) is None


def test_bars_whose_black_drifts_in_a_later_frame_are_still_set_aside():
    bars = find_bars([Frame(1, barred())])
    assert inside_bars(Frame(2, barred(black=0.02)), bars).shape == (134, 320)


def test_things_on_a_black_world_are_not_bars():
    ball = cv2.circle(np.zeros((*SHAPE, 3), np.float32), (160, 90), 85, (0.6, 0.5, 0.4), -1)
    cube, floor = on_black(slice(30, 150), slice(100, 220)), on_black(slice(60, None), slice(None))
    pole = on_black(slice(None), slice(140, 180))
    assert [sides_of(thing) for thing in (ball, cube, floor, pole)] == [None] * 4
    passing = [on_black(slice(None), slice(x, x + 100)) for x in range(10, 211, 50)]
    assert sides_of(*passing) is None
    wall = barred(PILLARBOX)
    assert sides_of(wall, depth=np.where(wall.any(axis=2), 5, FAR).astype(np.float32)) is None
    assert sides_of(wall, alpha=wall.any(axis=2).astype(np.float32)) is None


@pytest.mark.parametrize("scale", [1, 0.1, 0.37, 2.5])
@pytest.mark.parametrize("sides", [LETTERBOX, PILLARBOX, (3, 4, 0, 0)], ids=str)
def test_the_picture_inside_keeps_the_frames_unit_and_gets_its_bars_back(sides, scale):
    plane = np.ones(SHAPE, np.float32)
    whole = Frame(1, barred(sides), plane).having(
        depth=plane, object_id=plane.astype(np.int32), mask=plane
    )
    inner = scaled(inside_bars(whole, find_bars([whole])), scale)
    assert inner.surround and inner.unit == scaled(whole, scale).unit
    assert inner.shape == inner["depth"].shape == inner["mask"].shape == inner["object_id"].shape
    rgb, alpha = with_bars(np.ones_like(inner.rgb), inner.alpha, inner.surround)
    assert alpha.shape == scaled_shape(SHAPE, scale) and alpha.min() > 0.999
    assert set(np.unique(rgb)) <= {0, 1} and rgb.sum() == inner.rgb.size
