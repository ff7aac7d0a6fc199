"""The paper's steps, in its order and under its section numbers.

Jing, Inoue and Urahama, "Generating Non-Photorealistic Images Decomposed into Uniform Color Cells"
(2007). It treats stills, so each frame is cut anew, with the random numbers of the shot's first.
The paper names no edge detector and no lighting, so those are Flowbrush's own.
"""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance
from flowbrush.marks.placement.particle_record import PARTICLE
from flowbrush.marks.placement.particles import TimeStep, advance, with_births, without_motion
from flowbrush.marks.placement.random_hash import shuffled
from flowbrush.media.filters import resize_nearest
from flowbrush.media.frame import Frame
from flowbrush.styles.cells.finishes import beads, bubbles, cloisonne, quilt, stained_glass, tile
from flowbrush.styles.cells.finishes import color_sketch as sketch
from flowbrush.styles.cells.finishes.materials.colouring import cell_colours, mixed, with_fine_lines
from flowbrush.styles.cells.finishes.materials.washes import Washes, grain, paper_under, washes_of
from flowbrush.styles.cells.params import (
    BubbleParams,
    CellParams,
    CloisonneParams,
    GlassParams,
    QuiltParams,
    SketchParams,
    TileParams,
)
from flowbrush.styles.cells.partitions.cells import COLOUR, RADIUS, TRAITS, Cells, disc_colours
from flowbrush.styles.cells.partitions.discs.disc_tracking import packing_key
from flowbrush.styles.cells.partitions.discs.packing import NONE_CARRIED, pack_discs
from flowbrush.styles.cells.partitions.edge_distance import (
    EdgeFeatures,
    distance_to,
    main_edges,
    on_edge_grid,
    radii,
)
from flowbrush.styles.cells.partitions.geometry.clearance import (
    particles_at,
    pitch_of,
    poisson_disc,
)
from flowbrush.styles.cells.partitions.geometry.region_graph import components
from flowbrush.styles.cells.partitions.pieces.sites import site_weights, skeleton
from flowbrush.styles.cells.partitions.regions.palette import classify, median_cut, merge_closest
from flowbrush.styles.cells.partitions.regions.region_tracking import (
    CUT_COLOURS,
    RegionFeatures,
    grain_spacing,
    merge_threshold,
    on_region_grid,
    smallest_region,
    soft_shares,
)
from flowbrush.styles.cells.partitions.regions.tidying import merge_small, mode_filter
from flowbrush.styles.style import Marks, Method, Neighbour

_PADDING = quilt.Padding(slope=0.5 * 419 / 1080, height=1.8)
"""The quilt's height is 1 - exp(-0.5 d) in a picture 419 high."""
_MODE_PASSES = 10
_WHOLE_PICTURE = 2000
"""A blur so wide, in pixels of a 1080-high picture, that each region is of one colour."""
_SKETCH_PIXEL = 1080 / 450
"""The colour sketch's margins are given for a picture 450 high."""

# Nothing is carried from one frame to the next.
_NO_PARTICLES, _NO_RADII = np.empty(0, PARTICLE), np.empty(0, np.float32)


def analyse_edges(frame: Frame, params: CellParams) -> EdgeFeatures:
    """2.1 and 2.2 (1): the main edges, and their distance transform."""
    guidance = Guidance.of(frame, saturation=params.saturation)
    rgb = guidance.colours(frame)
    colours = on_edge_grid(rgb)
    edges = main_edges(colours, params)
    return EdgeFeatures(guidance, rgb, colours, distance_to(edges, frame, params))


def place_sites(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """2.2 (2) and (3): Poisson-disc samples of the skeleton, with the edge distance as radius.

    Step (4), the weighted Voronoi diagram, is `Cells.of`, which each finish calls.
    """
    kept, timestep = without_motion(marks, timestep)
    distance, key = features.edge_distance, timestep.key("sites")
    smallest, _ = radii(params, features.unit)
    candidates = shuffled(np.flatnonzero(skeleton(distance)), key)
    apart, no_claims = np.maximum(distance, np.float32(smallest)), np.zeros_like(distance)
    pitch = pitch_of(distance, timestep.shape)
    places = poisson_disc(_NO_PARTICLES, _NO_RADII, candidates, apart, no_claims, pitch)
    sites = _particles(places, distance, timestep, key)
    weights = site_weights(sites, distance, timestep.shape, smallest)
    return kept | _uniform_cells(sites, weights, features, pitch)


def _particles(places: Array, grid: Floats, timestep: TimeStep, key: int) -> Array:
    """Full-grown particles at flat indices of a grid."""
    return with_births(_NO_PARTICLES, particles_at(places, grid, timestep.shape, key), timestep)


def _uniform_cells(
    sites: Array, weights: Floats, features: EdgeFeatures, pitch: tuple[float, float]
) -> Marks:
    """2.3: each cell takes the colour under its site."""
    traits = np.zeros((len(sites), TRAITS), np.float32)
    traits[:, RADIUS] = weights
    traits[:, COLOUR] = disc_colours(sites, np.zeros_like(weights), features.colours, pitch)
    return {"room": features.edge_distance, "sites": sites, "traits": traits}


def paint_quilt(
    marks: Marks, features: EdgeFeatures, params: QuiltParams, ahead: Sequence[Neighbour]
) -> Parts:
    """2.3: a bump map of the distance to the cells' borders."""
    cells, colours = _coloured_cells(marks, features, params, _PADDING.reach(features.unit))
    patches = quilt.Patches(cells, colours, np.ones_like(cells.radii))
    return quilt.padded(patches, params, features.unit, _PADDING)


def paint_glass(
    marks: Marks, features: EdgeFeatures, params: GlassParams, ahead: Sequence[Neighbour]
) -> Parts:
    """2.3: lead along the cells' borders."""
    reach = stained_glass.shadow_reach(params, features.unit)
    cells, colours = _coloured_cells(marks, features, params, reach)
    if params.flat:
        return stained_glass.flat_panes(cells, params)
    return stained_glass.leaded(cells, colours, params, features.unit)


def paint_tile(
    marks: Marks, features: EdgeFeatures, params: TileParams, ahead: Sequence[Neighbour]
) -> Parts:
    """2.3: a bevel along the cells' borders."""
    cells, colours = _coloured_cells(
        marks, features, params, tile.bevel_reach(params, features.unit)
    )
    return tile.grouted(cells, colours, features, params)


def _coloured_cells(
    marks: Marks, features: EdgeFeatures, params: CellParams, reach: float
) -> tuple[Cells, Floats]:
    """2.2 (4): the Apollonius cells, and each pixel's colour."""
    cells = Cells.of(marks["sites"], marks["traits"], shape_of(features.rgb), reach)
    return cells, cell_colours(cells, features.rgb, params, features.unit)


def place_discs(
    marks: Marks, features: EdgeFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """2.4: always the largest disc that touches no edge or disc, down to the smallest radius."""
    kept, timestep = without_motion(marks, timestep)
    distance, key = features.edge_distance, packing_key(timestep)
    # Without a disc there would be no cells at all.
    least = min(radii(params, features.unit)[0], float(distance.max()))
    pitch = pitch_of(distance, timestep.shape)
    places, sizes = pack_discs(distance, NONE_CARRIED, pitch, least, key)
    discs = _particles(places, distance, timestep, key)
    return kept | _uniform_cells(discs, sizes, features, pitch)


def paint_bubbles(
    marks: Marks, features: EdgeFeatures, params: BubbleParams, ahead: Sequence[Neighbour]
) -> Parts:
    """2.5: opaque spheres, which may be inflated until they meet."""
    cells, spheres = bubbles.inflated(marks, features, params)
    return Parts(Coat(bubbles.opaque(cells, spheres, features, params)))


def analyse_cloisonne(frame: Frame, params: CloisonneParams) -> RegionFeatures:
    return _own_colours(frame, Guidance.of(frame, saturation=params.saturation))


def _own_colours(frame: Frame, guidance: Guidance) -> RegionFeatures:
    """3: regions are found in the picture's own colours."""
    rgb = guidance.colours(frame)
    return RegionFeatures(guidance, rgb, on_region_grid(rgb), None)


def cut_regions(
    marks: Marks, features: RegionFeatures, timestep: TimeStep, params: CellParams
) -> Marks:
    """3.1 and 3.2: reduce the colours, smooth the borders, and merge the small regions away."""
    kept, timestep = without_motion(marks, timestep)
    palette, counts = median_cut(features.colours[::2, ::2].reshape(-1, 3), CUT_COLOURS)
    palette = merge_closest(palette, counts, merge_threshold(params))
    label, _ = classify(features.colours, palette)
    label = mode_filter(label, _MODE_PASSES)
    label = merge_small(label, palette, 4 * smallest_region(features, params))
    return kept | {
        "grain": advance(None, timestep, grain_spacing(features.unit), "grain"),
        "palette": palette,
        "shares": soft_shares(label, len(palette), 0.6),
    }


def paint_cloisonne(
    marks: Marks, features: RegionFeatures, params: CloisonneParams, ahead: Sequence[Neighbour]
) -> Parts:
    """3.3: a raised wire on every border, and the source picture within."""
    reach = cloisonne.meniscus_reach(params, features.unit)
    washes = washes_of(marks, features, params, reach, _WHOLE_PICTURE)
    distance, source = washes.distance, with_fine_lines(features.rgb, features.unit)
    design = cloisonne.Design(
        enamel=mixed(washes.colours, source, np.full_like(distance, params.inner_detail)),
        distance=distance,
        scrolls=np.full_like(distance, reach),
        clouds=grain(marks, features, 18, variant=0),
        frit=grain(marks, features, 1.1, variant=1),
    )
    return cloisonne.enamelled(design, params, features.unit)


def analyse_sketch(frame: Frame, params: SketchParams) -> sketch.Features:
    """The regions alone: the paper draws no contours besides their borders."""
    regions = _own_colours(frame, sketch.guidance_of(frame, params))
    return sketch.Features(regions, contours=np.zeros((1, 1), np.float32))


def cut_sketch(
    marks: Marks, features: sketch.Features, timestep: TimeStep, params: SketchParams
) -> Marks:
    return cut_regions(marks, features.regions, timestep, params)


def paint_sketch(
    marks: Marks, features: sketch.Features, params: SketchParams, ahead: Sequence[Neighbour]
) -> Parts:
    """3.3: a white margin by each region's area, pastel colours, and a black line."""
    regions, unit = features.regions, features.regions.unit
    widest = 3 * sketch.WIDEST_MARGIN * unit
    reach = sketch.border_reach(widest, params, unit)
    washes = washes_of(marks, regions, params, reach, _WHOLE_PICTURE)
    clouds, (tooth, paper) = grain(marks, regions, *sketch.CLOUDS), paper_under(marks, regions)

    inside = washes.distance - np.minimum(_margin_by_area(washes, params, unit), np.float32(widest))
    everywhere = np.ones_like(inside)
    margins = sketch.Margins(inside, contrast=everywhere, bare=everywhere)
    pigment = sketch.pigment_density(margins, np.zeros_like(inside), clouds, tooth, params, unit)
    del tooth, inside, everywhere, margins  # At 4K each plane is 33 MB.
    if inner := params.inner_detail:
        details = with_fine_lines(regions.rgb, unit)
        cv2.addWeighted(details, inner, washes.colours, 1 - inner, 0, washes.colours)
    sketch.thin_washes(washes.colours, pigment)

    pressure = grain(marks, regions, *sketch.PRESSURE)
    ink = sketch.ink_line(washes.distance, pressure, clouds, params, unit)
    return sketch.inked(washes.colours, ink, paper, params)


def _margin_by_area(washes: Washes, params: SketchParams, unit: float) -> Floats:
    """The paper's r x f in the frame's pixels, where f is the region's share of the picture."""
    region, _ = components(washes.label)
    share = (np.bincount(region.ravel()) / region.size).astype(np.float32).take(region)
    r = np.float32(100 * params.margin * _SKETCH_PIXEL * unit)
    return resize_nearest(share, shape_of(washes.distance)) * r


METHODS = {
    "stained-glass": Method(analyse_edges, place_sites, paint_glass),
    "quilt": Method(analyse_edges, place_sites, paint_quilt),
    "tile": Method(analyse_edges, place_sites, paint_tile),
    "beads": Method(analyse_edges, place_discs, beads.paint),
    "bubbles": Method(analyse_edges, place_discs, paint_bubbles),
    "cloisonne": Method(analyse_cloisonne, cut_regions, paint_cloisonne),
    "color-sketch": Method(analyse_sketch, cut_sketch, paint_sketch),
}
