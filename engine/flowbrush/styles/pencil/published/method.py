"""The eight steps of section 4.1 of Hata, Toyoura and Mao (2014).

The paper leaves open the kernel of the LIC, which is a box here, the DoG's sigmas and threshold,
and the paper's strength. Flowbrush's own motion takes the place of its block matching.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.finishing.parts import BLACK, Coat, Parts
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.random_hash import white_noise
from flowbrush.marks.textures.lic import line_integral_convolution
from flowbrush.media.filters import grey, reduced_shape, resize, resize_nearest
from flowbrush.media.frame import Frame, quantize
from flowbrush.media.mattes import on_white
from flowbrush.motion.warping import compose_flows, warp_labels
from flowbrush.styles.pencil.params import PencilParams
from flowbrush.styles.pencil.published.gabor import gabor_angles
from flowbrush.styles.pencil.published.noise import adjust_to_levels, dither, repair
from flowbrush.styles.pencil.published.outlines import as_strokes, find_edges, remove_flicker
from flowbrush.styles.pencil.published.paper import PERIOD, advected_paper
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour


@dataclass(frozen=True)
class Features:
    unit: float
    levels: Array
    """(height, width) uint8 grey."""
    edges: Array
    """(height, width) uint8, 1 on an edge."""
    angles: Floats = field(metadata=FOR_PAINT)
    """Stroke directions in radians, on a coarser grid."""


def analyse(frame: Frame, params: PencilParams) -> Features:
    picture = grey(on_white(frame))
    threshold = 0.03 * 0.16**params.detail
    edges = find_edges(picture, _edge_sigma(params, frame.unit), threshold)
    small = resize(picture, reduced_shape(frame.shape, 2 * frame.unit))
    angles = gabor_angles(small, -math.radians(params.hatch_angle))
    return Features(frame.unit, quantize(picture, np.dtype(np.uint8)), edges, angles)


def track(marks: Marks, features: Features, timestep: TimeStep, params: PencilParams) -> Marks:
    def random(purpose: str) -> Floats:
        return white_noise(timestep.key(purpose), timestep.shape)

    levels, motion = features.levels, timestep.motion
    fresh = dither(levels, random("dither"))
    if motion is None:
        return {
            "noise": fresh,
            "edges": features.edges,
            "edges_before": features.edges,
            "paper_key": np.array(timestep.key("paper")),
            "paper_phase": np.array(0),
            "paper_flow": np.zeros((1, 1, 2), np.float32),
        }

    noise = warp_labels(marks["noise"].view(np.uint8), motion.backward).view(bool)
    noise = adjust_to_levels(noise, levels, random("adjust"))
    noise = repair(noise, levels, random("repair"))
    if timestep.coherence < 1 or timestep.coherence_mask is not None:
        noise = np.where(random("boil") < timestep.coherence_on(shape_of(noise)), noise, fresh)
    phase = (int(marks["paper_phase"]) + 1) % PERIOD
    paper_flow = (
        compose_flows(motion.backward, marks["paper_flow"]) if phase > 1 else motion.backward
    )
    return {
        "noise": noise,
        "edges": features.edges,
        "edges_before": warp_labels(marks["edges"], motion.backward),
        "paper_key": marks["paper_key"],
        "paper_phase": np.array(phase),
        "paper_flow": paper_flow,
    }


def paint(
    marks: Marks, features: Features, params: PencilParams, ahead: Sequence[Neighbour]
) -> Parts:
    reach = max(params.stroke_length * features.unit / 2, 1)
    edges = _steady_edges(marks, features, ahead)
    outline = as_strokes(edges, _edge_sigma(params, features.unit), reach)
    shading = _shading(marks["noise"], features, reach)
    # The paper's hollows take less graphite, and its peaks more.
    caught = 1 + np.float32(0.2 * params.paper_grain) * _paper(marks, features, ahead)
    shaded = (shading * caught).clip(0, 1)
    # Lines catch the paper only where the shading has not: the two are multiplied before that.
    lines = outline * (1 - shading) * caught / np.maximum(1 - shaded, np.float32(1e-6))
    return Parts(Coat(BLACK, shaded), Coat(BLACK, lines.clip(0, 1)))


def _steady_edges(marks: Marks, features: Features, ahead: Sequence[Neighbour]) -> Array:
    """The frame's edges, checked against the frames before and after unless it is the last."""
    if not ahead:
        return features.edges
    after = warp_labels(ahead[0].features.edges, ahead[0].motion.forward)
    return remove_flicker(features.edges, marks["edges_before"], after)


def _shading(noise: Array, features: Features, reach: float) -> Floats:
    """Darkness from 0 to 1: LIC of the noise, `reach` pixels each way along the Gabor angles."""
    angles = resize_nearest(features.angles, shape_of(features.levels))
    tangents = cv2.merge([np.cos(angles), np.sin(angles)])
    return line_integral_convolution(noise.astype(np.float32), tangents, reach)


def _paper(marks: Marks, features: Features, ahead: Sequence[Neighbour]) -> Floats:
    """The paper's height in this frame, with mean 0 and variance 1."""
    key, phase = int(marks["paper_key"]), int(marks["paper_phase"])
    flows_ahead = [neighbour.motion.forward for neighbour in ahead]
    return advected_paper(key, shape_of(features.levels), phase, marks["paper_flow"], flows_ahead)


def _edge_sigma(params: PencilParams, unit: float) -> float:
    """The sigma in pixels of the DoG's narrower Gaussian."""
    return max(params.outline_width * unit / 2, 0.7)


METHOD = Method(analyse, track, paint, lookahead=PERIOD - 1)
