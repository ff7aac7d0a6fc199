"""For every colour, the nearest that a palette can mix, with the same luma.

The nearest is a soft minimum, so a small change of the picture never makes a colour jump.
"""

import functools
import itertools

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.marks.palette.mixing import mixed, purity_at
from flowbrush.marks.palette.pigments import Pigments
from flowbrush.media.filters import LUMA

_SIDE = 21
_SOFTNESS = 0.035
"""The distance in RGB within which several mixtures share a colour."""
_FAR_SOFTNESS = 0.12
"""The share of the squared distance from the nearest mixture that is added to its square."""
_MIXING_COST = 0.08
"""So much farther off, a pure pigment is still preferred to an even mixture of many."""
_TINTING_COST = 0.3
"""The distance that a step in luma counts for. Without it, shades of white grey the picture."""
_PARTNERS, _TRIPLES = 6, 250
"""Each pigment is mixed with so many of its nearest. The mixtures of three are random."""
_STEPS = 0.03, 0.08, 0.16, 0.3, 0.5
"""The shares of the second pigment. A little of a dark one goes a long way."""


@functools.lru_cache(maxsize=8)
def table_of(pigments: Pigments, is_pure: bool) -> Floats:
    """(side, side, side, 3) by red, green and blue. A pure one has only tints and shades."""
    shares = np.eye(len(pigments), dtype=np.float32) if is_pure else recipes_of(pigments)
    colours = plain_table().reshape(-1, 3)
    chromas, weights = _candidates(pigments, shares, colours)
    return ((colours @ LUMA)[:, None] + weights @ chromas).reshape(_SIDE, _SIDE, _SIDE, 3)


def plain_table() -> Floats:
    return np.moveaxis(np.indices((_SIDE,) * 3, np.float32), 0, 3) / np.float32(_SIDE - 1)


@functools.lru_cache(maxsize=8)
def shares_table(pigments: Pigments) -> Floats:
    """(side, side, side, k): how much each pigment tells in the mixture for a colour."""
    recipes = recipes_of(pigments)
    shares = _candidates(pigments, recipes, plain_table().reshape(-1, 3))[1] @ recipes
    # A little blue in much white is a tint of the blue.
    shares = shares * np.cbrt(np.ptp(pigments, axis=1) + 0.05) + 1e-9
    shares = (shares / shares.sum(axis=1, keepdims=True)).astype(np.float32)
    return shares.reshape(_SIDE, _SIDE, _SIDE, -1)


def recipes_of(pigments: Pigments) -> Floats:
    """(n, k): the shares of the mixtures that are tried. A large palette needs few."""
    colours, pure = np.array(pigments), np.eye(count := len(pigments))
    nearest = np.argsort(np.square(colours[:, None] - colours).sum(axis=2), axis=1, kind="stable")
    partners = count if count <= 12 else _PARTNERS if count <= 32 else 1
    pairs = [
        (1 - share) * pure[first] + share * pure[second]
        for first, share in itertools.product(range(count), _STEPS)
        for second in nearest[first, 1:partners]
    ]
    random = np.random.default_rng(0)
    triples = [
        random.dirichlet((0.7,) * 3) @ pure[random.choice(count, 3, replace=False)]
        for _ in range(_TRIPLES * (count > 2))
    ]
    return np.array([*pure, *pairs, *triples], np.float32)


def _candidates(pigments: Pigments, recipes: Floats, colours: Floats) -> tuple[Floats, Floats]:
    """Each recipe's chroma, (n, 3), and how much of it each of the (m, 3) `colours` takes."""
    mixtures = mixed(np.array(pigments, np.float32), recipes)
    own, wanted = mixtures @ LUMA, (colours @ LUMA)[:, None]
    chromas, purity = mixtures - own[:, None], purity_at(own, wanted)
    costs = purity * (purity * np.square(chromas).sum(axis=1) - 2 * (colours - wanted) @ chromas.T)
    costs += np.float32(_MIXING_COST**2) * 2 * (1 - recipes.max(axis=1))
    spread: Floats | float = (_SOFTNESS / 2) ** 2
    if len(recipes) > len(pigments):
        costs += np.square(np.float32(_TINTING_COST) * (wanted - own))
        # Far from all mixtures, two unlike ones can be as near as each other.
        missed = costs.min(axis=1) + np.square(colours - wanted).sum(axis=1)
        spread = (np.float32(_SOFTNESS**2) + np.float32(_FAR_SOFTNESS) * missed)[:, None]
    # The floor keeps the weights from being denormal, which is slow.
    weights = np.exp(((costs.min(axis=1, keepdims=True) - costs) / spread).clip(-30))
    return chromas, weights * purity / weights.sum(axis=1, keepdims=True)


def looked_up(table: Floats, colours: Floats) -> Floats:
    """The table's values for (rows, columns, 3) colours in 0..1, by tetrahedral interpolation."""
    result = np.empty((*colours.shape[:2], table.shape[3]), np.float32)
    flat = np.ascontiguousarray(table, np.float32).ravel()
    _look_up(result, flat, np.ascontiguousarray(colours, np.float32))
    return result


@parallel_kernel
def _look_up(lane: Lane, result: Array, table: Array, colours: Array) -> None:
    """A row's four corners and their weights are found first, in a loop that is vectorised."""
    _, width, depth = result.shape
    corners, weights = np.empty((4, width), np.uint32), np.empty((4, width), np.float32)
    last, most = f32(_SIDE - 1), f32(_SIDE - 1.0001)
    by_red, by_green, by_blue = f32(_SIDE * _SIDE * depth), f32(_SIDE * depth), f32(depth)
    for y in in_lane(lane, len(result)):
        row, out = colours[y].ravel(), result[y].ravel()
        for x in range(width):
            red = min(max(row[3 * x] * last, f32(0)), most)
            green = min(max(row[3 * x + 1] * last, f32(0)), most)
            blue = min(max(row[3 * x + 2] * last, f32(0)), most)
            r, g, b = np.floor(red), np.floor(green), np.floor(blue)
            red, green, blue = red - r, green - g, blue - b
            high, low = max(red, max(green, blue)), min(red, min(green, blue))
            middle = red + green + blue - high - low
            first = r * by_red + g * by_green + b * by_blue
            final = first + by_red + by_green + by_blue
            leading = by_red if red == high else by_green if green == high else by_blue
            trailing = by_blue if blue == low else by_green if green == low else by_red
            corners[0, x], corners[1, x] = np.int32(first), np.int32(first + leading)
            corners[2, x], corners[3, x] = np.int32(final - trailing), np.int32(final)
            weights[0, x], weights[1, x] = f32(1) - high, high - middle
            weights[2, x], weights[3, x] = middle - low, low
        for channel in range(depth):
            values, own = table[channel:], out[channel:]
            for x in range(width):
                own[np.uint64(x * depth)] = (
                    weights[0, x] * values[corners[0, x]]
                    + weights[1, x] * values[corners[1, x]]
                    + weights[2, x] * values[corners[2, x]]
                    + weights[3, x] * values[corners[3, x]]
                )
