"""Where the pictures that feed a node come from, and whether their passes still fit them."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import Job, Pattern, split_number

from ..fingerprints.digests import Fingerprints, digest
from ..settings.properties import settings_of
from ..storage.folders import MOTION, absolute, cache_folder
from ..work.baking import frames_in
from ..work.engine_client import EngineClient
from ..work.rendering import check_layer, needs_sharp_render, render_passes
from ..work.steps import Steps
from ..work.temporary_data import IdReference
from .graph import NodeInstance

_MOVING_NODES = {
    f"CompositorNode{name}"
    for name in (
        *("CornerPin", "Crop", "Displace", "Flip", "Lensdist", "MapUV", "MovieDistortion"),
        *("PlaneTrackDeform", "Rotate", "Scale", "Stabilize", "Transform", "Translate"),
    )
}


@dataclass(frozen=True)
class LayerRender:
    """One view layer with all its passes, kept so that only a change to the scene renders again."""

    scene: IdReference
    layer: str
    files: Pattern
    shrink: float = 1.0
    """Below 1 it is a draft: by this factor smaller, with few samples and no motion blur."""

    @property
    def motion_folder(self) -> Path:
        return self.files.folder / MOTION

    def make(self, engine: EngineClient, numbers: list[int]) -> Steps[None]:
        return render_passes(
            engine, self.scene, self.layer, self.files, numbers, shrink=self.shrink
        )

    @property
    def sharp_files(self) -> Pattern:
        """The same frames without motion blur, if they have been needed."""
        folder = self.files.folder
        return frames_in(folder.with_name(folder.name.replace("render_", "sharp_")), ".exr")

    def make_passes(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Pattern]:
        """The files with the passes for `job`: the layer's own, unless they lack its vectors."""
        if self.shrink < 1 or not needs_sharp_render(self.scene(), job, numbers):
            return self.files
        files = self.sharp_files
        yield from render_passes(engine, self.scene, self.layer, files, numbers, sharp=True)
        return files


@dataclass(frozen=True)
class Footage:
    """A picture, a sequence or a clip that a node reads."""

    size: tuple[int, int]
    """0, 0 for a multilayer file, whose size Blender does not tell."""
    files: str
    layer: str | None
    offset: int
    """What is added to the scene's frame to get the file's number."""


def rendered_layer(instance: NodeInstance, scene: Any) -> tuple[Any, str] | None:
    """The scene and the view layer whose render a node reads, if it reads one."""
    node = instance.node
    if instance.is_effect_input and not instance.effect.previous and node.outputs[0].is_linked:
        return scene, scene.view_layers[0].name
    if node.type == "R_LAYERS" and not node.mute:
        return node.scene or scene, node.layer
    if node.type == "CRYPTOMATTE_V2" and node.source == "RENDER":
        shown = node.scene or scene
        # Blender's own list of layers is empty until there has been a render.
        names = [layer.name for layer in shown.view_layers]
        names = [name for name in names if node.layer_name.startswith(f"{name}.")]
        return shown, max(names, key=len, default=shown.view_layers[0].name)
    return None


def layer_render(
    instance: NodeInstance, scene: Any, fingerprints: Fingerprints
) -> LayerRender | None:
    """The kept render that stands for what a node reads, if it reads a render."""
    found = rendered_layer(instance, scene)
    return found and kept_render(scene, *found, fingerprints)


def kept_render(owner: Any, scene: Any, layer: str, fingerprints: Fingerprints) -> LayerRender:
    """A view layer of `scene` as it is now, in the cache of the scene `owner`."""
    check_layer(scene, layer)
    key = digest(fingerprints.of(scene), layer, settings_of(owner).take)
    files = frames_in(cache_folder(owner) / f"render_{key}", ".exr")
    return LayerRender(IdReference(scene), layer, files)


def moving_node(instances: list[NodeInstance]) -> str | None:
    """The name of a node that moves pixels away from where the passes have them."""
    nodes = (instance.node for instance in instances if not instance.node.mute)
    return next((node.name for node in nodes if node.bl_idname in _MOVING_NODES), None)


def footage_of(node: Any) -> Footage | None:
    if node.type == "MOVIECLIP" and node.clip:
        return Footage((node.clip.size[0], node.clip.size[1]), "", None, 0)
    if node.type != "IMAGE" or not (image := node.image):
        return None
    if image.type != "MULTILAYER":
        return Footage((image.size[0], image.size[1]), "", None, 0)
    path = absolute(bpy.path.abspath(image.filepath, library=image.library))
    numbered = split_number(path) if image.source == "SEQUENCE" else None
    files: Pattern | Path = numbered[0] if numbered else path
    return Footage((0, 0), str(files), node.layer or None, node.frame_offset - node.frame_start + 1)
