"""Keep a mark on the surface that it was born on, by object id and by depth.

A mark stores its surface as an inverse depth ("nearness") that is linear in x and y.
Under perspective that is exact for any flat surface.
"""

from typing import NamedTuple

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel, lean_kernel
from flowbrush.kernels.interpolation import nearest_index
from flowbrush.kernels.vector_interpolation import (
    nearest_indices,
    smoothsteps,
)
from flowbrush.kernels.vectors import (
    Vector,
    floats,
    gather,
    integers,
    where,
)
from flowbrush.marks.placement.particles import owner_map
from flowbrush.media.frame import FAR, Frame

_NO_DEPTH = np.zeros((1, 1), np.float32)
_DEPTH_TOLERANCE = 0.12
_BORDER_STEP = 0.05
"""Like the tolerance, a share of the inverse depth."""


class Surfaces(NamedTuple):
    """A frame's passes for kernels. One that is missing has a single element."""

    owners: Array
    """(height, width) int32 object ids."""
    nearness: Floats
    """(height, width) inverse depth, 1 / scene units."""


def surfaces_of(frame: Frame) -> Surfaces:
    nearness = (
        _NO_DEPTH if frame["depth"] is None else 1 / np.maximum(frame["depth"], np.float32(1e-6))
    )
    return Surfaces(owner_map(frame["object_id"]), np.ascontiguousarray(nearness, np.float32))


def relative_depth(depth: Floats) -> Floats:
    """The logarithm of the depth over its geometric mean, which leaves out the background.

    It does not depend on the scene's scale, and changes as smoothly as the shot does.
    """
    logarithm = np.log(np.maximum(depth, np.float32(1e-6)))
    solid = logarithm[::2, ::2][depth[::2, ::2] < FAR / 10]
    return logarithm - np.float32(solid.mean(dtype=np.float64) if solid.size else 0)


@lean_kernel
def plane_at(nearness: Array, x: float, y: float) -> tuple[float, float, float]:
    """The nearness at (x, y), and its slopes per pixel along x and y.

    Each slope is the smaller one-sided difference, so that a silhouette does not tilt the plane.
    """
    height, width = nearness.shape
    row, column = nearest_index(height, y), nearest_index(width, x)
    here = nearness[row, column]
    left, right = nearness[row, max(column - 2, 0)], nearness[row, min(column + 2, width - 1)]
    above, below = nearness[max(row - 2, 0), column], nearness[min(row + 2, height - 1), column]
    return (
        here,
        _smaller_slope(here - left, right - here),
        _smaller_slope(here - above, below - here),
    )


@kernel
def _smaller_slope(before: float, after: float) -> float:
    """The slope per pixel from the smaller of two differences that each span two pixels."""
    return (before if abs(before) < abs(after) else after) * f32(0.5)


@kernel
def _same_depth(found: float, expected: float) -> bool:
    """Whether two inverse depths agree within `_DEPTH_TOLERANCE` of the larger."""
    return abs(found - expected) <= f32(_DEPTH_TOLERANCE) * max(found, expected)


@lean_kernel
def on_surface(
    owners: Array, nearness: Array, column: int, row: int, owner: int, expected: float
) -> bool:
    """Whether a pixel shows the object `owner`, at about the `expected` nearness."""
    if owners.size > 1 and owners[row, column] != owner:
        return False
    return nearness.size == 1 or _same_depth(nearness[row, column], expected)


@lean_kernel
def on_surfaces(surfaces: Surfaces, x: Vector, y: Vector, owner: int, expected: Vector) -> Vector:
    """1 where the pixel nearest to a point is `on_surface`, and else 0."""
    owners, nearness = surfaces_at(surfaces, x, y)
    return is_surface(surfaces, owners, nearness, owner, expected)


@lean_kernel
def surfaces_at(surfaces: Surfaces, x: Vector, y: Vector) -> tuple[Vector, Vector]:
    """The object and the nearness at the pixels nearest to some points, or 0 without the pass."""
    owners, nearness = surfaces
    height, width = owners.shape if owners.size > 1 else nearness.shape
    at = nearest_indices(height, width, x, y)
    objects = gather(owners, at) if owners.size > 1 else integers(0)
    return objects, gather(nearness, at) if nearness.size > 1 else floats(0)


@lean_kernel
def is_surface(
    surfaces: Surfaces, owners: Vector, nearness: Vector, owner: int, expected: Vector
) -> Vector:
    """`on_surfaces`, for what `surfaces_at` has found."""
    share = where(owners == owner, 1, 0) if surfaces.owners.size > 1 else floats(1)
    same_depth = abs(nearness - expected) <= _DEPTH_TOLERANCE * max(nearness, expected)
    return where(same_depth, share, 0) if surfaces.nearness.size > 1 else share


@lean_kernel
def surface_coverage(
    surfaces: Surfaces, x: Vector, y: Vector, owner: int, expected: Vector
) -> Vector:
    """`on_surfaces` as a share in 0..1, anti-aliased over 3 x 3 pixels: the passes are aliased."""
    share = floats(0)
    for down in range(-1, 2):
        for across in range(-1, 2):
            weight = (2 - abs(across)) * (2 - abs(down)) / 16
            share += weight * on_surfaces(surfaces, x + across, y + down, owner, expected)
    return smoothsteps(share, 0.1, 0.85)


def surface_borders(surfaces: Surfaces) -> Array:
    """(height, width) bool: where `surface_coverage` can differ from `on_surface`."""
    owners, nearness = surfaces
    found = np.zeros(max(owners.shape, nearness.shape), bool)
    for here, there in ((np.s_[1:], np.s_[:-1]), (np.s_[:, 1:], np.s_[:, :-1])):
        steps = np.zeros_like(found[here])
        if owners.size > 1:
            steps |= owners[here] != owners[there]
        if nearness.size > 1:
            steps |= np.abs(nearness[here] - nearness[there]) > _BORDER_STEP * nearness[here]
        found[here] |= steps
        found[there] |= steps
    return found
