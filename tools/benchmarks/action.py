"""Flow, flicker and wear on the rendered action shots."""

import subprocess
import sys
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise
from pathlib import Path

import cv2
import numpy as np

from action_scores import ActionShot
from benchmarks.contenders import Contender
from benchmarks.tables import heading, row
from flowbrush.arrays import Floats
from flowbrush.media.filters import grey
from flowbrush.media.frame import Frame, quantize
from flowbrush.motion.grid import on_motion_grid
from flowbrush.motion.measuring import measure_motion
from flowbrush.motion.warping import magnitude

_TOOLS = Path(__file__).resolve().parents[1]
_FOLDER = _TOOLS.parent / "build" / "action"
_NAMES = ("turn", "duel", "chase")
_LAST_FRAME = "0012.exr"


def report_action(styles: list[Contender]) -> None:
    shots = {name: ActionShot(_rendered(name)) for name in _NAMES}
    heading("Error of the flow, px", "", *_NAMES, "s per pair")
    estimators: dict[str, Callable[[Frame, Frame], Floats]] = {
        "normal": partial(_our_flow, quality="normal"),
        "fine": partial(_our_flow, quality="fine"),
        "DIS at full resolution": _plain_dis,
    }
    for name, estimator in estimators.items():
        start = time.perf_counter()
        errors = [_end_point_error(shot, estimator) for shot in shots.values()]
        seconds = (time.perf_counter() - start) / sum(len(shot.truths) for shot in shots.values())
        row(name, *(f"{value:.2f}" for value in (*errors, seconds)))

    runs = {name: (shot, shot.estimated) for name, shot in shots.items()}
    runs["duel, with passes"] = shots["duel"], shots["duel"].from_passes
    heading("Action: gain / wear", "", *runs)
    for each in styles:
        settings = {"preset": each.preset, **each.settings}
        scores = [shot.scores(linked, each.style, settings) for shot, linked in runs.values()]
        row(each.name, *(f"{score.gain:.1f} / {score.wear:.1f}" for score in scores))


def _rendered(name: str) -> Path:
    """The shot's folder. It is rendered once, and kept in build/."""
    if not (_FOLDER / name / _LAST_FRAME).exists():
        call = [sys.executable, str(_TOOLS / "action_shots.py"), str(_FOLDER), name]
        if subprocess.run(call, stdout=subprocess.DEVNULL, check=False).returncode:
            sys.exit("The action shots need bpy; install the package's test extra.")
    return _FOLDER / name


def _end_point_error(shot: ActionShot, estimator: Callable[[Frame, Frame], Floats]) -> float:
    """The mean over the pixels that are seen in both frames."""
    pairs = zip(pairwise(shot.footage), shot.truths, strict=True)
    errors = [magnitude(estimator(*pair) - flow)[seen].mean() for pair, (flow, seen) in pairs]
    return float(np.mean(errors))


def _our_flow(before: Frame, now: Frame, quality: str) -> Floats:
    link = measure_motion(on_motion_grid(before), on_motion_grid(now), "estimate", False, quality)
    assert link.motion is not None
    return link.motion.backward


def _plain_dis(before: Frame, now: Frame) -> Floats:
    dis = cv2.DISOpticalFlow_create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    dis.setFinestScale(0)
    return dis.calc(*(quantize(grey(each.rgb), np.dtype(np.uint8)) for each in (now, before)), None)
