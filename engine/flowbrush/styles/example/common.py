"""What both methods share: the energy, the distance to edges, and the final mosaic."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.marks.edges import canny_edges, distance_transform, silhouette_edges
from flowbrush.media.filters import push_pull_fill, rgb_of
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import Outline, lay_under, new_canvas
from flowbrush.styles.example.reference import Reference
from flowbrush.styles.example.search import Energy

_SHORTLIST = 24


def energy_of(params: ExampleParams, grid_height: int) -> Energy:
    """The paper's."""
    by_colour = params.match == "color"
    return Energy(
        colour=params.color_weight * by_colour,
        pattern=params.color_weight * (not by_colour),
        seam=params.seam_weight,
        locality=params.locality_weight * (REFERENCE_HEIGHT / grid_height / 100) ** 2,
        chroma=float(by_colour),
        variety=0.0,
        turning=0.0,
        shortlist=float(_SHORTLIST),
    )


def edge_distance(frame: Frame, rgb: Floats) -> Floats:
    """In pixels of the grid of `rgb`."""
    return distance_transform(
        canny_edges(rgb, 0.5, len(rgb) / 360) | silhouette_edges(frame, rgb.shape[:2])
    )


def splitting_distance(params: ExampleParams, size: float) -> float:
    """Epsilon, which goes by the size of the patch."""
    return 0.8 * params.detail * size


def mosaic(
    levels: list[tuple[Floats, Outline]], reference: Reference, shape: Shape, grid_height: int
) -> Floats:
    """The patches at the size of the frame, in Lab."""
    canvas, texels = new_canvas(shape), len(reference.fine) / len(reference.coarse)
    for patches, outline in reversed(levels):
        lay_under(canvas, patches, outline, reference.fine, shape[0] / grid_height, texels)
    lab, cover = cv2.cvtColor(canvas, cv2.COLOR_RGBA2RGB), cv2.extractChannel(canvas, 3)
    lab /= rgb_of(np.maximum(cover, np.float32(1e-6)))
    return lab if cover.min() > 1e-3 else push_pull_fill(lab, (cover > 1e-3).astype(np.float32))
