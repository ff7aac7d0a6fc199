"""Patches of the painting on particles: round, turned along the forms, and kept while they fit."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.interpolation import ramp
from flowbrush.marks.directions import (
    constant_direction,
    dominant_directions,
    temporal_filter,
    with_fallback,
)
from flowbrush.marks.particle_record import CROWDED, LIVING
from flowbrush.marks.particles import TimeStep, advance, inherit, sample
from flowbrush.marks.saturation import with_saturation
from flowbrush.marks.sizes import halvings
from flowbrush.media.filters import blur, channel_sum, gradient, grey, resize, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import warp
from flowbrush.styles.example.common import edge_distance, energy_of, mosaic, splitting_distance
from flowbrush.styles.example.params import ExampleParams
from flowbrush.styles.example.patches import (
    CENTRE,
    COLUMNS,
    CUT,
    OPACITY,
    SOURCE,
    TURN,
    Outline,
    lay,
    new_canvas,
)
from flowbrush.styles.example.recolouring import follow_seeds, in_range_of, redirect
from flowbrush.styles.example.reference import (
    Reference,
    mean_colours,
    reference_for,
    search_grid,
    to_lab,
    to_rgb,
)
from flowbrush.styles.example.search import Wanted, assign
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_SPACING = 0.52
_EXPOSURE = 0.48
_POOR_FIT = 22.0
"""How far in Lab the frame's colour may move from what a patch was chosen for."""
# After the columns of a patch come the colour that it was chosen for, and its own opacity.
_CHOSEN_FOR, _SHOWN, _TRAITS = COLUMNS, COLUMNS + 3, COLUMNS + 4


@dataclass(frozen=True)
class Features:
    reference: Reference = field(metadata=FOR_PAINT)
    lab: Floats = field(metadata=FOR_PAINT)
    small: Floats
    """`lab` on the search grid, as are the rest."""
    matched: Floats = field(metadata=FOR_PAINT)
    """In the painting's range of colours."""
    sought: Floats
    """The same at a standard exposure, so that a fade does not change which patches fit."""
    distance: Floats
    directions: Floats
    size_mask: Floats | None


def analyse(frame: Frame, params: ExampleParams) -> Features:
    reference, rgb = reference_for(params, frame.shape), with_saturation(frame, 1.0)
    grid = search_grid(frame.shape)
    small = resize(rgb, grid)
    weights = np.ones(grid, np.float32) if frame.alpha is None else resize(frame.alpha, grid)
    near = dominant_directions(small, grid[0] / 1080, reach=7, faintest=0.002)
    directions = with_fallback(
        near, with_fallback(2 * blur(near, len(near) / 25), constant_direction(-0.15))
    )
    lab = to_lab(small)
    distance = np.minimum(edge_distance(frame, small), np.float32(reference.sizes[0]))
    brightness = float(np.average(grey(small), weights=weights + 1e-6))
    standard = to_lab((small * np.float32(_EXPOSURE / max(brightness, 0.08))).clip(0, 1))
    matched, sought = (in_range_of(picture, weights, reference) for picture in (lab, standard))
    return Features(
        reference, to_lab(rgb), lab, matched, sought, distance, directions, frame.size_mask
    )


def track(marks: Marks, features: Features, timestep: TimeStep, params: ExampleParams) -> Marks:
    reference, grid = reference_for(params, timestep.shape), shape_of(features.small)
    zoom = timestep.shape[0] / grid[0]
    seeds = follow_seeds(marks.get("seeds"), features.small, reference, timestep.motion, params)
    matched, anchors = redirect(seeds, features.small, features.sought)
    distance = temporal_filter(marks.get("distance"), features.distance, timestep.motion, rate=0.2)
    extent = np.array(reference.extent)
    tracked = {"seeds": seeds, "distance": distance, "extent": extent}
    energy = energy_of(params, grid[0])._replace(variety=60.0, turning=float(params.follow_form))
    energy = energy._replace(pattern=max(energy.pattern, 0.6 * params.color_weight))

    canvas, earlier = new_canvas(grid), np.empty((0, COLUMNS), np.float32)
    unlaid: list[tuple[Floats, Outline]] = []
    for level, size in enumerate(reference.sizes):
        name, outline = f"patches {level}", _outline(size)
        particles = advance(marks.get(name), timestep, _SPACING * size * zoom, name)
        traits = inherit(marks.get(f"traits {level}"), particles, _TRAITS)
        # An animated brush size rescales the painting under the patches.
        traits[:, SOURCE : SOURCE + 2] *= extent / marks.get("extent", extent)
        means = mean_colours(matched, size)
        colours = sample(means, particles, timestep.shape)
        room = sample(mean_colours(distance, size), particles, timestep.shape)
        needed = _need(
            level,
            room,
            particles,
            features,
            timestep,
            splitting_distance(params, reference.sizes[level - 1]),
        )
        pending = _review(traits, particles, colours, needed, timestep.gradual)

        patches = _as_patches(traits, particles, zoom)
        unlaid.append((patches, outline))
        cos, sin = sample(features.directions, particles, timestep.shape).T
        holds = sample(anchors, particles, timestep.shape) * np.array([1, 1, 0.08], np.float32)
        # Growth starts at the seeds, or else where the frame has most room.
        pending = pending[np.lexsort((-room[pending], -holds[pending, 2].round(3)))]
        if len(pending):
            # Only a search needs the canvas.
            while unlaid:
                lay(canvas, *unlaid.pop(0), reference.coarse)
            wanted = Wanted(matched, means, np.arctan2(sin, cos) / 2, holds)
            table = np.ascontiguousarray(reference.candidates[level].T)
            assign(
                canvas,
                patches,
                pending,
                earlier,
                wanted,
                table,
                reference.coarse,
                outline,
                energy,
                timestep.key(name),
            )
            traits[pending, :COLUMNS] = patches[pending]
            traits[pending, TURN] -= particles["angle"][pending]
            traits[pending, _CHOSEN_FOR : _CHOSEN_FOR + 3] = colours[pending]
        earlier = patches[patches[:, OPACITY] > 0]
        tracked |= {name: particles, f"traits {level}": traits}
    return tracked


def _need(
    level: int,
    room: Floats,
    particles: Array,
    features: Features,
    timestep: TimeStep,
    splitting: float,
) -> Floats:
    """At most 1 where an edge is near enough, or the size mask dark enough, for this level."""
    needed = room / max(splitting, 1e-3) * (level > 0)
    if features.size_mask is None:
        return needed
    finer = halvings(sample(features.size_mask, particles, timestep.shape))
    return np.minimum(needed, 4 ** (level - 0.5 - finer))


def _review(
    traits: Floats, particles: Array, colours: Floats, needed: Floats, gradual: bool
) -> Array:
    """Fade patches in and out, and return those that need a source. `needed` is 1 at the limit."""
    shown, placed = traits[:, _SHOWN], traits[:, _SHOWN] > 0
    misfit = np.linalg.norm(colours - traits[:, _CHOSEN_FOR : _CHOSEN_FOR + 3], axis=1)
    particles["state"][placed & (misfit > _POOR_FIT) & (particles["state"] == LIVING)] = CROWDED
    newborn = particles["age"] == 0
    wanted = needed <= np.where(placed, 1.25, np.where(newborn, 1, 0.8))
    pending = wanted & ~placed & (particles["state"] == LIVING)
    shown[:] = (shown + np.where(wanted & (placed | pending), 0.2, -0.2)).round(3).clip(0, 1)
    shown[pending & (newborn | (not gradual))] = 1
    traits[pending, :COLUMNS] = 0
    return np.flatnonzero(pending)


def _outline(size: float) -> Outline:
    return Outline(0.33 * size, 0.62 * size, 0.0)


def _as_patches(traits: Floats, particles: Array, zoom: float) -> Floats:
    patches = traits[:, :COLUMNS].copy()
    for axis, name in enumerate("xy"):
        patches[:, CENTRE + axis] = (particles[name] + 0.5) / zoom - 0.5
    patches[:, TURN] += particles["angle"]
    patches[:, OPACITY] = traits[:, _SHOWN] * particles["presence"] * (patches[:, SOURCE] != 0)
    return patches


def paint(
    marks: Marks, features: Features, params: ExampleParams, ahead: Sequence[Neighbour]
) -> Floats:
    reference, shape, grid = features.reference, shape_of(features.lab), shape_of(features.small)
    levels = [
        (
            _as_patches(marks[f"traits {i}"], marks[f"patches {i}"], shape[0] / grid[0]),
            _outline(size),
        )
        for i, size in enumerate(reference.sizes)
    ]
    # Under all lie the largest patches again, uncut and faint, for any gap that the motion opens.
    ground = levels[0][0].copy()
    ground[:, CUT:], ground[:, OPACITY] = 1, 0.05 * ground[:, OPACITY]
    wide = Outline(0.7 * reference.sizes[0], 0.75 * reference.sizes[0], 0.0)
    patchwork = mosaic([(ground, wide), *levels], reference, shape, grid[0])

    matched, _ = redirect(marks["seeds"], features.small, features.matched)
    own = 1.0 if params.match == "luminance" else params.color
    target = cv2.scaleAdd(resize(matched - features.small, shape), 1 - own, features.lab)
    if params.match == "luminance":
        patchwork[..., 1:] = 0
    _hold_to(target, patchwork, shape[0] / 1080, params.fidelity, own)
    return to_rgb(patchwork)


def _hold_to(target: Floats, patchwork: Floats, unit: float, fidelity: float, own: float) -> None:
    """Give the painting's strokes the frame's broad colours and the edges that it needs.

    Both pictures are worked on in place, since at 4K each copy is 100 MB.
    """
    strokes = blur(patchwork, 2.2 * unit)
    # The frame is seen through the strokes, as through rippled glass, so its edges become brushed.
    shift = cv2.merge(gradient(cv2.extractChannel(strokes, 0)))
    shift = np.tanh(shift * np.float32(0.9 * unit)) * np.float32((7 - 6 * fidelity) * unit)
    target[:] = warp(blur(target, (3.2 - 3 * fidelity) * unit), shift)
    del shift

    missing, broad = blur(target, 16 * unit), blur(patchwork, 16 * unit)
    shapes = np.subtract(target, missing, out=target)
    missing -= broad
    busy = ramp(np.sqrt(blur(channel_sum(shapes * shapes), 5 * unit)), 3, 16) * np.float32(fidelity)
    # What the strokes' own finer and coarser detail loses where the frame is busy.
    coarser = np.subtract(strokes, broad, out=broad)
    finer = np.subtract(patchwork, strokes, out=strokes)
    coarser *= rgb_of((np.float32(0.35 * fidelity) + busy).clip(0, 1))
    finer *= rgb_of(0.5 * busy)
    cv2.scaleAdd(missing, min(max(0.4 + fidelity, own), 1), patchwork, dst=patchwork)
    cv2.scaleAdd(shapes, min(0.25 + 1.1 * fidelity, 1), patchwork, dst=patchwork)
    patchwork -= coarser
    patchwork -= finer


METHOD = Method(analyse, track, paint)
