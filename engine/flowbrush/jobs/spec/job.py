"""A job: an input, an output, and the layers that are drawn. Light enough for Blender."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.json_files import check_keys
from flowbrush.jobs.spec.layer import LAYER_KEYS, Layer, with_layer_paths
from flowbrush.jobs.spec.looks import layers_of, load_look, names_a_look_file
from flowbrush.jobs.spec.option import (
    Option,
    check_options,
    option,
    options_of,
    path_option,
    with_option_paths,
)
from flowbrush.jobs.spec.spelling import note_if_like_a_range
from flowbrush.media.colour.view import View
from flowbrush.styles.registry import find_style

_RATE = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?)(?:/([1-9][0-9]{0,8}))?")
_SLOWEST_RATE, _FASTEST_RATE = Fraction(1, 100), 1000
_SPAN = re.compile(r"\s*(-?[0-9]{1,9})\s*(?:-\s*(-?[0-9]{1,9})\s*)?")


@dataclass(frozen=True)
class Job:
    """An instance is always valid, as far as can be told without opening its files."""

    layers: tuple[Layer, ...]
    """From the bottom up, without those that are muted."""
    input: str = path_option(
        "Input",
        "A picture, a folder, a name_####.exr or name_%04d.exr pattern, or a movie",
        flags=(),
        required=True,
        manual="files.md",
    )
    output: str = path_option(
        "Output",
        "A folder, a pattern such as out_####.exr, a picture, or a movie",
        metavar="OUTPUT",
        flags=("-o", "--output"),
        required=True,
        decides_pixels=False,
        manual="command-line.md#input-and-output",
    )
    look_file: str | None = option(
        None,
        "Look File",
        "Draw the layers of this file, or of a look that comes with Flowbrush, in place of one "
        "style",
        metavar="FILE.json|NAME",
        is_path=names_a_look_file,
        in_python=True,
        manual="layers.md#look-files",
    )
    """Always None: `Job.of` puts the file's layers in its place."""
    over: str | None = path_option(
        "Over",
        "Lay the layers on these frames, in place of the input",
        in_python=True,
        in_blender="scene",
        manual="layers.md#how-layers-are-laid",
    )
    parts: str | None = path_option(
        "Parts",
        "Also write each layer's paint, lines, paper and relief, as one multilayer EXR a frame",
        metavar="OUTPUT.exr",
        decides_pixels=False,
        manual="layers.md#parts-for-compositing",
    )
    strokes: str | None = path_option(
        "Strokes",
        "For ink: also write each frame's strokes as an SVG file, with an id that lasts for each",
        metavar="OUTPUT.svg",
        decides_pixels=False,
        manual="ink.md#strokes-as-strokes",
    )
    cryptomatte: str | None = path_option(
        "Cryptomatte",
        "EXR files whose Cryptomatte tells the objects apart, in place of the input's own",
        in_blender="scene",
        manual="layers.md#what-a-layer-covers",
    )
    named_masks: Mapping[str, str] | None = path_option(
        "Named Masks",
        "A mask that stands in for the object or the collection of this name. It can be repeated",
        kind="pairs",
        metavar="NAME=INPUT",
        flags=("--named-mask",),
        in_python=True,
        manual="layers.md#a-look-on-footage",
    )
    unmatched: str = option(
        "refuse",
        "Unmatched Names",
        "What to do if the name of an object or a collection matches nothing",
        choices=("refuse", "note"),
        decides_pixels=False,
        manual="layers.md#what-a-layer-covers",
    )
    frames: str | None = option(
        None,
        "Frames",
        "Draw only these frames: 1-24, or 1-12,20, or -5-5 for frames -5 to 5",
        metavar="1-24",
        decides_pixels=False,  # Each frame's digest holds those before it.
        manual="command-line.md#part-of-a-shot",
    )
    marks_from: int | None = option(
        None,
        "Marks From",
        "The frame at which the marks begin, in place of the first that is drawn. They are carried "
        "forward and backward from it, so a frame stays the same when the range changes. The input "
        "must have that frame. Paint-over and the motion surface have no use for it",
        metavar="FRAME",
        range=(-(10**9), 10**9),
        decides_pixels=False,  # Each frame's digest holds the frames from there to it.
        in_python=True,
        manual="command-line.md#part-of-a-shot",
    )
    motion: str = option(
        "auto",
        "Motion",
        "Where motion comes from. Surface anchors the marks by the pass RestPosition, so that any "
        "frame can be drawn alone. Outside Blender, Auto does that if the pass is there. Otherwise "
        "it takes the Vector pass when that agrees with the pictures",
        choices=("auto", "surface", "pass", "estimate"),
        in_python=True,
        in_blender="look",
        manual="command-line.md#motion",
    )
    auto_motion: str = option(
        "any",
        "Auto Motion",
        "What the motion auto may choose. With carried, as in Blender, it is never the surface",
        choices=("any", "carried"),
        flags=(),
        decides_pixels=False,  # The motion that is chosen does.
    )
    motion_quality: str = option(
        "normal",
        "Motion Quality",
        "How closely motion is estimated where there is no Vector pass. Fine takes longer",
        choices=("normal", "fine"),
        in_python=True,
        in_blender="look",
    )
    cuts: str = option(
        "auto",
        "Cuts",
        "The first frame of each new shot, or none. Auto finds the cuts",
        metavar="auto|none|25,60",
        in_python=True,
        in_blender="shot",
        manual="files.md#cuts",
    )
    bars: str = option(
        "keep",
        "Black Bars",
        "Keep the bars of a letterbox or a pillarbox as they are, or draw them like the picture",
        choices=("keep", "draw"),
        in_python=True,
        in_blender="look",
        manual="files.md#black-bars",
    )
    passes: str | None = path_option(
        "Passes",
        "Render passes that are not in the input's own files: multilayer EXR, or a folder with a "
        "sequence for each pass",
        in_python=True,
        in_blender="scene",
        manual="files.md#passes",
    )
    passes_offset: int = option(
        0,
        "Passes Offset",
        "What is added to a frame's number to find its passes, if they are numbered differently",
        range=(-(10**9), 10**9),
        flags=(),
        decides_pixels=False,  # The files that it finds do.
    )
    layer: str | None = option(
        None,
        "View Layer",
        "The view layer or pass of an EXR to draw, in place of its picture",
        metavar="NAME",
        in_blender="scene",
        manual="files.md#layers-of-an-exr",
    )
    input_space: str | None = option(
        None,
        "Input Space",
        "What the input's values mean, in place of what its files say: srgb, linear, log, hlg, pq "
        "or the name of a colour space",
        metavar="NAME",
        in_python=True,
        in_blender="scene",
        manual="command-line.md#colour",
    )
    view: View = field(default_factory=View)
    """Its fields are the `VIEW_OPTIONS`."""
    scale: float = option(
        1.0,
        "Scale",
        "Size of the result, relative to the input. The marks are drawn sharp at that size",
        metavar="FACTOR",
        range=(0.1, 8),
        in_python=True,
        in_blender="scene",
    )
    bit_depth: int | None = option(
        None,
        "Bit Depth",
        "Bits for each channel of the result. Without it, 8, and 16 (half floats) for EXR",
        range=(8, 32),
        choices=("8", "16", "32"),
        decides_pixels=False,  # The encoding that is chosen does.
        manual="command-line.md#input-and-output",
    )
    fps: str | None = option(
        None,
        "Frame Rate",
        "A movie's frames a second, as 24 or 30000/1001. Without it, the input's, or else 24",
        metavar="N",
        decides_pixels=False,
        manual="movies.md#timing-and-sound",
    )
    audio: str | None = path_option(
        "Audio",
        "A movie's sound, in place of the input's",
        metavar="FILE|none",
        is_path=lambda value: value != "none",
        decides_pixels=False,
        manual="movies.md#timing-and-sound",
    )
    existing: str = option(
        "refuse",
        "Existing Results",
        "What to do with results that are already there. Update keeps the frames that this same "
        "job made, and replaces any others",
        choices=("refuse", "resume", "overwrite", "update"),
        flags=(),
        decides_pixels=False,
        manual="command-line.md#resuming",
    )
    threads: int | None = option(
        None,
        "Threads",
        "How many cores to use, in place of all. The result is the same with any number",
        metavar="N",
        range=(1, 4096),
        in_blender="preferences",
        decides_pixels=False,
    )
    memory: float | None = option(
        None,
        "Memory",
        "How many gigabytes the drawing may take, in place of two thirds of what is free. With "
        "more, more frames are drawn at once. The result is the same with any number",
        kind="float",
        metavar="GB",
        range=(0.1, 100000),
        in_blender="preferences",
        decides_pixels=False,
        in_python=True,
        manual="command-line.md#running-the-job",
    )
    chunk: int = option(
        12,
        "Chunk",
        "Frames in each task of a farm",
        metavar="N",
        range=(1, 100000),
        decides_pixels=False,
        manual="farm.md",
    )

    def __post_init__(self) -> None:
        if isinstance(self.fps, int | float):
            object.__setattr__(self, "fps", str(self.fps))
        note_if_like_a_range(self.frames)
        check_options(self)
        object.__setattr__(self, "layers", tuple(each for each in self.layers if not each.mute))
        if not self.layers:
            raise UsageError("Every layer is muted; unmute one.")
        if self.strokes and not any(
            find_style(each.style).has_strokes and not each.show_focus for each in self.layers
        ):
            if any(each.show_focus for each in self.layers):
                raise UsageError("The focus's map has no strokes to write; leave out --show-focus.")
            raise UsageError(f"{self.title} has no strokes to write; use the style ink.")
        view = {name: each.parse(getattr(self.view, name)) for name, each in VIEW_OPTIONS.items()}
        object.__setattr__(self, "view", View(**view))
        self.choose_frames([])
        self.cut_frames()
        self.rate()

    @classmethod
    def of(
        cls, /, input: Any = None, output: Any = None, style: Any = None, **values: Any
    ) -> "Job":
        """A job from the keys of a job file. `view` is a `View` or a dict.

        It has `layers`, or a `look_file`, or else one layer whose keys stand among its own.
        """
        check_keys("job", values, [*_KEYS, "layers"])
        if look_file := OPTIONS["look_file"].parse(values.pop("look_file", None)):
            if "layers" in values:
                raise UsageError("A job cannot have both layers and a look_file; remove one.")
            values = load_look(Path(look_file)) | values
        view = values.pop("view", None)
        if not isinstance(view := {} if view is None else view, View):
            if not isinstance(view, dict):
                raise UsageError('view must pair names with values, as in {"exposure": 1}.')
            check_keys("job", view, VIEW_OPTIONS)
            view = View(**view)
        own = {name: values.pop(name) for name in LAYER_KEYS if name in values}
        own |= {} if style is None else {"style": style}
        if "layers" in values and own:
            raise UsageError(
                f"With layers or a look file, {next(iter(own))} belongs to a layer; set it there."
            )
        layers = layers_of(values.pop("layers")) if "layers" in values else (Layer(**own),)
        return cls(layers, input, output, view=view, **values)

    @property
    def top(self) -> Layer:
        """The uppermost layer."""
        return self.layers[-1]

    @property
    def title(self) -> str:
        """Its styles, from the bottom up."""
        return "+".join(dict.fromkeys(layer.style for layer in self.layers))

    @property
    def is_stack(self) -> bool:
        """Whether it needs more than one style's picture, cut out by the alpha and the mask."""
        top = self.top
        is_limited = top.is_limited or (top.mask and top.mask_as == "mix" and top.longest_hold > 1)
        is_laid = top.is_set("opacity") or top.is_set("blend") or top.lies_on != "paper"
        return bool(len(self.layers) > 1 or is_limited or is_laid or self.over or self.parts)

    def solo(self, place: int) -> "Job":
        """The job that draws one layer, without what only decides how that is laid."""
        layer = self.layers[place]
        keyframes = {name: keys for name, keys in layer.animation.items() if name != "opacity"}
        drawn = dataclasses.replace(layer, opacity=1.0, blend="over", animation=keyframes)
        return dataclasses.replace(self, layers=(drawn,), over=None, parts=None, strokes=None)

    def values(self) -> dict[str, Any]:
        """The job by the keys of a job file, as `Job.of` takes it."""
        own = {name: getattr(self, name) for name in options_of(Job)}
        stack = {"layers": [layer.values() for layer in self.layers]}
        layers = stack if len(self.layers) > 1 else self.top.values()
        files = {name: own[name] for name in ("input", "output")}
        return files | layers | own | {"view": dataclasses.asdict(self.view)}

    def changed(self, **values: Any) -> "Job":
        """The job with other values for these keys: its own, `layers`, or its uppermost layer's."""
        own = {name: values.pop(name) for name in LAYER_KEYS if name in values}
        *lower, top = layers_of(values.pop("layers", self.layers))
        kept = {name: value for name, value in self.values().items() if name not in LAYER_KEYS}
        return Job.of(**kept | values | {"layers": [*lower, dataclasses.replace(top, **own)]})

    def rate(self) -> Fraction | None:
        """`fps` exactly. 23.976, 29.97 and their like stand for the rates of NTSC."""
        if self.fps is None:
            return None
        match = _RATE.fullmatch(self.fps.strip())
        rate = Fraction(match[1]) / Fraction(match[2] or 1) if match else Fraction(0)
        if not _SLOWEST_RATE <= rate <= _FASTEST_RATE:
            raise UsageError(
                f"fps cannot be {self.fps!r}; give a rate from 0.01 to 1000, as 24 or 30000/1001."
            )
        ntsc = Fraction(round(rate * Fraction(1001, 1000)) * 1000, 1001)
        is_ntsc = rate > 10 and rate.denominator > 1 and abs(rate - ntsc) < 0.005
        return ntsc if is_ntsc else rate.limit_denominator(1001)

    def cut_frames(self) -> list[int] | None:
        """The first frame of each new shot, or None if cuts are to be detected."""
        if self.cuts in ("auto", "none"):
            return None if self.cuts == "auto" else []
        matches = [_SPAN.fullmatch(part) for part in self.cuts.split(",")]
        if not all(match and not match[2] for match in matches):
            raise UsageError(f"cuts cannot be '{self.cuts}'; give auto, none, or frames: 25,60.")
        return sorted({int(match[1]) for match in matches if match})

    def choose_frames(self, available: Iterable[int]) -> list[int]:
        """Those of `available` that the job asks for."""
        return select_frames(self.frames, available)


def _view_option(name: str, help: str, **details: Any) -> Option:
    kind = "float" if "range" in details else "text"
    details = {"metavar": "NAME", "manual": "command-line.md#colour"} | details
    return Option(name, kind, getattr(View, name), name.title(), help, **details)


VIEW_OPTIONS = {
    each.name: each
    for each in (
        _view_option(
            "config",
            "An OpenColorIO config. Without one, scene-linear input is shown as plain sRGB",
            metavar="FILE",
            flags=("--ocio-config",),
            is_path=lambda value: not value.startswith("ocio://"),
        ),
        _view_option("display", "One of the config's displays"),
        _view_option("view", "One of the config's views"),
        _view_option("look", "One of the config's looks"),
        _view_option("exposure", "Brightens, in stops", metavar="STOPS", range=(-32, 32)),
        _view_option("gamma", "Is applied after the view", range=(0.001, 5), flags=()),
        _view_option(
            "working_space",
            "The config's name for the input's linear space, if that is not the config's own",
            flags=(),
        ),
    )
}
"""The keys within a job's `view`."""
OPTIONS = options_of(Layer) | options_of(Job)
"""A job's other keys, apart from `settings` and `animation`."""
_KEYS = list(dict.fromkeys(["input", "output", *LAYER_KEYS, *options_of(Job), "view"]))


def with_paths(values: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A job's `values`, which need not be valid, with each of its paths changed."""
    values = with_option_paths(with_layer_paths(values, change), options_of(Job), change)
    if isinstance(layers := values.get("layers"), list):
        values["layers"] = [with_layer_paths(layer, change) for layer in layers]
    if "view" in values:
        values["view"] = with_option_paths(values["view"], VIEW_OPTIONS, change)
    return values


def select_frames(text: str | None, available: Iterable[int]) -> list[int]:
    """Those of `available` that a text such as `1-12,20` names. None names them all."""
    if text is None:
        return list(available)
    spans = frame_spans(text)
    return [number for number in available if any(number in span for span in spans)]


def frame_spans(text: str) -> list[range]:
    """The ranges in a text such as `1-12,20`."""
    matches = [_SPAN.fullmatch(part) for part in text.split(",")]
    spans = [range(int(m[1]), int(m[2] or m[1]) + 1) if m else range(0) for m in matches]
    if not all(spans):
        raise UsageError(f"frames cannot be '{text}'; give a range such as 1-24, or 1-12,20.")
    return spans
