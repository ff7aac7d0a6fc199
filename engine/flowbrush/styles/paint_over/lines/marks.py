"""The steps of a sweep for its lines. Their nodes travel in its marks, beside the patches."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.lines.curves import values_at
from flowbrush.media.filters import blur
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import pixel_grid, rescale_flow
from flowbrush.styles.paint_over.guide_channels import PITCH, Guides
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.lines.following import Nodes, followed, nodes_on_key, suits
from flowbrush.styles.paint_over.lines.inking import draw_lines
from flowbrush.styles.paint_over.lines.net import as_points, read_at, unit
from flowbrush.styles.paint_over.patch_maps import Patches, patches_in, usual_similarity
from flowbrush.styles.style import Marks

_BLOTTED = 0.5, 0.7
"""The area in the key that a patch covers, over the usual one."""
_FITS = 0.02, 0.04
"""The errors of a patch between which it no longer vouches for its line."""
_SCRAP = 0.4, 0.6
"""A patch's line is a scrap, unless such a share of those around it have lines too. For a line that
has been lost, half of that will do."""
_COPY_BEYOND = 24, 40
"""In the guides' pixels: a copy that is nearer to the line itself would be a stray piece."""


def start_lines(key: Key) -> Marks:
    return {} if key.lines is None else nodes_on_key(key, key.lines)._asdict()


def carry_lines(
    marks: Marks, key: Key, guides: Guides, patches: Patches, motion: Motion | None
) -> Marks:
    """`marks` are those of the frame before, and `patches` those of this one."""
    if key.lines is None:
        return {}
    if motion is None:
        return followed(None, key, key.lines, guides, patches, None)._asdict()
    flow = rescale_flow(motion.forward, shape_of(guides.colours))
    return followed(_nodes_in(marks), key, key.lines, guides, patches, flow)._asdict()


def left_to_patches(marks: Marks, key: Key, guides: Guides) -> Floats:
    """(rows, columns), 0..1: how much of the key's lines each patch draws with its own paint.

    It draws those that have been lost, and copies that are far from the line itself, such as on
    a thing that has come into view.
    """
    if key.lines is None:
        return np.zeros_like(marks["native"])
    nodes, grid = _nodes_in(marks), shape_of(key.lines.owners)
    sources = marks["maps"][..., :2].reshape(-1, 2) / PITCH
    owners = values_at(key.lines.owners, sources, grid, nearest=True).reshape(grid)
    offsets = key.lines.net.points[owners] - as_points(marks["maps"][..., :2])
    near = np.abs(offsets) < 3 * PITCH
    maps, own = marks["maps"][near], owners[near]
    back = unit(maps[:, 2] + maps[:, 5] + 1j * (maps[:, 3] - maps[:, 4]))
    copies = as_points(pixel_grid(grid))[near] * PITCH + offsets[near] * back
    fits = suits(
        key, key.lines, guides, marks["light"], own, (copies, key.lines.normals[own] * back)
    )
    is_stray = nodes.shown[own] * ramp(np.abs(copies - nodes.points[own]), *_COPY_BEYOND[::-1])
    left = np.zeros(grid, np.float32)
    # Paint that has been stretched would show a line as a blot.
    area = np.abs(maps[:, 2] * maps[:, 5] - maps[:, 3] * maps[:, 4])
    fits *= ramp(area / abs(usual_similarity(patches_in(marks))) ** 2, *_BLOTTED)
    # A native patch that fits is as good a sign, and it sees less of what lies beside the line.
    fits = np.maximum(fits, marks["native"][near] * ramp(marks["error"][near], *_FITS[::-1]))
    left[near] = fits * (1 - is_stray)
    left *= ramp(blur(left, 2.0) * (2 - nodes.shown[owners]), *_SCRAP)
    x, y = np.rint(nodes.places / PITCH).astype(np.intp).T
    inside = (x >= 0) & (x < grid[1]) & (y >= 0) & (y < grid[0])
    beside = np.zeros(grid, np.float32)
    np.maximum.at(beside, (y[inside], x[inside]), nodes.shown[inside])
    return left * (1 - cv2.dilate(beside, np.ones((3, 3), np.uint8)))


def paint_lines(layer: Floats, marks: Marks, key: Key, patches: Patches, lighting: Floats) -> None:
    """Draw over the premultiplied `layer`, in place. The lines boil as `patches` do."""
    if key.lines is None:
        return
    nodes = _nodes_in(marks)
    among_patches = nodes.points / PITCH
    boil = as_points(read_at((marks["maps"] - patches.maps)[..., :2].copy(), among_patches))
    tints = np.column_stack([nodes.shown, read_at(lighting, among_patches)])
    scale, zoom = len(layer) / len(key.labels), 1 / abs(usual_similarity(patches))
    draw_lines(layer, key.lines, nodes.points + boil, tints, scale, zoom)


def _nodes_in(marks: Marks) -> Nodes:
    return Nodes(*(marks[name] for name in Nodes._fields))
