"""Draw carried lines with the key's own pixels. They bend and stretch, but keep their width."""

import math

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import f32, kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.styles.paint_over.lines.lifting import Lines
from flowbrush.styles.paint_over.lines.net import unit
from flowbrush.styles.paint_over.painting.lanczos import sharp_sample

_TORN = 12.0, 16.0
"""In the guides' pixels: between these lengths a link fades, since its ends are on two things."""


def draw_lines(
    layer: Floats, lines: Lines, points: Array, tints: Floats, scale: float, zoom: float
) -> None:
    """Lay the ink over a premultiplied (height, width, 4) `layer`, in place.

    `points` are the nodes in the guides' pixels, each of which is `scale` of the layer's. `tints`
    is (n, 2): each node's opacity and lighting. `zoom` is how much all paint has been enlarged.
    """
    net = lines.net
    spans = net.spans(points)
    whole = ramp(np.abs(spans) / zoom, *_TORN[::-1])
    back = unit(net.spans(net.points) * spans.conj()) / np.float32(zoom)
    now, drawn = ((each + (0.5 + 0.5j)) * scale - (0.5 + 0.5j) for each in (points, net.points))
    kept = (whole > 0) & (tints[net.links, 0].max(axis=1) > 0)
    links = net.links[kept], back[kept], whole[kept]
    nodes = now, drawn, lines.reaches * np.float32(zoom), tints
    _ink(layer, np.ascontiguousarray(lines.ink), links, nodes)


@kernel
def _ink(layer: Array, ink: Array, links: tuple[Array, ...], nodes: tuple[Array, ...]) -> None:
    """Each pixel is drawn once, by the link that it is nearest to."""
    (pairs, back, whole), (now, drawn, reaches, tints) = links, nodes
    height, width = layer.shape[:2]
    nearest = np.full((height, width), np.inf, np.float32)
    for drawing in (False, True):
        for link in range(len(pairs)):
            first, second = pairs[link, 0], pairs[link, 1]
            start, end, reach = now[first], now[second], max(reaches[first], reaches[second])
            span = end - start
            inverse = 1 / (span.real**2 + span.imag**2 + 1e-9)
            top, bottom = min(start.imag, end.imag) - reach, max(start.imag, end.imag) + reach
            left, right = min(start.real, end.real) - reach, max(start.real, end.real) + reach
            for y in range(max(math.ceil(top), 0), min(math.floor(bottom) + 1, height)):
                for x in range(max(math.ceil(left), 0), min(math.floor(right) + 1, width)):
                    offset = complex(x, y) - start
                    share = min(max((offset * span.conjugate()).real * inverse, 0.0), 1.0)
                    offset -= share * span
                    away = f32((offset.real**2 + offset.imag**2) / (reach * reach))
                    if away > min(nearest[y, x], 1):
                        continue
                    nearest[y, x] = -1 if drawing else away
                    if not drawing:
                        continue
                    at = drawn[first] + share * (drawn[second] - drawn[first]) + offset * back[link]
                    found = sharp_sample(ink, f32(at.real), f32(at.imag))
                    shown = tints[first, 0] + share * (tints[second, 0] - tints[first, 0])
                    shown *= whole[link]
                    left_over = 1 - shown * found[3]
                    alpha = layer[y, x, 3] = min(max(1 - left_over * (1 - layer[y, x, 3]), 0), 1)
                    for channel in range(3):
                        own = shown * tints[first, 1] * found[channel]
                        own += left_over * layer[y, x, channel]
                        layer[y, x, channel] = min(max(own, 0), alpha)
