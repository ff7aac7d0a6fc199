import numpy as np
import pytest

from flowbrush.marks.fields.directions import constant_direction
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.placement.particles import TimeStep, advance
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.frame import Frame
from support.pictures import flat

SHAPE = (270, 270)
FRAME = Frame(1, flat(0.5, SHAPE))
UPRIGHT, LEVEL, SET_ANGLE = (constant_direction(np.radians(angle)) for angle in (90, 0, -30))


def at(field, column):
    return pytest.approx(field[len(field) // 2, column * field.shape[1] // SHAPE[1]], abs=0.05)


def test_marks_follow_near_edges_then_far_ones_then_the_set_angle():
    x = np.indices(SHAPE)[1]
    stripes = (0.3 * np.sin(x / 2) * (x < 60)).astype(np.float32)
    guidance = Guidance.of(FRAME).along(stripes, 30)
    (near_only,), (near, _) = (
        guidance.directions(Reach(8)),
        guidance.directions(Reach(8), Reach(90, 4)),
    )
    assert at(near_only, 30) == UPRIGHT and at(near_only, 80) == SET_ANGLE
    assert at(near, 80) == UPRIGHT and at(near, 250) == SET_ANGLE


def test_on_a_plain_picture_marks_follow_the_normals():
    turn = np.indices(SHAPE)[0] / 60
    normal = np.dstack([0 * turn, np.cos(turn), np.sin(turn)]).astype(np.float32)
    (field,) = Guidance.of(FRAME).along(FRAME.rgb, 30, normal=normal).directions(Reach(8))
    assert at(field, 130) == LEVEL


@pytest.mark.parametrize(("size", "contrast"), [(4, 1), (0.8, 0.5)])
def test_tooth_that_is_finer_than_the_pixels_is_fainter(size, contrast):
    particles = advance(None, TimeStep(1, SHAPE, None, 0, 1.0), 11, "paper")
    tooth = Guidance.of(FRAME, paper=Paper(tooth=size)).ground(particles, 11).tooth
    assert (tooth.mean(), tooth.std()) == pytest.approx((0, contrast), abs=0.05)
