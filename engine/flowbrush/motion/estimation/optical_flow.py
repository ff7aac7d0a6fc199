"""Optical flow in both directions, from coarse to fine.

On each level of a pyramid, every pixel chooses among candidate flows, the two directions are
checked against each other, occlusions are filled, and a variational step finds the fractions.
"""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.motion.estimation.camera import camera_flows, prefer_camera
from flowbrush.motion.estimation.candidates import best_candidates, block_search
from flowbrush.motion.estimation.consistency import fill_occlusions, inverted, is_consistent
from flowbrush.motion.estimation.pyramid import Level, colour_pyramid, upsample_flow
from flowbrush.motion.estimation.variational import refine
from flowbrush.motion.matching import exposure_ratio, standard_gain


class _Effort(NamedTuple):
    """The work on one level."""

    choices: int
    """Rounds of choosing among candidates."""
    warps: int
    """Linearisations of the variational step, after each round or else once."""
    cameras: int
    """The number of rounds, from the first, in which the camera's flow is a candidate."""


# These three tables have one entry per level, finest first. Coarser levels use the last entry.
_EFFORTS = {
    "normal": (_Effort(0, 1, 0), _Effort(1, 2, 1), _Effort(2, 2, 1), _Effort(4, 2, 1)),
    "fine": (_Effort(2, 2, 1), _Effort(3, 2, 2), _Effort(4, 3, 4), _Effort(5, 3, 5)),
}
_STIFFNESS = (0.75, 0.5, 0.2, 0.15)
_BLUR = (0.8, 0.6, 0.55, 0.5)

_NEIGHBOURS = ((2, 7), (4, 16))
"""How many pixels away candidates are fetched, in even and in odd rounds."""
_ROUND_TRIP = 1.0
"""In the level's pixels: a point whose flow there and back misses by more is occluded."""
_INVERTED_ROUND = 1
"""The round, counted from 0, in which the inverse of the opposite flow is a candidate."""
_SMALL_PICTURE = 480 * 270
"""Up to this many pixels, the finest level gets the effort of the second."""
_SEARCHED_PIXELS = {"normal": 16_000, "fine": 64_000}
"""Levels with no more pixels than this are searched."""
_SMALLEST_SIDE = 4
_BLANK_BELOW = 1e-4
"""A standard deviation of the colours."""


def estimate_flows(first: Floats, second: Floats, quality: str = "normal") -> tuple[Floats, Floats]:
    """The flow from `first` to `second` and the one back, each (rows, columns, 2), in pixels.

    The pictures are (rows, columns, 3) RGB in 0..1. `quality` is normal or fine.
    """
    shape = shape_of(first)
    # Whatever appears on a blank picture would otherwise be explained as coming from outside it.
    if (
        min(shape) < _SMALLEST_SIDE
        or np.array_equal(first, second)
        or _is_blank(first)
        or _is_blank(second)
    ):
        return np.zeros((*shape, 2), np.float32), np.zeros((*shape, 2), np.float32)
    pyramids = [colour_pyramid(rgb, standard_gain(rgb)) for rgb in (first, second)]
    coarsest = len(pyramids[0]) - 1
    efforts = _EFFORTS[quality][int(shape[0] * shape[1] <= _SMALL_PICTURE) :]
    flows = [np.zeros((2, *shape_of(pyramids[0][-1][0])), np.float32)] * 2
    pairs: list[list[Level]] = []
    for index in range(coarsest, -1, -1):
        if index:
            _match_exposure(pyramids, min(index + 1, coarsest), flows[0])
        row = min(index, len(_BLUR) - 1)
        levels = [Level(pyramid[index], _BLUR[row]) for pyramid in pyramids]
        if pairs:
            flows = [*map(upsample_flow, flows, pairs[-1], levels)]
        effort = efforts[min(index, len(efforts) - 1)]
        for turn in range(max(effort.choices, 1)):
            if effort.choices:
                search = turn == 0 and levels[0].luma.size <= _SEARCHED_PIXELS[quality]
                _choose(flows, levels, turn, search, fit_camera=turn < effort.cameras)
            visible = [is_consistent(flows[way], flows[1 - way], _ROUND_TRIP) for way in (0, 1)]
            for way in (0, 1):
                if effort.choices:
                    fill_occlusions(flows[way], visible[way], levels[way])
                flows[way] = refine(
                    flows[way],
                    levels[way],
                    levels[1 - way],
                    visible[way],
                    _STIFFNESS[row],
                    effort.warps,
                )
        pairs.append(levels)
    return prefer_camera(flows, pairs[-1], pairs[max(len(pairs) - 2, 0)])


def _is_blank(rgb: Floats) -> bool:
    return bool(cv2.meanStdDev(rgb)[1].max() < _BLANK_BELOW)


def _match_exposure(pyramids: list[list[Floats]], index: int, flow: Floats) -> None:
    """Make the second picture as bright as the first on level `index` and the finer ones."""
    first, second = (pyramid[index][0] for pyramid in pyramids)
    ratio = exposure_ratio(first, second, cv2.merge(list(flow)))
    for planes in pyramids[1][: index + 1]:
        planes *= ratio


def _choose(
    flows: list[Floats], levels: list[Level], turn: int, search: bool, fit_camera: bool
) -> None:
    """One round of choosing among candidates, for both `flows`, in place."""
    cameras = camera_flows(flows[0], flows[1]) if fit_camera else None
    for way in (0, 1):
        here, there, back = levels[way], levels[1 - way], flows[1 - way]
        # Proposed in every round, the inverse would make the directions agree even where both err.
        proposals = [inverted(back, here, there, flows[way])] if turn == _INVERTED_ROUND else []
        if search:
            proposals.append(block_search(here, there))
        flows[way] = best_candidates(
            flows[way],
            back,
            here,
            there,
            _offsets(turn),
            proposals,
            cameras[way] if cameras else None,
        )


def _offsets(turn: int) -> Array:
    """(8, 2): an upright cross and a slanted one, of two sizes."""
    upright = np.array([(1, 0), (-1, 0), (0, 1), (0, -1)])
    slanted = np.array([(1, 1), (-1, 1), (1, -1), (-1, -1)])
    near, far = _NEIGHBOURS[turn % len(_NEIGHBOURS)]
    return np.vstack(
        [near * slanted, far * upright] if turn % 2 else [near * upright, far * slanted]
    )
