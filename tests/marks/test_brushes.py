"""Scans of strokes as stamps, and the stamps in each style that takes them."""

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError, stylize
from flowbrush.jobs.spec.job import Job
from flowbrush.marks.brushes.along_lines import hung
from flowbrush.marks.brushes.stamps import reduced, stamps_of
from flowbrush.marks.lines.curves import Curves
from flowbrush.marks.lines.rasterizing import rasterized
from flowbrush.marks.placement.deformation import RIGID
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.media.strokes import Strokes
from flowbrush.styles.registry import STYLES
from sample_brushes import FOLDER
from support.jobs import drawn, interrupt, notes, on_farm, results
from support.layered_stage import save_stage
from support.pictures import load_folder, save, scene

BRISTLE, KNIFE, SUMI = (str(FOLDER / f"brush-{name}.jpg") for name in ("bristle", "knife", "sumi"))
BRUSHED = [name for name, style in STYLES.items() if "brush" in style.materials]
SHAPE, T = (300, 400), np.linspace(0, 1, 400)
Y, X = np.indices(SHAPE) / np.reshape(SHAPE, (2, 1, 1))
SLANTING = 330 + 240j - (260 + 170j) * T


def wedge(path=SLANTING, hairs=(0,), radius=16):
    """A stroke along points x + iy that thins to a quarter. With several `hairs` it is streaks."""
    paint, tangents = np.zeros(SHAPE, np.float32), np.gradient(path)
    for point, tangent, size in zip(path, tangents, radius * (1 - 0.75 * T), strict=True):
        for hair in hairs:
            at = point + 1j * tangent / abs(tangent) * hair * size
            own = size if len(hairs) == 1 else 1
            cv2.circle(paint, (round(at.real), round(at.imag)), round(own), 1, -1)
    return paint


def scan(paint, paper=(240, 232, 215), colour=(30, 30, 30)):
    """With dust, grain and uneven light."""
    random = np.random.default_rng(0)
    paint = np.maximum(paint, random.random(SHAPE) < 0.0004)[..., None]
    rgb = (1 - paint) * paper + paint * colour + random.normal(0, 2, (*SHAPE, 1))
    return (rgb * (1 - 0.3 * (X**2 + (Y - 0.3) ** 2))[..., None]).clip(0, 255).astype(np.uint8)


def lying_on(colour, sheet, size=0.85):
    turn = cv2.getRotationMatrix2D((200, 150), 5, size)
    return cv2.warpAffine(sheet, turn, SHAPE[::-1], borderValue=(colour,) * 3)


SCANS = {
    "slanting": lambda: scan(wedge()),
    "an S": lambda: scan(wedge(50 + 300 * T + 1j * (150 + 60 * np.sin(6.3 * T)))),
    "a C": lambda: scan(wedge(200 + 150j + 100 * np.exp(4j * T))),
    "yellow": lambda: scan(wedge(), colour=(240, 215, 60)),
    "light on dark": lambda: scan(wedge(), (25, 22, 20), (235, 235, 235)),
    "dark border": lambda: lying_on(10, scan(wedge())),
    "small sheet": lambda: lying_on(10, scan(wedge()), 0.45),
    "white lid": lambda: lying_on(255, scan(wedge(), (200, 170, 120))),
    "shadow": lambda: (scan(wedge()) * (1 - 0.3 / (1 + np.exp(30 * (0.8 - X))))[..., None]).astype(
        np.uint8
    ),
    "16 bits of grey": lambda: scan(wedge())[..., 0].astype(np.uint16) * 257,
    "white with alpha": lambda: (255 * np.dstack([np.ones((*SHAPE, 3)), wedge()])).astype(np.uint8),
    "large": lambda: cv2.resize(scan(wedge()), (2000, 1500)),
}


@pytest.mark.parametrize("name", SCANS)
def test_a_scanned_stroke_is_straight_with_its_heavy_end_first(name, tmp_path):
    stamp, mirrored = stamps_of(str(save(tmp_path / "a.tif", SCANS[name]()))).paint
    assert np.array_equal(stamp, mirrored[::-1])
    v, u = np.indices(stamp.shape) / np.reshape(stamp.shape, (2, 1, 1))
    wanted = np.abs(2 * v - 1) < 0.95 * (1 - 0.75 * u)
    assert ((stamp > 0.5) == wanted).mean() > 0.85


def test_streaks_are_one_stroke_and_a_folder_gives_all_of_its_strokes(tmp_path):
    dry = [wedge(x + 30j + 240j * T, (-1, -0.3, 0.3, 1)) for x in (80, 200, 320)]
    assert len(stamps_of(str(save(tmp_path / "a.png", scan(sum(dry))))).paint) == 2 * 3
    assert len(stamps_of(str(tmp_path)).paint) == 2 * 3
    save(tmp_path / "b.png", scan(wedge()))
    assert len(stamps_of(str(tmp_path)).paint) == 2 * 4


@pytest.mark.parametrize(
    ("picture", "reason"),
    [
        (lambda: scan(0 * X), "is blank"),
        (lambda: lying_on(10, scan(0 * X)), "is blank"),
        (lambda: np.zeros((*SHAPE, 4), np.uint8), "is blank"),
        (lambda: (255 * scene()).astype(np.uint8), "no plain paper"),
        (lambda: scan(np.maximum(wedge(), wedge()[::-1])), "cross"),
        (lambda: np.zeros((1, 30, 3), np.uint8), "too small"),
    ],
)
def test_what_cannot_serve_is_refused(picture, reason, tmp_path):
    with pytest.raises(FlowbrushError, match=f"The brush .*a.png .*{reason}"):
        stylize(scene((8, 8)), "oil", brush=str(save(tmp_path / "a.png", picture())))


def test_the_samples_have_eight_strokes_each_and_their_own_proportions():
    bristle, knife, sumi = every = [stamps_of(each) for each in (BRISTLE, KNIFE, SUMI)]
    assert [len(each.paint) for each in every] == [2 * 8] * 3
    assert knife.stretch < 1 < bristle.stretch < sumi.stretch


def test_a_small_stamp_averages_its_streaks():
    streaks = np.zeros((1, 96, 384), np.float32)
    streaks[:, ::2] = 1
    assert reduced(streaks, 20, 5)[:, 1:-1, 1:-1] == pytest.approx(0.5, abs=0.03)


@pytest.mark.parametrize("style", BRUSHED)
def test_brushes_differ_and_keep_the_pictures_tone(style):
    plain, dry, slab = (stylize(scene(), style, brush=each) for each in (None, BRISTLE, KNIFE))
    assert np.percentile(np.abs(dry - slab), 99.5) > 0.04
    assert [dry.mean(), slab.mean()] == pytest.approx([plain.mean()] * 2, abs=0.05)


def inked(first, last, shift=0):
    """A stamped line between two columns, on a surface that has moved to the right by `shift`."""
    particles = np.zeros(12, PARTICLE)
    particles["x"], particles["y"] = np.arange(12) * 15 + shift, 12
    particles["key"], particles["presence"] = np.arange(12), 1
    x = np.linspace(first, last, abs(last - first) + 1, dtype=np.float32) + shift
    curves = Curves(np.stack([x, 0 * x + 15], axis=1), np.array([0, len(x)], np.int32))
    radii, colours = np.full(len(x), 8, np.float32), np.zeros((len(x), 3), np.float32)
    strokes = Strokes(
        curves.points, curves.starts, radii, colours, radii, curves.points, np.zeros(1)
    )
    brush = hung(stamps_of(BRISTLE), curves, None, particles, RIGID, (25, 16))
    return rasterized(strokes, (30, 180), False, brush)[0][9:22, 50 + shift : 120 + shift]


def test_inks_texture_stays_on_the_surface_however_its_line_is_traced():
    line = inked(5, 150)
    assert line.std() > 0.15
    for other in (inked(33, 140), inked(150, 5), inked(5, 150, shift=7)):
        assert other == pytest.approx(line, abs=0.001)


@pytest.fixture
def job(tmp_path):
    layers = [{"style": style, "brush": SUMI, "opacity": 0.5} for style in BRUSHED]
    stage = str(save_stage(tmp_path / "stage"))
    return Job.of(stage, str(tmp_path / "out"), layers=layers, frames="1-3", threads=1, chunk=2)


def test_an_anchored_frame_drawn_alone_is_the_shots_frame(job, tmp_path):
    drawn(job, motion="surface")
    drawn(job, motion="surface", frames="2", output=str(tmp_path / "alone"))
    assert results(tmp_path / "alone")[2] == results(tmp_path / "out")[2]


@pytest.mark.slow
def test_resuming_and_a_farm_give_the_same_pictures(job, tmp_path):
    job = job.changed(motion="pass")
    drawn(job, output=str(tmp_path / "whole"))
    interrupt(job, 2)
    drawn(job, existing="resume")
    on_farm(job.changed(output=str(tmp_path / "farm")), tmp_path / "bundle")
    for name in ("out", "farm"):
        assert np.array_equal(load_folder(tmp_path / name), load_folder(tmp_path / "whole"))


def test_a_job_says_that_its_strokes_lack_the_texture(job, tmp_path):
    ink = [{"style": "ink", "brush": SUMI}]
    said = notes(job, layers=ink, frames="1", strokes=str(tmp_path / "strokes"))
    assert any("without its texture" in each for each in said)
