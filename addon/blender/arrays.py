"""Blender's long lists as NumPy arrays."""

from typing import Any

import numpy as np

NUMBERS: dict[str, Any] = {"FLOAT": np.float32, "INT": np.int32, "BOOLEAN": bool}
"""The array type for each type of numeric property."""


def values_of(items: Any, name: str) -> Any:
    """A flat array of one numeric property of all the items in a collection."""
    if not len(items):
        return np.zeros(0, np.float32)
    member = items[0].bl_rna.properties[name]
    values = np.zeros(len(items) * max(member.array_length, 1), NUMBERS[member.type])
    items.foreach_get(name, values)
    return values
