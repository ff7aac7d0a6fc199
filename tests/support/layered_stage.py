"""A tiny render with exact passes: a hero walks behind a post, while the camera tracks sideways."""

import json

import numpy as np

from flowbrush.media.naming.object_names import cryptomatte_bits
from support.pictures import save, scene

SHAPE = 72, 128
NUMBERS = range(1, 7)
TRACK = 12
"""What stands still at depth d moves left by TRACK / d pixels in each frame."""
# From the back: depth, own speed, the rectangle on frame 1 (top, bottom, left, right), and a tint.
THINGS = {
    "Wall": (12, 0, (0, 72, -50, 250), (0.2, 0.9, 0.2)),
    "Hedge": (4, 0, (62, 72, -50, 250), (0.2, 0.6, 0.2)),
    "Hero_Body": (6, 5, (18, 50, 40, 64), (0.9, 0.1, 0.1)),
    "Post": (2, 0, (0, 72, 90, 98), (0.1, 0.1, 0.9)),
}
_LAYER = "ViewLayer"


def where(name, number):
    """The thing's whole rectangle, and how far it has moved on the screen."""
    depth, speed, (top, bottom, left, right), _ = THINGS[name]
    shift = (speed - TRACK // depth) * (number - 1)
    y, x = np.indices(SHAPE)
    return (top <= y) & (y < bottom) & (left <= x - shift) & (x - shift < right), shift


def seen(name, number):
    later = list(THINGS)[list(THINGS).index(name) + 1 :]
    hidden = np.any([np.zeros(SHAPE, bool), *(where(each, number)[0] for each in later)], axis=0)
    return where(name, number)[0] & ~hidden


def passes_at(number):
    """The picture in display values, and the passes by their names in Python."""
    y, x = np.indices(SHAPE)
    rgb, rest = np.zeros((2, *SHAPE, 3), np.float32)
    vector, depth = np.zeros((*SHAPE, 4), np.float32), np.zeros(SHAPE, np.float32)
    ids = np.zeros(SHAPE, np.uint32)
    for seed, (name, (distance, speed, _, tint)) in enumerate(THINGS.items()):
        inside, shift = where(name, number)
        rgb[inside] = ((0.5 + 0.5 * scene((72, 300), seed)[y, x - shift + 50]) * tint)[inside]
        rest[inside] = np.dstack([x - shift, y, 0 * y + 50])[inside] / 50
        vector[inside] = np.array([1, 0, 1, 0]) * (TRACK // distance - speed)
        depth[inside], ids[inside] = distance, cryptomatte_bits(name)
    return rgb, {"depth": depth, "vector": vector, "object_id": ids, "rest_position": rest}


def save_stage(folder, blurred=False):
    """If `blurred`, the first column beside the hero is half his."""
    manifest = json.dumps({name: f"{cryptomatte_bits(name):08x}" for name in THINGS})
    notes = {"cryptomatte/0/name": f"{_LAYER}.CryptoObject", "cryptomatte/0/manifest": manifest}
    for number in NUMBERS:
        rgb, passes = passes_at(number)
        hero = seen("Hero_Body", number)
        half = np.roll(hero, -1, axis=1) & ~hero & blurred
        second = np.where(half, cryptomatte_bits("Hero_Body"), 0).astype(np.uint32)
        ranks = (
            passes["object_id"].view(np.float32),
            1 - half / 2,
            second.view(np.float32),
            half / 2,
        )
        planes = {
            "Combined.RGB": np.where(rgb > 0.04045, ((rgb + 0.055) / 1.055) ** 2.4, rgb / 12.92),
            "Depth.Z": passes["depth"],
            "Vector.XYZW": passes["vector"],
            "RestPosition.RGB": passes["rest_position"],
            "CryptoObject00.rgba": np.dstack(ranks),
        }
        split = [key.split(".") for key in planes]
        names = [f"{_LAYER}.{name}.{each}" for name, parts in split for each in parts]
        pixels = np.dstack(list(planes.values())).astype(np.float32)
        save(folder / f"shot_{number:04}.exr", pixels, names, **notes)
    return folder
