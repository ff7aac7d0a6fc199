"""The rules of Jing, Inoue and Urahama, by brute force."""

from collections import Counter

import numpy as np


def weighted_voronoi(x, y, weights, shape):
    """Each site's |p - p_k| / d_k at each pixel. The label is the argmin."""
    rows, columns = np.indices(shape)
    return np.hypot(columns[..., None] - x, rows[..., None] - y) / weights


def merged(colours, counts, threshold):
    clusters = [(np.array(colour, float), n) for colour, n in zip(colours, counts, strict=True)]
    while len(clusters) > 1:
        pairs = [(i, j) for j in range(len(clusters)) for i in range(j)]
        distance, i, j = min((abs(clusters[i][0] - clusters[j][0]).sum(), i, j) for i, j in pairs)
        if distance >= threshold:
            break
        (c1, n1), (c2, n2) = clusters[i], clusters.pop(j)
        clusters[i] = (n1 * c1 + n2 * c2) / (n1 + n2), n1 + n2
    return np.array([colour for colour, _ in clusters])


def modes(label, row, column):
    """The commonest labels of a 3x3 window."""
    counts = Counter(np.pad(label, 1, mode="edge")[row : row + 3, column : column + 3].ravel())
    return {value for value, count in counts.items() if count == max(counts.values())}
