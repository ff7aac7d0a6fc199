"""What a picture or a movie tells without all its pixels being read."""

from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from flowbrush.arrays import Shape


class TimeTags(NamedTuple):
    """What an editor relinks by. Each is empty if the file does not say."""

    rate: Fraction | None = None
    """In frames a second."""
    timecode: str = ""
    """Of a movie's first frame, or of the picture."""
    reel_name: str = ""


@dataclass(frozen=True)
class Header:
    shape: Shape
    pixel_type: str
    space: str
    """What the file says its values mean: one of `input_spaces.SPACES`."""
    has_alpha: bool
    layers: tuple[str, ...] = ()
    layer: str = ""
    passes: tuple[str, ...] = ()
    other_pictures: tuple[str, ...] = ()
    """Such as the ambient occlusion. Each can be chosen as the layer."""
    is_in_doubt: bool = False
    """Whether several of those could be the finished picture."""
    guessed_picture: str = ""
    """The one of those that is drawn only because the others are named like passes."""
    may_be_linear: bool = False
    """Whether it holds floats, in a format that does not say what they mean."""
    pixel_aspect: Fraction = Fraction(1)
    """A pixel's width over its height."""
    treatments: tuple[str, ...] = ()
    """What is done to the pixels, in words that follow "it is"."""
    has_cryptomatte: bool = False
    """Whether it has the ranks of the objects' Cryptomatte."""
    reframings: tuple[str, ...] = ()
    """How a movie's pictures are cropped or fitted, in words that follow "it is"."""
    time: TimeTags = field(default_factory=TimeTags)

    @property
    def linear(self) -> bool:
        return self.space == "linear"
