"""Make the scans of paper that come with Flowbrush. They are drawn from seeded noise."""

from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array

FOLDER = Path(__file__).parents[1] / "engine" / "flowbrush" / "looks" / "materials"
SIDE = 640


def noise(random: np.random.Generator, across: float, down: float | None = None) -> Array:
    """With variance 1, blurred by these sigmas."""
    white = random.standard_normal((SIDE, SIDE))
    values = cv2.GaussianBlur(white, (0, 0), across, sigmaY=down or across)
    return (values - values.mean()) / values.std()


def fibres(random: np.random.Generator, count: int, length: float, width: int = 1) -> Array:
    """From 0 to 1: curled hairs, of about this `length` in pixels."""
    drawn = np.zeros((2 * SIDE, 2 * SIDE), np.uint8)
    for _ in range(count):
        angles = random.uniform(0, 2 * np.pi) + np.cumsum(random.normal(0, 0.25, 8))
        steps = np.stack([np.cos(angles), np.sin(angles)], axis=1) * length / 4
        points = random.uniform(0, 2 * SIDE, 2) + np.cumsum(
            steps * random.uniform(0.3, 1.5), axis=0
        )
        strength = [int(random.uniform(70, 255))]
        cv2.polylines(drawn, [points.astype(np.int32)], False, strength, width, cv2.LINE_AA)
    return cv2.resize(drawn, (SIDE, SIDE), interpolation=cv2.INTER_AREA) / 255


def coloured(colour: tuple[float, float, float], shade: Array) -> Array:
    """Hollows are darker, and deeper in colour."""
    return np.array(colour) * (1 + shade[..., None] * np.array([0.9, 1.0, 1.2]))


def rough_cream(random: np.random.Generator) -> Array:
    """Watercolour paper that was dried between felts: round humps with creases between them."""
    humps = np.abs(noise(random, 3.6)) ** 0.8 + 0.3 * noise(random, 2.0) + 0.1 * noise(random, 0.8)
    humps = (humps - humps.mean()) / humps.std()
    lit = cv2.Sobel(humps, -1, 1, 0) + cv2.Sobel(humps, -1, 0, 1)
    shade = 0.015 * humps + 0.008 * lit / lit.std() - 0.05 * fibres(random, 60, 12)
    return coloured((0.955, 0.92, 0.83), shade)


def kraft(random: np.random.Generator) -> Array:
    """Brown wrapping paper, with pale fibres and dark shives."""
    shade = 0.018 * noise(random, 1.6, 0.7) + 0.008 * noise(random, 5)
    shade += 0.11 * fibres(random, 2600, 16) - 0.13 * fibres(random, 1300, 12)
    shade -= 0.45 * fibres(random, 90, 3, width=3)
    return coloured((0.8, 0.665, 0.49), shade)


def linen(random: np.random.Generator) -> Array:
    """A plain weave of uneven threads, under a thin priming."""
    y, x = np.mgrid[:SIDE, :SIDE] * (np.pi / 6)
    x, y = x + 0.3 * noise(random, 8, 40), y + 0.3 * noise(random, 40, 8)
    over = np.sin(x) * np.sin(y)
    warp = np.abs(np.sin(x)) * (1 + 0.35 * over + 0.2 * noise(random, 2, 22))
    weft = np.abs(np.sin(y)) * (1 - 0.35 * over + 0.2 * noise(random, 22, 2))
    height = np.maximum(warp, weft)
    shade = 0.045 * (height - height.mean()) / height.std() + 0.008 * noise(random, 0.8)
    return coloured((0.86, 0.81, 0.71), shade)


if __name__ == "__main__":
    for seed, make in enumerate((rough_cream, kraft, linen)):
        pixels = np.rint(make(np.random.default_rng(seed)).clip(0, 1) * 255).astype(np.uint8)
        path = FOLDER / f"{make.__name__.replace('_', '-')}.jpg"
        cv2.imwrite(str(path), pixels[..., ::-1], [cv2.IMWRITE_JPEG_QUALITY, 88])
