"""All that feeds one node, as files for the engine."""

import dataclasses
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.host import GUIDES, FlowbrushError, Job, Pattern, digest_of, find_style

from ..blender.fcurves import curves_of
from ..blender.paths import absolute
from ..blender.references import IdReference
from ..compositor.graph import Names, NodeInstance, is_plain_group, live_link, upstream
from ..compositor.group import is_flowbrush, mask_names, painted_folder, shown_files, slot_at
from ..compositor.picture_sources import (
    Footage,
    cropped_size,
    footage_of,
    moving_node,
    rendered_layer,
)
from ..identity import migration
from ..identity.fingerprints import Fingerprints, link_facts
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.job_building import names_in
from ..settings.properties import settings_of
from ..storage import claims
from ..storage.frame_files import frames_in
from ..storage.shot_folders import DRAFT_PREFIX, MOTION, cache_folder
from .capture import Capture, stage_capture
from .kept_render import KeptRender, render_read_by
from .missing_frames import COLLECTING, collect


@dataclass(frozen=True)
class NodeInputs:
    """The renders and collected sockets that feed a node. It holds no Blender data, for undo."""

    scene: IdReference
    names: Names
    renders: dict[Names, KeptRender]
    captures: dict[str, Pattern]
    """For each input that is in use, unless it comes straight from `passes`."""
    facts: dict[str, object]
    """The digests of the renders and the captures."""
    passes: KeptRender | None
    """The render whose passes fit the picture."""
    footage: Footage | None
    """What sets the size, if the render does not."""
    notes: list[str]
    render_sized: bool
    no_objects: str
    """Why the objects of a render cannot be told apart in the picture, if they cannot."""
    shrink: float = 1.0
    """The size of a draft's renders, relative to the scene's."""

    @property
    def motion_folder(self) -> Path:
        if self.passes and "Image" not in self.captures:
            return self.passes.motion_folder
        return self.captures["Image"].folder / MOTION

    def for_job(self, job: Job) -> "NodeInputs":
        """The same, with rest positions in the picture's render if the job needs them."""
        named = [
            n for layer in job.layers if layer.name not in self.captures for n in names_in(layer)
        ]
        named += [name for layer in job.layers if layer.has_focus for name in layer.subjects]
        if self.no_objects and (lost := [name for name in named if name not in self.captures]):
            raise FlowbrushError(
                f"The node '{self.names[-1]}' cannot find '{lost[0]}', because {self.no_objects}, "
                "or connect a matte to a mask input of that name."
            )
        if self.passes is None or not self.passes.needs_rest(job):
            return self
        passes = self.passes.with_rest()
        renders = {
            names: passes if render == self.passes else render
            for names, render in self.renders.items()
        }
        return dataclasses.replace(self, renders=renders, passes=passes)

    def for_draft(self, shrink: float, numbers: list[int]) -> "NodeInputs":
        """The same with small, quick renders, unless these frames have been rendered already."""
        is_rendered = all(render.is_whole(numbers) for render in self.renders.values())
        if shrink >= 1 or is_rendered:
            return self

        def drafted(files: Pattern) -> Pattern:
            name = f"{DRAFT_PREFIX}{files.folder.name}"
            return dataclasses.replace(files, folder=files.folder.with_name(name))

        def small(render: KeptRender) -> KeptRender:
            return dataclasses.replace(
                render, files=drafted(render.files), digest="", shrink=shrink
            )

        return dataclasses.replace(
            self,
            renders={names: small(render) for names, render in self.renders.items()},
            captures={name: drafted(files) for name, files in self.captures.items()},
            passes=self.passes and small(self.passes),
            shrink=shrink,
        )

    @property
    def folders(self) -> list[Path]:
        """All that it may use in the cache."""
        kept = [folder for render in self.renders.values() for folder in render.folders]
        return kept + [files.folder for files in self.captures.values()]

    def as_input(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Job]:
        """Render and collect what is missing, and give the job its inputs."""
        return self.for_job(job)._as_input(engine, job, numbers)

    def _as_input(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Job]:
        claims.hold(*(files.folder for files in self.captures.values()))
        for render in self.renders.values():
            yield from render.make(engine, numbers)
        size, fields = yield from self._ask_about_footage(engine, numbers)
        for socket, files in self.captures.items():
            capture = Capture(self.names, socket, self.renders, numbers, size, self.shrink)
            stage = partial(stage_capture, capture=capture)
            verb, is_part = f"{COLLECTING} {socket}", job.motion == "surface"
            yield from collect(engine, verb, self.scene, stage, files, numbers, is_part=is_part)
        job = self._with_masks(job)
        fields |= {"input": str(self.captures["Image"])} if "Image" in self.captures else {}
        if self.passes:
            passes = str((yield from self.passes.make_passes(engine, job, numbers)))
            if passes != fields.setdefault("input", str(self.passes.files)):
                fields["passes"] = passes
            fields["layer"] = self.passes.layer
            job = yield from self.passes.with_objects(engine, job, numbers)
        return job.changed(**fields)

    def _with_masks(self, job: Job) -> Job:
        """The Mask, Size and Coherence inputs are for each layer that has no file of its own.

        The Focus input is for all. `node_job` has taken away any other focus.
        """
        masks = {socket: str(files) for socket, files in self.captures.items() if socket != "Image"}
        guides = {
            each.name: masks.pop(each.socket) for each in GUIDES.values() if each.socket in masks
        }
        wired = guides.pop("focus", None)
        focus = {"focus": wired, "focus_as": "mask"} if wired else {}
        layers = [
            layer.values()
            | {name: getattr(layer, name) or files for name, files in guides.items()}
            | ({} if find_style(layer.style).keyed else focus)
            for layer in job.layers
        ]
        return job.changed(layers=layers, named_masks=masks | dict(job.named_masks or {}))

    def _ask_about_footage(
        self, engine: EngineClient, numbers: list[int]
    ) -> Steps[tuple[tuple[int, int] | None, dict[str, Any]]]:
        if self.footage is None or not self.footage.files:
            return self.footage.size if self.footage else None, {}
        files, layer, offset = self.footage.files, self.footage.layer, self.footage.offset
        found = yield from engine.inspect(files, layer)
        usable = found["passes"] and {number + offset for number in numbers} <= {*found["numbers"]}
        fields = {"passes": files, "layer": layer, "passes_offset": offset} if usable else {}
        return (found["shape"][1], found["shape"][0]), fields


def image_link(node: Any) -> Any:
    if (link := live_link(node.inputs["Image"])) is None:
        raise FlowbrushError(f"Nothing feeds the node '{node.name}'; connect its Image input.")
    return link


def masks_in_use(node: Any) -> list[str]:
    """The names of those inputs."""
    guides = [guide.socket for guide in GUIDES.values() if _in_use(node.inputs.get(guide.socket))]
    return guides + [name for name in mask_names(node.node_tree) if live_link(node.inputs[name])]


def layer_with_passes(scene: Any, instance: NodeInstance) -> tuple[Any, str] | None:
    """The scene and the view layer whose passes fit the node's picture, if there is one."""
    picture = upstream(instance, instance.node.inputs["Image"], masks=False)
    layers = {found for each in picture if (found := rendered_layer(each, scene))}
    return layers.pop() if len(layers) == 1 and not moving_node(picture) else None


def inputs_of(
    scene: Any, instance: NodeInstance, fingerprints: Fingerprints, frame: int | None = None
) -> NodeInputs:
    """`frame` is given for a single frame, on which the nodes upstream may show a still."""
    node = instance.node
    link = image_link(node)
    above = upstream(instance, *node.inputs)
    found = {other.names: render_read_by(other, scene, fingerprints) for other in above}
    renders = {names: render for names, render in found.items() if render}
    _check_files(above)

    picture = upstream(instance, node.inputs["Image"], masks=False)
    layers = {renders[p.names].files: renders[p.names] for p in picture if p.names in renders}
    moved = moving_node(picture)
    passes = next(iter(layers.values())) if len(layers) == 1 and not moved else None
    footage = None if layers or moved else _largest_footage(picture)

    is_bare_render = len(picture) == 1 and link.from_socket == link.from_node.outputs[0]
    direct = passes and is_bare_render and link.from_node.type != "CRYPTOMATTE_V2"
    used = ["Image"] * (not direct) + masks_in_use(node)
    feeds = {}
    for name in used:
        facts = _socket_facts(instance, name, renders, fingerprints, frame)
        facts |= _canvas_facts(scene, footage) | {"has_alpha": name == "Image"}
        feeds[name] = digest_of(facts)
    inputs = NodeInputs(
        IdReference(scene),
        instance.names,
        renders,
        captures={},
        facts={"renders": sorted({render.digest for render in renders.values()}), "feeds": feeds},
        passes=passes,
        footage=footage,
        notes=_why_no_passes(list(layers.values()), moved),
        render_sized=bool(layers) and not cropped_size(scene.render),
        no_objects=_why_no_objects(list(layers.values()), moved),
    )
    for name, digest in feeds.items():
        former = partial(migration.feed, instance, inputs, name, fingerprints, frame)
        folder = migration.located(cache_folder(scene) / f"feed_{digest}", former)
        inputs.captures[name] = frames_in(folder, ".exr")
    return inputs


def _why_no_objects(layers: list[KeptRender], moved: str | None) -> str:
    """With a remedy. Footage may have a Cryptomatte of its own, which only the engine can tell."""
    if layers and moved:
        return f"'{moved}' moves its picture; move it after this node"
    if len(layers) > 1:
        return "several view layers feed it; feed it one"
    is_workbench = layers and layers[0].scene().render.engine == "BLENDER_WORKBENCH"
    return "Workbench has no Cryptomatte; use EEVEE or Cycles" if is_workbench else ""


def _canvas_facts(scene: Any, footage: Footage | None) -> dict[str, object]:
    """What decides the size of a collected picture, and whether Render Again has been pressed."""
    render = scene.render
    return {
        "size": footage.size if footage else (render.resolution_x, render.resolution_y),
        "percentage": render.resolution_percentage,
        "cropped": cropped_size(render),
        "take": settings_of(scene).take,
    }


def _in_use(mask: Any) -> bool:
    if mask is None:
        return False
    animated = {curve.data_path for curve in curves_of(mask.id_data)}
    return bool(
        live_link(mask) or mask.default_value != 1 or mask.path_from_id("default_value") in animated
    )


def _check_files(instances: list[NodeInstance]) -> None:
    for *_, node in instances:
        footage = None if node.mute else footage_of(node)
        if footage and not footage.files and not any(footage.size):
            shown = node.clip if node.type == "MOVIECLIP" else node.image
            if not absolute(shown.filepath).exists():
                raise FlowbrushError(f"{shown.filepath} does not exist; check '{node.name}'.")


def _largest_footage(instances: list[NodeInstance]) -> Footage | None:
    found = [footage for instance in instances if (footage := footage_of(instance.node))]
    sized = [footage for footage in found if footage.files or min(footage.size) >= 4]
    return max(sized, key=lambda footage: (bool(footage.files), footage.size), default=None)


def _socket_facts(
    instance: NodeInstance,
    name: str,
    renders: dict[Names, KeptRender],
    fingerprints: Fingerprints,
    frame: int | None,
) -> dict[str, object]:
    """All that decides the picture at the node's input `name`."""
    socket = instance.node.inputs[name]
    if (link := live_link(socket)) is None:
        return {"value": fingerprints.of(socket)}
    nodes = [
        {
            "names": other.names,
            "mute": other.node.mute,
            "links": [link_facts(each) for each in map(live_link, other.node.inputs) if each],
            "render": other.names in renders and renders[other.names].digest,
            "own": _own_facts(other, fingerprints, frame),
        }
        for other in upstream(instance, socket)
    ]
    return {"node": link.from_node.name, "output": link.from_socket.identifier, "nodes": nodes}


def _own_facts(instance: NodeInstance, fingerprints: Fingerprints, frame: int | None) -> object:
    """What a node upstream adds to its links and to the render that it reads."""
    node = instance.node
    if node.type == "R_LAYERS":
        return None
    if instance.is_effect_input:
        values = instance.effect.input_values
        return values and fingerprints.of(values)
    if is_flowbrush(node):
        tree, slot = node.node_tree, slot_at(node.node_tree, frame)
        return slot and (painted_folder(tree, slot).name, shown_files(tree, slot).folder.name)
    # The nodes inside a group are listed themselves.
    return fingerprints.of(*node.inputs) if is_plain_group(node) else fingerprints.of(node)


def _why_no_passes(layers: list[KeptRender], moved: str | None) -> list[str]:
    if layers and moved:
        return [f"passes are not used: the node '{moved}' moves the picture"]
    if len(layers) > 1:
        return ["passes are not used: several view layers feed the node"]
    return []
