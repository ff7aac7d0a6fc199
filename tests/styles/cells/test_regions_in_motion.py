import dataclasses

import numpy as np

from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particle_record import LOST
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.partitions.regions.region_tracking import analyse_regions, track_regions
from flowbrush.styles.registry import STYLES
from support.pictures import exact_motion, flat

SHAPE = (270, 360)
PARAMS = STYLES["cloisonne"].resolve(None, {})


def tracked(marks, picture, motion, number=0):
    frame = Frame(number, picture)
    features = analyse_regions(frame, Guidance.of(frame))
    return track_regions(marks, features, TimeStep(number, SHAPE, motion, 0, 1.0), PARAMS)


def halves(left, right):
    picture = flat(left, SHAPE)
    picture[:, 180:] = right
    return picture


def test_covered_patches_give_way_at_once_to_new_ones():
    picture, seen = flat(0.5, SHAPE), np.ones(SHAPE, np.float32)
    seen[:, 100:200] = 0
    motion = dataclasses.replace(exact_motion(SHAPE), forward_confidence=seen)
    patches = tracked(tracked({}, picture, None), picture, motion, 1)["patches"]
    inside = patches[(abs(patches["x"] - 150) < 40) & (abs(patches["y"] - 135) < 120)]
    assert (inside["age"] == 0).sum() > 10
    assert np.array_equal(inside["presence"] > 0, inside["state"] != LOST)


def test_a_stale_palette_heals():
    picture = halves(0.2, 0.8)
    marks = tracked({}, picture, None)
    wanted = marks["palette"].copy()
    marks["palette"] = wanted + np.float32(0.06)
    for number in range(1, 16):
        marks = tracked(marks, picture, exact_motion(SHAPE, 0.01), number)
    assert np.abs(marks["palette"] - wanted).max() < 0.02


def test_two_colours_that_have_become_alike_merge():
    marks = tracked({}, halves(0.3, 0.7), None)
    assert len(marks["palette"]) == 2
    for number, apart in enumerate([*np.linspace(0.2, 0, 15), 0], 1):
        picture = halves(0.5 - apart, 0.5 + apart)
        marks = tracked(marks, picture, exact_motion(SHAPE, 0.01), number)
    assert len(marks["palette"]) == 1
