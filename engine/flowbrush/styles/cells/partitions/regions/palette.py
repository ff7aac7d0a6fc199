"""Section 3.1: colour quantisation, by median cut and then by merging the closest colours."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel
from flowbrush.kernels.remembering import remembered


@remembered
def median_cut(colours: Floats, count: int) -> tuple[Floats, Array]:
    """Up to `count` means of (n, 3) colours, and their numbers of pixels.

    The fullest box is halved next. After Heckbert, "Color Image Quantization for Frame Buffer
    Display" (1982).
    """

    def spans_of(box: Floats) -> Floats:
        return np.ptp(box.T.copy(), axis=1)

    boxes, spans = [colours], [spans_of(colours)]
    sizes = [len(colours) * bool(spans[0].any())]
    while len(boxes) < count and any(sizes):
        index = sizes.index(max(sizes))
        box, span, _ = boxes.pop(index), spans.pop(index), sizes.pop(index)
        box = box[np.argsort(box[:, span.argmax()], kind="stable")]
        for half in (box[: len(box) // 2], box[len(box) // 2 :]):
            boxes.append(half)
            spans.append(spans_of(half))
            sizes.append(len(half) * bool(spans[-1].any()))
    means = np.array([box.mean(axis=0, dtype=np.float64) for box in boxes], np.float32)
    return means, np.array([len(box) for box in boxes])


def merge_closest(palette: Floats, counts: Array, threshold: float) -> Floats:
    """Merge the closest pair into its weighted mean, until no L1 distance is under `threshold`."""
    palette, counts = palette.copy(), counts.copy()
    while len(palette) > 1:
        distances = l1_distances(palette, palette) + np.diag(np.full(len(palette), np.inf))
        kept, gone = np.unravel_index(distances.argmin(), distances.shape)
        if distances[kept, gone] >= threshold:
            break
        palette[kept] = np.average(palette[[kept, gone]], axis=0, weights=counts[[kept, gone]])
        counts[kept] += counts[gone]
        palette, counts = np.delete(palette, gone, axis=0), np.delete(counts, gone)
    return palette


def l1_distances(first: Floats, second: Floats) -> Floats:
    """(n, m) distances between (n, 3) and (m, 3) colours."""
    return np.abs(first[:, None] - second).sum(axis=2)


def classify(
    rgb: Floats, palette: Floats, favoured: Array | None = None, favour: Floats | None = None
) -> tuple[Array, Floats]:
    """Each pixel's nearest colour and its distance. `favoured` labels seem `favour` nearer."""
    label, error = np.empty(rgb.shape[:2], np.uint8), np.empty(rgb.shape[:2], np.float32)
    if favoured is None or favour is None:
        favoured, favour = np.zeros_like(label), np.zeros_like(error)
    _classify(label, error, rgb, palette, favoured, favour)
    return label, error


@parallel_kernel
def _classify(
    lane: Lane,
    label: Array,
    error: Array,
    rgb: Array,
    palette: Array,
    favoured: Array,
    favour: Array,
) -> None:
    """Fill `label` (uint8) and `error` with each pixel's nearest colour and its L1 distance.

    `rgb` is (rows, columns, 3), `palette` (k, 3), and the others (rows, columns). For hysteresis,
    the colour `favoured` counts as nearer by `favour`, which `error` leaves out.
    """
    width = label.shape[1]
    red, green = np.empty(width, np.float32), np.empty(width, np.float32)
    blue, least = np.empty(width, np.float32), np.empty(width, np.float32)
    best = np.empty(width, np.int32)
    for y in in_lane(lane, label.shape[0]):
        for x in range(width):
            red[x], green[x], blue[x], least[x] = rgb[y, x, 0], rgb[y, x, 1], rgb[y, x, 2], 1e9
        for index in range(len(palette)):
            r, g, b, own = palette[index, 0], palette[index, 1], palette[index, 2], np.int32(index)
            for x in range(width):
                cost = abs(red[x] - r) + abs(green[x] - g) + abs(blue[x] - b)
                cost -= favour[y, x] * f32(favoured[y, x] == own)
                best[x] += (own - best[x]) * np.int32(cost < least[x])
                least[x] = min(least[x], cost)
        for x in range(width):
            label[y, x] = best[x]
            error[y, x] = least[x] + favour[y, x] * f32(favoured[y, x] == best[x])


@kernel
def strongest(shares: Floats) -> Array:
    """The (rows, columns) uint8 argmax of (k, rows, columns) shares. NumPy's is slower."""
    count, height, width = shares.shape
    label = np.empty((height, width), np.uint8)
    best, most = np.empty(width, np.int32), np.empty(width, np.float32)
    for y in range(height):
        most.fill(-1)
        for index in range(count):
            for x in range(width):
                share, leading, leader = shares[index, y, x], most[x], best[x]
                best[x] = leader + (np.int32(index) - leader) * np.int32(share > leading)
                most[x] = max(leading, share)
        for x in range(width):
            label[y, x] = best[x]
    return label
