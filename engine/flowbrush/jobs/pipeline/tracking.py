"""The one step that goes through the frames in order. All state between frames lives here."""

from dataclasses import dataclass, field
from typing import Any

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.jobs.pipeline.cutting_out import Mattes
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.spec.animation import needs_new_marks
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame, Surround
from flowbrush.motion.measuring import Link
from flowbrush.styles.params import Params
from flowbrush.styles.style import FOR_PAINT, Marks


@dataclass(frozen=True)
class Analysed:
    """All that is still needed of a frame once its features are known."""

    number: int
    shape: Shape
    features: Any
    object_id: Array | None
    coherence_mask: Floats | None
    mattes: Mattes = field(metadata=FOR_PAINT)
    surround: Surround | None = field(metadata=FOR_PAINT)
    is_key: bool = False
    lender: int | None = None
    """As in `FromKeys`."""

    @classmethod
    def of(cls, frame: Frame, features: Any, **more: Any) -> "Analysed":
        known = frame["object_id"], frame["coherence_mask"], Mattes.of(frame), frame.surround
        return cls(frame.number, frame.shape, features, *known, **more)

    @classmethod
    def by(cls, painter: Painter, frame: Frame) -> "Analysed":
        """The source that shows through a mask is the frame as it was given."""
        seen = painter.directed(frame)
        features = painter.method.analyse(seen, painter.params_at(frame.number))
        return cls.of(frame.having(object_id=seen["object_id"]), features)


class Tracker:
    """Carries the marks through a shot. A drawing is held for its frames, or up to a cut or a key.

    `resumed` are the marks of the first frame, which an earlier run has drawn.
    """

    def __init__(self, painter: Painter, resumed: Marks | None = None) -> None:
        self.marks: Marks = {}
        self.still_to_show = 0
        """For how many more frames the latest drawing is held."""
        self._painter, self._resumed = painter, resumed
        self._before: Params | None = None

    def follow(self, frame: Analysed, link: Link) -> bool:
        """Move into the next frame. Returns whether it gets a new drawing."""
        params = self._painter.params_at(frame.number)
        held = self.still_to_show > 0 and link.kind != "cut" and not frame.is_key
        if self._resumed is not None:
            self.marks, self._resumed = self._resumed, None
        else:
            timestep = self._timestep(frame, link, params, held)
            carried = self.marks if timestep.motion else {}
            self.marks = self._painter.method.track(carried, frame.features, timestep, params)
        length = self.still_to_show if held else self._painter.hold_at(frame.number)
        self.still_to_show, self._before = length - 1, params
        return not held

    def _timestep(self, frame: Analysed, link: Link, params: Params, held: bool) -> TimeStep:
        jumped = self._before is not None and needs_new_marks(self._before, params)
        motion = None if jumped or params.coherence == 0 else link.motion
        # Marks are renewed once for each drawing, but follow the motion of every frame.
        coherence, mask = (1.0, None) if held else (params.coherence, frame.coherence_mask)
        return TimeStep(
            frame.number, frame.shape, motion, params.seed, coherence, frame.object_id, mask
        )
