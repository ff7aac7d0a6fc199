"""Renew the golden pictures in tests/goldens, which pin the look of every style.

A golden is recorded once for each revision of its style. This command draws those that are missing,
and refuses to replace one whose style has kept its revision.
"""

import hashlib
import json
import sys
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.jobs.inputs.painted_keys import as_paint
from flowbrush.jobs.pipeline.drawing import Result, draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.styles.params import Params
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from flowbrush.styles.style import Style

FOLDER = Path(__file__).resolve().parent.parent / "tests" / "goldens"
LEDGER = "revisions.json"
"""For each golden, the revision that drew it and the SHA-256 of its file."""
Pose = Callable[[Array, int], Array]
"""From places at rest, as x + iy, and a frame's index to the places on the screen."""

# One style of each family. The others share its way of tracking.
_MOVING_STYLES = ("pencil", "oil", "stained-glass", "beads", "cloisonne", "sand", "example")
_SHOT_LENGTH = 9

# In 8-bit levels. CONTRIBUTING.md says what other processors and small changes measure.
MEAN_TOLERANCE = 0.5
VISIBLE_DIFFERENCE = 12
VISIBLE_SHARE_TOLERANCE = 0.01


@dataclass(frozen=True)
class Golden:
    style: str
    variant: str
    """`default` or `published` for a still in that preset, or one of `_SHOTS` for a late frame."""

    @property
    def name(self) -> str:
        return f"{self.style}.{self.variant}.png"

    def draw(self, **settings: object) -> Array:
        """uint8 RGB, 360 rows by 192 columns. `settings` override those of the preset."""
        style, moving = STYLES[self.style], self.variant in _SHOTS
        needed = [each.name for each in style.params.settings() if each.required]
        settings = dict.fromkeys(needed, FOLDER / "input" / "reference.png") | settings
        params = style.resolve("default" if moving else self.variant, settings)
        still = unit_floats(read(FOLDER / "input" / "still.png"))
        frames = _SHOTS[self.variant](still) if moving else [Frame(1, still)]
        if style.keyed:
            last = _between_keys(list(frames), style, params)
        else:
            *_, last = draw(
                Shot.in_memory(frames, motion="pass"), Painter(style.load(params), params)
            )
        return quantize(last.rgb, np.dtype(np.uint8))


GOLDENS = [
    *(Golden(style, "default") for style in AUTOMATIC_STYLES),
    *(Golden(name, "published") for name, style in STYLES.items() if "published" in style.presets),
    *(Golden(style, "moving") for style in (*_MOVING_STYLES, "watercolor", "paint-over")),
    *(Golden(style, "acting") for style in STYLES),
]


def read(path: Path) -> Array:
    """uint8 RGB."""
    return np.ascontiguousarray(cv2.imread(str(path))[..., ::-1])


def visible_change(picture: Array, other: Array) -> str | None:
    """How two uint8 pictures differ, or None if another processor's rounding can explain it."""
    difference = np.abs(picture.astype(np.int16) - other)
    mean, share = difference.mean(), (difference.max(axis=2) > VISIBLE_DIFFERENCE).mean()
    if mean <= MEAN_TOLERANCE and share <= VISIBLE_SHARE_TOLERANCE:
        return None
    return f"by {mean:.2f} levels on average, and visibly in {share:.1%} of its pixels"


def entry_for(golden: Golden, folder: Path) -> dict[str, object]:
    """What the ledger must say of a golden's file."""
    digest = hashlib.sha256((folder / golden.name).read_bytes()).hexdigest()
    return {"revision": STYLES[golden.style].revision, "sha256": digest}


def renew(goldens: list[Golden], folder: Path) -> list[str]:
    """Draw the goldens of new styles and revisions. Returns a sentence for each that is refused."""
    ledger, refusals = json.loads((folder / LEDGER).read_bytes()), []
    for golden in goldens:
        picture, path = golden.draw(), folder / golden.name
        if STYLES[golden.style].revision > ledger.get(golden.name, {}).get("revision", -1):
            cv2.imwrite(str(path), picture[..., ::-1], [cv2.IMWRITE_PNG_COMPRESSION, 9])
            ledger[golden.name] = entry_for(golden, folder)
            print(f"drew {golden.name}")
        elif change := visible_change(picture, read(path)):
            refusals.append(
                f"{golden.name} changed {change}; raise the revision of {golden.style}."
            )
    (folder / LEDGER).write_text(json.dumps(ledger, indent=2, sort_keys=True) + "\n")
    return refusals


def _between_keys(frames: list[Frame], style: Style, params: Params) -> Result:
    """The middle frame. The first and the last are keys: half picture, half reference."""
    strokes = cv2.resize(
        unit_floats(read(FOLDER / "input" / "reference.png")), frames[0].shape[::-1]
    )
    for index, turned in ((0, strokes), (-1, strokes[::-1])):
        key = Frame(0, (frames[index].rgb + turned) / 2)
        frames[index] = frames[index].having(key=as_paint(key))
    shot, painter = Shot.in_memory(frames, motion="pass"), Painter(style.load(params), params)
    return next(draw(shot, painter, [len(frames) // 2 + 1]))


def _moving_shot(still: Floats) -> Iterator[Frame]:
    """A pan, with a card that crosses it, and their Vector pass.

    Estimated flow differs between processors by enough to move a stroke's birth to another frame.
    """
    height, width = still.shape[:2]
    ground = np.pad(still, ((0, 0), (0, 2 * _SHOT_LENGTH), (0, 0)), mode="reflect")
    card = still[::-1][120:220, 60:130]
    for index in range(_SHOT_LENGTH):
        rgb = ground[:, 2 * index : 2 * index + width].copy()
        vector = np.full((height, width, 4), (2, 0, 2, 0), np.float32)
        top, left = 200 - 2 * index, 20 + 5 * index
        place = np.s_[top : top + card.shape[0], left : left + card.shape[1]]
        rgb[place], vector[place] = card, (-5, -2, -5, -2)
        yield Frame(index + 1, rgb).having(vector=vector)


def _acting_shot(still: Floats) -> Iterator[Frame]:
    """A rolling camera, and an arm that bends and goes behind a post. It has passes."""
    y, x = np.indices(still.shape[:2])
    screen: Array = np.asarray(x + 1j * y)
    for index in range(_SHOT_LENGTH):
        rgb, vector = np.zeros_like(still), np.zeros((*screen.shape, 4), np.float32)
        depth, object_id = np.zeros(screen.shape, np.float32), np.zeros(screen.shape, np.int32)
        for label, (pose, covers, texture, distance) in enumerate(_actors(still)):
            rest = _at_rest(pose, screen, index)
            seen = covers(rest)
            places = cv2.merge([part.astype(np.float32) for part in (rest.real, rest.imag)])
            colours = cv2.remap(texture, places, None, cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT)
            back, on = pose(rest, index - 1) - screen, screen - pose(rest, index + 1)
            steps = np.dstack([back.real, -back.imag, on.real, -on.imag])
            rgb[seen], vector[seen] = colours[seen], steps[seen]
            depth[seen], object_id[seen] = distance, label
        yield Frame(index + 1, rgb).having(depth=depth, object_id=object_id, vector=vector)


def _actors(still: Floats) -> list[tuple[Pose, Callable[[Array], Array], Floats, float]]:
    """From far to near: each one's pose, the places at rest that it covers, texture and depth."""
    centre, shoulder, elbow = 96 + 180j, 50 + 90j, 50 + 190j

    def roll(rest: Array, time: int) -> Array:
        return centre + (rest - centre) * np.exp(0.02j * time)

    def bend(rest: Array, time: int) -> Array:
        below_elbow = ((rest - elbow).imag / 80 + 0.5).clip(0, 1)
        bent = elbow + (rest - elbow) * np.exp(-0.1j * time * below_elbow)
        return shoulder + (bent - shoulder) * np.exp(-0.03j * time)

    def in_arm(rest: Array) -> Array:
        return abs(rest - (shoulder.real + 1j * rest.imag.clip(90, 290))) < 26

    return [
        (roll, np.isfinite, still, 9),
        (bend, in_arm, still[::-1, ::-1, ::-1].copy(), 5),
        (lambda rest, time: rest - 4 * time, lambda rest: abs(rest.real - 150) < 12, still / 2, 2),
    ]


def _at_rest(pose: Pose, screen: Array, time: int) -> Array:
    """The inverse of a pose, by damped fixed-point iteration."""
    rest = screen
    for _ in range(40):
        rest = rest + 0.4 * (screen - pose(rest, time))
    return rest


_SHOTS = {"moving": _moving_shot, "acting": _acting_shot}

if __name__ == "__main__":
    sys.exit("\n".join(renew(GOLDENS, FOLDER)) or None)
