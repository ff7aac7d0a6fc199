"""Which cells lie under a dab. Cells differ in size, so the nearest site would not tell."""

import numpy as np

from flowbrush.arrays import Array, shape_of
from flowbrush.marks.placement.retouches import Keys, nearest_keys
from flowbrush.styles.cells.partitions.cells import Cells
from flowbrush.styles.cells.partitions.pieces.cutting import cut_cells
from flowbrush.styles.style import Marks


def pieces_under(marks: Marks, features: object, params: object, dab: Array) -> Keys:
    """The cells of a piece share their key, so all of it is reseeded."""
    return _under(cut_cells(marks, shape_of(dab), 1.0), marks, dab)


def discs_under(marks: Marks, features: object, params: object, dab: Array) -> Keys:
    return _under(Cells.of(marks["sites"], marks["traits"], shape_of(dab), 0.0), marks, dab)


def _under(cells: Cells, marks: Marks, dab: Array) -> Keys:
    keys = np.unique(cells.particles["key"][cells.diagram.label[dab]])
    return {**nearest_keys(marks, dab), "sites": keys}
