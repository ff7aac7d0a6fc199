"""Drawings leave the paper bare, and a painting's motifs are not repeated."""

import cv2
import numpy as np

from flowbrush import stylize
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import PATCHINESS, X, Y, reference_for
from support.pictures import flat, save
from support.styles import dashes


def hatching():
    random, paper = np.random.default_rng(0), np.full((500, 600, 3), 250, np.uint8)
    for x, y in random.integers(-30, 600, (1500, 2)).tolist():
        cv2.line(paper, (x, y), (x + 30, y + 20), (40, 40, 40), 3, cv2.LINE_AA)
    return paper


def test_a_drawing_makes_grey_from_dark_marks_and_bare_paper(tmp_path):
    reference = save(tmp_path / "drawing.png", hatching())
    drawn, painted = (
        stylize(flat(0.55, (540, 300)), "example", reference=reference, color=1, ground=ground)
        for ground in ("auto", "paint")
    )
    assert np.percentile(drawn, 90) > 0.9 and np.percentile(drawn, 10) < 0.6
    assert not np.array_equal(drawn, painted)


def test_a_painting_is_not_taken_for_a_drawing(tmp_path):
    reference = save(tmp_path / "painting.png", dashes())
    auto, painted = (
        stylize(flat(0.55), "example", reference=reference, ground=each)
        for each in ("auto", "paint")
    )
    assert np.array_equal(auto, painted)


def test_a_patch_that_holds_a_motif_costs_far_more_than_plain_brushwork(tmp_path):
    painting = cv2.circle(dashes(), (450, 350), 9, (255, 0, 0), -1)
    params = ExampleParams(reference=str(save(tmp_path / "flower.png", painting)))
    table = reference_for(params, (540, 960)).candidates[0]
    on_it = np.hypot(table[:, X] - 0.4 * 450, table[:, Y] - 0.4 * 350) < 20
    assert table[on_it, PATCHINESS].min() > 20 * np.median(table[:, PATCHINESS])
