"""Marks: rough masks that are painted as keys are, and that the engine carries through the shot.

Each set lies in a folder within the holder's folder of keys, and so goes wherever that goes.
A layer's guides and dabs are carried too, so a job has them as marks.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from flowbrush.host import (
    FOCUS_WORDS,
    OPTIONS,
    FlowbrushError,
    Job,
    Layer,
    keys_by_frame,
)

from ..storage.file_digests import material_files
from ..storage.shot_folders import MARKS_FOLDER
from .guides import guides_at
from .key_sets import Keys, keys_at

FOCUS_MARKS = "focus_marks"
_MATERIALS = ("direction", "reseed")


def mask_marks(layer: Any) -> str:
    """The name of the folder for a layer's mask. It stays when the layers are reordered."""
    added = list(layer.id_data.flowbrush.added_layers)
    return f"mask_{added.index(layer) + 2}_marks" if layer in added else "mask_marks"


def retouch_marks(layer: Any) -> str:
    """The same for its dabs."""
    return mask_marks(layer).replace("mask", "retouch")


def holds_dabs(folder: Path) -> bool:
    return holds_marks(folder) and folder.name.startswith("retouch")


def holds_marks(folder: Path) -> bool:
    return bool(MARKS_FOLDER.fullmatch(folder.name))


def folders_within(key_folder: Path | None) -> list[Path]:
    """A folder of keys, and its folders of marks."""
    if key_folder is None:
        return []
    return [key_folder, *sorted(filter(holds_marks, key_folder.glob("*_marks")))]


def marked_options(layer: Layer) -> list[str]:
    """The names of those that give the location of marks."""
    is_marked = layer.has_focus and layer.focus_as == "marks" and layer.focus not in FOCUS_WORDS
    paths = (name for name in _MATERIALS if OPTIONS[name].names_a_path(getattr(layer, name)))
    materials = [name for name in paths if layer.material(name) and not _is_one_pass(layer, name)]
    return ["focus"] * is_marked + ["mask"] * bool(layer.carry_mask and layer.mask) + materials


def marks_at(name: str, location: str) -> Keys:
    """Those of one of the `marked_options`."""
    if name not in _MATERIALS:
        return keys_at(location)
    if guides := guides_at(location):
        return guides
    paths = material_files(name, location)
    if not (paths and paths[0].exists()):
        raise FlowbrushError(f"The {name} {location} has no files; check the path.")
    return Keys(keys_by_frame(paths, what=name))


def marks_reaching(
    job: Job, numbers: list[int], offset: int = 0, *, for_copies: bool = False
) -> dict[str, Keys]:
    """Of each set, those that have a bearing on these frames, under their frames' numbers.

    `offset` is what is added to a mark's number to get its frame.
    """
    found = {}
    for name, location in _locations(job):
        marks = marks_at(name, location).shifted(offset)
        kept, files = {*marks.around(numbers).files}, marks.files
        # A mask gives way to the next one, but every dab lasts. So do guides, unless they are on
        # consecutive frames, which the engine has to see to take them for an animation.
        if name == "direction":
            kept |= {n for n in files if n - 1 not in files and n + 1 not in files}
            kept |= {n + step for n in kept for step in (-1, 1) if for_copies}
        found[location] = Keys({n: files[n] for n in files if n in kept or name == "reseed"})
    return found


def marks_of(job: Job) -> dict[str, Keys]:
    """Each set that the job reads, by its location."""
    return {location: marks_at(name, location) for name, location in _locations(job)}


def refuse_missing_marks(job: Job) -> None:
    for name, location in _locations(job):
        if not marks_at(name, location):
            raise FlowbrushError(f"The {name} has no marks yet; press Mark This Frame.")


def with_marks_at(layer: Layer, moved: Callable[[str], str]) -> Layer:
    options: Any = {name: moved(getattr(layer, name)) for name in marked_options(layer)}
    return replace(layer, **options)


def with_marked_frames(job: Job, numbers: list[int], offset: int = 0) -> list[int]:
    """`numbers`, and the frames through which marks outside them are carried in.

    `offset` is what is added to a mark's number to get its frame.
    """
    sets, marked, alone = marks_reaching(job, numbers, offset), list[int](), list[int]()
    for name, location in _locations(job):
        # Guides and dabs are tied to the surface on their own frames.
        is_tied = job.motion == "surface" and name in _MATERIALS
        (alone if is_tied else marked).extend(sets[location].files)
    if not marked:
        return sorted({*numbers, *alone})
    before, after = range(min(marked), numbers[0]), range(numbers[-1] + 1, max(marked) + 1)
    return sorted({*before, *numbers, *marked, *alone, *after})


def _is_one_pass(layer: Layer, name: str) -> bool:
    """One file of directions holds for every frame."""
    path = Path(getattr(layer, name))
    return name == "direction" and path.suffix.lower() == ".exr" and path.is_file()


def _locations(job: Job) -> Iterator[tuple[str, str]]:
    return ((name, getattr(layer, name)) for layer in job.layers for name in marked_options(layer))
