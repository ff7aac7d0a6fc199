"""What Blender evaluated when it rendered a scene: one number for each frame, in a small file."""

import json
import platform
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

import bpy

from flowbrush.host import FlowbrushError, save_document

_VERSION = 1
_ROUNDING = 1e-5

Sums: TypeAlias = dict[int, float | None]
"""By frame. None is for a frame that does not come out the same twice."""


def are_alike(one: float | None, other: float | None) -> bool:
    return one is None or other is None or abs(one - other) < _ROUNDING


def recorded_sums(path: Path) -> Sums:
    """Empty if there is no record by a Blender that evaluates just as this one does."""
    return {int(number): each for number, each in _read(path).get(_evaluator(), {}).items()}


def add_sums(path: Path, sums: Sums) -> None:
    """Frames that the record has stay as they are."""
    with suppress(OSError, FlowbrushError):  # The fingerprints do without it.
        records = _read(path) | {_evaluator(): sums | recorded_sums(path)}
        save_document(path, _VERSION, {"records": records})


def _evaluator() -> str:
    """Another build, or a Blender that runs no scripts, may give other numbers."""
    scripts = "without scripts" * bpy.app.autoexec_fail
    return f"{bpy.app.version_string} {platform.system()} {platform.machine()} {scripts}".strip()


def _read(path: Path) -> dict[str, dict[str, float | None]]:
    with suppress(OSError, ValueError, KeyError):
        document = json.loads(path.read_bytes())
        return document["records"] if document["version"] == _VERSION else {}
    return {}
