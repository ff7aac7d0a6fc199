"""On real Cycles renders of a card that moves right and up, and then left and down."""

import dataclasses

import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.reading.sources import open_source
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.occlusion import occlusion_mask


def glimpses(renders, name, *numbers):
    source = open_source(str(renders[0] / name))
    return [on_motion_grid(frame) for frame in source.frames(list(numbers), View())]


def on_card(view):
    return view.depth < 40


@pytest.mark.parametrize(
    ("mode", "kind", "error"), [("auto", "pass", 0.01), ("estimate",) * 2 + (0.2,)]
)
@pytest.mark.parametrize(("number", "step"), [(2, (5, -2)), (3, (10, -4)), (4, (-6, 3))])
def test_both_axes_and_both_directions(renders, number, step, mode, kind, error):
    previous, current = glimpses(renders, "slide", number - 1, number)
    link = measure_motion(previous, current, mode)
    assert link.kind == kind
    forward = np.median(link.motion.forward[on_card(previous)], axis=0)
    backward = np.median(link.motion.backward[on_card(current)], axis=0)
    assert forward == pytest.approx(step, abs=error)
    assert -backward == pytest.approx(step, abs=error)
    assert np.abs(link.motion.backward[:20]).max() < error


def test_exactly_what_is_uncovered_and_covered_is_found(renders):
    previous, current = glimpses(renders, "slide", 2, 3)
    motion = measure_motion(previous, current).motion
    uncovered, covered = (
        on_card(previous) & ~on_card(current),
        on_card(current) & ~on_card(previous),
    )
    assert (
        motion.backward_confidence[uncovered].mean() < 0.02
        and motion.backward_confidence[~uncovered].mean() > 0.98
    )
    assert (
        motion.forward_confidence[covered].mean() < 0.02
        and motion.forward_confidence[~covered].mean() > 0.98
    )


@pytest.mark.parametrize("dropped", ["depth", "object_id"])
def test_depth_or_ids_alone_show_what_is_uncovered(renders, dropped):
    previous, current = glimpses(renders, "slide", 2, 3)
    uncovered = on_card(previous) & ~on_card(current)
    previous, current = (dataclasses.replace(g, **{dropped: None}) for g in (previous, current))
    no_flow = np.zeros((*uncovered.shape, 2), np.float32)
    seen = occlusion_mask(current, previous, no_flow, no_flow)
    assert seen[uncovered].mean() < 0.35 and seen[:20].min() == 1


def test_motion_blur_empties_the_pass_so_flow_is_estimated(renders):
    link = measure_motion(*glimpses(renders, "blurred", 2, 3))
    assert link.kind == "estimate" and "motion blur" in link.reason


@pytest.mark.parametrize("factor", [-1, 0.5, (1, -1, 1, -1)])
def test_a_pass_that_disagrees_is_not_used_unless_asked_for(renders, factor):
    pair = glimpses(renders, "slide", 2, 3)
    pair = [dataclasses.replace(g, vector=g.vector * np.float32(factor)) for g in pair]
    assert "disagrees" in measure_motion(*pair).reason
    assert measure_motion(*pair, "pass").kind == "pass"


def test_the_pass_is_not_used_across_a_gap(renders):
    pair = glimpses(renders, "slide", 2, 4)
    assert "missing frames" in measure_motion(*pair).reason
    with pytest.raises(FlowbrushError, match="--motion auto"):
        measure_motion(*pair, "pass")


def test_the_sky_moves_with_a_turning_camera(renders):
    link = measure_motion(*glimpses(renders, "sky", 1, 2))
    assert link.kind == "pass"
    # 0.04 radians, at a focal length of 80 pixels
    assert np.median(link.motion.forward[2:10, 70:90, 0]) == pytest.approx(3.2, abs=0.3)
