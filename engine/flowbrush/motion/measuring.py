"""The motion between two frames, from the best source there is."""

from dataclasses import dataclass

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.motion.cuts import is_cut
from flowbrush.motion.estimation import estimate_flow
from flowbrush.motion.glimpse import Glimpse
from flowbrush.motion.vector_pass import explains_pictures, pass_flows, with_sky
from flowbrush.motion.visibility import looks_alike, seen_in_both


@dataclass(frozen=True)
class Motion:
    """Fields on the motion grid, whose size is its own. Flows are in its pixels."""

    backward: Floats
    """For each point of this frame, the offset to where it was."""
    forward: Floats
    """For each point of the previous frame, the offset to where it is now."""
    trust: Floats
    """Over this frame: 0 where a point is newly seen or its flow is unreliable, else 1."""
    kept: Floats
    """Over the previous frame: 0 where a point is now hidden or its flow is unreliable, else 1."""


@dataclass(frozen=True)
class Link:
    """How a frame follows the one before it."""

    motion: Motion | None
    kind: str
    """pass or estimate; or, without motion, start or cut"""
    reason: str = ""
    """Why the Vector pass was not used."""


START, CUT = Link(None, "start"), Link(None, "cut")


def measure(
    previous: Glimpse, current: Glimpse, mode: str = "auto", find_cuts: bool = True
) -> Link:
    """Link two frames. `mode` is auto, pass or estimate."""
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
        backward = estimate_flow(current.grey, previous.grey)
        forward = estimate_flow(previous.grey, current.grey)
    else:
        backward = with_sky(backward, current, previous)
        forward = with_sky(forward, previous, current)

    trust = seen_in_both(current, previous, backward, forward)
    kept = seen_in_both(previous, current, forward, backward)
    if reason:
        trust *= looks_alike(current, previous, backward)
        kept *= looks_alike(previous, current, forward)
    # A pass knows nothing of a switch of cameras, so the pictures always have their say.
    followed = trust if reason else trust * looks_alike(current, previous, backward)
    if find_cuts and is_cut(previous.grey, current.grey, followed):
        return CUT
    motion = Motion(backward, forward, trust, kept)
    return Link(motion, "estimate" if reason else "pass", reason)


def _why_no_pass(previous: Glimpse, current: Glimpse) -> str:
    if previous.vector is None or current.vector is None:
        return "there is no Vector pass"
    if current.number != previous.number + 1:
        return "the Vector pass does not reach across missing frames"
    return ""
