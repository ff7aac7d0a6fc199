"""Make the sample sheets of brush strokes that come with Flowbrush, as if they were scanned."""

from collections.abc import Callable
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array

FOLDER = Path(__file__).parents[1] / "engine" / "flowbrush" / "looks" / "materials"
ROWS, COLUMNS = 170, 560
V, U = np.meshgrid(np.linspace(-1.5, 1.5, ROWS), np.linspace(-0.06, 1.06, COLUMNS), indexing="ij")
"""A stroke lies from -1 to 1 across, and from 0 to 1 along."""
Random = np.random.Generator


def noise(random: Random, across: float, along: float) -> Array:
    """With a variance of 1, and features of so many pixels."""
    field = cv2.GaussianBlur(random.normal(size=(4 * ROWS, COLUMNS)), (0, 0), along, sigmaY=across)
    return (field / field.std())[ROWS : 2 * ROWS]


def step(values: Array, softness: float) -> Array:
    return (0.5 + values / softness).clip(0, 1)


def bristle(random: Random) -> Array:
    """A flat hog brush with little paint, whose hairs run dry one by one."""
    hairs = 0.75 * noise(random, 2, 90) + 0.65 * noise(random, 5, 120)
    paint = hairs + 0.3 * noise(random, 2, 4) + 1.0 - 1.7 * U.clip(0) ** 1.5
    inside = step(1 + 0.08 * noise(random, 20, 30) - abs(V), 0.08)
    inside *= step(U - 0.04 + 0.025 * hairs - 0.05 * V**2, 0.01) * step(0.9 + 0.06 * hairs - U, 0.1)
    return inside * step(paint, 0.5) * (0.7 + 0.17 * paint).clip(0, 1)


def knife(random: Random) -> Array:
    """A flat slab with straight sides. The blade leaves a ridge along one, and where it lifts."""
    start = U - 0.08 - random.uniform(-0.1, 0.1) * V
    end = 0.88 + random.uniform(-0.12, 0.12) * V + 0.008 * noise(random, 7, 7) - U
    ridged = V + 1 - random.uniform(0, 0.5) * (1 - U)
    scraped = 1 - random.uniform(0, 0.7) * U + 0.03 * noise(random, 6, 6) - V
    inside = step(start, 0.004) * step(end, 0.004) * step(ridged, 0.03) * step(scraped, 0.03)
    skips = step(noise(random, 3, 6) + 0.6 * noise(random, 14, 25) + 2.5 * scraped + 1.0, 0.3)
    ridges = np.maximum(step(0.2 - ridged, 0.1), step(0.045 - start, 0.02))
    slab = 0.62 - 0.2 * V + 0.07 * step(noise(random, 12, 200), 0.15)
    return inside * skips * np.maximum(slab, ridges)


def sumi(random: Random) -> Array:
    """A soft round brush with ink on one side, pressed down and lifted to a point."""
    along = U.clip(1e-4, 1)
    width = along ** random.uniform(0.45, 0.7) * (1 - along) ** random.uniform(1.0, 1.4)
    width = width / width.max() + 0.012 * noise(random, 3, 3)
    inside = step(width - abs(V) - 0.07, 0.07)
    across = V / np.maximum(width, 0.1)
    wash = 0.72 - 0.3 * across - 0.2 * U + 0.05 * noise(random, 9, 25) + 0.3 * step(0.14 - U, 0.2)
    flying_white = step(noise(random, 1.5, 70) + 3.6 - 4 * U, 0.8)
    return inside * flying_white * wash.clip(0, 1)


def sheet(stroke: Callable[[Random], Array], height: int, colour: tuple[int, int, int]) -> Array:
    """Eight strokes, each a little bent, on unevenly lit paper. Colours are blue, green and red."""
    random, strokes = np.random.default_rng(7), []
    rows, columns = np.indices((ROWS + 50, COLUMNS + 40), np.float32)
    for _ in range(8):
        offsets = np.polyval(random.uniform(-16, 16, 3) * (1, 1, 0), columns / 300 - 1)
        places = columns - 20, (rows - 25 + offsets).astype(np.float32)
        strokes.append(cv2.remap(stroke(random), *places, cv2.INTER_LINEAR))
    ink = np.hstack([np.vstack(strokes[:4]), np.vstack(strokes[4:])])
    light = np.linspace(1, 0.92, ink.shape[1])[:, None]
    ink = cv2.resize(ink, (ink.shape[1], height), interpolation=cv2.INTER_AREA)[..., None]
    return (((1 - ink) * (232, 241, 246) + ink * colour) * light).astype(np.uint8)


if __name__ == "__main__":
    for made, height, paint in (
        (bristle, 700, (30, 45, 80)),
        (knife, 1600, (90, 45, 20)),
        (sumi, 620, (22, 20, 20)),
    ):
        path = FOLDER / f"brush-{made.__name__}.jpg"
        cv2.imwrite(str(path), sheet(made, height, paint), [cv2.IMWRITE_JPEG_QUALITY, 85])
