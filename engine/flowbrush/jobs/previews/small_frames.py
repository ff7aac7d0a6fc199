"""The frames of a preview. They take longer to read than to draw, so they are kept."""

import dataclasses
from collections.abc import Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.jobs.inputs.for_stacks import StackInputs, layers_in, open_job
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.inputs.painted_keys import with_key
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import FOCUS_WORDS, Layer
from flowbrush.jobs.spec.motion_choice import chosen_motion
from flowbrush.media.bar_finding import inside_own_bars
from flowbrush.media.frame import REFERENCE_HEIGHT, Frame
from flowbrush.media.materials import Materials
from flowbrush.media.planes import of_layer
from flowbrush.media.scaling import scaled
from flowbrush.styles.registry import STYLES
from flowbrush.system.file_versions import version_of

SHARP_ROWS = REFERENCE_HEIGHT // 2
_UNREAD: dict[str, Any] = {"preset": None, "settings": {}, "hold": 1, "reseed": None}
_UNREAD |= {"show_focus": False, "opacity": 1.0, "blend": "over", "under": "paper"}
_UNREAD |= {"show_guesses": False, **Materials()._asdict()}
"""Values for what has no bearing on the frames that are read."""
_DISTANCES = {"depth_from": 1.0, "depth_to": 2.0, "focus_distance": 1.0, "focus_range": 0.2}
"""Stand-ins for those that are applied to the small frames, so that a change reads nothing."""


class SmallFrames:
    """Call `open` for each picture, before anything else."""

    def __init__(self) -> None:
        self._opened: tuple[object, Inputs] | None = None
        self._followed: dict[str, str] = {}
        """The latest carried masks, for which many frames have been read."""
        self._read: object = None
        self._frames: dict[tuple[int, int], Frame] = {}
        """By their rows and their numbers."""
        self._keys: dict[int, tuple[object, Floats | None]] = {}
        """By their frames: each one's version, and its paint."""

    def open(self, job: Job, *, has_same_files: bool = False) -> Inputs:
        """Keys and marks come and go unannounced, unless the caller knows that they have not."""
        motions = [chosen_motion(job.solo(place), True) for place in range(len(job.layers))]
        more = [(each.reseed, _distances(each)) for each in job.layers]
        facts = _as_read(job), job.is_stack, motions, more
        may_differ = not has_same_files and any(map(_names_loose_files, job.layers))
        if may_differ or self._opened is None or self._opened[0] != facts:
            self._opened = facts, open_job(job, is_preview=True)
            self._share_carried_masks(job, self._opened[1])
        inputs = self._opened[1]
        others = (n for own in layers_in(inputs) for n in (*own.keys, *own.dabs.files))
        self._read_small(job, inputs, sorted({inputs.numbers[0], *others}))
        self._read_keys(inputs)
        return inputs

    def facts_for(self, layer: Layer) -> object:
        """It changes with anything that this layer sees of the frames."""
        return self._read, _distances(layer), [version for version, _ in self._keys.values()]

    def sharp_shape(self, number: int) -> Shape:
        return self._frames[SHARP_ROWS, number].whole_shape

    def read(self, inputs: Inputs, rows: int, numbers: Sequence[int]) -> Iterator[Deferred[Frame]]:
        """With its first two arguments, this is a `Reader`."""
        for number in numbers:
            if (rows, number) not in self._frames:
                self._frames[rows, number] = _within(self._frames[SHARP_ROWS, number], rows)
            frame = _with_distances(self._frames[rows, number], inputs)
            yield ready(frame.having(key=self._keys[number][1]) if number in self._keys else frame)

    def _share_carried_masks(self, job: Job, inputs: Inputs) -> None:
        for layer, own in zip(job.layers, layers_in(inputs), strict=True):
            for carried, files in own.carried:
                times = list(map(version_of, files))
                facts = carried.extent, job.view, layer.mask_channel, times
                carried.known, carried.name = self._followed, partial(repr, facts)
        for name in list(self._followed)[: -3 * len(job.layers)]:
            del self._followed[name]

    def _read_keys(self, inputs: Inputs) -> None:
        self._keys = {number: self._keys[number] for number in inputs.keys if number in self._keys}
        for number, path in inputs.keys.items():
            version = version_of(path), inputs.view
            if number not in self._keys or self._keys[number][0] != version:
                keyed = with_key(self._frames[SHARP_ROWS, number], inputs.keys, inputs.view)
                self._keys[number] = version, keyed["key"]

    def _read_small(self, job: Job, inputs: Inputs, numbers: list[int]) -> None:
        files = [each.file_for(n) for each in inputs.sources for n in numbers]
        files += inputs.key_files if job.is_stack else []
        directed = (own for own in layers_in(inputs) if own.direction)
        files += [path for own in directed for path in own.files_of(inputs.numbers[0]).values()]
        times = list(map(version_of, files))
        same_look = _as_read(job, style="pencil", keys=None, guesses=None)
        covers = inputs.covers if isinstance(inputs, StackInputs) else []
        objects: list[object] = [cover.all_patterns for cover in covers]
        for own in layers_in(inputs):
            facts = own.facts_of(inputs.numbers[0])
            facts |= {"focus at": None} if _is_focused_by_depth(own) else {}
            objects.append((own.focus and own.focus.facts, bool(own.direction), facts))
        has_rest = "rest_position" in inputs.needed
        read = same_look, job.is_stack, objects, numbers, inputs.keeps_bars, has_rest, times
        if read == self._read:
            return
        # The bars are found in the frame itself, which spares reading it twice.
        # The frames are kept for other styles, which may need other passes.
        needed = inputs.needed | {row.name for style in STYLES.values() for row in style.passes}
        whole = dataclasses.replace(inputs, keys={}, keeps_bars=False, needed=needed)
        if isinstance(whole, StackInputs):
            unbounded = [
                dataclasses.replace(each, layer=_without_range(each.layer)) for each in covers
            ]
            whole = dataclasses.replace(whole, covers=unbounded)
        frames = whole.frames(numbers)
        if inputs.keeps_bars:
            frames = map(inside_own_bars, frames)
        self._frames = {(SHARP_ROWS, each.number): _within(each, SHARP_ROWS) for each in frames}
        self._read = read


def _with_distances(frame: Frame, inputs: Inputs) -> Frame:
    """With each focus by depth as it is set now, and each cover cut to its range of depth."""
    for place, own in enumerate(layers_in(inputs)):
        if frame.number not in own.read:
            continue
        planes = own.focus.planes(frame, None) if own.focus and _is_focused_by_depth(own) else {}
        if isinstance(inputs, StackInputs):
            if (cover := inputs.covers[place]).layer.has_depth_range:
                things = frame[of_layer("cover", place)]
                things = frame.alpha if things is None else things
                planes["cover"] = cover.of_depth(frame) * (
                    np.float32(1) if things is None else things
                )
            planes = {of_layer(name, place): each for name, each in planes.items()}
        frame = frame.having(**planes)
    return frame


def _is_focused_by_depth(own: Inputs) -> bool:
    return own.focus is not None and own.focus.facts == "depth"


def _names_loose_files(layer: Layer) -> bool:
    is_marked = layer.carry_mask or layer.focus not in FOCUS_WORDS
    return bool(layer.keys or layer.reseed or layer.direction or is_marked)


def _distances(layer: Layer) -> object:
    return [(getattr(layer, name), layer.animation.get(name)) for name in _DISTANCES]


def _without_range(layer: Layer) -> Layer:
    return dataclasses.replace(layer, depth_from=None, depth_to=None, animation={})


def _as_read(job: Job, **more: Any) -> Job:
    def plain(layer: Layer) -> Layer:
        same: Any = {name: value for name, value in _DISTANCES.items() if layer.is_set(name)}
        same |= {"focus_strength": float(layer.has_focus), "animation": {}}
        return dataclasses.replace(layer, **same, **_UNREAD, **more)

    return dataclasses.replace(job, layers=tuple(map(plain, job.layers)))


def _within(frame: Frame, rows: int) -> Frame:
    return scaled(frame, min(rows / frame.whole_shape[0], 1))
