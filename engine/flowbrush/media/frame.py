"""One frame as the styles see it."""

from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of

REFERENCE_HEIGHT = 1080
FAR = 1e10
"""The depth of the background."""


@dataclass(frozen=True)
class Frame:
    """Display-referred float32 RGB in 0..1 with straight alpha, and any passes. Rows run down."""

    number: int
    rgb: Floats
    alpha: Floats | None = None
    depth: Floats | None = None
    normal: Floats | None = None
    object_id: Array | None = None
    """int32 labels: only equality has a meaning."""
    vector: Floats | None = None
    """Blender's Vector pass, with Blender's signs."""
    mask: Floats | None = None
    """1 where the style is wanted, 0 where the source is kept."""
    size_mask: Floats | None = None
    """Multiplies the size of the marks."""
    coherence_mask: Floats | None = None
    """Multiplies the coherence."""

    @property
    def shape(self) -> Shape:
        return shape_of(self.rgb)

    @property
    def unit(self) -> float:
        """This frame's pixels per pixel of a 1080-high picture, the unit of all sizes."""
        return self.shape[0] / REFERENCE_HEIGHT

    def over(self, grey: float) -> Floats:
        """The picture over a plain ground, so that colour hidden by alpha has no influence."""
        if self.alpha is None:
            return self.rgb
        return (self.rgb - np.float32(grey)) * self.alpha[..., None] + np.float32(grey)


def unit_floats(pixels: Array) -> Floats:
    """Unsigned integers or floats as finite, contiguous float32 in 0..1."""
    if pixels.dtype.kind == "u":
        floats = pixels.astype(np.float32, order="C")
        floats /= np.float32(np.iinfo(pixels.dtype).max)
        return floats
    return np.ascontiguousarray(np.nan_to_num(pixels.clip(0, 1), copy=False), np.float32)


def quantize(pixels: Floats, dtype: np.dtype) -> Array:
    """The inverse of `unit_floats`."""
    if dtype.kind != "u":
        return pixels.astype(dtype, copy=False)
    scaled = pixels * np.float32(np.iinfo(dtype).max)
    scaled += np.float32(0.5)
    return scaled.astype(dtype)
