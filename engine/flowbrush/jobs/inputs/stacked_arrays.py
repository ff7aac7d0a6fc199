"""The arrays that a program gives for a stack, as a shot for each layer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.inputs.array_direction import ArrayDirector, check_names
from flowbrush.jobs.inputs.array_series import as_guide, as_keys, as_picture, guides_in, warn
from flowbrush.jobs.inputs.from_arrays import ArrayInputs
from flowbrush.jobs.inputs.painted_keys import as_paint, check_proportions
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.stack.covers import Cover, shadows_of, with_layer_planes
from flowbrush.jobs.stack.stacking import Stacked
from flowbrush.media.frame import Frame
from flowbrush.media.planes import GUIDES, OVER, REST_POSITION, of_layer


class StackedArrays(ArrayInputs):
    """`own` has each layer's arrays, as `given` has the job's."""

    def __init__(
        self,
        job: Job,
        images: Iterable[Any],
        given: Mapping[str, Any],
        own: Sequence[Mapping[str, Any]],
        first: int = 1,
    ) -> None:
        super().__init__(job, images, given, first)
        named = given.get("named_masks", {})
        self._covers = [Cover.of(layer, named, {}, {}) for layer in job.layers]
        self._layer_keys = [as_keys(each.get("keys")) for each in own]
        self._reseeds = [each.get("reseed") for each in own]
        for place, arrays in enumerate(own):
            self._planes |= {of_layer(n, place): each for n, each in guides_in(arrays).items()}
        self._directors = [ArrayDirector(*each, self) for each in zip(job.layers, own, strict=True)]
        self._planes |= {f"mask@for {n}": as_guide(f"mask {n}", each) for n, each in named.items()}
        self._planes |= {OVER.name: as_guide("over", given["over"])} if "over" in given else {}
        for name in named.keys() - {name for cover in self._covers for name in cover.masks}:
            warn(f"No layer uses the mask named '{name}'.")

    def stack(self, cleanup: ExitStack) -> tuple[Shot, list[Stacked]]:
        """As `shot`, and the layers."""
        shot, layers = self.shot(cleanup), []
        for place, keys in enumerate(self._layer_keys):
            self._check_positions(keys)
            self._check_names(self._covers[place])
            motion = chosen_motion(self._job.solo(place), REST_POSITION.name in self._planes)
            if motion == "surface" and REST_POSITION.name not in self._planes:
                raise UsageError(
                    'The motion surface needs a pass; give passes={"rest_position": ...}.'
                )
            origin = None if keys or motion == "surface" else shot.marks_from
            numbers = sorted(self._first + position for position in keys)
            dabs = self._dabs(self._job.layers[place], self._reseeds[place])
            own = replace(shot, keys=numbers, motion=motion, marks_from=origin, dabs=dabs)
            layers.append(Stacked.of(self._job, place, own))
        return shot, layers

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        for number in numbers:
            position = number - self._first
            frame = self._frame(number, self._images.at(position), self.passes)
            for place, cover in enumerate(self._covers):
                guides = {name: of_layer(name, place) for name in GUIDES}
                own: dict[str, Any] = {
                    n: self._plane(its, frame) for n, its in guides.items() if its in self._planes
                }
                own |= self._directors[place].planes(frame, own.get("focus"))
                if (key := self._layer_keys[place].get(position)) is not None:
                    own["key"] = as_paint(as_picture(key))
                masks = [self._plane(f"mask@for {name}", frame) for name in cover.masks]
                frame = with_layer_planes(frame, place, cover, own, masks)
            if OVER.name in self._planes:
                over = as_picture(self._at(OVER.name, position))
                check_proportions("picture `over`", over.shape, frame.shape, "give it")
                frame = frame.having(over=as_paint(over))
            yield frame

    def _asked_channel(self, name: str) -> str:
        place = name.partition("@")[2]
        return self._job.layers[int(place)].mask_channel if place.isdecimal() else "auto"

    def _check_names(self, cover: Cover) -> None:
        if self.numbers:
            check_names(cover, self)
        if cover.layer.shadows and (name := shadows_of(cover.layer)) not in cover.masks:
            warn(f"No shadows are covered, because no mask is named '{name}'.")
