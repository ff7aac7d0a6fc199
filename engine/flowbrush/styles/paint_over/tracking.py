"""One step of a sweep: carry the patches into the next frame, align them, and mend them."""

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import blur, resize
from flowbrush.motion.warping import rescale_flow
from flowbrush.styles.paint_over.energy import Comparison, compare, costs_of, measure_light
from flowbrush.styles.paint_over.guides import PITCH, Features, at_patches
from flowbrush.styles.paint_over.keys import labels_of
from flowbrush.styles.paint_over.like_places import IndexedKey, describe, nearest
from flowbrush.styles.paint_over.mending import Seeds, State, find_seeds, grow_chunks, start_chunks
from flowbrush.styles.paint_over.params import PaintOverParams
from flowbrush.styles.paint_over.patches import Patches, advected, on_key, usual_similarity
from flowbrush.styles.paint_over.registration import register
from flowbrush.styles.style import Marks

_LOYALTY = (0.06, 0.008)
"""By how much other paint has to be better than a trusted patch's, at a fidelity of 0 and of 1."""
_LOYAL_SHARE = 0.2
"""The same as a share of the patch's cost."""
_MOSTLY_LOST, _ROUNDS_WHEN_LOST = 0.4, 3
"""With this share of the picture untrusted, as across missing frames, mending is repeated."""
_TRUE_MATCH, _NO_MATCH = (1.2, 0.6), (0.08, 0.16)
"""Where `native` rises, in the error of a true match, and where it falls, as error."""
_NATIVE_RATE = 0.25


def track(
    marks: Marks,
    indexed: IndexedKey,
    features: Features,
    timestep: TimeStep,
    params: PaintOverParams,
) -> Marks:
    key, shape = indexed.key, shape_of(features.colours)
    labels = labels_of(features.object_id, key.objects, shape)
    if timestep.motion is None:
        flow, patches = np.zeros((*shape, 2), np.float32), on_key(key)
        patches.native[:] = 0
        confidence = np.zeros_like(patches.native)
    else:
        flow = rescale_flow(timestep.motion.backward, shape)
        patches = advected(Patches(**marks), flow, labels, key)
        confidence = at_patches(resize(timestep.motion.backward_confidence, shape))
        measure_light(patches, features, key, confidence)
    turn = usual_similarity(patches)
    comparison = compare(features, key, labels, flow, patches, abs(turn))
    loyalty = _LOYALTY[0] * (_LOYALTY[1] / _LOYALTY[0]) ** params.fidelity

    for attempt in range(_ROUNDS_WHEN_LOST if 1 - confidence.mean() > _MOSTLY_LOST else 1):
        register(patches, comparison)
        costs = costs_of(patches, comparison)
        to_beat = costs - confidence * (np.float32(loyalty) + np.float32(_LOYAL_SHARE) * costs)
        state = State.of(patches, to_beat, np.maximum(confidence, ramp(costs, 0.08, 0.03)))
        grow_chunks(state, comparison, 1)
        shift = timestep.key(f"blocks {attempt}")
        start_chunks(state, comparison, _seeds(state, comparison, features, indexed, turn, shift))
        grow_chunks(state, comparison, 2)
    costs_of(patches, comparison)
    _judge_native(patches, comparison.true_below)
    return patches._asdict()


def _seeds(
    state: State,
    comparison: Comparison,
    features: Features,
    indexed: IndexedKey,
    turn: complex,
    shift: int,
) -> Seeds:
    """The worst patches, each with its like places in the key, and its own place there."""
    places, blocks = find_seeds(state.to_beat, shift)
    if not len(places):
        return Seeds(places, blocks, np.zeros((0, 1, 6), np.float32))
    rows, columns = places.T
    points = (places[:, ::-1] * PITCH).astype(np.float32)
    near = state.maps[rows, columns, :2].clip(0, np.array(features.colours.shape[1::-1]))
    descriptors = describe(features, points, near, turn, indexed.key.gain)
    found = nearest(
        indexed.lookup, descriptors, comparison.labels[rows, columns], comparison.reluctance
    )
    proposals = np.empty((len(places), found.shape[1] + 1, 6), np.float32)
    proposals[:, :-1, :2], proposals[:, :-1, 2:] = (
        found,
        (turn.real, -turn.imag, turn.imag, turn.real),
    )
    proposals[:, -1, :2], proposals[:, -1, 2:] = points, (1, 0, 0, 1)
    return Seeds(places, blocks, proposals)


def _judge_native(patches: Patches, true_below: Floats) -> None:
    """A guess that fits a textured place all but exactly has found its own surface again."""
    # One clean edge matches any other too, so there has to be texture all around.
    textured = cv2.erode(true_below, np.ones((3, 3), np.uint8), iterations=2)
    tiny = np.float32(1e-5)
    found = ramp(
        (blur(patches.error, 1.5) + tiny) / np.maximum(textured, tiny / 2),
        *_TRUE_MATCH,
    )
    lost = ramp(patches.error, *_NO_MATCH)
    native = patches.native
    native += np.float32(_NATIVE_RATE) * (found * (1 - native) - lost * native)
