"""A job: an input, an output, and the layers that are drawn. Light enough for Blender."""

import dataclasses
import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.json_files import check_keys
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.option import Option, check_options, option, options_of, path_option
from flowbrush.media.colour.view import View
from flowbrush.styles.registry import find_style

_RATE = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?)(?:/([1-9][0-9]{0,8}))?")
_SLOWEST_RATE, _FASTEST_RATE = Fraction(1, 100), 1000
_SPAN = re.compile(r"\s*(-?[0-9]{1,9})\s*(?:-\s*(-?[0-9]{1,9})\s*)?")


@dataclass(frozen=True)
class Job:
    """An instance is always valid, as far as can be told without opening its files."""

    layers: tuple[Layer]
    """From the bottom up. A job has one."""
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
        decides_pixels=False,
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
        check_options(self)
        view = {name: each.parse(getattr(self.view, name)) for name, each in VIEW_OPTIONS.items()}
        object.__setattr__(self, "view", View(**view))
        self.choose_frames([])
        self.cut_frames()
        self.rate()

    @classmethod
    def of(
        cls, /, input: Any = None, output: Any = None, style: Any = None, **values: Any
    ) -> "Job":
        """A job with one layer, from the keys of a job file. `view` is a `View` or a dict."""
        check_keys("job", values, _KEYS)
        view = values.pop("view", None)
        if not isinstance(view := {} if view is None else view, View):
            if not isinstance(view, dict):
                raise UsageError('view must pair names with values, as in {"exposure": 1}.')
            check_keys("job", view, VIEW_OPTIONS)
            view = View(**view)
        own = {name: values.pop(name) for name in _LAYER_KEYS if name in values}
        return cls((Layer(style, **own),), input, output, view=view, **values)

    @property
    def top(self) -> Layer:
        """The uppermost layer: the one that flags, keywords and a job file's keys describe."""
        return self.layers[-1]

    def values(self) -> dict[str, Any]:
        """The job by the keys of a job file, as `Job.of` takes it."""
        found = {name: getattr(self.top if name in _LAYER_KEYS else self, name) for name in _KEYS}
        return found | {"settings": dict(self.top.settings), "view": dataclasses.asdict(self.view)}

    def changed(self, **values: Any) -> "Job":
        """The job with other values for these keys, be they its own or its layer's."""
        return Job.of(**self.values() | values)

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
_LAYER_KEYS = [each.name for each in dataclasses.fields(Layer)]
_KEYS = list(dict.fromkeys(["input", "output", *_LAYER_KEYS, *options_of(Job), "view"]))


def with_paths(values: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """A job's `values`, which need not be valid, with each of its paths changed."""

    def changed(part: Any, is_path: Callable[[str, object], bool]) -> Any:
        if not isinstance(part, dict):
            return part
        return {
            name: change(str(value)) + "/" * str(value).endswith("/")
            if is_path(name, value)
            else value
            for name, value in part.items()
        }

    def among(options: dict[str, Option]) -> Callable[[str, object], bool]:
        return lambda name, value: name in options and options[name].names_a_path(value)

    def is_file_setting(name: str, value: object) -> bool:
        declared = find_style(values["style"]).params.settings() if values.get("style") else []
        files = [setting.name for setting in declared if setting.kind == "file"]
        return name in files and isinstance(value, str | Path) and bool(value)

    inner = {"view": among(VIEW_OPTIONS), "settings": is_file_setting}
    nested = {name: changed(values[name], inner[name]) for name in inner.keys() & values.keys()}
    return changed(values, among(OPTIONS)) | nested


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
