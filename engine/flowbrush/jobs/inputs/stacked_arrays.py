"""The arrays that a program gives for a stack, as a shot for each layer."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from dataclasses import replace
from typing import Any

import numpy as np

from flowbrush.errors import UsageError
from flowbrush.jobs.inputs.array_series import as_guide, as_keys, as_pass, as_picture, warn
from flowbrush.jobs.inputs.from_arrays import ArrayInputs
from flowbrush.jobs.inputs.painted_keys import as_paint, check_proportions
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.stack.covers import Cover, shadows_of, with_layer_planes
from flowbrush.jobs.stack.stacking import Stacked
from flowbrush.media.frame import Frame
from flowbrush.media.planes import GUIDES, OBJECT_ID, OVER, PASSES, REST_POSITION, of_layer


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
        for place, arrays in enumerate(own):
            guides = (name for name in GUIDES if name in arrays)
            self._planes |= {of_layer(n, place): as_guide(n, arrays[n]) for n in guides}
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
            own = replace(shot, keys=numbers, motion=motion, marks_from=origin)
            layers.append(Stacked.of(self._job, place, own))
        return shot, layers

    def _frames(self, numbers: Sequence[int]) -> Iterator[Frame]:
        for number in numbers:
            position = number - self._first
            frame = self._frame(number, self._images.at(position), self._planes.keys() & PASSES)
            for place, cover in enumerate(self._covers):
                guides = {name: of_layer(name, place) for name in GUIDES}
                own = {
                    n: self._plane(its, frame) for n, its in guides.items() if its in self._planes
                }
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
        def ids_at(position: int) -> tuple[None, Any]:
            frame = self._frame(self._first + position, self._images.at(position), ())
            labels = as_pass(OBJECT_ID, self._at(OBJECT_ID.name, position), frame)
            return None, np.unique(labels).view(np.uint32)

        count = self._images.count or 0
        present = map(ids_at, range(count if OBJECT_ID.name in self._planes else 0))
        for name in cover.unmatched(present) if count else ():
            raise UsageError(
                f"No object id is that of '{name}'; give its whole name or its number, with the "
                f'pass object_id, or give named_masks={{"{name}": mask}}.'
            )
        if cover.layer.shadows and (name := shadows_of(cover.layer)) not in cover.masks:
            warn(f"No shadows are covered, because no mask is named '{name}'.")
