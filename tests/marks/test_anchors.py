"""Anchors against a floor whose place in each picture is known exactly."""

import cv2
import numpy as np
import pytest

from flowbrush.marks.placement.anchors import find_anchors
from flowbrush.marks.placement.particle_record import LIVING, lay_along
from flowbrush.marks.placement.rest_surface import rest_surface
from support.surfaces import CARD, FLOOR, SHAPE, Camera, seen_by

SPACING = 6.0


def anchors_of(frame, key=1, **options):
    surface = rest_surface(frame["rest_position"], frame["object_id"])
    anchors = find_anchors(surface, SPACING, key, **options)
    assert np.isfinite([anchors[name] for name in ("x", "y", "angle", "dx", "presence")]).all()
    return anchors


def within(anchors, margin=8):
    x, y = anchors["x"], anchors["y"]
    return anchors[(x > margin) & (x < SHAPE[1] - margin) & (y > margin) & (y < SHAPE[0] - margin)]


def paired(one, other):
    _, first, second = np.intersect1d(one["key"], other["key"], return_indices=True)
    return one[first], other[second]


@pytest.mark.parametrize("pitch", [0, 0.9])
@pytest.mark.parametrize("move", [{"x": 0.13}, {"height": 3.9}, {"yaw": 0.04}, {"roll": 0.1}])
def test_anchors_stay_on_their_points_of_the_surface(pitch, move):
    cameras = Camera(pitch=pitch), Camera(pitch=pitch, **move)
    before, after = (anchors_of(seen_by(camera)) for camera in cameras)
    after = within(after, 16)
    old, new = paired(before, after)
    expected = cameras[1].pixels_of(cameras[0].floor_under(old["x"], old["y"]))
    assert np.percentile(np.hypot(*(expected - np.column_stack([new["x"], new["y"]])).T), 90) < 0.1
    assert np.minimum(old["presence"], new["presence"]).sum() > 0.85 * after["presence"].sum()


def test_anchors_turn_with_the_surface():
    old, new = paired(*(within(anchors_of(seen_by(Camera(roll=roll)))) for roll in (0, 0.3)))
    # The camera rolls anticlockwise, so the floor turns clockwise on the screen.
    assert np.abs(np.angle(np.exp(1j * (new["angle"] - old["angle"] - 0.3)))).max() < 0.01


@pytest.mark.parametrize("seed", range(8))
def test_anchors_are_evenly_spread_at_any_distance_and_slant_and_in_the_sky(seed):
    chance = np.random.default_rng(seed)
    camera = Camera(0, 10 ** chance.uniform(-2, 3), seed * 0.2, *chance.uniform(-3, 3, 2))
    anchors = within(anchors_of(seen_by(camera), key=seed), 0)
    assert 0.5 < anchors["presence"].sum() * SPACING**2 / np.prod(SHAPE) < 0.9
    empty = np.ones(SHAPE, np.uint8)
    empty[anchors["y"].astype(int), anchors["x"].astype(int)] = 0
    assert (cv2.distanceTransform(empty, cv2.DIST_L2, 5)[4:-4, 4:-4] < 1.4 * SPACING).all()

    # A grid would show as a peak in the spectrum, and clumps as power at low frequencies.
    marks = np.zeros(SHAPE)
    np.add.at(marks, (anchors["y"].astype(int), anchors["x"].astype(int)), anchors["presence"])
    power = np.abs(np.fft.fft2(marks - marks.mean())) ** 2 / np.square(anchors["presence"]).sum()
    frequency = np.hypot(*np.meshgrid(*map(np.fft.fftfreq, SHAPE[::-1]))) * SPACING
    assert power.max() < 16 and power[frequency < 0.25].mean() < 0.35


def test_what_was_hidden_has_the_same_anchors_as_before():
    bare, hidden = (anchors_of(seen_by(Camera(), card_at=at)) for at in (None, 60))
    seen = within(hidden[(hidden["owner"] == FLOOR) & (hidden["state"] == LIVING)])
    old, new = paired(bare, seen)
    assert (
        len(new) > 0.98 * len(seen)
        and np.hypot(old["x"] - new["x"], old["y"] - new["y"]).max() < 0.1
    )
    on_card = hidden[(hidden["owner"] == CARD) & (hidden["state"] == LIVING)]
    assert len(on_card) > 30 and 59 < on_card["x"].min() < on_card["x"].max() < 100


def test_instances_with_the_same_positions_each_get_anchors():
    frame = seen_by(Camera())
    rest = np.tile(frame["rest_position"][:, :96], (1, 2, 1))
    anchors = within(anchors_of(frame.having(rest_position=rest)))
    left, right = (anchors[np.abs(anchors["x"] - middle) < 36] for middle in (48, 144))
    assert len(paired(left, right)[0]) > 0.95 * len(left) > 100


@pytest.mark.parametrize("rest", [0, 1, "noise"])
def test_an_area_without_a_usable_position_is_known_and_still_gets_anchors(rest):
    frame = seen_by(Camera())
    positions, owners = frame["rest_position"].copy(), frame["object_id"].copy()
    if rest == "noise":
        owners[:, :80] = np.random.default_rng(0).integers(1000, size=(SHAPE[0], 80))
    else:
        positions[:, :80] = rest
    lacking = rest_surface(positions, owners).lacking
    assert lacking[:, :78].all() and not lacking[:, 84:].any()
    anchors = anchors_of(frame.having(rest_position=positions, object_id=owners))
    assert within(anchors[anchors["x"] < 70])["presence"].sum() > 0.5 * 62 * 92 / SPACING**2


def test_searching_only_where_anchors_are_wanted_finds_the_same_ones_there():
    frame, wanted = seen_by(Camera(pitch=0.5)), np.zeros((27, 48), bool)
    assert not len(anchors_of(frame, wanted=wanted))
    wanted[:, :24] = True
    some, every = anchors_of(frame, wanted=wanted), anchors_of(frame)
    assert len(some) < 0.7 * len(every)
    old, new = paired(every[every["x"] < 96], some)
    assert len(old) == (every["x"] < 96).sum() and np.allclose(
        old["presence"], new["presence"], atol=0.05
    )


@pytest.mark.parametrize("pitch", [0, 1.2])
def test_an_anchor_takes_one_of_a_few_lines_of_its_surface_at_any_slant(pitch):
    cameras = Camera(pitch=pitch), Camera(pitch=pitch, x=0.5)
    old, new = paired(*(within(anchors_of(seen_by(camera)), 30) for camera in cameras))
    old, new, lines = old[old["owner"] == FLOOR][:1], new[old["owner"] == FLOOR][:1], set()
    for wanted in np.linspace(0, np.pi, 40):
        before, after, carried = old.copy(), new.copy(), old.copy()
        carried["age"] = 1
        for each in (before, carried):
            lay_along(each.view(np.recarray)[0], wanted)
        assert abs(np.sin(before["angle"][0] - wanted)) < 0.37
        assert carried["angle"] == pytest.approx(wanted) and carried["origin"] == old["origin"]
        lines.add(before["origin"][0])

        steps = np.array([0, 0.1]) * np.exp(1j * before["angle"][0])
        points = cameras[0].floor_under(old["x"] + steps.real, old["y"] + steps.imag)
        moved = np.arctan2(*np.diff(cameras[1].pixels_of(points), axis=0)[0, ::-1])
        lay_along(after.view(np.recarray)[0], moved)
        if after["origin"] == before["origin"]:
            assert abs(np.sin(after["angle"][0] - moved)) < 0.01
    assert 5 <= len(lines) <= 9
