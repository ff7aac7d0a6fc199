import cv2
import numpy as np
import pytest

from flowbrush.marks.analysis.accents import (
    accents_to_ink,
    dark_accents,
    facial_accents,
    within_face,
)

EYES = (120, 95), (120, 145)


def shaded_face(contrast=0.18):
    """Lit from the right, with two eyes that are darker than the skin by the same share."""
    light = np.tile(np.linspace(0.05, 0.75, 240, dtype=np.float32), (240, 1))
    eyes = np.zeros_like(light)
    for row, column in EYES:
        cv2.ellipse(eyes, (column, row), (11, 4), 0, 0, 360, 1, -1)
    return light * (1 - contrast * eyes)


@pytest.mark.parametrize("unit", [0.5, 1, 2])
def test_faint_eyes_are_found_on_both_sides_of_a_face_at_any_size(unit):
    light = cv2.resize(shaded_face(), None, fx=unit, fy=unit, interpolation=cv2.INTER_AREA)
    every, facial = dark_accents(light, unit)
    for row, column in EYES:
        assert every[round(row * unit), round(column * unit)] > 0.5
    assert every[: round(100 * unit)].max() < 0.02
    assert np.array_equal(facial_accents(light, unit), facial)
    face = within_face(facial, unit)
    assert face[round(120 * unit), round(120 * unit)] > 0.1
    assert face[: round(50 * unit)].max() == 0


def test_accents_from_a_coarser_grid_lie_on_the_eyes():
    ink = accents_to_ink(shaded_face(), 1, (120, 120))
    assert ink.shape == (240, 240) and all(ink[eye] > 0.5 for eye in EYES)
    assert ink[:100].max() < 0.02


def test_fur_grain_and_upright_strands_are_no_face():
    noise = np.random.default_rng(0).normal(size=(240, 240)).astype(np.float32)
    strands = cv2.blur(noise, (2, 31))
    for light in (
        0.4 + 0.3 * cv2.GaussianBlur(noise, (0, 0), 2),
        0.4 + 0.012 * noise,
        0.4 + strands,
    ):
        assert within_face(dark_accents(light.clip(0, 1), 1).facial, 1).mean() < 0.01
