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


def ramp(values: Array, low: float, high: float) -> Floats:
    """0 at `low`, 1 at `high` and a smooth step between. `low` may be the larger."""
    t = np.subtract(values, np.float32(low), dtype=np.float32)
    t *= np.float32(1 / (high - low))
    np.clip(t, 0, 1, out=t)
    eased = t * np.float32(-2)
    eased += 3
    eased *= t
    eased *= t
    return eased
