"""The bakes that a shot's folder keeps, and the way back to one of them."""

import functools
import json
import time
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.host import STYLES, FlowbrushError, files_of, save_document, unknown_name

from ..compositor.graph import NodeInstance, flowbrush_instances
from ..compositor.group import SHOT, baked_image, painted_folder, show_frames, store_record
from ..identity.bake_records import numbers_in
from ..settings.job_building import styles_of
from ..settings.properties import settings_of, title_of
from ..settings.snapshots import put_back, snapshot_of
from ..storage.disk_space import folder_size
from ..storage.frame_files import frames_in, has_frames
from ..storage.pins import is_pinned
from ..storage.shot_folders import shot_folder, writable
from .beginnings import RECEIPT
from .cleanup import our_folders
from .node_plan import BakePlan

_ORIGIN, _VERSION = "origin.json", 1


class KeptBake(NamedTuple):
    folder: Path
    style: str
    made: float
    """When it was finished, or else last worked on, in seconds since 1970."""
    frames: int
    size: int
    """In bytes."""
    is_finished: bool
    is_pinned: bool
    has_origin: bool
    """Whether the settings that it was made with are known."""
    is_shown: bool = False

    @property
    def title(self) -> str:
        return f"{self.style}, {time.strftime('%d %b %H:%M', time.localtime(self.made))}"


def kept_bakes(scene: Any) -> list[KeptBake]:
    """The newest first. After Save As, a shown one may still lie in the earlier file's folder."""
    trees = (each.node.node_tree for each in flowbrush_instances(scene))
    shown = {path.name: path for path in map(painted_folder, filter(baked_image, trees))}
    own = {path.name: path for path in our_folders(writable(shot_folder(scene)))}
    bakes = []
    for name, folder in (shown | own).items():
        with suppress(OSError):  # Another Blender has just removed it.
            changes = (each.stat().st_mtime_ns for each in (folder, *folder.glob("*/")))
            bake = _described(folder, max(changes))
            bakes.append(bake._replace(is_pinned=is_pinned(folder), is_shown=name in shown))
    return sorted((each for each in bakes if each.frames), key=lambda each: -each.made)


def kept_bake(scene: Any, name: str) -> KeptBake:
    bakes = {each.folder.name: each for each in kept_bakes(scene)}
    if name not in bakes:
        raise unknown_name("kept bake", name, bakes)
    return bakes[name]


def origin_of(instance: NodeInstance) -> dict[str, Any]:
    """What `note_origin` keeps of a node. The artist may change that while it is being baked."""
    settings = settings_of(instance.node.node_tree)
    style = " + ".join(dict.fromkeys(each.label for each in styles_of(settings)))
    return {"node": instance.names, "style": style, "settings": snapshot_of(settings)}


def note_origin(plan: BakePlan, origin: dict[str, Any], folder: Path) -> None:
    """Keep in the `folder` of a bake what `go_back` needs."""
    view = plan.bake.shown.folder.name if plan.bake.view else ""
    shown = {"record": plan.record, "view": view, "fit": plan.inputs.render_sized}
    with suppress(OSError, FlowbrushError):  # The bake is good without it.
        save_document(folder / _ORIGIN, _VERSION, origin | shown)


def node_of(scene: Any, bake: KeptBake) -> NodeInstance | None:
    """The one that it was made for, if that is still there."""
    names = tuple(_origin_in(bake.folder).get("node", ()))
    return next((each for each in flowbrush_instances(scene) if each.names == names), None)


def go_back(instance: NodeInstance, bake: KeptBake) -> None:
    """Give the node the bake's settings and its frames, whether or not the scene has changed."""
    tree, origin = instance.node.node_tree, _origin_in(bake.folder)
    if not origin:
        raise FlowbrushError(
            f"The settings of {bake.title} were not kept; set them by hand, and it comes back."
        )
    if not tree.is_editable:
        raise FlowbrushError(f"The node '{instance.node.name}' is linked; make its group local.")
    files = frames_in(bake.folder / origin["view"], ".exr" if origin["view"] else ".png")
    if not has_frames(files, numbers := numbers_in(origin["record"]["frames"])):
        raise FlowbrushError(
            f"Frames of {bake.title} are missing; put them back in {files.folder}."
        )
    put_back(settings_of(tree), origin["settings"])
    show_frames(tree, SHOT, files, numbers, fit=origin["fit"])
    store_record(tree, SHOT, origin["record"])


@functools.lru_cache(256)
def _described(folder: Path, _changed_at: int) -> KeptBake:
    word, origin = folder.name.rpartition("_")[0], _origin_in(folder)
    style = origin.get("style") or (STYLES[word].label if word in STYLES else title_of(word))
    is_finished = (folder / RECEIPT).exists()
    made = (folder / RECEIPT if is_finished else folder).stat().st_mtime
    frames = len(files_of(frames_in(folder, ".png")))
    size = folder_size(folder)
    return KeptBake(folder, style, made, frames, size, is_finished, False, bool(origin))


def _origin_in(folder: Path) -> dict[str, Any]:
    """Empty if it is missing, damaged, or of a later release."""
    with suppress(OSError, ValueError, LookupError, TypeError):
        origin = json.loads((folder / _ORIGIN).read_bytes())
        if origin["version"] == _VERSION and {"record", "view", "fit", "settings"} <= set(origin):
            return dict(origin)
    return {}
