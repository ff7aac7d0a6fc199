"""All that a stack reads: each frame once, with the planes of all its layers."""

import dataclasses
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.inputs.object_names import ObjectNames
from flowbrush.jobs.inputs.opening import (
    choose_motion,
    open_inputs,
    open_layer,
    open_passes,
    open_picture,
)
from flowbrush.jobs.inputs.painted_keys import as_paint, check_proportions
from flowbrush.jobs.spec.history import first_shown, with_held_drawings
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.stack.covers import Cover, with_layer_planes
from flowbrush.media.frame import Edges, Frame
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.planes import DEPTH, of_layer
from flowbrush.media.reading.sources import Source, open_source
from flowbrush.styles.registry import find_style


@dataclass(frozen=True)
class StackInputs(Inputs):
    """It has no masks and no keys of its own. Its `reach` is what the layers are drawn on."""

    layers: list[Inputs]
    """Each as if it were a job's only one, with any masks that stand in for its objects."""
    covers: list[Cover]
    over: Source | None
    remarks: list[str]
    """Notes for the user."""

    @property
    def sources(self) -> list[Source]:
        masks = (mask.source for layer in self.layers for mask in layer.masks.values())
        return [self.source, *masks, *self.passes, *filter(None, [self.over])]

    @property
    def key_files(self) -> list[Path]:
        return [path for layer in self.layers for path in layer.keys.values()]

    def files_of(self, number: int) -> dict[str, Path]:
        """Only those that no layer reads."""
        return {"over": self.over.file_for(number)} if self.over else {}

    def _directed(self, frames: Iterator[Frame], numbers: list[int]) -> Iterator[Frame]:
        for place in range(len(self.layers)):
            frames = self._with_planes_of(place, frames, numbers)
        return self._with_ground(self.over, frames, numbers) if self.over else frames

    def _with_planes_of(
        self, place: int, frames: Iterator[Frame], numbers: list[int]
    ) -> Iterator[Frame]:
        layer = self.layers[place]
        for frame, masks in layer.with_masks(frames, numbers):
            if masks is not None:
                own = layer.own_planes(frame, masks, self._focus_below(place, frame))
                frame = with_layer_planes(frame, place, self.covers[place], own, masks.values())
            yield frame.having(cryptomatte=None) if place == len(self.layers) - 1 else frame

    def _focus_below(self, place: int, frame: Frame) -> dict[str, Array | None] | None:
        """The planes of a lower layer that follows the same subject, as those of a look do."""
        own = self.layers[place].focus
        for lower, layer in enumerate(self.layers[:place]):
            is_drawn = frame[of_layer("focus", lower)] is not None
            if is_drawn and own and layer.focus and own.has_subject_of(layer.focus, frame.number):
                return {name: frame[of_layer(name, lower)] for name in ("focus", "subject")}
        return None

    def _with_ground(
        self, over: Source, frames: Iterator[Frame], numbers: list[int]
    ) -> Iterator[Frame]:
        def picture(number: int) -> Floats:
            return as_paint(
                next(pictures if moves else over.frames(list(over.files), self.view, ()))
            )

        moves, shown = len(over.files) > 1, set(self.reach).intersection(numbers)
        pictures = over.frames(sorted(shown), self.view, ())
        return (
            each.having(over=picture(each.number)) if each.number in shown else each
            for each in frames
        )


def layers_in(inputs: Inputs) -> list[Inputs]:
    """What each of a job's layers reads, be it a stack or not."""
    return inputs.layers if isinstance(inputs, StackInputs) else [inputs]


def focus_notes(inputs: Inputs) -> list[str]:
    """What the layers have taken for the subject. Mostly they all say the same."""
    said = (note for own in layers_in(inputs) if own.focus for note in own.focus.notes())
    return list(dict.fromkeys(said))


def open_job(job: Job, was_carried: bool = False, *, is_preview: bool = False) -> Inputs:
    """As `open_inputs`, but for a stack too."""
    if not job.is_stack:
        return open_inputs(job, was_carried, is_preview=is_preview)
    source, asked = open_picture(job)
    solos = [job.solo(place) for place in range(len(job.layers))]
    motions = [choose_motion(each, source, asked, was_carried) for each in solos]
    origin = asked[0] if is_preview or job.marks_from is None else job.marks_from
    available = asked if is_preview else list(source.files)
    origins = [None if find_style(each.style).keyed else origin for each in job.layers]
    facts = zip(job.layers, (motion == "surface" for motion in motions), origins, strict=True)
    shown = with_held_drawings(
        asked, available, [partial(first_shown, *each, available) for each in facts]
    )

    naming = next((each for each in solos if each.top.reads_objects), solos[0])
    names = ObjectNames.of(
        job, [source, *open_passes(naming, source, asked, with_rest_position=False)]
    )
    covers = [names.cover_of(job, place) for place in range(len(solos))]
    remarks = [text for each in covers for text in names.remarks(each, job.unmatched == "refuse")]
    layers = []
    for solo, cover in zip(solos, covers, strict=True):
        stand_ins = {f"mask for {name}": names.masks[name] for name in cover.masks}
        solo = dataclasses.replace(solo, marks_from=origin, bars="draw")
        layers.append(
            open_layer(solo, source, shown, was_carried, is_preview=is_preview, stand_ins=stand_ins)
        )
    used = {name for cover in covers for name in cover.masks}
    used |= {name for layer in job.layers for name in layer.focus_objects or ()}
    remarks += [
        f"no layer uses the mask named '{n}'" for n in job.named_masks or () if n not in used
    ]
    passes = list(
        {(each.only_pass, each.name): each for layer in layers for each in layer.passes}.values()
    )
    # The Cryptomatte that is asked for by name is read last, and so replaces any other.
    passes.sort(key=lambda each: each.only_pass == "cryptomatte")
    _check_depth(job, [source, *passes])
    if names.source is None:
        covers = [dataclasses.replace(each, patterns={}) for each in covers]
    is_carried = any(layer.marks_from is not None for layer in layers)
    return StackInputs(
        source,
        asked,
        job.view,
        masks={},
        passes=passes,
        keeps_bars=job.bars == "keep" and not any(layer.keys for layer in layers),
        keys={},
        edges=Edges(),
        needed=frozenset().union(*(layer.needed for layer in layers)),
        stretches=[],
        motion=next((motion for motion in motions if motion != "surface"), "surface"),
        marks_from=origin if is_carried else None,
        reach=shown,
        layers=layers,
        covers=covers,
        over=_open_over(job.over, source, shown) if job.over else None,
        remarks=remarks,
    )


def _check_depth(job: Job, sources: list[Source]) -> None:
    if not any(DEPTH.name in (*each.header.passes, each.only_pass) for each in sources):
        for layer in (layer for layer in job.layers if layer.has_depth_range):
            raise FlowbrushError(
                f"{sources[0].name} has no depth pass for the range of the layer {layer.title}; "
                "render one, or give the layer a mask."
            )


def _open_over(location: str, source: Source, numbers: list[int]) -> Source:
    over = open_source(location)
    over.check_picture()
    check_proportions(f"picture {over.name}", over.header.shape, source.header.shape, "give it")
    if len(over.files) > 1:
        if missing := [number for number in numbers if number not in over.files]:
            raise FlowbrushError(
                f"{over.name} has no frame {describe_numbers(missing)} to lay the layers on; "
                "give one picture, or frames with the input's numbers."
            )
        over.check(numbers)
    return over
