"""Oil and marker on surfaces that deform, and around a figure that hides and uncovers things."""

from itertools import pairwise

import numpy as np
import pytest

from flowbrush.marks.placement.deformation import mark_axes
from flowbrush.marks.placement.particle_record import LIVING
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link, Motion
from flowbrush.motion.warping import pixel_grid, warp
from flowbrush.styles.registry import STYLES
from flowbrush.styles.strokes.painted.tracking.traits import GROWTH, REACH
from pipeline_steps import draw
from support.pictures import flat, line_angle_error

SHAPE = (432, 400)
SKY, STEP, FIGURE_WIDTH = (0.45, 0.55, 0.7), 14, 90
COLUMNS = pixel_grid(SHAPE)[..., 0]
STROKES_ONLY = {"oil": {"canvas": 0}, "marker": {"outline": 0}}
both = pytest.mark.parametrize("style", ["oil", "marker"])


def run(frames, motions, style, **settings):
    params = STYLES[style].resolve(None, settings)
    links = [START, *(Link(motion, "pass") for motion in motions)]
    return list(draw(zip(frames, links, strict=True), STYLES[style].load(params), params))


def deforming_sky(matrix, count):
    """A flat picture that `matrix` deforms about its middle in each frame, and the motion."""
    places, sure = pixel_grid(SHAPE) - np.float32([200, 216]), np.ones(SHAPE, np.float32)
    backward, forward = (np.float32(places @ m.T - places) for m in (np.linalg.inv(matrix), matrix))
    motion = Motion(backward, forward, sure, sure)
    frames = [Frame(number, flat(SKY, SHAPE)) for number in range(count)]
    return frames, motion


def crossing_figure(colour, style, passes=False, **settings):
    """An upright bar that crosses an empty sky to the right. It ends over columns 230 to 320."""
    masks = [
        np.abs(COLUMNS + 0.5 - middle) < FIGURE_WIDTH / 2
        for middle in range(275 - 12 * STEP, 276, STEP)
    ]
    step = np.float32([STEP, 0])
    frames = [
        Frame(number, np.where(mask[..., None], np.float32(colour), np.float32(SKY))).having(
            object_id=np.int32(mask) if passes else None
        )
        for number, mask in enumerate(masks)
    ]
    motions = [
        Motion(
            now[..., None] * -step,
            was[..., None] * step,
            np.float32(now | ~was),
            np.float32(was | ~now),
        )
        for was, now in pairwise(masks)
    ]
    return run(frames, motions, style, **settings), motions


def shown(marks, layer, left, right):
    """The living, drawn strokes of a layer between two columns: their particles and traits."""
    particles, traits = marks[f"strokes {layer}"], marks[f"strokes {layer} traits"]
    chosen = (particles["x"] > left) & (particles["x"] < right) & (particles["state"] == LIVING)
    chosen &= traits[:, GROWTH] > 0
    return particles[chosen], traits[chosen]


@both
@pytest.mark.parametrize("matrix", [[[1.04, 0], [0, 0.96]], [[1, 0.06], [0, 1]]])
def test_strokes_stretch_and_shear_with_the_surface(style, matrix):
    frames, motion = deforming_sky(np.array(matrix), 2)
    first, second = run(frames, [motion], style)
    middle = np.s_[100:-100, 100:-100]
    followed = np.abs(warp(first.rgb, motion.backward) - second.rgb)[middle].mean()
    assert followed < 0.17 * np.abs(first.rgb - second.rgb)[middle].mean()


@both
def test_endless_strain_neither_distorts_strokes_nor_thins_them_out(style):
    frames, motion = deforming_sky(np.array([[1.03, 0.03], [0, 0.97]]), 40)
    params = STYLES[style].resolve(None, {"stroke_width": 60})
    method, marks, counts = STYLES[style].load(params), {}, []
    features = method.analyse(frames[0], params)
    for frame in frames:
        timestep = TimeStep(frame.number, SHAPE, motion if marks else None, 0, 1.0)
        marks = method.track(marks, features, timestep, params)
        counts.append(len(shown(marks, 0, 0, 400)[0]))
    brush = getattr(features, "plan", features).layers[0].brush
    reach = brush.mesh.reach * brush.spacing
    matrices = np.reshape(
        [mark_axes(mesh, reach, 0.0, reach / 2, reach / 2) for mesh in marks["strokes 0 mesh"]],
        (-1, 2, 2),
    )
    stretch = np.linalg.svd(matrices, compute_uv=False)
    assert 0.6 < stretch.min() < 0.8 and stretch.max() < 1.65
    assert counts[-1] == pytest.approx(counts[0], rel=0.25)


@both
@pytest.mark.parametrize("passes", [False, True])
@pytest.mark.slow
def test_a_figure_leaves_no_wake_in_an_empty_sky(style, passes):
    results, _ = crossing_figure((0.8, 0.4, 0.2), style, passes)
    untouched, wanted = shown(results[0].marks, 0, 200, 360)
    wake, traits = shown(results[-1].marks, 0, 50, 210)
    assert np.mean(line_angle_error(wake["angle"], np.median(untouched["angle"])) > 0.3) < 0.1
    ends = [REACH, REACH + 1]
    assert len(wake) == pytest.approx(len(untouched), rel=0.12)
    assert traits[:, ends].mean() == pytest.approx(wanted[:, ends].mean(), rel=0.1)
    just_uncovered, _ = shown(results[-1].marks, 0, 230 - STEP, 229)
    assert len(just_uncovered) > 10 and (just_uncovered["presence"] == 1).all()
    assert len(shown(results[-1].marks, 1, 50, 210)[0]) < 0.05 * len(wake)


@both
@pytest.mark.slow
def test_strokes_of_the_sky_stay_off_a_figure_of_a_like_colour(style):
    results, motions = crossing_figure((0.6, 0.5, 0.55), style, **STROKES_ONLY[style])
    before, now = results[-2].rgb, results[-1].rgb
    change = np.abs(warp(before, motions[-1].backward) - now)[:, 235:315].mean()
    assert change < 0.1 * np.abs(before - now)[:, 250:300].mean()


@both
def test_where_the_flow_fails_strokes_last_if_they_can_and_are_else_new_at_once(style):
    zero = np.zeros((*SHAPE, 2), np.float32)
    failed = Motion(zero, zero, zero[..., 0].copy(), zero[..., 0].copy())
    sky, wall = flat(SKY, SHAPE), flat((0.8, 0.4, 0.2), SHAPE)
    frames = [Frame(number, picture) for number, picture in enumerate((sky, sky, wall))]
    first, same, other = run(frames, [failed] * 2, style, **STROKES_ONLY[style])
    assert np.abs(first.rgb - same.rgb).mean() < 0.002
    (alone,) = run(frames[2:], [], style, **STROKES_ONLY[style])
    for measure in (np.mean, np.std):
        found, wanted = (measure(result.rgb, axis=(0, 1)) for result in (other, alone))
        assert found == pytest.approx(wanted, rel=0.12)
