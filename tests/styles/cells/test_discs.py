import dataclasses

import numpy as np
import pytest

from flowbrush.marks.finishing.parts import on_ground
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep, sample
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Motion
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, TRAITS, Cells
from flowbrush.styles.cells.partitions.discs.packing import OVERLAP
from flowbrush.styles.registry import STYLES
from support.pictures import exact_motion, flat, scene, shot

SHAPE = (270, 320)
# The default sizes of a picture 540 high.
SIZES = {
    "beads": {"cell_size": 52, "smallest_cell": 15},
    "bubbles": {"cell_size": 220, "smallest_cell": 32},
}
both_styles = pytest.mark.parametrize("style", SIZES)


def method_of(style, preset=None):
    params = STYLES[style].resolve(preset, SIZES[style])
    return STYLES[style].load(params), params


def follow(style, pictures, motions, preset=None):
    """The marks of each frame. `motions` lead into the frames after the first."""
    (method, params), history = method_of(style, preset), [{}]
    for number, (picture, motion) in enumerate(zip(pictures, [None, *motions], strict=True)):
        features = method.analyse(Frame(number, picture), params)
        timestep = TimeStep(number, SHAPE, motion, 0, 1.0)
        history.append(method.track(history[-1], features, timestep, params))
    return history[1:]


def moving(name, count):
    known = shot(name, count, SHAPE)
    motion = exact_motion(SHAPE, known.script.ground.shift, known.script.ground.factor)
    return [np.float32(frame / 255) for frame in known.frames()], [motion] * (count - 1)


def rippling(amplitude, factor=1.0, phase=0.0):
    """A zoom by `factor`, with waves of `amplitude` pixels that shear and squeeze the surface."""
    zoom = exact_motion(SHAPE, 0, factor)
    y, x = np.indices(SHAPE, np.float32)
    waves = amplitude * np.dstack([np.sin((x + y) / 40 + phase), np.cos(x / 30 - phase)])
    trusted = np.ones(SHAPE, np.float32)
    return Motion(zoom.backward - waves, zoom.forward + waves, trusted, trusted)


def coverage_and_size(marks, part=np.s_[:, :]):
    """The share of `part` that is drawn as discs, and the mean radius over that share."""
    cells = Cells.of(marks["sites"], marks["traits"], SHAPE, 0)
    radius = cells.each(cells.radii)[part]
    covered = np.hypot(*cells.offsets)[part] < radius
    return covered.mean(), radius[covered].mean()


def overlaps(marks):
    """How far each disc in the picture reaches into another and over an edge, and the radii."""
    discs, radii = marks["sites"], marks["traits"][:, RADIUS]
    inside = (discs["x"].clip(0, SHAPE[1] - 1) == discs["x"]) & (
        discs["y"].clip(0, SHAPE[0] - 1) == discs["y"]
    )
    discs, radii = discs[inside], radii[inside]
    places = discs["x"] + 1j * discs["y"]
    apart = np.abs(places[:, None] - places) + np.eye(len(places)) * 1e3
    return radii + radii[:, None] - apart, radii - sample(marks["room"], discs, SHAPE), radii


@pytest.mark.parametrize("preset", ["default", "published"])
def test_in_a_still_no_disc_overlaps_another_or_crosses_an_edge(preset):
    (marks,) = follow("beads", [scene(SHAPE)], [], preset)
    between, over_edge, radii = overlaps(marks)
    assert between.max() < 1e-3 and over_edge.max() < 1e-3
    assert (np.diff(radii) < 0.15).all(), "the largest first"


@both_styles
@pytest.mark.parametrize("factor", [0.97, 1.03])
def test_in_motion_discs_overlap_only_within_the_limit(style, factor):
    marks = follow(style, [flat(0.5, SHAPE)] * 9, [rippling(2, factor)] * 8)[-1]
    between, _, radii = overlaps(marks)
    assert (between - OVERLAP * np.maximum(radii, radii[:, None])).max() < 0.75


def test_a_disc_keeps_its_identity_and_colour():
    first, *_, last = follow("beads", *moving("zoom", 8))
    _, old, new = np.intersect1d(first["sites"]["key"], last["sites"]["key"], return_indices=True)
    assert len(old) > 0.7 * len(first["sites"])
    assert np.abs(first["traits"][old] - last["traits"][new])[:, COLOUR].mean() < 0.03


def test_discs_grow_with_their_surface():
    first, second = follow("bubbles", [flat(0.5, SHAPE)] * 2, [exact_motion(SHAPE, 0, 1.04)])
    old = second["sites"]["origin"][second["sites"]["age"] > 0]
    ratios = second["traits"][: len(old), RADIUS] / first["traits"][old, RADIUS]
    assert np.median(ratios) == pytest.approx(1.04, abs=0.005)


@both_styles
def test_hidden_discs_go_and_what_is_uncovered_is_packed_at_once(style):
    seen = np.ones(SHAPE, np.float32)
    seen[:, 160:] = 0
    motion = dataclasses.replace(
        exact_motion(SHAPE, 0, 1), forward_confidence=seen, backward_confidence=seen
    )
    busy = flat(0.5, SHAPE)
    busy[:, 160:][np.arange(SHAPE[0]) % 16 < 8] = 0.1
    late = follow(style, [busy, flat(0.5, SHAPE)], [motion])[-1]
    (still,) = follow(style, [flat(0.5, SHAPE)], [])
    discs, uncovered = late["sites"], np.s_[:, 175:]
    assert (discs["age"][(discs["x"] > 161) & (discs["x"] < 317)] == 0).mean() > 0.95
    assert coverage_and_size(late, uncovered) == pytest.approx(
        coverage_and_size(still, uncovered), rel=0.1
    )


@both_styles
@pytest.mark.parametrize("factor", [0.99, 1.0, 1.01])
@pytest.mark.slow
def test_the_packing_of_a_long_shot_stays_like_that_of_a_still(style, factor):
    motions = [rippling(1, factor, phase=number / 9) for number in range(120)]
    still, *_, late = follow(style, [flat(0.5, SHAPE)] * 121, motions)
    (coverage, size), (still_coverage, still_size) = map(coverage_and_size, (late, still))
    assert coverage == pytest.approx(still_coverage, rel=0.08)
    assert size == pytest.approx(still_size, rel=0.2)


def test_bubbles_that_overlap_share_a_wall():
    method, params = method_of("bubbles")
    discs, traits = np.zeros(2, PARTICLE), np.full((2, TRAITS), 0.2, np.float32)
    discs["x"], discs["y"], discs["presence"] = (100, 148), 100, 1
    traits[:, RADIUS] = 27
    features = method.analyse(Frame(1, flat(0.2, SHAPE)), params)
    picture = on_ground(method.paint({"sites": discs, "traits": traits}, features, params, ()))
    whiteness = picture[100].min(axis=1)
    assert whiteness[124] > whiteness[[120, 128]].max() + 0.1
