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


def taken_from(image: Array, sources: Array) -> Array:
    """The pixels of an image, with or without channels, at the flat indices `sources`."""
    return image.reshape(-1, *image.shape[2:]).take(sources, axis=0)
