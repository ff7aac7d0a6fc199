"""What render passes add."""

import cv2
import numpy as np

from flowbrush.jobs.inputs.painted_keys import as_paint
from flowbrush.jobs.pipeline.drawing import draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.media.frame import FAR, Frame
from flowbrush.styles.registry import STYLES
from painted_truth import hand_painted
from support.pictures import flat, scene

SHAPE = (120, 200)
PARAMS = STYLES["paint-over"].resolve(None, {"follow_light": 0})


def from_first_key(frames, key):
    frames = [frames[0].having(key=as_paint(Frame(0, key))), *frames[1:]]
    shot = Shot.in_memory(frames, motion="pass", cuts=[])
    return list(draw(shot, Painter(STYLES["paint-over"].load(PARAMS), PARAMS)))


def test_paint_keeps_to_its_object_even_where_they_look_alike():
    def frame(number):
        ids, vector = np.zeros(SHAPE, np.int32), np.zeros((*SHAPE, 4), np.float32)
        card = np.s_[30:90, 20 + 7 * number : 70 + 7 * number]
        wire = np.s_[:, 181 - 3 * number : 183 - 3 * number]
        ids[card], vector[card] = 5, (-7, 0, -7, 0)
        ids[wire], vector[wire] = -9, (3, 0, 3, 0)
        return Frame(number, flat(0.5, SHAPE)).having(object_id=ids, vector=vector)

    def by_object(ids):
        return np.dstack([ids == each for each in (0, 5, -9)]).astype(np.float32)

    frames = [frame(number) for number in range(16)]
    for result, source in zip(
        from_first_key(frames, by_object(frames[0]["object_id"])), frames, strict=True
    ):
        wanted = by_object(source["object_id"])
        within_a_pixel = cv2.dilate(wanted, np.ones((3, 3), np.uint8))
        # Every pixel of the wire is an outline in the key, and so has some of the ground's paint.
        assert (result.rgb <= within_a_pixel + 0.2)[source["object_id"] != -9].all()
        assert all(result.rgb[..., n][wanted[..., n] > 0].mean() > 0.6 for n in range(3))


def globe(number, longitudes, surface):
    """A ball that has turned by `longitudes[number]`, in the colours of the map `surface`."""
    y, x = (np.indices(SHAPE) - np.reshape([60, 100], (2, 1, 1))) / 50
    inside, z = x * x + y * y < 1, np.sqrt(np.maximum(1 - x * x - y * y, 0))
    seen, radius = np.arctan2(x, z), np.hypot(x, z)
    column = (seen - longitudes[number]) / (2 * np.pi) % 1 * surface.shape[1]
    rgb = cv2.remap(
        surface,
        np.float32(column),
        np.float32(50 * y + 60),
        cv2.INTER_LINEAR,
        None,
        cv2.BORDER_WRAP,
    )
    steps = longitudes.take([number - 1, number + 1], mode="clip") - longitudes[number]
    before, after = (50 * (radius * np.sin(seen + step) - x) for step in steps)
    on = inside[..., None]
    return Frame(number, np.float32(np.where(on, rgb, 0.1))).having(
        depth=np.float32(np.where(inside, 5 - z, FAR)),
        normal=np.float32(np.dstack([x, -y, z]) * on),
        object_id=inside.astype(np.int32),
        vector=np.float32(np.dstack([before, 0 * x, -after, 0 * x]) * on),
    )


def test_a_side_that_turns_away_gets_its_paint_again_when_it_comes_back():
    surface = 0.3 + 0.4 * scene((120, 320))
    there_and_back = np.pi * np.sin(np.linspace(0, np.pi, 33)) ** 2
    for longitudes in (there_and_back, np.linspace(0, 2 * np.pi, 33)):
        frames = [globe(number, longitudes, surface) for number in range(33)]
        key = globe(0, longitudes, hand_painted(surface)).rgb
        results = from_first_key(frames, key)
        middle = np.s_[30:90, 70:130]
        assert np.abs(results[-1].rgb - key)[middle].mean() < 0.015
        assert results[16].guessed.mean() > results[-1].guessed.mean()
