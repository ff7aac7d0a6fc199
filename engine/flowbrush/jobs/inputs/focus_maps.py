"""Where a layer's focus comes from, and its map for each frame. Files and arrays share this."""

import math
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.inputs.carried_masks import CarriedMask
from flowbrush.jobs.spec.animation import value_at
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.covers import Cover, share_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.subject.finding import MOTION_PASSES, moving_objects
from flowbrush.media.bar_finding import samples_of
from flowbrush.media.filters import blur, resize
from flowbrush.media.frame import Frame
from flowbrush.motion.warping import pixel_grid

_FALL_OFF = 3
"""At so many times the focus range from its distance, nothing is in focus."""
_KNOWN_BY = {
    "marks": "the marked subject",
    "blank marks": "nothing, because the marks are blank; paint over the subject",
    "motion": "what moves against the background",
    "sharpness": "what is sharp against blur",
    "": "no subject, so the picture is treated evenly",
}


@dataclass(frozen=True)
class Focus:
    map_of: Callable[[Frame, Floats | None], Floats | None]
    """(frame, the mask that was read for it) -> the plane `focus`, or None for an even picture"""
    notes: Callable[[], Sequence[str]]
    """What was chosen, in words for the user."""
    facts: object
    """What decides it, for a digest."""
    facts_of: Callable[[int], object] = lambda number: None
    """The same for one frame, beyond the files that are read for it."""
    has_outline: bool = False

    def has_subject_of(self, other: "Focus", number: int) -> bool:
        """Whether both have carried the same outline to this frame."""
        is_carried = self.facts == other.facts == "carried"
        return is_carried and self.facts_of(number) == other.facts_of(number)

    def planes(self, frame: Frame, mask: Floats | None) -> dict[str, Array | None]:
        focus = self.map_of(frame, mask)
        subject = (focus > 0.5).astype(np.int32) if focus is not None and self.has_outline else None
        return {"focus": focus, "subject": subject}


@dataclass(frozen=True)
class Material:
    """What an input offers to find a subject by."""

    passes: Collection[str]
    numbers: Sequence[int]
    """All that it has, so that no choice depends on the frames that are asked for."""
    read: Callable[[list[int], Collection[str]], Iterator[Frame]]
    """(numbers, passes) -> frames"""
    look_for_subject: Callable[[], CarriedMask]
    characters: Cover | None = None
    """The scene's rigged characters. None if it is not known whether it has any."""
    distances: Mapping[int, float] = field(default_factory=dict)
    """By frame: that of the object which the layer follows, or else the camera's focus, if any."""


def of_objects(cover: Cover, what: str, remarks: Sequence[str] = ()) -> Focus:
    def map_of(frame: Frame, mask: Floats | None) -> Floats:
        return cover.matte(frame, [] if mask is None else [mask])

    return Focus(map_of, lambda: [f"focus: {what}", *remarks], cover.all_patterns, has_outline=True)


def of_mask(first: Floats) -> Focus:
    """`first` is any one of its frames. A soft mask, such as a vignette, has no outline."""
    is_sharp = np.count_nonzero((first > 0.2) & (first < 0.8)) < 0.3 * np.count_nonzero(first > 0.8)
    return Focus(
        lambda frame, mask: mask, lambda: ["focus: the mask"], "mask", has_outline=bool(is_sharp)
    )


def of_carried(carried: CarriedMask) -> Focus:
    def map_of(frame: Frame, mask: Floats | None) -> Floats | None:
        return carried.on(frame)

    def notes() -> list[str]:
        return [f"focus{which}" for which in shot_notes(carried)]

    return Focus(map_of, notes, "carried", carried.facts_of, has_outline=True)


def shot_notes(carried: CarriedMask) -> Iterator[str]:
    found = carried.followed.found
    for first, kind in found:
        yield f" from frame {first}" * (len(found) > 1) + f": {_KNOWN_BY[kind]}"
    if lost := carried.lost_note():
        yield f": {lost}"


def of_depth(layer: Layer, material: Material) -> Focus:
    if "depth" not in material.passes:
        raise FlowbrushError(
            "The input has no depth pass for the focus; render one, or use a mask."
        )
    is_given = layer.is_set("focus_distance")
    what = "the camera's focus distance"
    what = f"the distance of {layer.focus_objects[0]}" if layer.focus_objects else what
    if not (is_given or material.distances):
        raise UsageError(f"The input does not tell {what}; give one with --focus-distance.")

    def distance_at(number: int) -> float:
        if is_given:
            return layer.value_at("focus_distance", number)
        return value_at(material.distances, number)

    def map_of(frame: Frame, mask: Floats | None) -> Floats:
        if not (distance := distance_at(frame.number)) and not is_given:
            return _what_is_near(frame, mask)
        away = np.abs(np.log(_depth_of(frame) / np.float32(max(distance, 1e-6))))
        reach = math.log1p(layer.value_at("focus_range", frame.number))
        return blur(ramp(away, _FALL_OFF * reach, reach), 0.5)

    what += ", or what is near while there is none" * (not all(material.distances.values()))
    what = "the distance that is set" if is_given else what
    return Focus(map_of, lambda: [f"focus: {what}"], "depth", distance_at)


def automatic(layer: Layer, material: Material) -> Focus:
    """Rigged characters, the camera's focus, or what is near; in footage, what stands out."""
    if (characters := material.characters) and characters.all_patterns:
        return of_objects(characters, "the rigged characters")
    if "depth" not in material.passes:
        return of_carried(material.look_for_subject())
    if material.distances or layer.is_set("focus_distance"):
        return of_depth(layer, material)
    # Files do not say what is rigged, but their vectors show what moves by itself.
    if characters is None and all(name in material.passes for name in MOTION_PASSES):
        frames = material.read(list(samples_of(material.numbers)), MOTION_PASSES)
        if len(
            ids := moving_objects(each for each in frames if each.planes.keys() >= {*MOTION_PASSES})
        ):
            said = f"focus: what moves by itself, which is {len(ids)} of the objects"
            return Focus(
                lambda frame, _: share_of(frame, ids),
                lambda: [said],
                ids.tolist(),
                has_outline=True,
            )
    return Focus(_what_is_near, lambda: ["focus: what is near"], "near")


def _what_is_near(frame: Frame, mask: Floats | None) -> Floats:
    """That is no clear subject, so it gets only the usual care, and the distance gets less."""
    depth, grid = _depth_of(frame), (36, 64)
    offsets = pixel_grid(grid) / np.array(grid[::-1]) - 0.5
    weights = np.exp(-12 * np.square(offsets).sum(axis=2))
    near = np.average(resize(1 / depth, grid).astype(np.float64) ** 2, weights=weights) ** -0.5
    return blur(ramp(np.log(depth / np.float32(near)), 1.0, 0.1), 0.5) * np.float32(0.5)


def _depth_of(frame: Frame) -> Floats:
    if (depth := frame["depth"]) is None:
        raise FlowbrushError(
            f"Frame {frame.number} has no depth pass for the focus; render it again."
        )
    return depth
