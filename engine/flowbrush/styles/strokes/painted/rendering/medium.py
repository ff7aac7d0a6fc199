"""What tells oil from marker when a stroke is drawn."""

from typing import NamedTuple


class Medium(NamedTuple):
    """How strokes look. Each runs from 0 to 1, but `ragged` and `streaks` go up to about 2."""

    hiding: float
    """How much a stroke hides of what is under it: `a` of Saito and Nakajima's equation 5."""
    dilution: float
    """The share of the pigment that one stroke holds: overlaps make up the rest."""
    variation: float
    """How far a stroke's paint strays from the picture's colour."""
    taper: float
    """The share of its width that a stroke has lost at its front end."""
    ragged: float
    """How much the bristles roughen the outline."""
    streaks: float
    """How much the bristles show in the colour and in the thickness."""
    pooling: float
    """How much darker the ends and the rim are, where ink collects."""
    size: float = 1.0
    """Multiplies a stroke's length and width."""
