"""Make keys/shot_0001.jpg, which stands in for an artist's painting of the example's first frame.

The frame gets an evening's colours and things that the render lacks, and is then drawn in oil.
"""

from pathlib import Path

import cv2
import numpy as np

import flowbrush
from flowbrush.arrays import Floats
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.scaling import scaled

HERE = Path(__file__).resolve().parent
# From a hue of the render to one of the painting, in degrees.
_HUES = {
    0: 265,
    28: 195,
    45: 40,
    90: 65,
    130: 170,
    185: 335,
    205: 385,
    230: 350,
    335: 345,
    360: 265,
}
_SUN = 650, 50
"""x and y at 1280 x 720."""


def in_evening_colours(rgb: Floats) -> Floats:
    hue, saturation, value = cv2.split(cv2.cvtColor(rgb, cv2.COLOR_RGB2HSV))
    nearest = np.abs(hue[..., None] - np.array(list(_HUES), np.float32)).argmin(axis=2)
    hue = np.array(list(_HUES.values()), np.float32)[nearest] % 360
    planes = hue, np.minimum(1.15 * saturation, 0.8), value
    return cv2.GaussianBlur(cv2.cvtColor(cv2.merge(planes), cv2.COLOR_HSV2RGB), (0, 0), 1)


def with_additions(rgb: Floats) -> Floats:
    """A sun, and poppies in the grass."""
    cv2.circle(rgb, _SUN, 34, (1.0, 0.95, 0.55), -1)
    random = np.random.default_rng(3)
    for x, y in random.integers((330, 690), (1270, 712), (26, 2)).tolist():
        cv2.circle(rgb, (x, y), 7, (0.9, 0.15, 0.1), -1)
    return rgb


if __name__ == "__main__":
    frame = scaled(read_frame(HERE / "shot" / "shot_0001.exr", 1, View()), 2)
    painting = flowbrush.stylize(with_additions(in_evening_colours(frame.rgb)), "oil")
    (HERE / "keys").mkdir(exist_ok=True)
    pixels = np.rint(painting[..., ::-1] * 255).astype(np.uint8)
    cv2.imwrite(str(HERE / "keys" / "shot_0001.jpg"), pixels, [cv2.IMWRITE_JPEG_QUALITY, 82])
