"""The digests of a stack: each layer's own, and for a frame, those of all that it shows."""

from functools import cached_property, partial
from typing import Any

from flowbrush.jobs.identity.canonical import digest_of
from flowbrush.jobs.identity.digests import Identity
from flowbrush.jobs.inputs.for_stacks import StackInputs
from flowbrush.jobs.spec.history import first_shown, with_held_drawings
from flowbrush.jobs.spec.job import Job
from flowbrush.media.writing.pictures import Encoding

_REVISION = 1
"""Of how layers are held and laid. It is added to those of the styles."""


class LayerIdentity(Identity):
    """A layer's pictures before they are laid. A change to another layer leaves it as it is."""

    def __init__(
        self, job: Job, stack: StackInputs, place: int, encoding: Encoding, known: dict[str, str]
    ) -> None:
        super().__init__(job.solo(place), stack.layers[place], encoding, known)
        self._stack, self._cover = stack, stack.covers[place]

    @cached_property
    def recipe(self) -> dict[str, Any]:
        stack = self._stack
        bars = stack.keeps_bars and (
            "own" if stack.is_anchored else stack.bars and stack.bars.sides
        )
        return super().recipe | {"bars": bars, "objects": self._cover.all_patterns}


class StackIdentity(Identity):
    def __init__(
        self, job: Job, inputs: StackInputs, encoding: Encoding, known: dict[str, str]
    ) -> None:
        super().__init__(job, inputs, encoding, known)
        self.layers = [
            LayerIdentity(job, inputs, n, encoding, known) for n in range(len(job.layers))
        ]
        self.revision = _REVISION + sum(layer.revision for layer in self.layers)
        self.earlier = self.layers[-1].earlier
        self._stack = inputs

    @cached_property
    def recipe(self) -> dict[str, Any]:
        return {
            "layers": [layer.recipe for layer in self.layers],
            "blends": [layer.blend for layer in self._job.layers],
            "over": bool(self._job.over),
        }

    def digest(self, number: int, borrows: bool = False) -> str:
        reach, pairs = self._stack.reach, zip(self._job.layers, self._stack.layers, strict=True)
        earliest = [partial(first_shown, a, b.is_anchored, b.marks_from, reach) for a, b in pairs]
        shown = with_held_drawings([number], reach, earliest)
        keyed = [bool(layer.keys) and borrows for layer in self._stack.layers]
        facts = {
            "recipe": self._of_recipe,
            "layers": [
                [layer.digest(n, way) for n in shown]
                for layer, way in zip(self.layers, keyed, strict=True)
            ],
            "opacities": [
                [each.value_at("opacity", n) for n in shown] for each in self._job.layers
            ],
            "files": self._files_of(shown),
        }
        return digest_of(facts)

    @cached_property
    def _of_recipe(self) -> str:
        return digest_of(self.recipe)

    @cached_property
    def _but_for_inputs(self) -> str:
        opacities = [each.opacity for each in self._job.layers]
        return digest_of([self.recipe, opacities, [each._but_for_inputs for each in self.layers]])
