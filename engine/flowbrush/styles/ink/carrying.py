"""Carry the lines from frame to frame. They keep their ids, and swell, thin, grow and shrink."""

import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.marks.lines.curves import Curves, values_at
from flowbrush.marks.lines.following import grown, lasting_ids, predecessors
from flowbrush.marks.lines.linking import relinked, without_short_runs
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.random_hash import birth_keys
from flowbrush.styles.ink.finding import FIRM, Features
from flowbrush.styles.ink.lines import (
    JOINT,
    SHORTEST_RUN,
    Lines,
    found_curves,
    lines_along,
    pitch_of,
    side_of,
    smoothed,
)
from flowbrush.styles.ink.params import InkParams
from flowbrush.styles.style import Marks

_REACH = 2.0
"""How far a line may be from where its motion has taken it, in pixels of the grid."""
_GROWTH = 45
"""By how much a line may grow in a frame, in pixels of a 1080-high picture."""
_EASING, _FASTEST = 0.3, 0.15
"""The share of a change in width that it takes in a frame, and the most, of its full width."""
_SURE = 0.75
"""The least share of its width that a silhouette has."""
_CALM, _LEEWAY = 0.9, 0.3
"""The share of its last place that a line keeps, and how far off that may be, in reaches."""
_MERGING = 0.1
"""The share of the strokes that may give way to a longer one on their curve, in each frame."""


def carried_lines(
    marks: Marks, edges: Floats, features: Features, timestep: TimeStep, params: InkParams
) -> Lines:
    """`marks` are the last frame's, and `edges` this frame's, steadied."""
    curves, shape, motion = found_curves(edges, features), timestep.shape, timestep.motion
    if motion is None or not len(marks.get("points", ())):
        now = lines_along(curves, edges, features, params)
        return now._replace(ids=_new_ids(now, timestep))
    before, reach = Lines(*(marks[name] for name in Lines._fields)), _REACH * pitch_of(features)
    flow = motion.forward * np.float32(shape[0] / len(motion.forward))
    steps = before.curves.smoothed(values_at(flow, before.held, shape), 2)
    moved = before._replace(points=before.points + steps, held=before.held + steps)
    earlier = predecessors(smoothed(curves), moved.curves, reach, shape)
    wishes = np.where(earlier >= 0, before.ids[before.curves.owners[earlier]].astype(np.int64), -1)
    curves, wishes = _parted_as_before(curves, wishes, features, timestep)
    now = lines_along(curves, edges, features, params)
    earlier = predecessors(now.curves, moved.curves, reach, shape)
    coherence = timestep.coherence_on(shape_of(motion.backward))
    # What has just come into view, or cannot be followed, is drawn whole, as in a still.
    trusted = values_at(motion.backward_confidence * coherence, now.held, shape)
    now = _eased(now, np.where(earlier >= 0, before.firmness[earlier], 0), trusted, features)
    now = _calmed(
        now,
        moved.points[earlier] if len(moved.points) else now.points,
        trusted * (earlier >= 0),
        reach,
    )
    lasts = values_at(motion.forward_confidence * coherence, before.held, shape) > 0.9
    lasts &= values_at(features.with_edges(edges), moved.points, shape) > FIRM / 4
    now = _with_ends(now, moved, lasts & (predecessors(moved.curves, now.curves, reach, shape) < 0))
    wishes = np.pad(wishes, (0, len(now.points) - len(wishes)), constant_values=-1)
    return now._replace(ids=lasting_ids(now.curves, wishes, _new_ids(now, timestep)))


def _new_ids(lines: Lines, timestep: TimeStep) -> Array:
    return birth_keys(np.arange(len(lines.starts) - 1), timestep.key("lines"))


def _parted_as_before(
    curves: Curves, wishes: Array, features: Features, timestep: TimeStep
) -> tuple[Curves, Array]:
    """The curves broken and joined by the ids that their points wish for, and those wishes."""
    # Now and then two strokes on one curve become one, or breaks would only ever add up.
    is_merging = birth_keys(wishes, timestep.key("merging")) < _MERGING * 2**32
    wishes = without_short_runs(curves, wishes, np.where(is_merging, len(wishes), SHORTEST_RUN))
    labels = np.where(wishes < 0, -1 - curves.owners, wishes)
    parted, taken = relinked(curves, labels, 1.5 * JOINT * pitch_of(features), turn=110)
    return parted, wishes[taken]


def _eased(now: Lines, was: Floats, trusted: Floats, features: Features) -> Lines:
    """With their firmness held back towards what it `was`, as far as that is `trusted`."""
    curves, change = now.curves, now.firmness - was
    growing = grown(curves, was > 0, _GROWTH * features.guidance.unit)
    taken = (change * np.float32(_EASING)).clip(-_FASTEST, _FASTEST)
    lagging = np.where(was > 0, change - taken, now.firmness * (1 - growing))
    # A silhouette slides over a surface that turns. It is not new there, and must not be missing.
    lagging = np.minimum(lagging, now.firmness * (1 - _SURE * np.abs(side_of(now, features))))
    return now._replace(
        firmness=np.maximum(now.firmness - curves.smoothed(lagging * trusted, 1.5), 0)
    )


def _calmed(now: Lines, was: Floats, trusted: Floats, reach: float) -> Lines:
    """Moved sideways towards where each point `was`, which takes out the tracing's jitter."""
    curves = now.curves
    aside = (
        ((was - now.points) * curves.normals).sum(axis=1).clip(-_LEEWAY * reach, _LEEWAY * reach)
    )
    shift = curves.normals * curves.smoothed(aside * trusted * np.float32(_CALM), 1.5)[:, None]
    return now._replace(points=now.points + shift, held=now.held + shift)


def _with_ends(now: Lines, moved: Lines, is_left: Array) -> Lines:
    """The lines, and what `is_left` of the last frame's, which thins and so shrinks to nothing."""
    firmness = moved.firmness - np.float32(_FASTEST)
    is_left = is_left & (firmness > 0)
    runs, taken = relinked(moved.curves, is_left.astype(np.int64), reach=-1, turn=0)
    left, taken = runs.where(is_left[taken]), taken[is_left[taken]]
    return Lines(
        np.concatenate([now.points, left.points]),
        np.concatenate([now.starts, left.starts[1:] + len(now.points)]),
        np.concatenate([now.held, moved.held[taken]]),
        np.concatenate([now.firmness, firmness[taken]]),
        now.ids,
    )
