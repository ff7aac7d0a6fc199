"""What carries paint-over's patches can carry anything."""

import numpy as np

from flowbrush.jobs.pipeline.both_ways import BothWays
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import warp
from flowbrush.styles.params import Params
from flowbrush.styles.style import Carrier
from support.pictures import scene

SHAPE = 40, 60


def no_features(frame, params) -> None:
    return None


MATTE = Carrier(
    analyse=no_features,
    prepare=lambda frame, params: np.ascontiguousarray(frame["key"][..., 3]),
    start=lambda key: {"matte": key},
    carry=lambda marks, key, _, step, params: {"matte": warp(marks["matte"], step.motion.backward)},
    misfit=lambda marks: 0,
)


def matte_on(number):
    matte = np.zeros(SHAPE, np.float32)
    matte[10:30, 10 + 3 * number : 25 + 3 * number] = 1
    return matte


def test_a_matte_on_one_frame_reaches_those_before_it_and_after_it():
    vector = np.full((*SHAPE, 4), (-3, 0, -3, 0), np.float32)
    frames = [
        Frame(n, np.roll(scene(SHAPE), 3 * n, axis=1)).having(vector=vector) for n in range(7)
    ]
    frames[3] = frames[3].having(key=np.dstack([matte_on(3)] * 4))
    both_ways = BothWays(Shot.in_memory(frames, motion="pass", cuts=[]), MATTE, lambda _: Params())
    for stretch in ([0, 1, 2, 3], [3, 4, 5, 6]):
        arrivals = [arrived for arrived, _ in both_ways.through(stretch, stretch[-1])]
        assert [arrived.frame.number for arrived in arrivals] == stretch
        for arrived in arrivals:
            (sweep,), number = arrived.sweeps, arrived.frame.number
            assert sweep.distance == abs(number - 3)
            assert np.allclose(sweep.marks["matte"], matte_on(number), atol=1e-3)
