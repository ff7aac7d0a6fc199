"""The steps of paint-over."""

from collections.abc import Sequence

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.media.filters import blur, rgb_of
from flowbrush.styles.paint_over.guide_channels import Guides, analyse
from flowbrush.styles.paint_over.key.painted_key import Key, prepare
from flowbrush.styles.paint_over.lines.marks import (
    carry_lines,
    left_to_patches,
    paint_lines,
    start_lines,
)
from flowbrush.styles.paint_over.painting.chunk_blending import composite
from flowbrush.styles.paint_over.painting.transition import blend, shares, track_preference
from flowbrush.styles.paint_over.params import PaintOverParams
from flowbrush.styles.paint_over.patch_maps import Patches, on_key, patches_in
from flowbrush.styles.paint_over.surface.recalling import Sight, recall, sight_of
from flowbrush.styles.paint_over.surface.survey import survey
from flowbrush.styles.paint_over.sweep.sweep_step import carry
from flowbrush.styles.style import Carried, Carrier, FromKeys, Marks, Method, Neighbour

_POOR_MATCH = (0.05, 0.1)
"""The errors between which even native paint comes to count as a guess."""
_REDRAWING = 1.5
"""Times the fidelity: the share that is drawn in of the shot's lines, where a guess lacks them."""
_BOIL, _BOIL_SIGMA = 1.5, 3.0
"""At coherence 0, how far paint is moved in the guides' pixels, and over how many patches."""


def start(key: Key) -> Marks:
    return on_key(key)._asdict() | start_lines(key)


def advance(
    marks: Marks, key: Key, guides: Guides, timestep: TimeStep, params: PaintOverParams
) -> Marks:
    carried = carry(marks, key, guides, timestep, params)
    return carried | carry_lines(marks, key, guides, patches_in(carried), timestep.motion)


def misfit(marks: Marks) -> float:
    return float(marks["error"].mean())


def track(marks: Marks, arrived: FromKeys, timestep: TimeStep, params: PaintOverParams) -> Marks:
    """The carrier has brought all that lasts, so a checkpoint has nothing to hold."""
    return {}


def paint(
    marks: Marks, arrived: FromKeys, params: PaintOverParams, ahead: Sequence[Neighbour]
) -> Parts:
    sweeps = arrived.sweeps
    if own := [sweep.key for sweep in sweeps if sweep.distance == 0]:
        nothing = np.zeros_like(sweeps[0].marks["native"])
        return Parts(_as_coat(own[0].paint, own[0].opaque), ground=arrived.frame, guessed=nothing)
    layers = [_layer(sweep, arrived, params) for sweep in sweeps]
    guessed = [_guessed(patches_in(sweep.marks)) for sweep in sweeps]
    if sight := sight_of(arrived):
        for sweep, layer, share in zip(sweeps, layers, guessed, strict=True):
            share *= 1 - _recalled(layer, sweep, sight, params)
    if len(sweeps) == 2:
        strokes, colours = shares(arrived.joint, sweeps, params.seed)
        layers = [blend(layers[0], layers[1], strokes, colours)]
        guessed = [guessed[0] + (guessed[1] - guessed[0]) * strokes]
    opaque = all(sweep.key.opaque for sweep in sweeps)
    return Parts(_as_coat(layers[0], opaque), ground=arrived.frame, guessed=guessed[0])


def _layer(sweep: Carried, arrived: FromKeys, params: PaintOverParams) -> Floats:
    """(height, width, 4): one key's paint on this frame, premultiplied."""
    patches = _boiled(patches_in(sweep.marks), arrived.timestep)
    lighting = np.exp(patches.light * np.float32(params.follow_light))
    redrawing = blur(_guessed(patches), 0.7) * np.float32(min(_REDRAWING * params.fidelity, 1))
    tints = lighting, redrawing, left_to_patches(sweep.marks, sweep.key, arrived.features)
    layer = composite(patches, sweep.key, arrived.frame, arrived.features, *tints)
    paint_lines(layer, sweep.marks, sweep.key, patches, lighting)
    return layer


def _recalled(layer: Floats, sweep: Carried, sight: Sight, params: PaintOverParams) -> Floats:
    """As `recall`."""
    patches, lines = patches_in(sweep.marks), None
    boiled = _boiled(patches, sight.arrived.timestep)
    if sweep.key.lines is not None:
        drawn = np.zeros_like(layer)
        paint_lines(drawn, sweep.marks, sweep.key, boiled, np.ones_like(patches.light))
        lines = cv2.extractChannel(drawn, 3)
    boil = (boiled.maps - patches.maps)[..., :2]
    return recall(layer, sight, sweep.key.number, patches, boil, lines, params)


def _boiled(patches: Patches, timestep: TimeStep) -> Patches:
    """Below a coherence of 1, the paint lies a little differently in each frame."""
    grid = shape_of(patches.maps)
    amount = 1 - np.asarray(timestep.coherence_on(grid), np.float32)
    if not amount.any():
        return patches
    maps = patches.maps.copy()
    for axis in range(2):
        noise = blur(white_noise(timestep.key(f"boil {axis}"), grid), _BOIL_SIGMA)
        maps[..., axis] += _BOIL * amount * (noise - noise.mean()) / max(noise.std(), 1e-6)
    return patches._replace(maps=maps)


def _guessed(patches: Patches) -> Floats:
    """(rows, columns), 0..1: 1 where the key does not show what is there."""
    return np.maximum(ramp(patches.native, 0.6, 0.2), ramp(patches.error, *_POOR_MATCH))


def _as_coat(layer: Floats, opaque: bool) -> Coat:
    """`layer` is (height, width, 4), premultiplied."""
    rgb = cv2.cvtColor(layer, cv2.COLOR_RGBA2RGB)
    if opaque:
        return Coat(rgb)
    coverage = np.maximum(cv2.extractChannel(layer, 3), np.float32(1e-6))
    rgb /= rgb_of(coverage)
    return Coat(rgb, coverage)


CARRIER = Carrier(analyse, prepare, start, advance, misfit, track_preference, survey)
METHOD = Method(analyse, track, paint, carrier=CARRIER)
