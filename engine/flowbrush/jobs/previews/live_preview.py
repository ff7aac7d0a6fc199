"""Draw one frame small, again and again, as its settings change."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.inputs.dabs import DabFiles
from flowbrush.jobs.inputs.for_stacks import StackInputs, focus_notes, layers_in, open_job
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.inputs.painted_keys import with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.drawing import Result, draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.retouching import retouched
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.previews.step_cache import StepCache
from flowbrush.jobs.running.material_checks import check_materials
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import FOCUS_WORDS, Layer
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.jobs.stack.stacking import Stacked, draw_stack
from flowbrush.marks.placement.retouches import Keys
from flowbrush.media.bar_finding import inside_own_bars
from flowbrush.media.filters import resize
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.materials import Materials
from flowbrush.media.scaling import scaled
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import STYLES, find_style
from flowbrush.system.file_versions import version_of

_ROWS, _ROUGH_ROWS = REFERENCE_HEIGHT // 2, REFERENCE_HEIGHT // 6
_UNREAD: dict[str, Any] = {"preset": None, "settings": {}, "hold": 1, "reseed": None}
_UNREAD |= {"show_focus": False, "opacity": 1.0, "blend": "over", "under": "paper"}
_UNREAD |= {"show_guesses": False, **Materials()._asdict()}
"""Values for what has no bearing on the frames that are read."""


class _Drawn:
    """What is kept of one layer at one size: the results of its steps, and its latest picture."""

    def __init__(self) -> None:
        self._frame: object = None
        self._layer: object = None
        self._steps = StepCache()
        self._result: Result | None = None
        self._dabbed: tuple[object, Keys | None] = None, None

    def painter(self, layer: Layer, frame: object, hold: int) -> Painter:
        """`frame` stands for all that is read."""
        params = layer.params()
        references = list(map(version_of, layer.files()))
        directing = layer.focus_strength, layer.show_focus, layer.materials
        if (frame := (frame, hold, layer.style, references, directing)) != self._frame:
            self._frame, self._steps, self._result = frame, StepCache(), None
        if (drawn := (params, layer.lies_on, layer.show_guesses)) != self._layer:
            self._layer, self._result = drawn, None
        painter = dataclasses.replace(Painter.of(layer), hold=hold, animation={})
        if layer.show_focus:
            return painter
        return dataclasses.replace(
            painter, method=self._steps.method(find_style(layer.style), params)
        )

    def dabbed(self, dabs: DabFiles, find: Callable[[], Painter]) -> Keys | None:
        """The keys that `find` gives its painter. It is called again only after a change."""
        times = list(map(version_of, dabs.paths))
        if (facts := (self._frame, self._layer, times)) != self._dabbed[0]:
            self._dabbed, self._result = (facts, find().dabbed), None
        return self._dabbed[1]

    def has(self, number: int) -> bool:
        return self._result is not None

    def load(self, number: int) -> Result:
        assert self._result is not None
        return self._result

    def save(self, result: Result) -> Result:
        self._result = result
        return result


class Previewer:
    """Keeps the latest frames, which take longer to read than to draw, and the steps' results."""

    def __init__(self) -> None:
        self._opened: tuple[object, Inputs] | None = None
        self._followed: dict[str, str] = {}
        """The latest carried masks, for which many frames have been read."""
        self._read: object = None
        self._frames: dict[int, dict[int, Frame]] = {}
        """By their rows, and by their numbers."""
        self._drawn: dict[tuple[int, int], _Drawn] = defaultdict(_Drawn)
        """By their rows, and by their place in the stack."""

    def draw(self, job: Job, report: Reporter, rough: bool = False) -> None:
        """Draw the job's first frame into the one file that is its output.

        A `rough` drawing is made smaller, to follow a slider, and enlarged to the usual size.
        """
        job, rows = (
            dataclasses.replace(job, parts=None, strokes=None),
            _ROUGH_ROWS if rough else _ROWS,
        )
        for layer in job.layers:
            check_materials(layer)
        with announcing_compiles(report):
            inputs = self._inputs_of(job)
            number = inputs.numbers[0]
            owners = layers_in(inputs)
            self._read_small(
                job,
                inputs,
                sorted(
                    {number}.union(
                        *(own.keys for own in owners), *(own.dabs.files for own in owners)
                    )
                ),
            )
            read, layers = partial(self._kept, inputs, rows), []
            for place, (layer, own) in enumerate(zip(job.layers, owners, strict=True)):
                hold = layer.hold_at(number) if own.is_anchored else 1
                drawn = self._drawn[rows, place]
                painter = drawn.painter(layer, (self._read, number, own.is_anchored), hold)
                # With keys, the frame is painted straight from them, without the frames between.
                motion = "surface" if own.is_anchored else "estimate"
                motion = "auto" if own.recalls_paint else motion
                shot = Shot(read, sorted({number, *own.keys}), own.keys, motion)
                find = partial(_retouched, job, place, shot, own.dabs, hold)
                painter = dataclasses.replace(painter, dabbed=drawn.dabbed(own.dabs, find))
                layers.append(
                    dataclasses.replace(Stacked.of(job, place, shot, painter), kept=drawn)
                )
            said = focus_notes(inputs)
            for message in [*said, *(inputs.remarks if isinstance(inputs, StackInputs) else ())]:
                report({"event": "note", "number": number, "message": message})
            if isinstance(inputs, StackInputs):
                (result,) = draw_stack(job, Shot(read, [number]), layers)
            else:
                (result,) = draw(shot, painter, [number])
        shape, output = self._frames[_ROWS][number].whole_shape, Path(job.output)
        rgb = resize(result.rgb, shape)
        alpha = None if result.alpha is None else resize(result.alpha, shape)
        write_picture(output, rgb, alpha, choose_encoding(output.suffix))

    def _kept(self, inputs: Inputs, rows: int, numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        return (ready(with_key(self._frames[rows][n], inputs.keys, inputs.view)) for n in numbers)

    def _inputs_of(self, job: Job) -> Inputs:
        """Opened again unless only the settings have changed. Keys can come and go unannounced."""
        motions = [chosen_motion(job.solo(place), True) for place in range(len(job.layers))]
        same_files = _as_read(job), job.is_stack, motions, [each.reseed for each in job.layers]
        has_keys = any(
            each.keys
            or each.reseed
            or each.carry_mask
            or each.direction
            or each.focus not in FOCUS_WORDS
            for each in job.layers
        )
        if has_keys or self._opened is None or self._opened[0] != same_files:
            self._opened = same_files, open_job(job, is_preview=True)
            self._share_carried_masks(job, self._opened[1])
        return self._opened[1]

    def _share_carried_masks(self, job: Job, inputs: Inputs) -> None:
        for layer, own in zip(job.layers, layers_in(inputs), strict=True):
            for carried, files in own.carried:
                times = list(map(version_of, files))
                facts = carried.extent, job.view, layer.mask_channel, times
                carried.known, carried.name = self._followed, partial(repr, facts)
        for name in list(self._followed)[: -3 * len(job.layers)]:
            del self._followed[name]

    def _read_small(self, job: Job, inputs: Inputs, numbers: list[int]) -> None:
        files = [each.file_for(n) for each in inputs.sources for n in numbers]
        files += inputs.key_files if job.is_stack else []
        directed = (own for own in layers_in(inputs) if own.direction)
        files += [path for own in directed for path in own.files_of(inputs.numbers[0]).values()]
        times = list(map(version_of, files))
        same_look = _as_read(job, style="pencil", keys=None, guesses=None)
        covers = inputs.covers if isinstance(inputs, StackInputs) else []
        objects: list[object] = [cover.all_patterns for cover in covers]
        objects += [
            (own.focus and own.focus.facts, bool(own.direction), own.facts_of(inputs.numbers[0]))
            for own in layers_in(inputs)
        ]
        has_rest = "rest_position" in inputs.needed
        if (
            read := (same_look, objects, numbers, inputs.keeps_bars, has_rest, times)
        ) == self._read:
            return
        # The bars are found in the frame itself, which spares reading it twice.
        # The frames are kept for other styles, which may need other passes.
        needed = inputs.needed | {row.name for style in STYLES.values() for row in style.passes}
        whole = dataclasses.replace(inputs, keys={}, keeps_bars=False, needed=needed)
        frames = whole.frames(numbers)
        if inputs.keeps_bars:
            frames = map(inside_own_bars, frames)
        small = [_within(frame, _ROWS) for frame in frames]
        self._frames = {
            rows: {frame.number: _within(frame, rows) for frame in small}
            for rows in (_ROWS, _ROUGH_ROWS)
        }
        self._read = read


def _retouched(job: Job, place: int, shot: Shot, dabs: DabFiles, hold: int) -> Painter:
    """The dabs may be on other frames, so this does without the kept steps."""
    painter = dataclasses.replace(Painter.of(job.layers[place]), hold=hold, animation={})
    shot = Stacked.of(job, place, shot).shot if job.is_stack else shot
    return retouched(dataclasses.replace(shot, dabs=dabs.for_shot()), painter)


def _as_read(job: Job, **more: Any) -> Job:
    def plain(layer: Layer) -> Layer:
        keyframes = {
            name: keys
            for name, keys in layer.animation.items()
            if name.startswith(("depth_", "focus_"))
        }
        strength = float(layer.focus_strength > 0)
        return dataclasses.replace(
            layer, animation=keyframes, focus_strength=strength, **_UNREAD, **more
        )

    return dataclasses.replace(job, layers=tuple(map(plain, job.layers)))


def _within(frame: Frame, rows: int) -> Frame:
    return scaled(frame, min(rows / frame.whole_shape[0], 1))
