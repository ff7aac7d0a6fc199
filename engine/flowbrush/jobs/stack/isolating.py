"""What one layer sees of a frame that all the layers share."""

from dataclasses import dataclass, replace

import numpy as np

from flowbrush.arrays import Floats, shape_of, taken_from
from flowbrush.jobs.spec.layer import Layer
from flowbrush.media.filters import resize
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.mattes import nearest_where, solid_in, with_edges
from flowbrush.media.planes import GUIDES, PASSES, of_layer
from flowbrush.motion.measuring import Link, Motion
from flowbrush.motion.warping import warp
from flowbrush.styles.registry import find_style


@dataclass(frozen=True)
class Isolation:
    """A limited layer sees its things on a transparent ground, whose passes and motion are theirs.

    So no colour of the surroundings gets into its marks, and those that overhang move with it.
    """

    layer: Layer
    place: int

    def frame(self, shared: Frame) -> Frame:
        own = {
            name: shared[of_layer(name, self.place)]
            for name in (*GUIDES, "key", "subject", "direction")
        }
        passes = {name: each for name, each in shared.planes.items() if name in PASSES}
        frame = replace(shared, planes=passes).having(**own)
        if self._is_isolated:
            frame = replace(frame, alpha=shared[of_layer("cover", self.place)])
        is_painted = self._is_isolated or self.layer.edge == "painted"
        return with_edges(frame, Edges(is_painted, mask_is_alpha=True))

    def link(self, shared: Link, own: Frame) -> Link:
        if (motion := shared.motion) is None or own.alpha is None or not own.edges.painted:
            return shared
        solid = solid_in(resize(own.alpha, shape_of(motion.backward))).astype(np.float32)
        backward = _within(motion.backward, motion.backward_confidence, solid)
        # What gets covered lands in the matte too, but its flow is not trusted.
        was_solid = warp(solid, motion.forward) * motion.forward_confidence
        forward = _within(motion.forward, motion.forward_confidence, was_solid)
        return replace(shared, motion=Motion(backward[0], forward[0], backward[1], forward[1]))

    @property
    def _is_isolated(self) -> bool:
        """Keys are painted on the whole picture, so their layer is only cut out afterwards."""
        return self.layer.is_limited and not find_style(self.layer.style).keyed


def _within(flow: Floats, confidence: Floats, matte: Floats) -> tuple[Floats, Floats]:
    if (nearest := nearest_where(matte > 0.5)) is None:
        return flow, confidence
    return taken_from(flow, nearest), taken_from(confidence, nearest)
