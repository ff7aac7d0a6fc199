"""Shots whose motion is known exactly, and how steady a stylized version of one is.

The benchmark and the tests share these. A layer's pose is a complex map from the picture at rest
to the screen, z -> centre + factor * (z - centre) + shift.
"""

import functools
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats


@dataclass(frozen=True)
class Drift:
    """What a layer does in each frame. Shifts are in pixels of a 540-high picture."""

    shift: complex = 0j
    factor: complex = 1 + 0j


@dataclass(frozen=True)
class Script:
    ground: Drift = Drift()
    disc: Drift | None = None
    dimming: float = 0.0
    noise: float = 0.0


SCRIPTS = {
    "still": Script(),
    "light": Script(dimming=0.015),
    "grain": Script(noise=3 / 255),
    "pan": Script(Drift(-2.3 + 0.6j)),
    "move": Script(Drift(-0.7), disc=Drift(5.4 - 1.2j, np.exp(-1j * np.radians(0.8)))),
    "zoom": Script(Drift(factor=1.015)),
}


class Shot:
    """A ground, and in some scripts a disc that passes in front. Both are float RGB of one size."""

    def __init__(self, script: Script, ground: Floats, disc: Floats, length: int) -> None:
        self.script, self.ground, self.disc, self.length = script, ground, disc, length
        self.height, self.width = ground.shape[:2]
        rows, columns = np.mgrid[: self.height, : self.width]
        self._centre = complex(self.width, self.height) / 2
        self.origins = functools.cache(self._origins)
        self._screen: Array = np.asarray(columns + 1j * rows - self._centre)

    def frames(self) -> list[Array]:
        """The pictures, as uint8."""
        return [self._frame(index) for index in range(self.length)]

    def surface(self, index: int) -> tuple[Array, Array, Array, Array]:
        """For each pixel: whether it shows the disc, its place at rest from the centre, and its
        offsets to the frames before and after. The last three are x + iy."""

        def of(drift: Drift, time: int) -> Array:
            at_rest, shift = (
                self._at_rest(self._screen, drift, time),
                drift.shift * self.height / 540,
            )
            moved = (at_rest * drift.factor**each + shift * each for each in (time - 1, time + 1))
            return np.stack([at_rest, *(each - self._screen for each in moved)])

        on_disc, places = self._cover(self._screen, index) > 0.5, of(self.script.ground, index)
        if self.script.disc:
            places = np.where(on_disc, of(self.script.disc, self._disc_time(index)), places)
        return on_disc, places[0], places[1], places[2]

    def _origins(self, index: int) -> tuple[Array, Array]:
        """Where each pixel was a frame earlier, as x + iy, and whether it was seen there."""
        places = self._earlier(self.script.ground, index)
        cover = self._cover(self._screen, index)
        if self.script.disc:
            on_disc = self._earlier(self.script.disc, self._disc_time(index))
            places = np.where(cover > 0.5, on_disc, places)
        seen = np.abs(self._cover(places, index - 1) - cover) < 0.1
        seen &= (abs(places.real) < self.width / 2 - 1) & (abs(places.imag) < self.height / 2 - 1)
        return places + self._centre, cv2.erode(seen.astype(np.uint8), np.ones((5, 5))) > 0

    def flicker(self, results: Sequence[Array]) -> list[float]:
        """diff_n of Hata, Toyoura and Mao in % of full scale. `results` end with the shot."""
        errors = []
        for index, (before, now) in enumerate(pairwise(results), self.length - len(results) + 1):
            places, seen = self.origins(index)
            moved = _fetch(before.astype(np.float32), places)
            errors.append(
                float(np.mean(cv2.mean(np.abs(moved - now), seen.view(np.uint8))[:3])) / 2.55
            )
        return errors

    def _frame(self, index: int) -> Array:
        script = self.script
        at_rest = self._at_rest(self._screen, script.ground, index)
        picture = _fetch(self.ground, at_rest + self._centre)
        if script.disc:
            at_rest = self._at_rest(self._screen, script.disc, self._disc_time(index))
            cover = self._cover(self._screen, index)[..., None]
            picture = picture * (1 - cover) + _fetch(self.disc, at_rest + self._centre) * cover
        picture = picture * (1 - script.dimming * index)
        if script.noise:
            picture += np.random.default_rng(index).normal(0, script.noise, picture.shape)
        return np.rint(picture.clip(0, 1) * 255).astype(np.uint8)

    def _disc_time(self, index: int) -> int:
        return index - self.length // 2

    def _at_rest(self, places: Array, drift: Drift, time: int) -> Array:
        return (places - drift.shift * time * self.height / 540) / drift.factor**time

    def _earlier(self, drift: Drift, time: int) -> Array:
        at_rest = self._at_rest(self._screen, drift, time)
        return at_rest * drift.factor ** (time - 1) + drift.shift * (time - 1) * self.height / 540

    def _cover(self, places: Array, index: int) -> Array:
        if self.script.disc is None:
            return np.zeros(places.shape)
        at_rest = self._at_rest(places, self.script.disc, self._disc_time(index))
        return (0.3 * self.height - np.abs(at_rest)).clip(0, 1)


def fine_texture(results: Sequence[Array]) -> float:
    """The mean Laplacian. Blur, swelling and cross-fades lower it."""
    return float(np.mean([np.abs(cv2.Laplacian(result, cv2.CV_32F)).mean() for result in results]))


def _fetch(image: Array, places: Array) -> Array:
    """Not by OpenCV's cubic, which misplaces a picture by up to a twentieth of a pixel."""
    x, y = places.real.astype(np.float32), places.imag.astype(np.float32)
    return cv2.remap(image, x, y, cv2.INTER_LANCZOS4, borderMode=cv2.BORDER_REFLECT)
