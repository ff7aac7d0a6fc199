"""Settings, declared once: the CLI, job files, Blender's panels and the reference read them."""

import dataclasses
import functools
import numbers
import os
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self, TypeAlias

from flowbrush.errors import FlowbrushError, UsageError, unknown_name
from flowbrush.system.typed_text import as_listed, with_home

Color: TypeAlias = tuple[float, float, float]
"""Display (sRGB) values in 0..1."""

_KINDS = {bool: "bool", int: "int", float: "float", str: "choice", tuple: "color"}
_TRUTHS = {"true": True, "on": True, "yes": True, "1": True}
_TRUTHS |= {"false": False, "off": False, "no": False, "0": False}


@dataclass(frozen=True)
class Setting:
    """One declared setting."""

    name: str
    kind: str
    """bool, int, float, choice, color, file or text"""
    default: Any
    label: str
    help: str
    range: tuple[float, float] | None = None
    choices: tuple[str, ...] = ()
    unit: str = ""
    """px (of a 1080-high picture), degrees, or nothing"""
    advanced: bool = False
    required: bool = False
    """For a file: the style cannot run without one."""
    at_birth: bool = False
    """Whether it affects only newborn marks. Settings in px count as such without this flag."""
    is_mark_size: bool = False
    """Whether it is a size that `Guidance.size_mask` multiplies."""
    outlasts_presets: bool = False

    @property
    def part_of_look(self) -> bool:
        """Whether choosing a preset sets it. Files and text are always kept."""
        return self.kind not in ("file", "text") and not self.outlasts_presets

    @property
    def allowed(self) -> str:
        """The valid values, in words."""
        if self.range:
            noun = "a whole number" if self.kind == "int" else "a number"
            return f"{noun} from {self.range[0]} to {self.range[1]}"
        if self.kind in ("file", "text"):
            return "a picture's file" if self.kind == "file" else "text"
        if self.kind == "color":
            return "a colour such as #f4efe2 or 0.9,0.9,0.8"
        return " or ".join(self.choices or ("true", "false"))

    def parse(self, value: object) -> Any:
        """A value, or the text of one, in this setting's type and checked against its range."""
        try:
            return self._convert(value)
        except (ValueError, TypeError, KeyError, OverflowError):
            raise UsageError(f"{self.name} cannot be {value!r}; give {self.allowed}.") from None

    def _convert(self, value: Any) -> Any:
        if self.kind == "bool":
            return _TRUTHS[str(value).strip().lower()]
        if self.kind == "choice":
            return self.choices[self.choices.index(as_listed(str(value), self.choices))]
        if self.kind == "color":
            return _color(value)
        if self.kind in ("file", "text"):
            text = _text(str(value) if type(value) is int else os.fspath(value))
            return with_home(text) if self.kind == "file" else text
        assert self.range is not None
        if isinstance(value, bool) or not isinstance(value, str | numbers.Real):
            raise TypeError
        number = float(value)
        if not self.range[0] <= number <= self.range[1] or (self.kind == "int" and number % 1):
            raise ValueError
        return int(number) if self.kind == "int" else number


def _text(value: object) -> str:
    if not isinstance(value, str) or "\0" in value:
        raise ValueError
    return value


def _color(value: Any) -> Color:
    if isinstance(value, str):
        digits = re.fullmatch(r"#?([0-9a-fA-F]{6})", value.strip())
        value = [byte / 255 for byte in bytes.fromhex(digits[1])] if digits else value.split(",")
    red, green, blue = map(float, value)
    if not all(0 <= channel <= 1 for channel in (red, green, blue)):
        raise ValueError
    return red, green, blue


def setting(default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a field of a `Params` class. `details` are the optional fields of `Setting`."""
    metadata = {"kind": _KINDS[type(default)], "label": label, "help": help, **details}
    return dataclasses.field(default=default, metadata=metadata)


def saturation_setting(default: float) -> Any:
    """Declare `saturation`, the factor that `Guidance.of` takes."""
    return setting(default, "Saturation", "Strength of the colours", range=(0, 2), advanced=True)


def color_variation_setting(default: float, mark: str, *, advanced: bool = False) -> Any:
    """Declare `color_variation`. `mark` is the style's word for one mark, such as "stroke"."""
    text = f"How much colours differ from {mark} to {mark}"
    return setting(default, "Color Variation", text, range=(0, 1), advanced=advanced)


def with_default(base: type, name: str, default: Any) -> Any:
    """Declare an inherited setting again, with another default."""
    inherited = next(field for field in dataclasses.fields(base) if field.name == name)
    return dataclasses.field(default=default, metadata=inherited.metadata)


@dataclass(frozen=True)
class Params:
    """The settings that every style has. An instance is always valid."""

    seed: int = setting(
        0, "Seed", "Picks another set of random marks", range=(0, 2**31 - 1), outlasts_presets=True
    )
    coherence: float = setting(
        1.0,
        "Coherence",
        "Share of the marks that last from one frame to the next. Lower it to have more of them "
        "redrawn in each frame, as in hand animation",
        range=(0, 1),
        outlasts_presets=True,
    )

    def __post_init__(self) -> None:
        for declared in self.settings():
            object.__setattr__(self, declared.name, declared.parse(getattr(self, declared.name)))

    @classmethod
    def settings(cls) -> list[Setting]:
        return list(cls._declared())

    @classmethod
    @functools.cache
    def _declared(cls) -> tuple[Setting, ...]:
        return tuple(
            Setting(field.name, default=field.default, **field.metadata)
            for field in dataclasses.fields(cls)
        )

    def ground_of_layer(self) -> str | None:
        """`source` or `nothing`, if the settings put the marks on that in place of their paper."""
        return None

    def changed(self, **values: Any) -> Self:
        """With other values. Unlike `dataclasses.replace`, a preview sees that it reads none."""
        return dataclasses.replace(self, **values)

    def enlarged(self, factor: float) -> Self:
        """With marks so many times as large, as far as the settings' ranges allow."""
        sizes = ((s.name, s.range[1]) for s in self.settings() if s.is_mark_size and s.range)
        larger: Any = {name: min(factor * getattr(self, name), most) for name, most in sizes}
        return dataclasses.replace(self, **larger)

    def files(self) -> list[Path]:
        """The files that the settings name. Refuses one that is needed and not there."""
        paths = []
        for declared in self.settings():
            text = getattr(self, declared.name) if declared.kind == "file" else None
            if declared.required and not text:
                raise UsageError(f"This style needs a {declared.name}; set {declared.name}=FILE.")
            if text and not Path(text).is_file():
                raise FlowbrushError(f"The {declared.name} {text} does not exist; check the path.")
            paths += [Path(text)] if text else []
        return paths

    @classmethod
    def from_values(cls, values: Mapping[str, object]) -> Self:
        names = [declared.name for declared in cls.settings()]
        for name in values:
            if name not in names:
                raise unknown_name("setting", name, names)
        return cls(**values)  # type: ignore[arg-type]
