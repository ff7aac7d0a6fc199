"""Marks: rough masks that are painted as keys are, and that the engine carries through the shot.

Each set lies in a folder within the holder's folder of keys, and so goes wherever that goes.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowbrush.host import FOCUS_WORDS, FlowbrushError, Job, Layer

from .key_sets import Keys, keys_at

FOCUS_MARKS = "focus_marks"
_FOLDER = re.compile(r"(focus|mask(_[0-9]+)?)_marks")


def mask_marks(layer: Any) -> str:
    """The name of the folder for a layer's mask. It stays when the layers are reordered."""
    added = list(layer.id_data.flowbrush.added_layers)
    return f"mask_{added.index(layer) + 2}_marks" if layer in added else "mask_marks"


def holds_marks(folder: Path) -> bool:
    return bool(_FOLDER.fullmatch(folder.name))


def folders_within(key_folder: Path | None) -> list[Path]:
    """A folder of keys, and its folders of marks."""
    if key_folder is None:
        return []
    return [key_folder, *sorted(filter(holds_marks, key_folder.glob("*_marks")))]


def marked_options(layer: Layer) -> list[str]:
    """The names of those that give the location of marks."""
    is_marked = layer.has_focus and layer.focus_as == "marks" and layer.focus not in FOCUS_WORDS
    return ["focus"] * is_marked + ["mask"] * bool(layer.carry_mask and layer.mask)


def marks_of(job: Job) -> dict[str, Keys]:
    """Each set that the job reads, by its location."""
    return {location: keys_at(location) for _, location in _locations(job)}


def refuse_missing_marks(job: Job) -> None:
    for name, location in _locations(job):
        if not keys_at(location):
            raise FlowbrushError(f"The {name} has no marks yet; press Mark This Frame.")


def with_marks_at(layer: Layer, moved: Callable[[str], str]) -> Layer:
    options: Any = {name: moved(getattr(layer, name)) for name in marked_options(layer)}
    return replace(layer, **options)


def with_marked_frames(job: Job, numbers: list[int], offset: int = 0) -> list[int]:
    """`numbers`, and the frames through which marks outside them are carried in.

    `offset` is what is added to a mark's number to get its frame.
    """
    sets = (marks.shifted(offset).around(numbers) for marks in marks_of(job).values())
    marked = [number for marks in sets for number in marks.files]
    if not marked:
        return numbers
    before, after = range(min(marked), numbers[0]), range(numbers[-1] + 1, max(marked) + 1)
    return sorted({*before, *numbers, *marked, *after})


def _locations(job: Job) -> Iterator[tuple[str, str]]:
    return ((name, getattr(layer, name)) for layer in job.layers for name in marked_options(layer))
