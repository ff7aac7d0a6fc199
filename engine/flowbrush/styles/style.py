"""What a style is: a light declaration, and a method that is loaded when there is work."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias

from flowbrush.errors import unknown_name
from flowbrush.media.planes import DEPTH, NORMAL, OBJECT_ID, RenderPass
from flowbrush.styles.params import Params

if TYPE_CHECKING:
    from flowbrush.arrays import Array, Floats
    from flowbrush.marks.finishing.painted_edges import Redraw
    from flowbrush.marks.finishing.parts import Parts
    from flowbrush.marks.placement.particles import TimeStep
    from flowbrush.marks.placement.retouches import Keys
    from flowbrush.media.frame import Frame
    from flowbrush.motion.measuring import Motion

Marks: TypeAlias = dict[str, "Array"]
"""All that a style carries from frame to frame. Empty at the start of a shot and after a cut."""

FOR_PAINT = {"for_paint": True}
"""Metadata for a field of a style's features that `track` does not read, so no farm stores it."""


class Neighbour(NamedTuple):
    """A later frame of the same shot, with the motion that leads into it."""

    features: Any
    motion: Motion


@dataclass(frozen=True)
class Method:
    """A style's three steps. None of them keeps state or changes its arguments."""

    analyse: Callable[[Frame, Any], Any]
    """(frame, params) -> features"""
    track: Callable[[Marks, Any, TimeStep, Any], Marks]
    """(marks, features, timestep, params) -> marks"""
    paint: Callable[[Marks, Any, Any, Sequence[Neighbour]], Parts]
    """(marks, features, params, ahead) -> parts"""
    lookahead: int = 0
    """How many later frames `paint` is shown, unless a cut or the end comes first."""
    edge: Callable[[Marks, Any, Any, Floats], Redraw] | None = None
    """(marks, features, params, picture) -> how the marks redraw the borders of alpha and masks.

    Without it, the dark marks of the picture overshoot.
    """
    carrier: Carrier | None = None
    """For a style with keys. Its features are then `FromKeys`."""
    under: Callable[[Marks, Any, Any, Array], Keys] | None = None
    """(marks, features, params, dab) -> the marks that show under it. See `nearest_keys`, which
    serves without it."""


@dataclass(frozen=True)
class Carrier:
    """The steps that take something from key frames both ways: paint, marks or a guide picture.

    None of them keeps state or changes its arguments.
    """

    analyse: Callable[[Frame, Any], Any]
    """(frame, params) -> features"""
    prepare: Callable[[Frame, Any], Any]
    """(frame with its plane `key`, params) -> key"""
    start: Callable[[Any], Marks]
    """(key) -> the marks on the key's own frame"""
    carry: Callable[[Marks, Any, Any, TimeStep, Any], Marks]
    """(marks, key, features, timestep, params) -> marks, one frame further from the key.

    It is the same step in both directions. Without motion, it fits the key to another shot.
    """
    misfit: Callable[[Marks], float]
    """(marks) -> how badly they suit their frame, from 0 to 1"""
    join: Callable[[Marks, Sequence[Carried], TimeStep], Marks] = lambda joint, sweeps, timestep: {}
    """(joint, sweeps, timestep) -> joint: how the two sweeps are weighed. It goes forward only."""
    survey: Callable[[Any, Frame], Any] | None = None
    """(key, its frame with rest positions) -> named tuples of arrays, for every frame to see."""


class Carried(NamedTuple):
    """What one sweep brings from a key to a frame."""

    key: Any
    """As `Carrier.prepare` made it."""
    marks: Marks
    distance: int
    """In frames, from the key. It is 0 on the key's own frame."""


class FromKeys(NamedTuple):
    """What a `Carrier` brings to a frame."""

    frame: Frame
    features: Any
    sweeps: list[Carried]
    """One or two. The earlier key's comes first."""
    joint: Marks
    """As `Carrier.join` made it."""
    timestep: TimeStep
    lender: int | None
    """The frame of the key that was borrowed, in a shot that has none."""
    surveys: Mapping[int, Any]
    """As `Carrier.survey` made them, by their frames. Empty without rest positions."""


@dataclass(frozen=True)
class Style:
    """A style's name, settings and presets. Importing it loads no heavy library."""

    name: str
    label: str
    summary: str
    params: type[Params]
    presets: Mapping[str, Mapping[str, object]]
    """Changes to the defaults, by name."""
    load: Callable[[Any], Method]
    """Imports the method for these params."""
    revision: int = 0
    """Raised when the same settings come to give another look, so that no job mixes the two."""
    keyed: bool = False
    """Whether it needs painted keys. Its method then has a `carrier`."""
    passes: tuple[RenderPass, ...] = (DEPTH, NORMAL, OBJECT_ID)
    """Those that it looks at. No others are read, except those that the motion needs."""
    anchors: bool = False
    """Whether its marks can be anchored to the surface, so that each frame is drawn alone."""
    has_strokes: bool = False
    """Whether its `Parts` have `strokes`, which can leave as such."""
    materials: tuple[str, ...] = ()
    """Those of `media.materials.MATERIALS` that have a meaning for it."""
    is_own: bool = False
    """Whether it comes from another package."""

    def takes(self, params: Params) -> tuple[str, ...]:
        """Its `materials` with these settings. A published method adds nothing to its paper."""
        return () if getattr(params, "method", "") == "published" else self.materials

    def draws_alone(self, params: Params) -> bool:
        """Whether it can take the motion `surface` with these settings."""
        return self.anchors and getattr(params, "method", "") != "published"

    @property
    def preset_names(self) -> list[str]:
        return ["default", *self.presets]

    def resolve(self, preset: str | None, settings: Mapping[str, object]) -> Params:
        """The defaults, changed by the preset and then by `settings`."""
        if preset is not None and preset not in self.preset_names:
            raise unknown_name(f"{self.name} preset", preset, self.preset_names)
        return self.params.from_values({**self.presets.get(preset or "", {}), **settings})
