"""A pinned bake is never deleted unasked. The pin is a file within it, which any Blender sees."""

import shutil
from contextlib import suppress
from pathlib import Path

import bpy

from flowbrush.host import FlowbrushError

from .frame_files import link_or_copy
from .shot_folders import shot_folder

_PIN = "pinned"


def is_pinned(bake: Path) -> bool:
    return (bake / _PIN).exists()


def set_pin(bake: Path, pinned: bool) -> None:
    if pinned:
        (bake / _PIN).touch()
    else:
        (bake / _PIN).unlink(missing_ok=True)


def refuse_if_pinned(bake: Path, what: str) -> None:
    if is_pinned(bake):
        raise FlowbrushError(f"{what} would replace the pinned bake {bake}; unpin it first.")


def link_bake(bake: Path, parent: Path) -> Path:
    """Give the folder `parent` the same bake. On one disk, that takes no space."""

    def linked(source: str, target: str) -> None:
        if not Path(target).exists():
            link_or_copy(Path(source), Path(target))

    left_out = shutil.ignore_patterns(".*", "staged*")
    return Path(
        shutil.copytree(
            bake, parent / bake.name, ignore=left_out, copy_function=linked, dirs_exist_ok=True
        )
    )


def take_pinned_along(blend: str) -> list[str]:
    """Before the file is saved as `blend`, whose bakes lie elsewhere. Returns any warnings."""
    warnings = []
    for scene in bpy.data.scenes if bpy.data.filepath and blend else ():
        with suppress(FlowbrushError):  # Its Output is empty.
            old, new = shot_folder(scene), shot_folder(scene, blend)
            for pin in old.glob(f"*/{_PIN}") if old != new else ():
                try:
                    link_bake(pin.parent, new)
                except (OSError, FlowbrushError):
                    warnings.append(f"A pinned bake could not be copied, and stays in {pin.parent}")
    return warnings
