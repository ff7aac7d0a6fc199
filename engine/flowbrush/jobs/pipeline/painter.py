"""A layer that is ready to draw."""

from dataclasses import dataclass, field, replace
from typing import NamedTuple

from flowbrush.jobs.pipeline.focus_map import FOCUS_MAP
from flowbrush.jobs.spec.animation import Animation, params_at, value_at
from flowbrush.jobs.spec.layer import Layer
from flowbrush.marks.analysis.focus import focused
from flowbrush.marks.fields.sizes import LARGEST
from flowbrush.marks.placement.retouches import Keys
from flowbrush.media.frame import Frame
from flowbrush.media.materials import Materials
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
    focus_strength: float | None = None
    """None for a layer without a focus."""
    materials: Materials = field(default_factory=Materials)
    dabbed: Keys | None = None
    """As `reseeded` takes them. None until the shot's dabs have been looked at."""
    show_guesses: bool = False

    @classmethod
    def of(cls, layer: Layer) -> "Painter":
        params = layer.params()
        method, strength = find_style(layer.style).load(params), layer.focus_strength
        focus = strength if layer.has_focus else None
        method = FOCUS_MAP if layer.show_focus else method
        return cls(
            method,
            params,
            layer.hold,
            layer.animation,
            focus_strength=focus,
            materials=layer.materials,
            show_guesses=layer.show_guesses,
        )

    def params_at(self, number: int) -> Params:
        params = params_at(self.params, self.animation, number)
        # The published methods have one size for all their marks.
        is_sized = self.focus_strength is not None and getattr(params, "method", "") != "published"
        return params.enlarged(LARGEST) if is_sized else params

    def directed(self, frame: Frame) -> Frame:
        """The frame as the style is to see it."""
        if self.focus_strength is not None:
            frame = focused(frame, self._value("focus_strength", self.focus_strength, frame.number))
        return replace(frame, materials=self.materials_at(frame.number))

    def materials_at(self, number: int) -> Materials:
        strength = self._value("palette_strength", self.materials.palette_strength, number)
        return self.materials._replace(palette_strength=strength)

    def _value(self, name: str, usual: float, number: int) -> float:
        return value_at(self.animation.get(name, {number: usual}), number)

    def hold_at(self, number: int) -> int:
        """For how many frames a drawing that is made on this one is shown."""
        return value_at(self.animation["hold"], number) if "hold" in self.animation else self.hold

    @property
    def needs_motion(self) -> bool:
        """Without coherence there is nothing to move, but a held drawing must end at a cut."""
        is_keyframed = "coherence" in self.animation or "hold" in self.animation
        return self.params.coherence > 0 or self.hold > 1 or is_keyframed
