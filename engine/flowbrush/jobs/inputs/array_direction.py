"""A layer's focus, carried mask and direction, from the arrays that a program gives."""

from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import UsageError
from flowbrush.jobs.inputs import focus_maps
from flowbrush.jobs.inputs.array_series import as_keys
from flowbrush.jobs.inputs.carried_masks import CarriedMask
from flowbrush.jobs.inputs.direction.arrays import direction_of
from flowbrush.jobs.inputs.direction.sources import Direction, Footage
from flowbrush.jobs.inputs.focus_maps import Focus, Material
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.covers import Cover
from flowbrush.media.frame import Frame


class Frames(Protocol):
    """The program's frames, which can be had in any order."""

    @property
    def numbers(self) -> range: ...

    @property
    def passes(self) -> set[str]: ...

    def with_passes(
        self, numbers: Iterable[int], passes: Iterable[str] = ()
    ) -> Iterator[Frame]: ...

    def carried(self, marks: Mapping[int, Array], channel: str) -> CarriedMask: ...

    def footage(self, layer: Layer) -> Footage: ...


class ArrayDirector:
    """`given` are the layer's arrays."""

    def __init__(self, layer: Layer, given: Mapping[str, Any], frames: Frames) -> None:
        self._layer, self._frames = layer, frames
        self._marks = {name: as_keys(given.get(name)) for name in ("mask", "focus")}
        self._focus: Focus | None = None
        self._given_direction = given.get("direction", layer.direction)
        for name in self._marks:
            if isinstance(given.get(name), Mapping) and not self._marks[name]:
                raise UsageError(f"The {name} has no marks; give one, as in {{0: picture}}.")
        if layer.carry_mask != bool(self._marks["mask"]):
            raise UsageError("Rough marks need both mask={0: picture} and carry_mask=True.")

    def planes(self, frame: Frame, focus_mask: Floats | None) -> dict[str, Array | None]:
        found: dict[str, Array | None] = {}
        if self._layer.has_focus:
            self._focus = self._focus or self._chosen(focus_mask)
            found |= self._focus.planes(frame, focus_mask)
        if self._layer.carry_mask:
            mask = self._carried_mask.on(frame)
            found["mask"] = np.zeros(frame.shape, np.float32) if mask is None else mask
        if self._layer.material("direction"):
            found["direction"] = self._direction.on(frame)
        return found

    @cached_property
    def _direction(self) -> Direction:
        return direction_of(self._given_direction, self._frames.footage(self._layer))

    @cached_property
    def _carried_mask(self) -> CarriedMask:
        return self._frames.carried(self._marks["mask"], self._layer.mask_channel)

    def _chosen(self, mask: Floats | None) -> Focus:
        layer, frames = self._layer, self._frames
        if layer.subjects:
            cover = Cover.of(Layer(layer.style, objects=layer.subjects), (), {}, {})
            check_names(cover, frames)
            return focus_maps.of_objects(cover, "the objects")
        if mask is not None:
            return focus_maps.of_mask(mask)
        if self._marks["focus"]:
            return focus_maps.of_carried(frames.carried(self._marks["focus"], layer.mask_channel))
        choose = focus_maps.of_depth if layer.focus == "depth" else focus_maps.automatic
        found = frames.passes, frames.numbers, frames.with_passes
        return choose(layer, Material(*found, lambda: frames.carried({}, "auto")))


def check_names(cover: Cover, frames: Frames) -> None:
    """Raise unless some frame has the object id of each name."""
    numbers = frames.numbers if "object_id" in frames.passes else ()
    ids = (each.planes["object_id"] for each in frames.with_passes(numbers, ["object_id"]))
    for name in cover.unmatched((None, np.unique(each).view(np.uint32)) for each in ids):
        raise UsageError(
            f"No object id is that of '{name}'; give its whole name or its number, with the "
            "pass object_id, or give a mask in its place."
        )
