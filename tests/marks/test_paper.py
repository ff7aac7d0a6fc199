"""Scans of paper, as people make them, and the styles on them."""

import cv2
import numpy as np
import pytest

from flowbrush import stylize, stylize_shot
from flowbrush.errors import FlowbrushError
from flowbrush.marks.placement.particles import TimeStep, advance
from flowbrush.marks.textures.paper import Paper, paint_ground
from flowbrush.styles.registry import STYLES
from support.pictures import scene

TAN = np.array([0.8, 0.7, 0.5])
SHAPE = 300, 400


def sheet(height, width, across=1.2, down=1.2):
    noise = np.random.default_rng(0).standard_normal((height, width), np.float32)
    noise = cv2.GaussianBlur(noise, (0, 0), across, sigmaY=down)
    return TAN * (1 + 0.03 * noise / noise.std())[..., None]


def saved(folder, pixels):
    order = [2, 1, 0, 3][: pixels.shape[2]]
    cv2.imwrite(path := str(folder / "scan.png"), np.rint(pixels[..., order] * 255).astype("u1"))
    return path


def ground_of(scan):
    particles = advance(None, TimeStep(1, SHAPE, None, 0, 1.0), 26, "paper")
    return paint_ground(Paper().scanned(scan), 1.0, particles, 26, SHAPE)


@pytest.mark.parametrize("shape", [(16, 16), (40, 700), (1300, 1200)])
def test_a_scan_of_any_size_gives_its_colour_and_a_full_tooth(tmp_path, shape):
    tooth, colour = ground_of(saved(tmp_path, sheet(*shape)))
    assert np.abs(colour.mean(axis=(0, 1)) - TAN).max() < 0.015
    assert 0.8 < tooth.std() < 1.1 and abs(tooth.mean()) < 0.1
    # A repeat would be a second peak of the autocorrelation.
    alike = np.fft.irfft2(np.abs(np.fft.rfft2(tooth)) ** 2)
    assert np.roll(alike, (12, 12), (0, 1))[25:].max() < 0.2 * alike[0, 0]


@pytest.mark.parametrize("lid", [(0, 0, 0, 1), (1, 1, 1, 1), (0.83, 0.73, 0.54, 1), (0, 0, 0, 0)])
def test_the_light_and_the_border_of_a_scan_do_not_show(tmp_path, lid):
    lit = sheet(240, 300) * np.linspace(1, 0.65, 300)[:, None]
    scan = np.dstack([lit, np.ones((240, 300))])
    y, x = np.mgrid[:240, :300]
    scan[(y < 25 + x / 12) | (x > 250) | (x < 4)] = lid
    _, colour = ground_of(saved(tmp_path, scan))
    shade = colour[..., 1] / colour[..., 1].mean()
    assert np.abs(shade - 1).max() < 0.14 and cv2.blur(shade, (40, 40)).std() < 0.005
    assert np.abs(colour.mean(axis=(0, 1)) - 0.92 * TAN).max() < 0.03


@pytest.mark.parametrize("axis", [0, 1])
def test_laid_lines_keep_their_direction(tmp_path, axis):
    tooth, _ = ground_of(saved(tmp_path, sheet(90, 90, *(1, 8)[:: 1 - 2 * axis])))
    assert np.diff(tooth, axis=1 - axis).std() > 2.5 * np.diff(tooth, axis=axis).std()


def test_flecks_keep_their_colours_and_smooth_paper_stays_smooth(tmp_path):
    scan = np.full((200, 200, 3), 0.85)
    assert not ground_of(saved(tmp_path, scan))[0].any()
    for count, (x, y) in enumerate(np.random.default_rng(1).integers(0, 200, (30, 2))):
        scan[y : y + 4, x : x + 4] = (0.8, 0.2, 0.2) if count % 2 else (0.2, 0.2, 0.8)
    _, colour = ground_of(saved(tmp_path, scan))
    redder = colour[..., 0] - colour[..., 2]
    assert redder.max() > 0.25 and redder.min() < -0.25 and np.median(np.abs(redder)) < 0.02


@pytest.mark.parametrize(
    ("pixels", "reason"), [(np.ones((8, 90, 3)), "only 90x8"), (np.zeros((40, 40, 4)), "opaque")]
)
def test_a_scan_that_cannot_serve_is_refused(tmp_path, pixels, reason):
    with pytest.raises(FlowbrushError, match=f"scan.png.*{reason}"):
        stylize_shot([], "pencil", paper=saved(tmp_path, pixels))


@pytest.mark.parametrize("style", [n for n, each in STYLES.items() if "paper" in each.materials])
def test_a_style_takes_the_colour_and_the_tooth_of_a_scan(tmp_path, style):
    picture = np.full((180, 120, 3), 0.35, np.float32)
    picture[:, 60:] = 1
    smooth = stylize(picture, style, paper=saved(tmp_path, np.tile(TAN, (64, 64, 1))))
    rough = stylize(picture, style, paper=saved(tmp_path, sheet(64, 64, 4, 4)))
    assert np.abs(rough - smooth)[:, :64].mean() > 0.003
    bare, usual = (
        smooth[:, 90:].mean(axis=(0, 1)),
        stylize(picture, style)[:, 90:].mean(axis=(0, 1)),
    )
    if style == "oil":
        assert bare[2] < usual[2] - 0.005
    else:
        assert np.abs(bare - TAN).max() < 0.06


@pytest.mark.parametrize("style", ["marker", "ink"])
@pytest.mark.parametrize("motion", ["estimate", "surface"])
def test_a_scan_moves_with_the_picture(tmp_path, style, motion):
    y, x = np.indices((120, 120), np.float32)
    rests = [np.dstack([x + 3 * n, y, 0 * y + 50]) / 50 for n in range(2)]
    options = {"motion": motion, "passes": {"rest_position": rests}}
    frames = [scene((120, 140))[:, 3 * n :][:, :120] * 0.15 + 0.85 for n in range(2)]
    before, after = stylize_shot(
        frames, style, paper=saved(tmp_path, sheet(64, 64, 4, 4)), **options
    )
    moved, still = (np.abs(after[:, :-3] - each) for each in (before[:, 3:], before[:, :-3]))
    assert np.median(moved) < 0.25 * np.median(still)
