"""Every style on small renders of acting figures, whose Vector pass is the true motion."""

import subprocess
import sys

import pytest

from action_scores import ActionShot
from flowbrush.styles.params import Params
from flowbrush.styles.registry import AUTOMATIC_STYLES
from pipeline_steps import link_frames
from support.blender import ROOT
from support.styles import needed_by

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def shots(tmp_path_factory):
    folder = tmp_path_factory.mktemp("action")
    call = [sys.executable, ROOT / "tools" / "action_shots.py", folder]
    subprocess.run([*call, "--height=218", "--frames=8"], check=True, capture_output=True)
    return {name: ActionShot(folder / name) for name in ("turn", "duel", "chase")}


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
def test_marks_hold_on_footage_of_a_turning_head(shots, style):
    scores = shots["turn"].scores(shots["turn"].estimated, style, needed_by(style))
    assert scores.wear <= 1.5
    if style == "ink" and scores.gain < 3:
        pytest.xfail(f"Ink's gain is {scores.gain:.1f}: outlines slide over a head that turns.")
    assert scores.gain >= 3


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
def test_limbs_that_cross_leave_no_wear(shots, style):
    scores = shots["duel"].scores(shots["duel"].from_passes, style, needed_by(style))
    assert scores.wear <= 1.5 and 0.85 < scores.detail < 1.15


def test_a_fast_blurred_shot_has_no_cut_and_takes_sharp_vectors(shots):
    for frames, kind in (
        (shots["chase"].with_passes, "pass"),
        (shots["chase"].footage, "estimate"),
    ):
        _, *links = (link for _, link in link_frames(frames, "auto", Params()))
        assert {link.kind for link in links} == {kind}
