"""Section 3.1: a few colours for a picture."""

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.kernels import Lane, f32, in_lane, kernel, parallel_kernel


def median_cut(colours: Floats, count: int) -> tuple[Floats, Array]:
    """Up to `count` mean colours and their numbers of pixels: the fullest box is halved next."""
    boxes = [colours]
    while len(boxes) < count:
        spans = [np.ptp(box, axis=0) for box in boxes]
        index = max(range(len(boxes)), key=lambda i: len(boxes[i]) * (spans[i].max() > 0))
        if spans[index].max() == 0:
            break
        box = boxes.pop(index)
        box = box[np.argsort(box[:, spans[index].argmax()], kind="stable")]
        boxes += [box[: len(box) // 2], box[len(box) // 2 :]]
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
    for y in in_lane(lane, label.shape[0]):
        for x in range(label.shape[1]):
            least = f32(1e9)
            for index in range(len(palette)):
                distance = abs(rgb[y, x, 0] - palette[index, 0]) + abs(
                    rgb[y, x, 1] - palette[index, 1]
                )
                distance += abs(rgb[y, x, 2] - palette[index, 2])
                cost = distance - (favour[y, x] if favoured[y, x] == index else f32(0))
                if cost < least:
                    least, label[y, x], error[y, x] = cost, index, distance


@kernel
def strongest(shares: Floats) -> Array:
    """For each pixel, the colour with the largest share. NumPy's argmax is slow across planes."""
    label, most = np.zeros(shares.shape[1:], np.uint8), shares[0].copy()
    for y in range(shares.shape[1]):
        for index in range(1, len(shares)):
            for x in range(shares.shape[2]):
                label[y, x] = index if shares[index, y, x] > most[y, x] else label[y, x]
                most[y, x] = max(most[y, x], shares[index, y, x])
    return label
