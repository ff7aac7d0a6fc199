"""What an inker sees in a frame: where the lines are, and how heavy each kind is."""

from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.accents import dark_accents
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.marks.analysis.tone import readable
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.lines.ridges import along_ridges, between_masses, outlines_of, picture_edges
from flowbrush.marks.placement.surfaces import relative_depth
from flowbrush.marks.textures.paper import Paper
from flowbrush.media.filters import blur, grey, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.ink.flat_colours import flat_colours
from flowbrush.styles.ink.params import InkParams
from flowbrush.styles.style import FOR_PAINT

FIRM = 0.3
"""The height of a ridge that is surely a line. One of a third of that is the faintest."""
_ROWS = 540
_EDGE_SIGMA, _MASS_SIGMA = 2.4, 13
"""In pixels of a 1080-high picture."""
_GAIN, _USUAL_CONTRAST = 4.2, 0.075
"""From an edge's contrast to its ridge, and the root mean square contrast of usual footage."""
_CONTRAST_REACH, _ACCENTS = 70, 0.9
"""Over how many such pixels that contrast is taken, and the ridge of a small dark thing."""
_CLEARANCE = 2
"""For so many pixels of the grid beside a line, no lesser kind is drawn."""
_SHADOWS_IN_RENDERS = 0.35
"""The passes show the forms, so there an edge of light has to be stronger to be drawn."""
_WITHOUT_PASSES = 1.7
"""In footage the strongest edges stand for silhouettes, and are so many times as heavy."""


@dataclass(frozen=True)
class Features:
    """The planes are on a grid at most 540 high, unless they say otherwise."""

    guidance: Guidance
    outlines: Floats
    """Ridges from the passes, which are exact."""
    edges: Floats
    """Ridges from the picture, which have to be steadied."""
    room: Floats
    """From 0 to 1: where the passes leave room for those."""
    telling: Floats
    """From 0 to 1: where a short line counts too, as on the passes' edges and in a face."""
    weights: Floats
    """What a line's width is multiplied by, for its kind, its distance, the focus and the size."""
    colours: Floats
    """(rows, columns, 3): the picture without its texture."""
    depth: Floats | None
    object_id: Array | None
    solid: Array | None
    """Where the alpha is over a half, if lines must stay within it. These are not on the grid."""
    flats: Floats | None = field(metadata=FOR_PAINT)
    """(rows, columns, 3): the colours under the lines, at full brightness."""
    shade: Floats | None
    """From 0 to 1: how dark they are."""

    def with_edges(self, steadied: Floats) -> Floats:
        """All the ridges."""
        return self.outlines + steadied * self.room


def analyse(frame: Frame, params: InkParams) -> Features:
    guidance = Guidance.of(frame, paper=Paper(params.paper_color))
    grid = reduced_shape(frame.shape, frame.shape[0] / _ROWS)
    pixel = frame.unit * grid[0] / frame.shape[0]
    alpha = None if frame.alpha is None else resize(frame.alpha, grid)
    small = Frame(frame.number, resize(guidance.colours(frame), grid), alpha, edges=frame.edges)
    lit = readable(small, lift=0.5)
    colours = without_texture(lit, pixel)
    outlines, weights, free = _from_passes(frame, grid, params)
    has_passes = frame["depth"] is not None
    # With no texture at all, the borders of the masses would be drawn, and a face's lines lost.
    edges, own_weights = _from_picture((colours + lit) / 2, pixel, has_passes, params)
    accents, rough = _accents_and_roughness(lit, colours, pixel)
    accents *= np.float32(params.shadow_edges * (_SHADOWS_IN_RENDERS if has_passes else 1))
    # In fur and foliage, only the borders of the masses are drawn.
    edges *= 1 - rough * (1 - between_masses(lit, _MASS_SIGMA * pixel))
    # An eye is one solid stroke, and not a ring.
    edges *= 1 - _near(ramp(accents, 0.3, 0.75))
    edges = blur(edges + accents * np.float32(_ACCENTS), 0.7)
    own_weights *= 1 + _near(accents)
    edges *= guidance.care(grid, 0.45, 1.3) * (1 if alpha is None else alpha)
    weights += own_weights * free
    weights *= _by_distance(frame, grid, params) * _near(guidance.care(grid, 0.35, 1.15))
    if (sizes := frame["size_mask"]) is not None:
        weights *= resize(sizes, grid).clip(0.25, 1)
    solid = None if frame.alpha is None or frame.edges.painted else frame.alpha > 0.5
    flats, shade = flat_colours(colours, pixel) if params.fill else (None, None)
    known = frame["depth"], frame["object_id"], solid
    return Features(
        guidance,
        outlines,
        edges,
        free,
        np.maximum(1 - free, _near(ramp(accents, 0.15, 0.5))),
        weights,
        colours,
        *known,
        flats,
        shade,
    )


def _from_passes(
    frame: Frame, grid: tuple[int, int], params: InkParams
) -> tuple[Floats, Floats, Floats]:
    """The ridges, their weights, and the room that they leave, which a kind that is off takes."""
    ridges: Floats = np.zeros(grid, np.float32)
    weights, free = np.zeros_like(ridges), np.ones_like(ridges)
    kinds = (
        params.silhouettes * params.silhouette_weight,
        params.borders * params.border_weight,
        params.creases * params.crease_weight,
    )
    silhouettes, borders, creases = outlines_of(frame, grid, params.crease_angle)
    if silhouettes is not None and borders is not None:
        # A silhouette runs on as a border where two things come to touch.
        both = silhouettes + borders
        drawn = silhouettes * (kinds[0] > 0) + borders * (kinds[1] > 0)
        free = 1 - _near(ramp(both, 0.15, 0.5))
        summed = blur(silhouettes * np.float32(kinds[0]) + borders * np.float32(kinds[1]), 1.5)
        ridges, weights = drawn, summed / (blur(drawn, 1.5) + np.float32(1e-4)) * (1 - free)
    if creases is not None:
        creases *= free
        taken = free * _near(ramp(creases, 0.1, 0.3))
        ridges = ridges + creases * np.float32(0.8 * (kinds[2] > 0))
        weights, free = weights + taken * np.float32(kinds[2]), free - taken
    return ridges, weights, free


def _from_picture(
    colours: Floats, pixel: float, has_passes: bool, params: InkParams
) -> tuple[Floats, Floats]:
    sigma = max(_EDGE_SIGMA * pixel, 0.9)
    hue, light = picture_edges(colours, sigma, with_soft=not has_passes)
    own = (
        params.color_edges * params.color_edge_weight,
        params.shadow_edges * params.shadow_edge_weight,
    )
    gain: Floats | float = _GAIN * 4 ** (params.detail - 0.5)
    if has_passes:
        light *= np.float32(_SHADOWS_IN_RENDERS)
    else:
        # An inker draws a hazy shot as firmly as a crisp one.
        energy = resize(np.square(hue + light), reduced_shape(shape_of(hue), 8))
        energy = blur(energy, _CONTRAST_REACH * pixel / 8) + energy.mean()
        contrast = np.sqrt(energy / 2).clip(_USUAL_CONTRAST / 3)
        gain = gain * resize((np.float32(_USUAL_CONTRAST) / contrast) ** 0.75, shape_of(hue))
    share = blur(hue, 1.5) / (blur(hue + light, 1.5) + np.float32(1e-4))
    edges = np.sqrt(np.square(hue) * (own[0] > 0) + np.square(light) * (own[1] > 0))
    edges = along_ridges(edges, sigma) * np.asarray(gain, np.float32)
    weights = share * np.float32(own[0] or own[1]) + (1 - share) * np.float32(own[1] or own[0])
    if not has_passes:
        weights *= 1 + np.float32(_WITHOUT_PASSES - 1) * _near(ramp(edges, FIRM, 2.5 * FIRM))
    # The passes' ridges stay the highest, so that they are traced first.
    return edges / np.sqrt(1 + np.square(edges / np.float32(0.7))), weights


def _accents_and_roughness(lit: Floats, colours: Floats, pixel: float) -> tuple[Floats, Floats]:
    """Both from 0 to 1. Eyes and lips get one stroke each, but leaves, which are rough, none."""
    light = blur(grey(lit), 1.5 * pixel)
    # The blur gives a flat top one crest, along which it is traced once.
    accents = blur(dark_accents(grey(colours), pixel).every, max(3.5 * pixel, 1))
    # Between a face's features the skin is smooth, so those are left out of the count.
    between = 1 - _near(ramp(accents, 0.1, 0.4))
    rough = ramp(np.abs(light - blur(light, 3 * pixel)), 0.008, 0.03) * between
    rough = blur(rough, 22 * pixel) / (blur(between, 22 * pixel) + np.float32(1e-3))
    roughness = ramp(rough, 0.3, 0.55)
    return accents * (1 - roughness), roughness


def _by_distance(frame: Frame, grid: tuple[int, int], params: InkParams) -> Floats | np.float32:
    if (depth := frame["depth"]) is None:
        return np.float32(1)
    # A line belongs to the nearer of its two sides.
    return _near(
        resize(np.exp(relative_depth(depth).clip(-0.7, 1.4) * np.float32(-params.by_depth)), grid)
    )


def _near(values: Floats | np.float32) -> Floats:
    """The greatest within `_CLEARANCE`."""
    if not isinstance(values, np.ndarray):
        return np.asarray(values)
    return cv2.dilate(
        values, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (2 * _CLEARANCE + 1,) * 2)
    )
