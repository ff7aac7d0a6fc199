"""A layer that is ready to draw."""

from dataclasses import dataclass, field
from typing import NamedTuple

from flowbrush.jobs.spec.animation import Animation, params_at, value_at
from flowbrush.jobs.spec.layer import Layer
from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style
from flowbrush.styles.style import Method


class InStack(NamedTuple):
    """How a layer is painted as one of a stack, which then holds its drawings and lays them."""

    paints_edge: bool
    sees_through: bool
    """Whether it is painted on black, and comes with the part `through`."""
    keeps_parts: bool


@dataclass(frozen=True)
class Painter:
    method: Method
    params: Params
    hold: int = 1
    animation: Animation = field(default_factory=dict)
    in_stack: InStack | None = None

    @classmethod
    def of(cls, layer: Layer) -> "Painter":
        params = layer.params()
        return cls(find_style(layer.style).load(params), params, layer.hold, layer.animation)

    def params_at(self, number: int) -> Params:
        return params_at(self.params, self.animation, number)

    def hold_at(self, number: int) -> int:
        """For how many frames a drawing that is made on this one is shown."""
        return value_at(self.animation["hold"], number) if "hold" in self.animation else self.hold

    @property
    def needs_motion(self) -> bool:
        """Without coherence there is nothing to move, but a held drawing must end at a cut."""
        is_keyframed = "coherence" in self.animation or "hold" in self.animation
        return self.params.coherence > 0 or self.hold > 1 or is_keyframed
