"""Unbend a scanned stroke along its middle line, which is a principal curve of its body.

See Hastie and Stuetzle, "Principal Curves" (1989).
"""

import cv2
import numpy as np
from numpy.polynomial import polynomial

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.media.filters import reduced_shape, resize

STAMP = 96, 384
"""The rows and columns of a stamp."""
_GRID = 80
"""The longer side of the grid on which the middle line is found."""
_NODES = np.linspace(-0.55, 0.55, 120)
_ABOUT = 1.1
_SLENDER = 8
_LEAST_FILL = 0.4
"""Of the band around its middle line, by a stroke's body."""
_STRAY = 0.002
"""The share of its paint that a stroke loses on each side, so that a splash does not widen it."""


def straightened(paint: Floats, body: Array) -> tuple[Floats, float] | None:
    """A `STAMP` from 0 to 1 with the heavy end on the left, and the stroke's length over its width.

    The arguments cover the same area. None for a shape that has no middle line, such as a cross.
    """
    grid = reduced_shape(shape_of(body), max(body.shape) / _GRID)
    body = resize(body.astype(np.float32), grid) > 0.2
    spine, reach = _spine(body)
    if body.sum() < _LEAST_FILL * 2 * reach * np.abs(np.diff(spine)).sum():
        return None
    scale = np.divide(paint.shape, grid)
    spine = (spine.real + 0.5) * scale[1] - 0.5 + 1j * ((spine.imag + 0.5) * scale[0] - 0.5)
    reach = (reach + 1) * scale.max()
    spine = _evenly(spine, beyond=reach)
    tangents = np.gradient(spine)
    places = spine + 1j * tangents / np.abs(tangents) * np.arange(-reach, reach)[:, None]
    flat = cv2.remap(
        paint, places.real.astype(np.float32), places.imag.astype(np.float32), cv2.INTER_CUBIC
    ).clip(0)
    flat = flat[_bulk(flat.sum(axis=1)), _bulk(flat.sum(axis=0))]
    flat = _centred(flat) if flat.shape[1] > _SLENDER * len(flat) else flat
    stamp = resize(resize(np.ascontiguousarray(flat), (STAMP[0], flat.shape[1])), STAMP)
    stamp = (stamp / np.percentile(stamp[stamp >= 0.2 * np.percentile(stamp, 98)], 95)).clip(0, 1)
    is_reversed = stamp.sum(axis=0) @ np.linspace(-1, 1, STAMP[1]) > 0
    stamp = np.ascontiguousarray(stamp[::-1, ::-1] if is_reversed else stamp, np.float32)
    return stamp, flat.shape[1] / len(flat)


def _centred(flat: Floats) -> Floats:
    """Without the waves that are left in a thin stroke, which the coarse grid does not show."""
    rows, columns = np.indices(flat.shape, np.float32)
    sums = np.stack([(flat * rows).sum(axis=0), flat.sum(axis=0)])
    moment, amount = cv2.blur(sums, (2 * len(flat) + 1, 1))
    rows += moment / np.maximum(amount, 1e-6) - len(flat) // 2
    flat = cv2.remap(flat, columns, rows, cv2.INTER_LINEAR)
    return flat[_bulk(flat.sum(axis=1))]


def _bulk(amounts: Floats) -> slice:
    first, last = np.searchsorted(np.cumsum(amounts) / amounts.sum(), (_STRAY, 1 - _STRAY))
    return slice(max(first - 1, 0), last + 2)


def _spine(body: Array) -> tuple[Array, float]:
    """The middle line of a bool body as x + iy, and how far the body reaches from it."""
    rows, columns = np.nonzero(body)
    points = columns + 1j * rows
    # Ways within the body give a first order to its points, however far it curls.
    one_end = _ways_from(body, int(_ways_from(body, len(points) // 2).argmax()))
    along = one_end - _ways_from(body, int(one_end.argmax()))
    slenderness = one_end.max() ** 2 / len(points)
    degrees = range(1, int(np.clip(slenderness / 1.2, 1, 9)) + 1)
    fits = [_fitted(points, along, degree, min(0.5 / slenderness, 0.2)) for degree in degrees]
    # The plainest that is about as good, since a slanting end or a dry side is no bend.
    least = min(distances.std() for _, distances in fits)
    spine, distances = next(fit for fit in fits if fit[1].std() <= _ABOUT * least + 0.1)
    return spine, float(distances.max())


def _fitted(points: Array, along: Array, degree: int, end: float) -> tuple[Array, Array]:
    """A curve through points that are roughly ordered by `along`, and their distances from it.

    It is straight for the share `end` of its length at either end.
    """
    for _ in range(5):
        along = (along - along.min()) / max(np.ptp(along), 1e-6)
        weights = np.where(np.abs(along - 0.5) < 0.5 - end, 1, 0.02)
        terms = polynomial.polyfit(along - 0.5, points, degree, w=weights)
        inner = _NODES.clip(end - 0.5, 0.5 - end)
        spine = polynomial.polyval(inner, terms)
        spine += (_NODES - inner) * polynomial.polyval(inner, polynomial.polyder(terms))
        distances = np.abs(points[:, None] - spine)
        along = np.cumsum(np.abs(np.gradient(spine)))[distances.argmin(axis=1)]
    return spine, distances.min(axis=1)


def _ways_from(body: Array, start: int) -> Array:
    """For each of the body's points, the steps within it from the one with the index `start`."""
    reached, ways = np.zeros(body.shape, np.uint8), np.zeros(body.shape)
    reached[tuple(np.argwhere(body)[start])] = 1
    # Squares and crosses in turn spread about evenly.
    steps = [cv2.getStructuringElement(kind, (3, 3)) for kind in (cv2.MORPH_RECT, cv2.MORPH_CROSS)]
    count = 0
    while (new := (cv2.dilate(reached, steps[count % 2]) > reached) & body).any() or count % 2:
        count += 1
        reached[new], ways[new] = 1, count
    return ways[body]


def _evenly(spine: Array, beyond: float) -> Array:
    """The line with a point on each pixel, and drawn out straight `beyond` its ends."""
    ends = spine[[0, -1]] - spine[[1, -2]]
    first, last = spine[[0, -1]] + ends / np.abs(ends) * beyond
    spine = np.array([first, *spine, last])
    lengths = np.cumsum(np.abs(np.diff(spine, prepend=first)))
    return np.interp(np.arange(lengths[-1]), lengths, spine)
