"""Equations 1 and 2 of Hiraoka, Kumano and Urahama, one pixel at a time in float64."""

import numpy as np


def enhanced(d, w, alpha, beta):
    """One unclamped pass over the grey levels `d`, in a square window of half-width `w`."""
    d = d.astype(np.float64)
    rows, columns = np.indices(d.shape)
    f = np.empty_like(d)
    for i, j in np.ndindex(d.shape):
        window = np.s_[max(i - w, 0) : i + w + 1, max(j - w, 0) : j + w + 1]
        distances = (i - rows[window]) ** 2 + (j - columns[window]) ** 2
        s = np.exp(-alpha * distances - beta * (d[i, j] - d[window]) ** 2)
        f[i, j] = 2 * d[i, j] - (s * d[window]).sum() / s.sum()
    return f
