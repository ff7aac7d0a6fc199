import numpy as np
import pytest

from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link, Motion
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.example.compositing import composite_over, new_canvas
from flowbrush.styles.example.deformation import deform, hide_misfits
from flowbrush.styles.example.patch_tracking import round_outline
from flowbrush.styles.example.patches import (
    AGE,
    CENTRE,
    COLUMNS,
    CUT,
    HIDDEN,
    MAX_SHEAR,
    MAX_SWELL,
    OPACITY,
    SHEAR,
    SWELL,
    to_frame,
)
from flowbrush.styles.example.stacking import SETTLED_AGE, stacked
from flowbrush.styles.registry import STYLES
from known_motion import fine_texture
from pipeline_steps import draw
from support.pictures import flat
from support.styles import painting

SHAPE = (120, 160)
OUTLINE = round_outline(40.0)


def patch(age=0):
    patches = np.zeros((1, COLUMNS), np.float32)
    patches[0, CENTRE : CENTRE + 2], patches[0, AGE] = (80, 60), age
    patches[0, OPACITY], patches[0, CUT:HIDDEN] = 1, 1
    return patches


def coverage(patches):
    canvas = new_canvas(SHAPE)
    composite_over(canvas, patches, OUTLINE, np.zeros((8, 8, 3), np.float32))
    return canvas[..., 3]


def linear_motion(matrix):
    """About the picture's centre."""
    offsets, sure = pixel_grid(SHAPE) - (80, 60), np.ones(SHAPE, np.float32)
    backward, forward = (offsets @ m.T - offsets for m in (np.linalg.inv(matrix), matrix))
    return Motion(np.float32(backward), np.float32(forward), sure, sure)


def curtain(shape, edge, step):
    """All that is right of the column `edge` moves right by `step`, and uncovers a still ground."""
    backward, forward = np.zeros((2, *shape, 2), np.float32)
    forward[:, edge:, 0], backward[:, edge + step :, 0] = step, -step
    seen = np.ones(shape, np.float32)
    seen[:, edge : edge + step] = 0
    return Motion(backward, forward, seen, np.ones_like(seen))


def test_a_patch_shears_with_the_surface_up_to_a_limit():
    patches, matrix = patch(), np.array([[1.04, 0.05], [0, 0.98]])
    deform(patches, OUTLINE.outer, linear_motion(matrix), SHAPE)
    assert to_frame(patches[0]) == pytest.approx(matrix.ravel(), abs=0.003)
    for _ in range(40):
        deform(patches, OUTLINE.outer, linear_motion(matrix), SHAPE)
    assert patches[0, SWELL] == pytest.approx(MAX_SWELL)
    assert np.hypot(*patches[0, SHEAR : SHEAR + 2]) == pytest.approx(MAX_SHEAR)


def test_a_patch_keeps_to_one_of_two_surfaces():
    patches = patch()
    deform(patches, OUTLINE.outer, curtain(SHAPE, 88, 4), SHAPE)
    assert patches[0, CENTRE : CENTRE + 2] == pytest.approx((80, 60), abs=0.15)
    assert coverage(patches)[60, 62:85].min() > 0.99 and coverage(patches)[:, 96:].max() < 0.01


def test_the_part_of_a_patch_on_another_colour_is_hidden():
    patches, lab = patch(), np.zeros((*SHAPE, 3), np.float32)
    lab[:, 88:, 0] = 60
    hide_misfits(patches, np.arange(1), np.zeros((1, 3), np.float32), OUTLINE.outer, lab)
    assert coverage(patches)[60, 62:85].min() > 0.99 and coverage(patches)[:, 96:].max() < 0.01


@pytest.mark.parametrize(("age", "on_top"), [(0, False), (SETTLED_AGE, True)])
def test_a_new_fine_patch_waits_beneath_an_old_coarse_one(age, on_top):
    coarse, fine = patch(SETTLED_AGE), round_outline(20.0)
    layers = stacked([(coarse, OUTLINE), (patch(age), fine)], coarse)
    assert ([outline for patches, outline in layers if len(patches)][-1] == fine) == on_top


def test_what_comes_into_view_has_the_brushwork_of_a_still():
    shape, style = (270, 360), STYLES["example"]
    params = style.resolve(None, {"reference": painting()})
    links = [START, *(Link(curtain(shape, 60 + 20 * n, 20), "pass") for n in range(8))]
    frames = [Frame(number, flat(0.5, shape)) for number in range(len(links))]
    still, *_, late = (
        fine_texture([np.uint8(255 * result.rgb[:, 140:240])])
        for result in draw(zip(frames, links, strict=True), style.load(params), params)
    )
    assert late == pytest.approx(still, rel=0.12)
