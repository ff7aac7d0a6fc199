"""A job: everything that one render needs, checked, and its JSON form. Light enough for Blender."""

import dataclasses
import json
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError, unknown_name
from flowbrush.media.atomic import replacing
from flowbrush.media.view import View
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
HOLD = Setting("hold", "int", 1, "Hold", "Show each drawing for this many frames", range=(1, 1000))
SCALE = Setting(
    "scale", "float", 1.0, "Scale", "Size of the result, relative to the input", range=(0.1, 8)
)
_OPTIONS = (
    MOTION,
    HOLD,
    SCALE,
    Setting("existing", "choice", "refuse", "", "", choices=("refuse", "resume", "overwrite")),
    Setting("threads", "int", None, "", "", range=(1, 4096)),
    Setting("bit_depth", "int", None, "", "", range=(8, 32)),
)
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

    def __post_init__(self) -> None:
        for name in ("input", "output", "style"):
            _check_text(name, getattr(self, name))
        for name in ("preset", "frames", "mask", "layer"):
            _check_text(name, getattr(self, name), optional=True)
        for option in _OPTIONS:
            if getattr(self, option.name) is not option.default:
                object.__setattr__(self, option.name, option.parse(getattr(self, option.name)))
        if not isinstance(self.settings, Mapping):
            raise UsageError('settings must pair names with values, as in {"seed": 1}.')
        _check_view(self.view)
        self.params()
        self.choose_frames([])

    def params(self) -> Params:
        return find_style(self.style).resolve(self.preset, self.settings)

    def choose_frames(self, available: Iterable[int]) -> list[int]:
        """Those of `available` that the job asks for."""
        if self.frames is None:
            return list(available)
        spans = frame_spans(self.frames)
        return [number for number in available if any(number in span for span in spans)]


def frame_spans(text: str) -> list[range]:
    """The ranges in a text such as `1-12,20`."""
    matches = [_SPAN.fullmatch(part) for part in text.split(",")]
    spans = [range(int(m[1]), int(m[2] or m[1]) + 1) if m else range(0) for m in matches]
    if not all(spans):
        raise UsageError(f"frames cannot be '{text}'; give a range such as 1-24, or 1-12,20.")
    return spans


def save_job(job: Job, path: Path) -> None:
    text = json.dumps({"version": VERSION, **dataclasses.asdict(job)}, indent=2, default=str)
    with replacing(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def load_job(path: Path) -> Job:
    """Read a job file. Its relative paths start at its own folder."""
    try:
        # Given bytes, json detects UTF-8, UTF-16 and a byte-order mark.
        return _from_json(json.loads(path.read_bytes()), path.parent)
    except OSError as error:
        raise UsageError(f"Cannot read {path} ({error.strerror}); check the path.") from error
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid JSON ({error}); mend it, in UTF-8.") from error


def _from_json(data: Any, folder: Path) -> Job:
    version = data.pop("version", None) if isinstance(data, dict) else None
    if not isinstance(version, int) or version < 1:
        raise UsageError(f'a job is a JSON object with a version; add "version": {VERSION}.')
    if version > VERSION:
        raise UsageError(f"this job has format version {version}; update Flowbrush to run it.")
    view = data.get("view") or {}
    if not isinstance(view, dict):
        raise UsageError('view must pair names with values, as in {"exposure": 1}.')
    _check_keys(data, Job)
    _check_keys(view, View)
    paths = [(data, "input"), (data, "output"), (data, "mask"), (view, "config")]
    if isinstance(data.get("settings"), dict) and data.get("style"):
        declared = find_style(data["style"]).params.settings()
        paths += [
            (data["settings"], setting.name) for setting in declared if setting.kind == "file"
        ]
    for values, name in paths:
        text = values.get(name)
        if text and isinstance(text, str) and not text.startswith("ocio://"):
            values[name] = str(folder / text) + "/" * text.endswith("/")
    required: dict[str, Any] = dict.fromkeys(("input", "output", "style"))
    return Job(**required | data | {"view": View(**view)})


def _check_keys(values: Mapping[str, object], kind: type) -> None:
    known = [member.name for member in dataclasses.fields(kind)]
    for name in values:
        if name not in known:
            raise unknown_name("job key", name, known)


def _check_text(name: str, value: object, optional: bool = False) -> None:
    if value is None and optional:
        return
    if value is None or value == "":
        raise UsageError(f"The job has no {name}; give one.")
    if not isinstance(value, str) or "\0" in value:
        raise UsageError(f"{name} cannot be {value!r}; give text in quotes.")


def _check_view(view: View) -> None:
    for name in ("config", "display", "view", "look"):
        _check_text(name, getattr(view, name), optional=True)
    for name, low, high in (("exposure", -32, 32), ("gamma", 0.001, 5)):
        value = getattr(view, name)
        if not (isinstance(value, int | float) and low <= value <= high):
            raise UsageError(f"{name} cannot be {value!r}; give a number from {low} to {high}.")
