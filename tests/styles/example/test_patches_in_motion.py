import numpy as np
import pytest

from flowbrush.marks.placement.deformation import mark_axes
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link, Motion
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.example.lasting.patch_motion import carry_patches, hide_misfits
from flowbrush.styles.example.lasting.patch_tracking import round_outline, stacked
from flowbrush.styles.example.reference import reference_for
from flowbrush.styles.example.synthesis.patch_rows import (
    CENTRE,
    COLUMNS,
    CUT,
    FLAT_MESH,
    MESH,
    NODES,
    OPACITY,
    ROTATION,
)
from flowbrush.styles.example.synthesis.stamping import composite_over, new_canvas
from flowbrush.styles.registry import STYLES
from known_motion import fine_texture
from pipeline_steps import draw
from support.pictures import flat
from support.styles import painting

SHAPE = (120, 160)
OUTLINE = round_outline(40.0)


def patch():
    patches = np.zeros((1, COLUMNS), np.float32)
    patches[0, CENTRE : CENTRE + 2], patches[0, MESH:] = (80, 60), FLAT_MESH
    patches[0, OPACITY], patches[0, CUT:MESH] = 1, 1
    return patches


def carried(motion, frames=1):
    """`patch` after some frames of `motion`."""
    particles, patches = np.zeros(1, PARTICLE), patch()
    particles["x"], particles["y"], particles["presence"] = 80, 60, 1
    for number in range(frames):
        timestep = TimeStep(number, SHAPE, motion, 0, 1.0)
        particles, patches = carry_patches(
            (particles[:1], patches[:1]),
            timestep,
            "a",
            spacing=20.0,
            radius=OUTLINE.outer,
            zoom=1.0,
        )
    return patches[:1]


def to_frame(patch):
    mesh, radius = patch[MESH:].reshape(NODES, NODES, 3), OUTLINE.outer
    axes = mark_axes(mesh, radius, patch[ROTATION], radius / 2, radius / 2)
    return np.linalg.inv(np.reshape(axes, (2, 2)))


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
    matrix = np.array([[1.04, 0.05], [0, 0.98]])
    assert to_frame(carried(linear_motion(matrix))[0]) == pytest.approx(matrix, abs=0.003)
    longest, shortest = np.linalg.svd(to_frame(carried(linear_motion(matrix), 40)[0]))[1]
    assert 1.15 < longest < 1.5 and shortest > 0.7


def test_a_patch_keeps_to_one_of_two_surfaces():
    patches = carried(curtain(SHAPE, 88, 4))
    assert patches[0, CENTRE : CENTRE + 2] == pytest.approx((80, 60), abs=0.15)
    assert coverage(patches)[60, 62:85].min() > 0.99 and coverage(patches)[:, 96:].max() < 0.01


def test_the_part_of_a_patch_on_another_colour_is_hidden():
    patches, lab = patch(), np.zeros((*SHAPE, 3), np.float32)
    lab[:, 88:, 0] = 60
    hide_misfits(patches, np.arange(1), np.zeros((1, 3), np.float32), OUTLINE.outer, lab)
    assert coverage(patches)[60, 62:85].min() > 0.99 and coverage(patches)[:, 96:].max() < 0.01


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


def test_a_fine_patch_that_joins_the_shot_waits_beneath_the_others_and_then_rises():
    shape, style = (135, 180), STYLES["example"]
    params = style.resolve(None, {"reference": painting()})
    plain, sure = flat(0.5, shape), np.ones(shape, np.float32)
    striped = plain + 0.2 * np.float32(np.arange(shape[1]) // 12 % 2)[:, None]
    at_rest = Link(Motion(*np.zeros((2, *shape, 2), np.float32), sure, sure), "pass")
    linked = [(Frame(0, plain), START), *((Frame(n, striped), at_rest) for n in range(1, 60))]
    sizes = reference_for(params, shape).sizes
    results = list(draw(linked, style.load(params), params))

    def beneath_and_above(number):
        counts = [len(patches) for patches, _ in stacked(results[number].marks, sizes)]
        return sum(counts[: len(sizes)]), sum(counts[len(sizes) + 1 :])

    assert beneath_and_above(10)[0] > 0 == beneath_and_above(10)[1]
    assert beneath_and_above(59)[1] > 0 == beneath_and_above(59)[0]
