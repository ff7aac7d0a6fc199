"""Where paint had to be guessed: a figure in each result's Software tag, and a picture."""

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.jobs.identity.digests import noted_in
from flowbrush.media.filters import grey, resize, rgb_of

_WORTH_A_KEY = 0.005
"""The guessed share of a frame below which no key is suggested."""
_RED = np.array([1.0, 0.1, 0.1], np.float32)


def next_key(tags: dict[int, str]) -> dict[str, object]:
    """For the `done` event: the frame that most needs a key or None, and its guessed share."""
    shares = {n: float(text) for n, tag in tags.items() if (text := noted_in(tag, "guessed"))}
    worst = max(shares, key=shares.__getitem__, default=None)
    share = 0.0 if worst is None else shares[worst]
    return {"next_key": worst if share >= _WORTH_A_KEY else None, "guessed": share}


def guess_picture(rgb: Floats, guessed: Floats) -> Floats:
    """(height, width, 3): the result in grey, and red where it was guessed."""
    plain = rgb_of(0.2 + 0.6 * grey(rgb))
    return plain + (_RED - plain) * rgb_of(0.7 * resize(guessed, shape_of(rgb)))
