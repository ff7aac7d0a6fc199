"""One frame as the styles see it."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.media.materials import Materials
from flowbrush.media.planes import plane_named

REFERENCE_HEIGHT = 1080
FAR = 1e10
"""The depth of the background."""


class Surround(NamedTuple):
    """The pixels of the black bars around a picture: RGB, or RGBA if the picture has alpha.

    `top` and `bottom` have the full width, and the others the picture's height. Any can be empty.
    """

    top: Floats
    bottom: Floats
    left: Floats
    right: Floats


class Edges(NamedTuple):
    """What becomes of a frame's alpha and mask."""

    painted: bool = False
    """Whether marks draw their borders."""
    mask_is_alpha: bool = False
    """Whether the result is transparent where the mask is black, and not the source."""

    @classmethod
    def named(cls, edge: str, mask_as: str = "mix") -> "Edges":
        return cls(edge == "painted", mask_as == "alpha")


@dataclass(frozen=True)
class Frame:
    """A picture with its render passes and guides, all of one size. Rows run down."""

    number: int
    rgb: Floats
    """(height, width, 3) display-referred float32 in 0..1, not premultiplied."""
    alpha: Floats | None = None
    """(height, width) in 0..1."""
    planes: Mapping[str, Array] = field(default_factory=dict)
    """By their names in `planes.PLANES`."""
    surround: Surround | None = None
    """The black bars that have been cut off all of the above."""
    edges: Edges = field(default_factory=Edges)
    materials: Materials = field(default_factory=Materials)
    """Those of the layer that is drawing it."""

    def __getitem__(self, name: str) -> Array | None:
        """A pass or a guide, such as `frame["depth"]`, or None if the input lacks it."""
        return self.planes.get(_known(name))

    def having(self, **changes: Array | None) -> "Frame":
        """The frame with these planes, and without those that are given as None."""
        planes = {**self.planes, **{_known(name): each for name, each in changes.items()}}
        return replace(self, planes={n: each for n, each in planes.items() if each is not None})

    @property
    def shape(self) -> Shape:
        return shape_of(self.rgb)

    @property
    def whole_shape(self) -> Shape:
        """The (height, width) with the black bars."""
        if self.surround is None:
            return self.shape
        top, bottom, *_ = self.surround
        return len(top) + self.shape[0] + len(bottom), top.shape[1]

    @property
    def unit(self) -> float:
        """This frame's pixels per pixel of a 1080-high picture, the unit of all sizes."""
        return self.whole_shape[0] / REFERENCE_HEIGHT

    @property
    def result_alpha(self) -> Floats | None:
        """(height, width): the alpha, times the mask if that is to become alpha."""
        if (mask := self["mask"]) is None or not self.edges.mask_is_alpha:
            return self.alpha
        return mask if self.alpha is None else self.alpha * mask

    def over(self, grey: float) -> Floats:
        """(height, width, 3): the picture composited over a `grey` in 0..1, by its alpha."""
        if self.alpha is None or self.alpha.min() == 1:
            return self.rgb
        picture = self.rgb - np.float32(grey)
        picture *= cv2.merge([self.alpha] * 3)
        picture += np.float32(grey)
        return picture

    def for_painting(self) -> "Frame":
        """Without the planes that are large, and only needed earlier."""
        return self.having(normal=None, depth=None, key=None, direction=None)


def _known(name: str) -> str:
    """A misspelt name must not pass for a plane that the input lacks."""
    plane_named(name)
    return name


def unit_floats(pixels: Array) -> Floats:
    """Unsigned integers or floats as finite, contiguous float32 in 0..1."""
    if pixels.dtype.kind == "u":
        floats = pixels.astype(np.float32, order="C")
        floats /= np.float32(np.iinfo(pixels.dtype).max)
        return floats
    return clipped(pixels, 0, 1)


def clipped(pixels: Array, low: float, high: float) -> Floats:
    """A contiguous float32 copy within these limits, with 0 for NaN."""
    floats = np.ascontiguousarray(pixels.clip(low, high), np.float32)
    if np.isnan(floats.max(initial=0)):
        floats[np.isnan(floats)] = 0
    return floats


def quantize(pixels: Floats, dtype: np.dtype) -> Array:
    """The inverse of `unit_floats`."""
    if dtype.kind != "u":
        return pixels.astype(dtype, copy=False)
    scaled = pixels * np.float32(np.iinfo(dtype).max)
    scaled += np.float32(0.5)
    return scaled.astype(dtype)
