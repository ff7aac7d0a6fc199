"""Make every Flowbrush node that reaches the output show the right frames."""

from dataclasses import dataclass, field
from typing import Any

from flowbrush.host import FlowbrushError, describe_numbers

from ..baking.cleanup import remove_unused_folders
from ..baking.node_bakes import bake_nodes, bake_still
from ..baking.node_plan import node_keys, plan_covering
from ..baking.surface_motion import draws_alone, history_note
from ..baking.unseen_changes import check_node_renders
from ..blender.image_sequences import scene_frames
from ..blender.references import IdReference
from ..blender.temporary_data import is_temporary
from ..compositor.graph import Names, NodeInstance, feeding_nodes, rendered_nodes, update_groups
from ..compositor.group import STILL
from ..identity.bake_records import baked_frames, lacks_files
from ..identity.fingerprints import Fingerprints, flush_edits
from ..keys.key_images import refuse_unsaved_paint, unsaved_paint_text
from ..rendering.kept_render import local_cameras
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.properties import settings_of
from .request import STILL_FLAG, RenderRequest, composited_scenes


@dataclass
class Prepared:
    covered: list[tuple[IdReference, RenderRequest]] = field(default_factory=list)
    """The scenes in which every node shows a bake on every frame of the request."""
    warnings: list[str] = field(default_factory=list)
    """Why the picture will be wrong."""
    notes: list[str] = field(default_factory=list)
    """What else the artist should know."""


def uses_flowbrush(scene: Any) -> bool:
    """Whether a render of this scene can go through a Flowbrush node."""
    whole = RenderRequest([*scene_frames(scene), scene.frame_current])
    scenes = [] if is_temporary(scene) else composited_scenes(scene, whole)
    return any(rendered_nodes(each) for each, _ in scenes)


def prepare(engine: EngineClient, scene: Any, request: RenderRequest) -> Steps[Prepared]:
    flush_edits()
    update_groups()
    prepared = Prepared()
    scenes = [(IdReference(each), own) for each, own in composited_scenes(scene, request)]
    for reference, own in scenes:
        if not rendered_nodes(reference()):
            continue
        if reference().render.use_multiview:
            prepared.warnings.append("Flowbrush draws one view, so both eyes get the same picture")
        local = [
            each.names for each in rendered_nodes(reference()) if each.node.node_tree.is_editable
        ]
        yield from check_node_renders(engine, reference(), local, own.numbers)
        if not _may_bake(reference()):
            faults = faults_of_bakes(reference(), own)
            prepared.warnings += faults
            prepared.covered += [] if faults else [(reference, own)]
            continue
        prepared.notes += yield from _bring_up_to_date(engine, reference, own)
        prepared.covered.append((reference, own))
    return prepared


def faults_of_bakes(scene: Any, request: RenderRequest) -> list[str]:
    """A sentence for each node that shows the wrong picture. Missing files are an error."""
    faults: list[str] = []
    fingerprints = Fingerprints()
    for instance in rendered_nodes(scene):
        name, tree = instance.node.name, instance.node.node_tree
        faults += filter(None, [unsaved_paint_text(*node_keys(tree))])
        if tree.is_editable and _adopt_good_bake(scene, instance, request, fingerprints):
            continue
        on_still = set(baked_frames(tree, STILL)) & set(request.numbers)
        if lacks_files(tree) or (on_still and lacks_files(tree, STILL)):
            raise FlowbrushError(
                f"Baked frames of the node '{name}' are missing; bake it again, or put its "
                f"folder back in {settings_of(scene).output}."
            )
        unbaked = sorted(set(request.numbers) - set(baked_frames(tree)) - on_still)
        if unbaked:
            faults.append(f"The node '{name}' is not baked, and leaves {_frames(unbaked)} plain")
        if tree.is_editable and len(unbaked) < len(request.numbers):
            why = _why_stale(scene, instance, fingerprints)
            faults += [f"The bake of the node '{name}' is out of date: {why}"] if why else []
    return faults


def _frames(numbers: list[int]) -> str:
    return f"frame{'s' * (len(numbers) > 1)} {describe_numbers(numbers)}"


def _may_bake(scene: Any) -> bool:
    is_local = all(each.node.node_tree.is_editable for each in rendered_nodes(scene))
    return settings_of(scene).bake_before_render and is_local


def _why_stale(scene: Any, instance: NodeInstance, fingerprints: Fingerprints) -> str | None:
    tree = instance.node.node_tree
    if not baked_frames(tree):
        return "it has only a still"
    return plan_covering(scene, instance, baked_frames(tree), fingerprints).why_stale()


def _bring_up_to_date(
    engine: EngineClient, scene: IdReference, request: RenderRequest
) -> Steps[list[str]]:
    """Returns what the artist should be told."""
    nodes, fingerprints = rendered_nodes(scene()), Fingerprints()
    for instance in nodes:
        refuse_unsaved_paint(*node_keys(instance.node.node_tree))
    stale = [each for each in nodes if not _adopt_good_bake(scene(), each, request, fingerprints)]
    if not stale:
        return []
    if request.still:
        # A node that is not stale itself becomes so when one that feeds it is drawn.
        changing = [
            each for each in nodes if {each.names, *_feeders(each)} & {s.names for s in stale}
        ]
        is_final = all(draws_alone(scene(), each) for each in changing)
        yield from bake_still(engine, scene(), nodes, request.numbers[0])
        remove_unused_folders(scene(), keep_whole_renders=True)
        note = f"Frame {request.numbers[0]} has no up-to-date bake, so it was drawn as a still"
        return [] if is_final else [note]
    if request.shot is not None:
        yield from _bake_for_a_task(engine, scene, stale, request)
        return []
    yield from bake_nodes(engine, scene(), nodes, request.numbers)
    remove_unused_folders(scene(), keep_whole_renders=scene in local_cameras)
    return []


def _feeders(instance: NodeInstance) -> set[Names]:
    return {other.names for other in feeding_nodes(instance)}


def _bake_for_a_task(
    engine: EngineClient, scene: IdReference, stale: list[NodeInstance], request: RenderRequest
) -> Steps[None]:
    """Draw the nodes whose frames need no history. For other tasks' sake, it removes nothing."""
    alone = [each for each in rendered_nodes(scene()) if draws_alone(scene(), each)]
    names = {each.names for each in alone}
    # A node that these feed may find its bake once they show theirs.
    lacking = [each for each in stale if not {each.names, *_feeders(each)} & names]
    if not lacking:
        yield from bake_nodes(engine, scene(), alone, request.numbers)
        others = [each for each in rendered_nodes(scene()) if each.names not in names]
        lacking = [
            each for each in others if not _adopt_good_bake(scene(), each, request, Fingerprints())
        ]
    if lacking:
        raise FlowbrushError(_no_bake_for_a_task(scene(), lacking[0], request))


def _adopt_good_bake(
    scene: Any, instance: NodeInstance, request: RenderRequest, fingerprints: Fingerprints
) -> bool:
    """Show a bake that is up to date and has the request's frames. Returns whether one exists."""
    shown = baked_frames(instance.node.node_tree)
    candidates = [request.shot or scene_frames(scene), shown, request.numbers]
    if draws_alone(scene, instance):
        candidates = candidates[:-1] if request.still else candidates
    elif request.joins_other_tasks:
        # Only bakes that start on the shot's first frame join one another.
        starts = request.shot[:1] if request.shot else shown[:1]
        candidates = [numbers for numbers in candidates if numbers[:1] == starts]
    return any(
        plan_covering(scene, instance, numbers, fingerprints).adopt()
        for numbers in candidates
        if set(request.numbers) <= set(numbers)
    )


def _no_bake_for_a_task(scene: Any, instance: NodeInstance, request: RenderRequest) -> str:
    why = (
        _why_stale(scene, instance, Fingerprints()) if baked_frames(instance.node.node_tree) else ""
    )
    note = history_note(scene, instance)
    return (
        f"The node '{instance.node.name}' has no up-to-date bake{f' ({why})' * bool(why)}, so "
        f"{_frames(request.numbers)} would not join the rest of the shot; "
        "bake first with `blender -b FILE --command flowbrush`, or ask for a single still with "
        f"`-f {request.numbers[0]} -- {STILL_FLAG}`.{f' {note}.' * bool(note)}"
    )
