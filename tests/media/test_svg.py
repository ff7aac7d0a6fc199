"""A stroke's outline in an SVG file."""

import re
from xml.etree import ElementTree

import numpy as np
import pytest

from flowbrush.media.naming.stroke_files import read_strokes
from flowbrush.media.strokes import Strokes
from flowbrush.media.writing.svg import write_svg

STEPS = np.arange(30)
PIXELS = np.add.outer(1j * np.arange(60), np.arange(70)).ravel()


def written(path, places, radii, depths=0):
    points, radii = np.column_stack([places.real, places.imag]), radii + 0.0 * STEPS
    colours, ids = np.zeros((len(STEPS), 3)), np.uint32([1])
    starts = np.int32([0, len(STEPS)])
    strokes = Strokes(points, starts, radii, colours, depths + 0 * STEPS, points, ids)
    write_svg(path / "s.svg", strokes, (60, 70), "")
    return path / "s.svg"


def filled(path):
    """By SVG's rule, the pixels that the outlines wind round. Each arc is half a circle."""
    windings = np.zeros(len(PIXELS))
    for outline in ElementTree.parse(path).getroot()[0].get("d").split("Z")[:-1]:
        corners = []
        for sweep, x, y in re.findall(r"(?:A\S+ 0 0 ([01]) )?(-?[\d.]+),(-?[\d.]+)", outline):
            end = complex(float(x), float(y))
            if sweep:
                turns = np.exp(np.linspace(0, 1j * np.pi * (2 * int(sweep) - 1), 16))
                corners += [*((corners[-1] + end) / 2 + (corners[-1] - end) / 2 * turns)]
            corners.append(end)
        rays = np.subtract.outer(corners, PIXELS + 0.501 + 0.501j)
        windings += np.angle(np.roll(rays, -1, axis=0) / rays).sum(axis=0)
    return np.abs(windings) > np.pi


@pytest.mark.parametrize(
    ("places", "radii"),
    [
        (20 + 30j + STEPS, 8),
        (20 + 30j + STEPS, (1.0 + 2 * STEPS).clip(0, 9)),
        (35 + 30j + 3 * np.exp(STEPS * 0.15j), 9),
        (20 + 40j + STEPS.clip(0, 15) + (STEPS - 15).clip(0) * (-0.6 - 0.8j), 7),
    ],
    ids=["straight", "swelling", "curled", "cornered"],
)
def test_the_outline_holds_what_a_round_nib_covers(tmp_path, places, radii):
    outside = (np.abs(PIXELS[:, None] - places) - radii).min(axis=1)
    is_filled = filled(written(tmp_path, places, radii))
    assert is_filled[outside < -0.4].all() and not is_filled[outside > 0.4].any()


def test_a_point_that_misses_its_surface_takes_its_neighbours_depth(tmp_path):
    depths = np.where(np.isin(STEPS, (0, 1, 16)), 50, 5)
    _, (stroke,) = read_strokes(written(tmp_path, 20 + 30j + STEPS, 2, depths))
    assert {point[3] for point in stroke.pieces[0]} == {5}
