"""Array vocabulary shared by every layer."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]
Floats: TypeAlias = NDArray[np.floating[Any]]
"""Always float32. NumPy's stubs lose the precision in arithmetic, so the type does not say it."""
Shape: TypeAlias = tuple[int, int]
"""(height, width)"""


def shape_of(image: Array) -> Shape:
    return image.shape[0], image.shape[1]


def stable_order(keys: Array) -> Array:
    """A stable `argsort` of integers in 0..2**32, for which NumPy takes several times as long."""
    numbered = keys.astype(np.uint64) << np.uint64(32) | np.arange(len(keys), dtype=np.uint64)
    numbered.sort()
    return numbered.astype(np.uint32).astype(np.intp)


def taken_from(image: Array, sources: Array) -> Array:
    """The pixels of an image, with or without channels, at the flat indices `sources`."""
    return image.reshape(-1, *image.shape[2:]).take(sources, axis=0)
