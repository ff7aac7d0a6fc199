import dataclasses

import cv2
import numpy as np
import pytest

from flowbrush.marks.analysis.geometry import geometry_edges
from flowbrush.marks.fields.directions import (
    constant_direction,
    edge_directions,
    structure_tensor,
    tangents,
)
from flowbrush.marks.fields.temporal import temporal_filter
from flowbrush.marks.placement.particles import TimeStep, advance
from flowbrush.marks.placement.random_hash import hash_key, white_noise
from flowbrush.marks.textures.grain import paint_grain
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import warp
from reference import pencil
from support.pictures import exact_motion, flat, grating, line_angle_error

SHAPE = (160, 200)


def grains(motion, frames):
    particles = None
    for number in range(frames):
        particles = advance(
            particles, TimeStep(number, SHAPE, motion if number else None, 0, 1.0), 11, "grain"
        )
        yield paint_grain(particles, 11, SHAPE, 1.0)


def test_chance_is_uniform_and_independent():
    first, second = (white_noise(hash_key(0, frame), (256, 256)) for frame in (1, 2))
    assert np.histogram(first, 8, (0, 1))[0] == pytest.approx(8192, rel=0.04)
    for other in (second, np.roll(first, 1, 0), np.roll(first, 1, 1)):
        assert abs(np.corrcoef(first.ravel(), other.ravel())[0, 1]) < 0.015


def test_grain_follows_a_third_of_a_pixel():
    motion = exact_motion(SHAPE, 0.3 - 0.35j)
    before, after = grains(motion, 2)
    moved = warp(before, motion.backward, cv2.INTER_LANCZOS4)
    assert np.abs(after - moved).mean() < 0.2 * np.abs(after - before).mean()


@pytest.mark.parametrize("factor", [1.03, 0.97, np.exp(0.05j)])
def test_grain_keeps_its_size_and_contrast(factor):
    first, *_, last = grains(exact_motion(SHAPE, factor=factor), 40)
    assert (last.mean(), last.std()) == pytest.approx((0, 1), abs=0.05)
    assert cv2.Laplacian(last, -1).std() == pytest.approx(cv2.Laplacian(first, -1).std(), rel=0.05)


@pytest.mark.parametrize("degrees", [0, 25, 90, 140])
def test_directions_run_along_stripes(degrees):
    angle = np.radians(degrees)
    field = edge_directions(structure_tensor(grating(angle, 9), (48, 48)), 2, 0.01)
    x, y = tangents(field, (96, 96))[48, 48]
    assert line_angle_error(np.arctan2(y, x), angle) < 0.02
    assert field[24, 24] == pytest.approx(constant_direction(angle), abs=0.03)


def test_a_steadied_field_changes_slowly_except_where_newly_seen():
    old, new = (np.tile(constant_direction(angle), (*SHAPE, 1)) for angle in (0, np.pi / 4))
    motion = exact_motion(SHAPE)
    backward_confidence = motion.backward_confidence * (np.arange(SHAPE[1]) < 100)
    field = temporal_filter(
        old, new, dataclasses.replace(motion, backward_confidence=backward_confidence), rate=0.1
    )
    assert field[0, [0, -1]] == pytest.approx(np.array([[0.9, 0.1], [0, 1]]), abs=1e-6)


def test_lic_matches_its_definition_whatever_the_vectors_signs():
    random = np.random.default_rng(0)
    image = random.random((20, 24), np.float32)
    y, x = np.indices(image.shape)
    angles = np.arctan2(y - 9.3, x - 11.6) + np.pi / 2
    vectors = np.dstack([np.cos(angles), np.sin(angles)]).astype(np.float32)
    flipped = vectors * random.choice(np.float32([-1, 1]), (20, 24, 1))
    assert line_integral_convolution(image, flipped, 5) == pytest.approx(
        pencil.lic(image, vectors, 5), abs=1e-4
    )


@pytest.mark.parametrize("name", ["depth", "normal", "object_id"])
def test_each_pass_gives_an_edge_where_the_picture_has_none(name):
    right = np.indices((40, 40))[1] >= 20
    values = {
        "depth": np.where(right, 5, 6).astype(np.float32),
        "normal": np.dstack([right, ~right, right * 0]).astype(np.float32),
        "object_id": right.astype(np.int32),
    }
    edges = geometry_edges(Frame(1, flat(0.5, (40, 40))).having(**{name: values[name]}))
    assert edges[5:-5, 19:21].min() > 0.3 and edges[:, :17].max() == edges[:, 23:].max() == 0


def test_a_floor_seen_edge_on_has_no_edges():
    depth = (100 / (np.indices((40, 40))[0] + 0.5)).astype(np.float32)
    assert geometry_edges(Frame(1, flat(0.5, (40, 40))).having(depth=depth)).max() == 0
