"""Draw one frame small, again and again, as its settings change."""

import dataclasses
from collections import defaultdict
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import cv2

from flowbrush.arrays import Shape
from flowbrush.jobs.compiling.listener import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.inputs.dabs import DabFiles
from flowbrush.jobs.inputs.for_stacks import StackInputs, focus_notes, layers_in
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.pipeline.drawing import Result, draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.retouching import retouched
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.previews.small_frames import SHARP_ROWS, SmallFrames
from flowbrush.jobs.previews.step_cache import StepCache
from flowbrush.jobs.running.material_checks import check_materials
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.stacking import Stacked, draw_stack
from flowbrush.kernels.remembering import Memory
from flowbrush.marks.placement.retouches import Keys
from flowbrush.media.filters import resize
from flowbrush.media.frame import quantize
from flowbrush.media.writing.pictures import choose_encoding, write_pixels
from flowbrush.styles.registry import find_style
from flowbrush.system.file_versions import version_of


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
    """Keeps the latest frames, and the results of the steps that have drawn them."""

    def __init__(self) -> None:
        self._frames = SmallFrames()
        self._drawn: dict[tuple[int, int], _Drawn] = defaultdict(_Drawn)
        """By their rows, and by their place in the stack."""
        self._memories: dict[int, Memory] = defaultdict(Memory)
        """By the rows of a draft. That of a sharp picture would be too large."""

    def draw(
        self,
        job: Job,
        report: Reporter,
        draft_rows: int | None = None,
        *,
        has_same_files: bool = False,
    ) -> None:
        """Draw the job's first frame into its output, a PNG or a TIFF.

        A draft is drawn smaller, to follow a slider, and enlarged to the usual size.
        `has_same_files` is as in `SmallFrames.open`.
        """
        job = dataclasses.replace(job, parts=None, strokes=None)
        for layer in job.layers:
            check_materials(layer)
        with announcing_compiles(report, is_anchored=job.motion == "surface"):
            inputs = self._frames.open(job, has_same_files=has_same_files)
            with self._memories[draft_rows].for_one_picture() if draft_rows else nullcontext():
                result = self._result(job, inputs, draft_rows or SHARP_ROWS)
            number = inputs.numbers[0]
            said = focus_notes(inputs)
            for message in [*said, *(inputs.remarks if isinstance(inputs, StackInputs) else ())]:
                report({"event": "note", "number": number, "message": message})
            _write(Path(job.output), result, self._frames.sharp_shape(number))

    def _result(self, job: Job, inputs: Inputs, rows: int) -> Result:
        number, read, layers = inputs.numbers[0], partial(self._frames.read, inputs, rows), []
        for place, (layer, own) in enumerate(zip(job.layers, layers_in(inputs), strict=True)):
            hold = layer.hold_at(number) if own.is_anchored else 1
            drawn = self._drawn[rows, place]
            frame = self._frames.facts_for(layer), number, own.is_anchored
            painter = drawn.painter(layer, frame, hold)
            # With keys, the frame is painted straight from them, without the frames between.
            motion = "surface" if own.is_anchored else "estimate"
            motion = "auto" if own.recalls_paint else motion
            shot = Shot(read, sorted({number, *own.keys}), own.keys, motion)
            find = partial(_retouched, job, place, shot, own.dabs, hold)
            painter = dataclasses.replace(painter, dabbed=drawn.dabbed(own.dabs, find))
            layers.append(dataclasses.replace(Stacked.of(job, place, shot, painter), kept=drawn))
        if isinstance(inputs, StackInputs):
            (result,) = draw_stack(job, Shot(read, [number]), layers)
        else:
            (result,) = draw(shot, painter, [number])
        return result


def _write(path: Path, result: Result, shape: Shape) -> None:
    """In 8 bits. A TIFF is not compressed, so that Blender loads it in a millisecond."""
    encoding = dataclasses.replace(choose_encoding(path.suffix), is_compressed=False)
    planes = [result.rgb] if result.alpha is None else [result.rgb, result.alpha]
    pixels = resize(cv2.merge([quantize(each, encoding.dtype) for each in planes]), shape)
    write_pixels(path, pixels, encoding, "Flowbrush", is_scratch=True)


def _retouched(job: Job, place: int, shot: Shot, dabs: DabFiles, hold: int) -> Painter:
    """The dabs may be on other frames, so this does without the kept steps."""
    painter = dataclasses.replace(Painter.of(job.layers[place]), hold=hold, animation={})
    shot = Stacked.of(job, place, shot).shot if job.is_stack else shot
    return retouched(dataclasses.replace(shot, dabs=dabs.for_shot()), painter)
