"""How well a style holds on a shot of action_shots.py. The benchmark and the tests share this."""

import dataclasses
import functools
import math
from collections.abc import Iterable, Mapping
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.media.colour.view import View
from flowbrush.media.frame import FAR, Frame, quantize, unit_floats
from flowbrush.media.reading.pictures import read_frame
from flowbrush.motion.measuring import START, Link
from flowbrush.motion.warping import magnitude, pixel_grid, warp_labels
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from known_motion import fine_texture
from pipeline_steps import draw, link_frames

_STILLS = 4
_INVISIBLE = 0.1
"""A difference in log texture strength that cannot be seen."""
Linked = list[tuple[Frame, Link]]


class Scores(NamedTuple):
    flicker: float
    """Over the last third of the shot, in % of full scale."""
    gain: float
    detail: float
    wear: float


class ActionShot:
    """A rendered shot. As footage it is 8-bit pictures only, and its motion has to be estimated."""

    def __init__(self, folder: Path) -> None:
        def read(paths: Iterable[Path]) -> list[Frame]:
            return [read_frame(path, int(path.stem), View()) for path in sorted(paths)]

        pictures = read(folder.glob("*.exr"))
        sharp = read(folder.glob("sharp/*.exr")) or pictures
        self.with_passes = [
            dataclasses.replace(passes, rgb=picture.rgb, alpha=None)
            for picture, passes in zip(pictures, sharp, strict=True)
        ]
        self.footage = [Frame(each.number, unit_floats(_bytes(each.rgb))) for each in pictures]
        self.truths = [_true_motion(*pair) for pair in pairwise(sharp)]
        """For each frame but the first: its backward flow, and where that flow is valid."""

    @functools.cached_property
    def estimated(self) -> Linked:
        return list(link_frames(self.footage, "estimate", Params(), cuts=[]))

    @functools.cached_property
    def from_passes(self) -> Linked:
        return list(link_frames(self.with_passes, "pass", Params(), cuts=[]))

    def flicker(self, results: list[Array]) -> float:
        """diff_n of Hata, Toyoura and Mao in % of full scale. `results` end with the shot."""
        errors = []
        truths = self.truths[1 - len(results) :]
        for (before, now), (flow, seen) in zip(pairwise(results), truths, strict=True):
            places = pixel_grid(seen.shape) + flow
            moved = cv2.remap(before.astype(np.float32), places, None, cv2.INTER_LANCZOS4)
            errors.append(np.abs(moved - now)[seen].mean() / 2.55)
        return float(np.mean(errors))

    def scores(self, linked: Linked, style: str, settings: Mapping[str, object]) -> Scores:
        late = max(len(linked) // 3, 2)
        steady = drawn(linked, style, settings)[-late:]
        alone = [(frame, START) for frame, _ in linked[-late:]]
        fresh = drawn(alone, style, {**settings, "coherence": 0})
        flicker = self.flicker(steady)
        gain = self.flicker(fresh) / flicker if flicker > 1e-3 else math.inf
        detail = fine_texture(steady) / fine_texture(fresh)
        return Scores(flicker, gain, detail, wear(steady[-1], stills(linked, style, settings)))


def drawn(linked: Linked, style: str, settings: Mapping[str, object]) -> list[Array]:
    """The shot's results as uint8. `settings` may hold a `preset`."""
    values = dict(settings)
    params = STYLES[style].resolve(str(values.pop("preset", "default")), values)
    return [_bytes(result.rgb) for result in draw(linked, STYLES[style].load(params), params)]


def stills(linked: Linked, style: str, settings: Mapping[str, object]) -> list[Array]:
    """The shot's last frame drawn alone, with several seeds."""
    last = [(linked[-1][0], START)]
    return [drawn(last, style, {**settings, "seed": seed})[0] for seed in range(1, _STILLS + 1)]


def wear(late: Array, alone: list[Array]) -> float:
    """How unlike stills of the same source a late frame is, in the worst tenth of the picture.

    At 1 it is as like them as they are like one another. Above 1.5, motion has left places bare,
    crumbled or blurred. All pictures are uint8 RGB.
    """
    own, others = _texture_strengths(late), np.array([*map(_texture_strengths, alone)])
    # Each still is compared with the mean of the rest, and the late frame with the same means.
    means = (others.sum(axis=0) - others) / (len(others) - 1)

    def worst_tenth(differences: Array) -> float:
        blocks = np.sort(np.abs(differences).mean(axis=1).reshape(len(others), -1))
        return float(blocks[:, -math.ceil(blocks.shape[1] / 10) :].mean())

    return worst_tenth(own - means) / max(worst_tenth(others - means), _INVISIBLE)


def _texture_strengths(picture: Array) -> Array:
    """(3, 8, columns): the log amplitude of three octaves of texture, in square blocks."""
    level = cv2.cvtColor(unit_floats(picture), cv2.COLOR_RGB2GRAY)
    source, (height, width), octaves = level, level.shape, []
    for sigma in np.array([1, 2, 4]) * height / 540:
        finer, level = level, cv2.GaussianBlur(source, (0, 0), sigma)
        size = round(8 * width / height), 8
        octaves.append(cv2.resize(np.abs(finer - level), size, interpolation=cv2.INTER_AREA))
    return np.log(np.array(octaves) + 0.002)


def _true_motion(before: Frame, now: Frame) -> tuple[Floats, Array]:
    assert before["vector"] is not None and now["vector"] is not None and now["depth"] is not None
    assert before["object_id"] is not None
    backward = now["vector"][..., :2] * np.array([1, -1], np.float32)
    forward = before["vector"][..., 2:] * np.array([-1, 1], np.float32)
    # Cycles gives the sky no vectors.
    seen = (now["depth"] < FAR) & (warp_labels(before["object_id"], backward) == now["object_id"])
    seen &= magnitude(backward + warp_labels(forward, backward)) < 1.5
    places = pixel_grid(now.shape) + backward
    seen &= ((places >= 0) & (places <= np.array(now.shape[::-1]) - 1)).all(axis=2)
    return backward, seen


def _bytes(rgb: Floats) -> Array:
    return quantize(rgb, np.dtype(np.uint8))
