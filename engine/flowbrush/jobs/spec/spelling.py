"""What a user means by the value of an option that takes text."""

import os
from collections.abc import Callable, Iterable
from typing import Any

from flowbrush.jobs.spec.file_notes import note
from flowbrush.media.materials import SHIPPED, SHIPPED_MATERIALS
from flowbrush.media.naming.palettes import PALETTES
from flowbrush.system.typed_text import as_listed

FOCUS_WORDS = ("none", "auto", "depth")
_WORDS: dict[str, Iterable[str]] = {
    "focus": FOCUS_WORDS,
    "direction": ("form",),
    "audio": ("none",),
    "cuts": ("auto", "none"),
    "palette": PALETTES,
}
"""What these options take besides a file or a list."""
_LISTS = ("frames", "cuts", "palette")


def as_meant(name: str, value: Any, locate: Callable[[str], str] = str) -> Any:
    """A whole number or a list as text, and a word as Flowbrush spells it. Else `value` itself.

    A folder called Depth remains that folder. `locate` tells where it would lie.
    """
    if name in _LISTS and isinstance(value, list | tuple):
        items = [_number_as_text(each) for each in value]
        if all(isinstance(each, str) for each in items) and (items or name == "cuts"):
            value = ",".join(items) or "none"
    value = _number_as_text(value)
    if not isinstance(value, str):
        return value
    words = _WORDS.get(name, ())
    if name in ("brush", "paper") and value.lower().startswith(SHIPPED):
        words = [SHIPPED + path.stem for path in SHIPPED_MATERIALS.glob("*.jpg")]
    word = as_listed(value, words)
    # A palette's name has always been taken in any case, and digests hold it as it was typed.
    if word == value or (name == "palette" and word == value.strip().lower()):
        return value
    is_file = name != "cuts" and any(map(os.path.exists, (value, locate(value))))
    return value if is_file else word


def note_if_like_a_range(frames: object) -> None:
    if isinstance(frames, list | tuple) and [type(each) for each in frames] == [int, int]:
        first, last = frames
        if last > first + 1:
            note(f'frames lists only {first} and {last}; for a range, write "{first}-{last}"')


def _number_as_text(value: Any) -> Any:
    is_whole = type(value) is int or (isinstance(value, float) and value.is_integer())
    return str(int(value)) if is_whole else value
