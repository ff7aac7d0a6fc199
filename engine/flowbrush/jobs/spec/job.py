"""A job: everything that one render needs, checked, and its JSON form. Light enough for Blender."""

import dataclasses
import json
import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.animation import Animation, checked_animation
from flowbrush.jobs.spec.json_files import (
    check_keys,
    has_short_escapes,
    load_document,
    save_document,
)
from flowbrush.jobs.spec.presets import is_preset_file, load_preset
from flowbrush.media.colour.view import View
from flowbrush.media.planes import GUIDES
from flowbrush.styles.params import Params, Setting
from flowbrush.styles.registry import find_style

VERSION = 1
MOTION = Setting(
    "motion",
    "choice",
    "auto",
    "Motion",
    "Where motion comes from. Auto takes the Vector pass when it agrees with the pictures",
    choices=("auto", "pass", "estimate"),
)
MOTION_QUALITY = Setting(
    "motion_quality",
    "choice",
    "normal",
    "Motion Quality",
    "How closely motion is estimated where there is no Vector pass. Fine takes longer",
    choices=("normal", "fine"),
    since="0.4",
)
BARS = Setting(
    "bars",
    "choice",
    "keep",
    "Black Bars",
    "Keep the bars of a letterbox or a pillarbox as they are, or draw them like the picture",
    choices=("keep", "draw"),
    since="0.4",
)
EDGE = Setting(
    "edge",
    "choice",
    "sharp",
    "Edge",
    "Keep the borders of the alpha and the mask as they are, or let the marks draw them",
    choices=("sharp", "painted"),
    since="0.4",
)
MASK_AS = Setting(
    "mask_as",
    "choice",
    "mix",
    "Mask As",
    "Where the mask is black, mix the source back in, or make the result transparent",
    choices=("mix", "alpha"),
    since="0.4",
)
MASK_CHANNEL = Setting(
    "mask_channel",
    "choice",
    "auto",
    "Mask Channel",
    "Whether a mask's shape is in its luminance or in its alpha",
    choices=("auto", "luminance", "alpha"),
)
HOLD = Setting("hold", "int", 1, "Hold", "Show each drawing for this many frames", range=(1, 1000))
SCALE = Setting(
    "scale", "float", 1.0, "Scale", "Size of the result, relative to the input", range=(0.1, 8)
)
CHUNK = Setting("chunk", "int", 12, "Chunk", "Frames in each task of a farm", range=(1, 100000))
_EXISTING = ("refuse", "resume", "overwrite", "update")
_OPTIONS = (
    MOTION,
    MOTION_QUALITY,
    BARS,
    EDGE,
    MASK_AS,
    MASK_CHANNEL,
    HOLD,
    SCALE,
    CHUNK,
    Setting("existing", "choice", "refuse", "", "", choices=_EXISTING),
    Setting("passes_offset", "int", 0, "", "", range=(-(10**9), 10**9)),
    Setting("threads", "int", None, "", "", range=(1, 4096)),
    Setting("bit_depth", "int", None, "", "", range=(8, 32)),
)
_RATE = re.compile(r"([0-9]{1,9}(?:\.[0-9]{1,20})?)(?:/([1-9][0-9]{0,8}))?")
_SLOWEST_RATE, _FASTEST_RATE = Fraction(1, 100), 1000
_SPAN = re.compile(r"\s*(-?[0-9]{1,9})\s*(?:-\s*(-?[0-9]{1,9})\s*)?")


@dataclass(frozen=True)
class Job:
    """An instance is always valid, as far as can be told without opening its files."""

    input: str
    output: str
    style: str
    preset: str | None = None
    settings: Mapping[str, object] = field(default_factory=dict)
    frames: str | None = None
    motion: str = MOTION.default
    mask: str | None = None
    hold: int = HOLD.default
    scale: float = SCALE.default
    layer: str | None = None
    view: View = field(default_factory=View)
    bit_depth: int | None = None
    threads: int | None = None
    existing: str = "refuse"
    """What to do about results that are already there."""
    size_mask: str | None = None
    coherence_mask: str | None = None
    passes: str | None = None
    """Where the passes are, if not in the input's own files."""
    passes_offset: int = 0
    """What is added to a frame's number to get that of its passes."""
    animation: Animation = field(default_factory=dict)
    cuts: str = "auto"
    """auto, none, or the first frame of each new shot"""
    chunk: int = CHUNK.default
    # Stored digests hold a job's repr, so these reach a digest through `added_options` instead.
    motion_quality: str = field(default=MOTION_QUALITY.default, repr=False)
    bars: str = field(default=BARS.default, repr=False)
    keys: str | None = field(default=None, repr=False)
    """Painted pictures, under the input's frame numbers."""
    guesses: str | None = field(default=None, repr=False)
    """A second output, which shows where no key had the paint."""
    edge: str = field(default=EDGE.default, repr=False)
    mask_as: str = field(default=MASK_AS.default, repr=False)
    mask_channel: str = field(default=MASK_CHANNEL.default, repr=False)
    input_space: str | None = field(default=None, repr=False)
    """What the input's values mean, in place of what its files say."""
    fps: str | float | None = field(default=None, repr=False)
    """A movie's frames a second, as a number or as text such as `24000/1001`."""
    audio: str | None = field(default=None, repr=False)
    """A movie's sound: a file, or `none`."""

    def __post_init__(self) -> None:
        for name in ("input", "output", "style", "cuts"):
            _check_text(name, getattr(self, name))
        for name in ("preset", "frames", "layer", "passes", "keys", "guesses", *GUIDES):
            _check_text(name, getattr(self, name), optional=True)
        for name in ("input_space", "audio"):
            _check_text(name, getattr(self, name), optional=True)
        for option in _OPTIONS:
            if getattr(self, option.name) is not option.default:
                object.__setattr__(self, option.name, option.parse(getattr(self, option.name)))
        if not isinstance(self.settings, Mapping):
            raise UsageError('settings must pair names with values, as in {"seed": 1}.')
        _check_view(self.view)
        object.__setattr__(self, "animation", checked_animation(self.animation, self.params()))
        for name in ("keys", "guesses"):
            if getattr(self, name) and not find_style(self.style).keyed:
                raise UsageError(f"{self.style} takes no {name}; use the style paint-over.")
        check_edge(self.style, self.edge)
        self.choose_frames([])
        self.cut_frames()
        self.rate()

    def params(self) -> Params:
        """The settings, apart from their animation."""
        style = find_style(self.style)
        if self.preset and is_preset_file(self.preset):
            return style.resolve(None, {**load_preset(Path(self.preset), style), **self.settings})
        return style.resolve(self.preset, self.settings)

    def added_options(self) -> list[tuple[str, object]]:
        """The options that release 0.3 lacked, unless they are at their defaults."""
        added = [(option, getattr(self, option.name)) for option in _OPTIONS if option.since]
        return [(option.name, value) for option, value in added if value != option.default]

    def rate(self) -> Fraction | None:
        """`fps` exactly. 23.976, 29.97 and their like stand for the rates of NTSC."""
        if self.fps is None:
            return None
        match = _RATE.fullmatch(str(self.fps).strip())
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


def check_edge(style: str, edge: str) -> None:
    if edge != EDGE.default and find_style(style).keyed:
        raise UsageError(f"{style} has no marks of its own to paint an edge; set edge to sharp.")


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


def save_job(job: Job, path: Path) -> None:
    save_document(path, VERSION, dataclasses.asdict(job))


def load_job(path: Path) -> Job:
    """Read a job file. Its relative paths start at its own folder."""

    def build(data: dict[str, Any]) -> Job:
        job = job_from_json(data, path.parent)
        if has_short_escapes(path):
            with_paths(job, _unless_escaped)
        return job

    return load_document(path, "job", VERSION, build)


def _unless_escaped(path: str) -> str:
    """In JSON, the backslash of `results\\take1` makes a tab of the `t`."""
    for part in (Path(path), *Path(path).parents):
        if (found := re.search(r"[\t\n\r\f\x08]", part.name)) and not part.exists():
            raise UsageError(
                f"the backslash in {json.dumps(part.name, ensure_ascii=False)} makes "
                f"{json.dumps(found[0])[1:-1]} a control character; write / or two backslashes."
            )
    return path


def with_paths(job: Job, change: Callable[[str], str]) -> Job:
    """The job with each of its paths changed."""
    data = dataclasses.asdict(dataclasses.replace(job, settings=_plain(job.settings)))
    _change_paths(data, data["view"], change)
    data["view"] = View(**data["view"])
    return Job(**data)


def _plain(settings: Mapping[str, object]) -> dict[str, object]:
    return {name: str(v) if isinstance(v, Path) else v for name, v in settings.items()}


def job_from_json(data: dict[str, Any], folder: Path) -> Job:
    view = data.get("view") or {}
    if not isinstance(view, dict):
        raise UsageError('view must pair names with values, as in {"exposure": 1}.')
    for values, kind in ((data, Job), (view, View)):
        check_keys("job", values, (member.name for member in dataclasses.fields(kind)))
    _change_paths(data, view, lambda text: str(folder / text))
    required: dict[str, Any] = dict.fromkeys(("input", "output", "style"))
    fields: dict[str, Any] = required | data | {"view": View(**view)}
    return Job(**fields)


def _change_paths(data: dict[str, Any], view: dict[str, Any], change: Callable[[str], str]) -> None:
    names = "input", "output", "passes", "keys", "guesses", *GUIDES
    paths = [(data, name) for name in names] + [(view, "config")]
    if data.get("audio") != "none":
        paths.append((data, "audio"))
    if is_preset_file(data.get("preset")):
        paths.append((data, "preset"))
    if isinstance(data.get("settings"), dict) and data.get("style"):
        declared = find_style(data["style"]).params.settings()
        paths += [
            (data["settings"], setting.name) for setting in declared if setting.kind == "file"
        ]
    for values, name in paths:
        text = values.get(name)
        if text and isinstance(text, str) and not text.startswith("ocio://"):
            values[name] = change(text) + "/" * text.endswith("/")


def _check_text(name: str, value: object, optional: bool = False) -> None:
    if value is None and optional:
        return
    if value is None or value == "":
        raise UsageError(f"The job has no {name}; give one.")
    if not isinstance(value, str) or "\0" in value:
        raise UsageError(f"{name} cannot be {value!r}; give text in quotes.")


def _check_view(view: View) -> None:
    for name in ("config", "display", "view", "look", "working_space"):
        _check_text(name, getattr(view, name), optional=True)
    for name, low, high in (("exposure", -32, 32), ("gamma", 0.001, 5)):
        value = getattr(view, name)
        if not (isinstance(value, int | float) and low <= value <= high):
            raise UsageError(f"{name} cannot be {value!r}; give a number from {low} to {high}.")
