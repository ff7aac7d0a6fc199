"""The motion between two frames, from the Vector pass or else by optical flow."""

import functools
from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.kernels.remembering import remembered
from flowbrush.media.bar_finding import shared_bars
from flowbrush.motion.cuts import is_cut
from flowbrush.motion.dis import dis_flow
from flowbrush.motion.estimation.optical_flow import estimate_flows
from flowbrush.motion.grid import MotionFrame
from flowbrush.motion.occlusion import occlusion_mask, photometric_confidence
from flowbrush.motion.vector_pass import explains_pictures, pass_flows, with_sky


@dataclass(frozen=True)
class Motion:
    """The flow between the previous frame and this one, and where it can be trusted.

    All four are float32 on the motion grid, which may be coarser than the frame. Flows are (x, y
    down) in that grid's pixels. Fields are advected by warping with `backward`, and particles by
    adding `forward`. An occlusion is a point that gets covered or leaves the picture, and a
    disocclusion one that is uncovered or enters it.
    """

    backward: Floats
    """(rows, columns, 2): for each point of this frame, the offset to it in the previous one."""
    forward: Floats
    """(rows, columns, 2): for each point of the previous frame, the offset to it in this one."""
    backward_confidence: Floats
    """(rows, columns) over this frame, 0..1: 0 at a disocclusion or where flow is unreliable."""
    forward_confidence: Floats
    """(rows, columns) over the previous frame, 0..1: 0 at an occlusion or unreliable flow."""

    def reversed(self) -> "Motion":
        """The motion from this frame into the previous one."""
        return Motion(
            self.forward, self.backward, self.forward_confidence, self.backward_confidence
        )


@dataclass(frozen=True)
class Link:
    """How a frame follows the one before it."""

    motion: Motion | None
    kind: str
    """pass or estimate; or, without motion, start or cut"""
    reason: str = ""
    """Why the Vector pass was not used."""


START, CUT = Link(None, "start"), Link(None, "cut")


@remembered
def measure_motion(
    previous: MotionFrame,
    current: MotionFrame,
    mode: str = "auto",
    find_cuts: bool = True,
    quality: str = "normal",
) -> Link:
    """Link two frames. `mode` is auto, pass or estimate, and `quality` rough, normal or fine."""
    reason = "as asked" if mode == "estimate" else _why_no_pass(previous, current)
    if reason and mode == "pass":
        raise FlowbrushError(
            f"The motion of frame {current.number} cannot come from the Vector pass "
            f"({reason}); use --motion auto."
        )
    if not reason:
        backward, forward = pass_flows(previous, current)
        if mode == "auto" and not explains_pictures(backward, previous.grey, current.grey):
            reason = (
                "the Vector pass disagrees with the pictures"
                if backward.any()
                else "the Vector pass is all zeros, as with motion blur"
            )
    if reason:
        return _estimated_link(previous, current, reason, find_cuts, quality)

    estimates = functools.cache(lambda: estimate_flows(previous.rgb, current.rgb, quality))
    backward = with_sky(backward, current, previous, lambda: estimates()[1])
    forward = with_sky(forward, previous, current, lambda: estimates()[0])
    backward_confidence = occlusion_mask(current, previous, backward, forward)
    forward_confidence = occlusion_mask(previous, current, forward, backward)
    if find_cuts:
        # A Vector pass does not show a switch of cameras, so cuts are judged by the pictures.
        followed = backward_confidence * photometric_confidence(current, previous, backward)
        # Sharp vectors fit blurred pictures badly, so the estimate has to confirm a cut.
        is_suspect = is_cut(previous, current, backward, followed)
        if is_suspect and _estimated_link(previous, current, "", True, quality) is CUT:
            return CUT
    return Link(Motion(backward, forward, backward_confidence, forward_confidence), "pass")


def _estimated_link(
    previous: MotionFrame, current: MotionFrame, reason: str, find_cuts: bool, quality: str
) -> Link:
    """A link by optical flow. Bars would hold it back, so they are left out and stand still."""
    if bars := shared_bars(previous.grey, current.grey):
        previous, current = previous.inside(bars), current.inside(bars)
    if quality == "rough":
        forward, backward = (
            dis_flow(a.grey, b.grey, True) for a, b in ((previous, current), (current, previous))
        )
    else:
        forward, backward = estimate_flows(previous.rgb, current.rgb, quality)
    backward_confidence = occlusion_mask(current, previous, backward, forward)
    backward_confidence *= photometric_confidence(current, previous, backward)
    if find_cuts and is_cut(previous, current, backward, backward_confidence):
        return CUT
    forward_confidence = occlusion_mask(previous, current, forward, backward)
    forward_confidence *= photometric_confidence(previous, current, forward)
    if bars:
        widths = (bars.top, bars.bottom), (bars.left, bars.right)
        backward, forward = (np.pad(flow, (*widths, (0, 0))) for flow in (backward, forward))
        backward_confidence = np.pad(backward_confidence, widths, constant_values=1)
        forward_confidence = np.pad(forward_confidence, widths, constant_values=1)
    motion = Motion(backward, forward, backward_confidence, forward_confidence)
    return Link(motion, "estimate", reason)


def _why_no_pass(previous: MotionFrame, current: MotionFrame) -> str:
    if previous.vector is None or current.vector is None:
        return "there is no Vector pass"
    if current.number != previous.number + 1:
        return "the Vector pass does not reach across missing frames"
    return ""
