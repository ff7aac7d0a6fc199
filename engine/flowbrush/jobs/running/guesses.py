"""Where paint had to be guessed: a figure in each result's Software tag, and a picture."""

import re

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.media.filters import grey, resize, rgb_of

_FIGURE = re.compile(r" guessed=([01]\.[0-9]+) ")
_WORTH_A_KEY = 0.005
"""The guessed share of a frame below which no key is suggested."""
_RED = np.array([1.0, 0.1, 0.1], np.float32)


def with_guessed_share(digest: str, guessed: Floats) -> str:
    """The tag for a result. With it, a job that is resumed still knows its worst frame."""
    name, _, own = digest.rpartition(" ")
    return f"{name} guessed={guessed.mean():.4f} {own}"


def next_key(tags: dict[int, str]) -> dict[str, object]:
    """For the `done` event: the frame where a key would help most or None, and its guessed share."""
    shares = {n: float(found[1]) for n, tag in tags.items() if (found := _FIGURE.search(tag))}
    worst = max(shares, key=shares.__getitem__, default=None)
    share = 0.0 if worst is None else shares[worst]
    return {"next_key": worst if share >= _WORTH_A_KEY else None, "guessed": share}


def guess_picture(rgb: Floats, guessed: Floats) -> Floats:
    """(height, width, 3): the result in grey, and red where it was guessed."""
    plain = rgb_of(0.2 + 0.6 * grey(rgb))
    return plain + (_RED - plain) * rgb_of(0.7 * resize(guessed, shape_of(rgb)))
