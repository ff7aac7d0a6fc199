"""How a job's option is declared.

Its flag, job key, Python keyword, Blender property, part in the digest and line in the reference
all come from that declaration.
"""

import dataclasses
import functools
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.spelling import as_meant
from flowbrush.styles.params import Setting
from flowbrush.system.typed_text import with_home


@dataclass(frozen=True)
class Option(Setting):
    """Its name is its key in a job file. If its default is None, it can be left unset.

    It has two kinds that no setting has: `names`, a tuple of texts, and `pairs`, paths by name.
    """

    metavar: str = ""
    """What stands for its value on the command line, unless it has choices."""
    flags: tuple[str, ...] | None = None
    """If not `--` and its name. Without any, only a job file sets it."""
    is_path: Callable[[str], bool] | None = None
    """For text that can name a file or a folder: whether this value does."""
    decides_pixels: bool = True
    """Whether a result's digest holds it. For a path, that holds the files' content instead."""
    in_python: bool = False
    """Whether `stylize_shot` has it as a keyword."""
    as_arrays: bool = False
    """Whether it names pictures, for which that keyword takes arrays."""
    in_blender: Literal["", "look", "shot", "scene", "preferences"] = ""
    """Where it is a property: on nodes and scenes, as part of the `look` or of the `shot`, or only
    on scenes, or in the preferences."""
    manual: str = ""
    """The page and heading that explain it."""

    @property
    def all_flags(self) -> tuple[str, ...]:
        return (f"--{self.name.replace('_', '-')}",) if self.flags is None else self.flags

    def names_a_path(self, value: object) -> bool:
        return isinstance(value, str) and bool(value and self.is_path and self.is_path(value))

    def parse(self, value: object) -> Any:
        if value is None and self.default is None and not self.required:
            return None
        if self.kind == "names":
            return self._names(value)
        if self.kind == "pairs":
            return self._pairs(value)
        if self.kind != "text":
            return super().parse(value)
        text = self._text(as_meant(self.name, value))
        return with_home(text) if self.names_a_path(text) else text

    def _names(self, value: object) -> tuple[str, ...] | None:
        if isinstance(value, str):
            value = [name.strip() for name in value.split(",")]
        value = [value] if type(value) is int else value
        if not isinstance(value, list | tuple) or "" in value:
            raise UsageError(f'{self.name} cannot be {value!r}; give names, as in "Hero,Sword".')
        return tuple(self._text(str(n) if type(n) is int else n) for n in value) or None

    def _pairs(self, value: object) -> dict[str, str] | None:
        if not isinstance(value, Mapping) or "" in value:
            raise UsageError(f'{self.name} must pair names with files, as in {{"Hero": "a.png"}}.')
        paths = (with_home(self._text(as_meant(self.name, path))) for path in value.values())
        return dict(zip(map(self._text, value), paths, strict=True)) or None

    def _text(self, value: object) -> str:
        if value is None or value == "":
            raise UsageError(f"The job has no {self.name}; give one.")
        if not isinstance(value, str) or "\0" in value:
            raise UsageError(f"{self.name} cannot be {value!r}; give text in quotes.")
        return value


def option(default: Any, label: str, help: str, **details: Any) -> Any:
    """Declare a field of a `Job` or a `Layer`. `details` are the optional fields of `Option`."""
    if "range" in details:
        kind = "float" if isinstance(default, float) else "int"
    elif isinstance(default, bool):
        kind = "bool"
    else:
        kind = "choice" if "choices" in details else "text"
    metadata = {"kind": kind, "label": label, "help": help, **details}
    return dataclasses.field(default=default, metadata=metadata)


def path_option(label: str, help: str, **details: Any) -> Any:
    """Declare an option that names files, and that is unset by default."""
    return option(
        None, label, help, **{"metavar": "INPUT", "is_path": bool} | details, as_arrays=True
    )


@functools.cache
def options_of(holder: Any) -> dict[str, Option]:
    """Those that a dataclass declares, by name."""
    fields = (field for field in dataclasses.fields(holder) if field.metadata)
    return {f.name: Option(f.name, default=f.default, **f.metadata) for f in fields}


def check_options(holder: Any) -> None:
    """Refuse what is not valid, and turn the text of a number into that number."""
    for name, declared in options_of(holder.__class__).items():
        object.__setattr__(holder, name, declared.parse(getattr(holder, name)))


def with_option_paths(
    values: Any, options: Mapping[str, Option], change: Callable[[str], str]
) -> Any:
    """`values`, which need not be valid, with each path among these options changed."""

    def changed(declared: Option | None, value: Any) -> Any:
        if declared and declared.kind == "pairs" and isinstance(value, dict):
            return {name: changed(declared, path) for name, path in value.items()}
        if declared and declared.is_path:
            value = as_meant(declared.name, value, change)
        is_path = declared and declared.names_a_path(value)
        return change(with_home(value)) + "/" * value.endswith("/") if is_path else value

    if not isinstance(values, dict):
        return values
    return {name: changed(options.get(name), value) for name, value in values.items()}
