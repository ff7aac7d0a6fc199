"""Keep a shot's folder small, and its nodes on the newest bakes."""

import re
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, load_document, save_document

from ..blender.image_sequences import scene_frames
from ..blender.paths import absolute
from ..compositor.graph import flowbrush_instances
from ..identity import migration
from ..identity.fingerprints import Fingerprints
from ..rendering.node_inputs import inputs_of
from ..storage import claims
from ..storage.frame_files import frames_in, has_frames
from ..storage.pins import is_pinned
from ..storage.shot_folders import STILLS, cache_folder, shot_folder, writable
from .beginnings import RECEIPT
from .node_plan import plan_covering
from .open_bake import is_open_still

_OURS = re.compile(rf"[a-z-]+_([0-9a-f]{{16}}|[0-9a-f]{{{migration.FORMER_DIGITS}}})")
_RESERVATION, _VERSION = "exported.json", 1
_SPARE_BAKES = 3
_in_saved_file: set[Path] = set()


def remove_unused_folders(
    scene: Any, *, keep: Iterable[Path] = (), keep_whole_renders: bool = False
) -> None:
    """Delete the kept renders that no node needs, and all but the latest unused bakes and stills.

    Pinned bakes stay. `keep_whole_renders` is for after a still, whose change to the scene may
    only be a trial.
    """
    used, fingerprints = {*keep, *folders_in_use(scene)}, Fingerprints()
    bakes, stills = (
        [each for each in our_folders(writable(parent)) if each not in used]
        for parent in (shot_folder(scene), shot_folder(scene) / STILLS)
    )
    bakes = [each for each in bakes if not is_pinned(each)]
    # With the surface, a still lies among the bakes. A few trials must not push those out.
    trials = [each for each in bakes if is_open_still(each)]
    bakes = [each for each in bakes if each not in trials]
    spare = [folder for kind in (bakes, trials, stills) for folder in kind[:-_SPARE_BAKES]]
    for instance in flowbrush_instances(scene):
        for frame in (None, scene.frame_current):
            with suppress(FlowbrushError):
                used.update(inputs_of(scene, instance, fingerprints, frame).folders)
    stale = [folder for folder in our_folders(cache_folder(scene)) if folder not in used]
    if keep_whole_renders:
        stale = [
            each for each in stale if not has_frames(frames_in(each, ".exr"), scene_frames(scene))
        ]
    for folder in spare + stale:
        claims.remove_unless_held(folder)


def folders_in_use(scene: Any) -> set[Path]:
    """Those that are shown, that the saved file shows, or that a farm is working on."""
    return {*_shown_folders(), *_in_saved_file, *_on_a_farm(scene)}


def clear_cache(scene: Any) -> None:
    """Delete the kept renders, motion and drafts, apart from what a farm or a Blender uses."""
    reserved = _on_a_farm(scene)
    for folder in filter(Path.is_dir, set(cache_folder(scene).glob("*")) - reserved):
        claims.remove_unless_held(folder)


def renew_claims() -> None:
    """Before new work: let go of what earlier work has used, but for the bakes that are shown."""
    claims.release_all()
    claims.hold(
        *(each for each in _shown_folders() if _OURS.fullmatch(each.name) and each.is_dir())
    )


def remember_saved_bakes() -> None:
    """Protect the shown bakes, which the file on disk needs until it is saved again."""
    _in_saved_file.clear()
    _in_saved_file.update(_shown_folders())


def adopt_newer_bakes(scene: Any) -> None:
    """Show what `--command flowbrush` has baked since the last save, and adopt what awaits it."""
    with suppress(FlowbrushError, OSError):
        saved = Path(bpy.data.filepath).stat().st_mtime
        trees = [instance.node.node_tree for instance in flowbrush_instances(scene)]
        receipts = shot_folder(scene).rglob(RECEIPT) if trees else ()
        is_newer = any(receipt.stat().st_mtime > saved for receipt in receipts)
        if is_newer or any(map(migration.awaits_adoption, trees)):
            show_finished_bakes(scene)


def show_finished_bakes(scene: Any) -> None:
    """Put each node on the bake of its present settings, if that has been made before."""
    fingerprints = Fingerprints()
    for instance in flowbrush_instances(scene):
        with suppress(FlowbrushError):
            plan_covering(scene, instance, scene_frames(scene), fingerprints).adopt()


def reserve_for_farm(bake: Path, inputs: list[Path]) -> None:
    """Keep a bake's folder and its inputs until its frames have been taken in."""
    save_document(bake / _RESERVATION, _VERSION, {"inputs": [folder.name for folder in inputs]})


def _on_a_farm(scene: Any) -> set[Path]:
    reserved = set()
    for path in shot_folder(scene).glob(f"*/{_RESERVATION}"):
        if not path.with_name(RECEIPT).exists():
            with suppress(FlowbrushError):
                names = load_document(path, "reservation", _VERSION, lambda data: data["inputs"])
                reserved |= {path.parent, *(cache_folder(scene) / name for name in names)}
    return reserved


def _shown_folders() -> set[Path]:
    paths = [absolute(image.filepath) for image in bpy.data.images if image.source == "SEQUENCE"]
    return {folder for path in paths for folder in path.parents[:2]}


def our_folders(parent: Path) -> list[Path]:
    """The bakes or kept renders in a folder, oldest first."""
    folders = [path for path in parent.glob("*") if _OURS.fullmatch(path.name) and path.is_dir()]
    return sorted(folders, key=lambda path: path.stat().st_mtime)
