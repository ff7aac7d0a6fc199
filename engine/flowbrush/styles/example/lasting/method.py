"""The default method, `lasting`: round patches of the painting, advected with the motion.

They are chosen as in Nakamura's paper, but rotated along the forms and kept while they fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.marks.analysis.accents import facial_accents
from flowbrush.marks.analysis.masses import without_texture
from flowbrush.marks.fields.temporal import temporal_filter
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import grey, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.example.lasting.colour_transfer import transfer_colours
from flowbrush.styles.example.lasting.frequency_blend import blend_bands
from flowbrush.styles.example.lasting.on_paper import draw_on
from flowbrush.styles.example.lasting.patch_tracking import (
    Guides,
    advance_level,
    fill_pending,
    mark_names,
    stacked,
)
from flowbrush.styles.example.lasting.seeds import apply_seeds, track_seeds
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.reference import (
    LEVELS,
    Reference,
    box_mean,
    reference_for,
    search_grid,
    to_lab,
    to_rgb,
)
from flowbrush.styles.example.synthesis.stamping import mosaic
from flowbrush.styles.example.synthesis.subdivision import edge_distance
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_STANDARD_GREY, _DARKEST_GREY = 0.48, 0.08
"""The mean grey of the standard exposure, and the lowest that is raised all the way to it."""
_DEFAULT_ANGLE = 8.6
"""Of strokes where the frame has no direction, in degrees anticlockwise from horizontal."""
_NEAR_EDGES, _FAR_EDGES = Reach(7), Reach(43.2, weight=2)
_DISTANCE_RATE, _FACIAL_RATE = 0.2, 0.3
"""The share of each new frame in the temporal filters of the edge distance and of the accents."""


@dataclass(frozen=True)
class Features:
    """Colours are in Lab, (height, width, 3)."""

    reference: Reference = field(metadata=FOR_PAINT)
    lab: Floats = field(metadata=FOR_PAINT)
    """The frame at full size."""
    small_lab: Floats
    """The frame on the search grid, as are the next three."""
    transferred: Floats = field(metadata=FOR_PAINT)
    """After colour transfer from the painting."""
    search_target: Floats
    """The same from a standard exposure, so that a fade does not change which patches fit."""
    edge_distance: Floats
    """In pixels of the search grid, up to the side of the largest patch."""
    directions: Floats
    """The direction field that strokes follow, on a grid of its own."""
    facial: Floats | None
    """On the search grid, as in `Accents`. None for a drawing on paper, which has no use for it."""
    guidance: Guidance


def analyse(frame: Frame, params: ExampleParams) -> Features:
    """Find the colours that patches should match, the edge distance and the stroke directions."""
    reference, guidance = reference_for(params, frame.shape), Guidance.of(frame)
    rgb = without_texture(guidance.colours(frame), frame.unit, guidance.emphasis)
    grid = search_grid(frame.shape)
    small = resize(rgb, grid)
    small_lab = to_lab(small)
    alpha = np.ones(grid, np.float32) if frame.alpha is None else resize(frame.alpha, grid)
    on_paper = params.ground == "paper" or (params.ground == "auto" and reference.paper.is_bare)
    return Features(
        reference=reference,
        lab=to_lab(rgb),
        small_lab=small_lab,
        transferred=transfer_colours(small_lab, alpha, reference),
        search_target=transfer_colours(to_lab(_standard_exposure(small, alpha)), alpha, reference),
        edge_distance=np.minimum(edge_distance(frame, small), np.float32(reference.sizes[0])),
        directions=guidance.along(small, _DEFAULT_ANGLE).directions(_NEAR_EDGES, _FAR_EDGES)[0],
        facial=None if on_paper else facial_accents(grey(small), guidance.unit_on(small)),
        guidance=guidance,
    )


def track(marks: Marks, features: Features, timestep: TimeStep, params: ExampleParams) -> Marks:
    """Carry the seeds, the edge distance and the patches into the frame, and fill new patches."""
    reference, motion = reference_for(params, timestep.shape), timestep.motion
    seeds = track_seeds(marks.get("seeds"), features.small_lab, reference, motion, params)
    target, anchors = apply_seeds(seeds, features.small_lab, features.search_target)
    distance = temporal_filter(
        marks.get("distance"), features.edge_distance, motion, _DISTANCE_RATE
    )
    local = box_mean(target, reference.sizes[-1])
    guides = Guides(
        target, local, anchors, distance, features.directions, features.guidance.size_mask
    )
    levels = [advance_level(marks, i, guides, reference, timestep, params) for i in range(LEVELS)]
    fill_pending(levels, reference, timestep, params)

    tracked = {"seeds": seeds, "distance": distance, "extent": np.array(reference.extent)}
    if features.facial is not None:
        facial = marks.get("facial")
        tracked["facial"] = temporal_filter(facial, features.facial, motion, _FACIAL_RATE)
    for index, level in enumerate(levels):
        particles_name, traits_name = mark_names(index)
        tracked |= {particles_name: level.particles, traits_name: level.traits}
    return tracked


def paint(
    marks: Marks, features: Features, params: ExampleParams, ahead: Sequence[Neighbour]
) -> Parts:
    """Composite the patches, and blend in the frame's colours and edges."""
    patchwork = _patchwork(marks, features)
    frame_colour = params.color
    if params.match == "luminance":
        frame_colour, patchwork[..., 1:] = 1.0, 0
    target = _target_colours(marks["seeds"], features, frame_colour)
    if features.facial is None:
        paper = features.reference.paper
        return Parts(Coat(to_rgb(draw_on(paper, patchwork, target, params.fidelity))))
    care = features.guidance.care(shape_of(target), 0.5, 1.3)
    blend_bands(patchwork, target, marks["facial"], params.fidelity, frame_colour, care)
    return Parts(Coat(to_rgb(patchwork)))


def _standard_exposure(rgb: Floats, alpha: Floats) -> Floats:
    """`rgb` scaled towards a mean of `_STANDARD_GREY` over its visible part, within 0..1."""
    brightness = float(np.average(grey(rgb), weights=alpha + 1e-6))
    return (rgb * np.float32(_STANDARD_GREY / max(brightness, _DARKEST_GREY))).clip(0, 1)


def _patchwork(marks: Marks, features: Features) -> Floats:
    """The patches of all levels as a Lab picture at full size."""
    reference, shape = features.reference, shape_of(features.lab)
    return mosaic(stacked(marks, reference.sizes), reference, shape, len(features.small_lab))


def _target_colours(seeds: Floats, features: Features, frame_colour: float) -> Floats:
    """The frame in Lab at full size, from the painting's colours at 0 to its own at 1."""
    transferred, _ = apply_seeds(seeds, features.small_lab, features.transferred)
    change = resize(transferred - features.small_lab, shape_of(features.lab))
    return cv2.scaleAdd(change, 1 - frame_colour, features.lab)


METHOD = Method(analyse, track, paint)
