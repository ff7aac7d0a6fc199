"""One step of a sweep: carry the patches into the next frame, align them, and mend them."""

import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.filters import resize
from flowbrush.motion.warping import rescale_flow
from flowbrush.styles.paint_over.guide_channels import Guides, at_patches
from flowbrush.styles.paint_over.key.object_labels import labels_of
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.params import PaintOverParams
from flowbrush.styles.paint_over.patch_maps import advected, on_key, patches_in, usual_similarity
from flowbrush.styles.paint_over.sweep.alignment import register
from flowbrush.styles.paint_over.sweep.chunk_growth import State, grow_chunks
from flowbrush.styles.paint_over.sweep.hidden_paint import bring_back
from flowbrush.styles.paint_over.sweep.light_change import measure_light
from flowbrush.styles.paint_over.sweep.match_costs import compare, costs_of, renew_costs
from flowbrush.styles.paint_over.sweep.new_chunks import start_chunks
from flowbrush.styles.style import Marks

_HYSTERESIS, _HYSTERESIS_SHARE = (0.06, 0.008), 0.2
"""Other paint replaces a trusted patch's if it saves this much, at a fidelity of 0 and of 1, plus
this share of the patch's cost."""
_MOSTLY_LOST, _ROUNDS_WHEN_LOST = 0.4, 3
"""With this share of the picture untrusted, as after a cut, aligning and mending are repeated."""
_MISMATCH, _NATIVE_DECAY = (0.08, 0.16), 0.25
"""Between these errors, the share of `native` that is lost in each frame rises to the second."""


def carry(
    marks: Marks, key: Key, guides: Guides, timestep: TimeStep, params: PaintOverParams
) -> Marks:
    shape = shape_of(guides.colours)
    labels = labels_of(guides.object_id, key.objects, shape)
    if timestep.motion is None:
        patches = on_key(key)
        patches.native[:] = 0
        flow, confidence = np.zeros((*shape, 2), np.float32), np.zeros_like(patches.native)
    else:
        flow = rescale_flow(timestep.motion.backward, shape)
        confidence = at_patches(resize(timestep.motion.backward_confidence, shape))
        patches = advected(patches_in(marks), at_patches(flow))
        measure_light(patches, guides, key.guides, confidence)
    turn = usual_similarity(patches)
    comparison = compare(guides, key, labels, flow, patches, abs(turn))

    for attempt in range(_ROUNDS_WHEN_LOST if 1 - confidence.mean() > _MOSTLY_LOST else 1):
        register(patches, comparison)
        costs = costs_of(patches, comparison)
        back = bring_back(patches, comparison)
        renew_costs(costs, patches, comparison, back)
        confidence = np.maximum(confidence, back)
        to_beat = costs - confidence * _hysteresis(costs, params.fidelity)
        state = State(patches.maps, patches.native, to_beat)
        grow_chunks(state, comparison, rounds=1)
        start_chunks(state, comparison, key.places, turn, timestep.key(f"blocks {attempt}"))
        grow_chunks(state, comparison, rounds=2)
    costs_of(patches, comparison)
    patches.native[:] *= 1 - np.float32(_NATIVE_DECAY) * ramp(patches.error, *_MISMATCH)
    return patches._asdict()


def _hysteresis(costs: Floats, fidelity: float) -> Floats:
    calm, faithful = _HYSTERESIS
    return np.float32(calm * (faithful / calm) ** fidelity) + np.float32(_HYSTERESIS_SHARE) * costs
