"""Section 3: regions of one colour, kept through the shot.

A region's shape is carried as a soft share for each palette colour, which can move by parts of a
pixel. It takes in a frame's own regions only where the picture has changed.
"""

import math
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.bilateral import flattened
from flowbrush.marks.analysis.edges import distance_transform, silhouette_edges
from flowbrush.marks.displacing import displaced_planes
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.marks.textures.grain import track_grain
from flowbrush.media.filters import blur, channel_sum, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import Motion
from flowbrush.motion.warping import magnitude, rescale_flow, warp
from flowbrush.styles.cells.params import CellParams
from flowbrush.styles.cells.partitions.patches import track_patches
from flowbrush.styles.cells.partitions.regions.palette import (
    classify,
    l1_distances,
    median_cut,
    merge_closest,
    strongest,
)
from flowbrush.styles.cells.partitions.regions.tidying import merge_small, mode_filter
from flowbrush.styles.style import FOR_PAINT, Marks

_GRID_HEIGHT = 432
CUT_COLOURS = 30
"""How many colours median cut leaves, before the closest are merged."""
_MOST_COLOURS = 32
_SAMPLES = 12000
_RECENTRING_RATE = 0.1
"""The share of the way to its region's mean that a palette colour goes in a frame."""
_SAME_COLOUR = 0.6
"""Palette colours nearer than this share of the merge threshold become one.

It is below 1, so that colours at the limit do not come and go.
"""


@dataclass(frozen=True)
class RegionFeatures:
    """What colour regions are found in."""

    guidance: Guidance
    rgb: Floats = field(metadata=FOR_PAINT)
    colours: Floats
    """(rows, columns, 3): the picture that is cut into regions, on a grid of its own."""
    silhouettes: Floats | None = field(metadata=FOR_PAINT)
    """The distance in the frame's pixels to an edge that the passes show."""

    @property
    def unit(self) -> float:
        return self.guidance.unit


def analyse_regions(frame: Frame, guidance: Guidance) -> RegionFeatures:
    """The picture with its contrast normalised and its texture smoothed away."""
    rgb = guidance.colours(frame)
    # The root spends more of the palette on the shadows.
    colours = cv2.pow(on_region_grid(rgb) + np.float32(0.01), 0.75)
    # Regions go by contrast, so that a fade neither moves nor merges them.
    colours *= np.float32(0.62 / max(np.sqrt(np.mean(np.square(colours[::4, ::4]))), 0.2)) ** 0.85
    colours = flattened(flattened(colours))
    return RegionFeatures(guidance, rgb, colours, _silhouettes(frame))


def on_region_grid(rgb: Floats) -> Floats:
    """The picture reduced to the grid on which regions are found: (rows, columns, 3)."""
    return resize(rgb, reduced_shape(shape_of(rgb), len(rgb) / _GRID_HEIGHT))


def smallest_region(features: RegionFeatures, params: CellParams) -> float:
    """The width of the smallest region in the grid's pixels."""
    return params.smallest_cell * features.guidance.unit_on(features.colours)


def merge_threshold(params: CellParams) -> float:
    """The L1 distance under which two colours merge: the paper's 50 of 255 at the usual detail."""
    return 50 / 255 * 0.25 ** (params.detail - 0.5)


def _silhouettes(frame: Frame) -> Floats | None:
    painted = frame.edges.painted and frame.alpha is not None
    if frame["depth"] is None and frame["object_id"] is None and not painted:
        return None
    return blur(distance_transform(silhouette_edges(frame, frame.shape)) + np.float32(0.3), 0.8)


def track_regions(
    marks: Marks, features: RegionFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """Find the regions of a shot's first frame, or advect those of the frame before.

    The marks hold a (k, 3) "palette", its (k, rows, columns) "shares", and the particles of the
    patches and of the grain, with its meshes.
    """
    colours = features.colours
    size = smallest_region(features, params)
    threshold = merge_threshold(params) * 1.45
    particles = track_grain(marks, "grain", timestep, grain_spacing(features.unit))
    particles |= track_patches(marks, features.guidance, timestep, params)
    if timestep.motion is None:
        palette = _first_palette(colours, threshold, timestep.key("palette"))
        shares = _tidied_shares(classify(colours, palette)[0], palette, size)
        tracked = {"palette": palette, "shares": shares}
    else:
        tracked = _advect_regions(marks, colours, timestep, timestep.motion, size, threshold)
    return tracked | particles | {"colours": colours, "tuning": np.array([size, threshold])}


def grain_spacing(unit: float) -> float:
    """The spacing in the frame's pixels of the particles that carry the grain."""
    return max(36 * unit, 8)


def _first_palette(colours: Floats, threshold: float, key: int) -> Floats:
    flat = colours.reshape(-1, 3)
    samples = flat[(white_noise(key, (1, _SAMPLES))[0] * len(flat)).astype(np.intp) % len(flat)]
    palette = merge_closest(*median_cut(samples, CUT_COLOURS), threshold)
    # Steps of k-means, or the colours would drift to their regions' means in the first frames.
    for _ in range(4):
        label = classify(samples[None], palette)[0][0]
        palette = np.array([samples[label == each].mean(axis=0) for each in np.unique(label)])
    # Median cut goes by area, and so overlooks a small thing of a colour of its own.
    for _ in range(8):
        palette = _with_missing_colour(palette, colours, threshold)
    return palette


def _with_missing_colour(palette: Floats, colours: Floats, threshold: float) -> Floats:
    """The palette, with at most one more colour: the commonest of those that it is far from."""
    colours = np.ascontiguousarray(colours[::3, ::3])
    error = cv2.erode(classify(colours, palette)[1], np.ones((2, 2), np.uint8), anchor=(0, 0))
    missed = colours[error > 1.4 * threshold]
    if len(missed) < 0.0005 * error.size + 1 or len(palette) >= _MOST_COLOURS:
        return palette
    some = missed[:: len(missed) // 200 + 1]
    alike = l1_distances(some, some) < 0.6 * threshold
    return np.vstack([palette, some[alike[alike.sum(axis=1).argmax()]].mean(axis=0)])


def _tidied_shares(label: Array, palette: Floats, size: float) -> Floats:
    """`soft_shares` of the regions that are about `size` grid pixels wide, or wider."""
    return soft_shares(
        merge_small(mode_filter(label, 4), palette, 6 * size), len(palette), 0.2 * size
    )


def soft_shares(label: Array, count: int, sigma: float) -> Floats:
    """(count, rows, columns), from 0 to 1: each label's mask, blurred by `sigma` grid pixels."""
    shares = np.zeros((count, *label.shape), np.float32)
    sigma = max(sigma, 0.6)
    margin = math.ceil(3 * sigma) + 1
    for index, share in enumerate(shares):
        # Most colours keep to a part of the picture.
        own = (label == index).view(np.uint8)
        x, y, width, height = cv2.boundingRect(own)
        part = np.s_[
            max(y - margin, 0) : y + height + margin, max(x - margin, 0) : x + width + margin
        ]
        share[part] = cv2.GaussianBlur(own[part].astype(np.float32), (2 * margin - 1,) * 2, sigma)
    return shares


def _advect_regions(
    marks: Marks, colours: Floats, timestep: TimeStep, motion: Motion, size: float, threshold: float
) -> Marks:
    """Warp the shares along the flow, and blend fresh ones in where the picture has changed.

    `size` is the smallest region's width in the grid's pixels, and `threshold` an L1 distance.
    """
    grid = shape_of(colours)
    flow = rescale_flow(motion.backward, grid)
    shift = colours - warp(marks["colours"], flow)
    change = blur(channel_sum(np.abs(shift)), 2.0)
    moved = resize(magnitude(motion.backward), grid)
    trusted = resize(motion.backward_confidence, grid)
    doubt = 1 - np.minimum(trusted, np.float32(timestep.coherence_on(grid)))
    if not np.array_equal(marks.get("tuning", (size, threshold)), (size, threshold)):
        # A keyframed setting has changed, so even a still picture needs new regions.
        doubt = np.maximum(doubt, np.float32(0.5))
    if not (change.any() or moved.any() or doubt.any()):
        return {"palette": marks["palette"], "shares": marks["shares"]}

    shares = displaced_planes(marks["shares"], flow)
    before = strongest(shares)
    palette, kept = _recentred(marks["palette"], before, colours, shift, threshold)
    if not kept.all():
        shares = shares[kept]
        before = strongest(shares)
    palette = _with_missing_colour(palette, colours, threshold)
    if len(palette) > len(shares):
        shares = np.concatenate([shares, np.zeros((1, *grid), np.float32)])

    label = classify(colours, palette, before, 0.12 * threshold * (1 - doubt))[0]
    fresh = _tidied_shares(label, palette, size)
    # Slowly wherever anything has changed, and fast where the colour has changed much.
    rate = 0.12 * ramp(moved + 30 * change, 0, 1) + 0.6 * ramp(change, 0.3 * threshold, threshold)
    fresh -= shares
    fresh *= np.maximum(rate, doubt)
    fresh += shares
    return {"palette": palette, "shares": fresh}


def _recentred(
    palette: Floats, label: Array, colours: Floats, shift: Floats, threshold: float
) -> tuple[Floats, Array]:
    """Move each colour as its regions' `colours` have shifted, and a little towards their mean.

    Of two that are then alike, the rarer is dropped. Returns the new palette, and a mask of the
    old one's colours that are in it.
    """
    label = label[::3, ::3].ravel()
    colours, shift = (each[::3, ::3].reshape(-1, 3) for each in (colours, shift))
    # A large shift is another thing that has come into the region, and not a change of light.
    is_light = np.abs(shift).sum(axis=1, keepdims=True) < 0.5 * threshold
    steps = shift * is_light + _RECENTRING_RATE * (colours - palette[label])
    area = np.bincount(label, minlength=len(palette))
    sums = np.stack([np.bincount(label, channel, len(palette)) for channel in steps.T], axis=1)
    palette = (palette + sums / np.maximum(area, 20)[:, None]).astype(np.float32)

    alike = l1_distances(palette, palette) < _SAME_COLOUR * threshold
    rank = area.argsort(kind="stable").argsort()
    kept = ~(alike & (rank[:, None] < rank)).any(axis=1)
    kept &= (area > 0) | (len(palette) < _MOST_COLOURS)
    return palette[kept], kept
