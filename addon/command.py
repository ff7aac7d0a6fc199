"""`blender -b shot.blend --command flowbrush [options]`."""

import argparse
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    EXPECTED_ERRORS,
    FlowbrushError,
    Job,
    Parser,
    Pattern,
    UsageError,
    add_job_options,
    apply_options,
    as_user_error,
    describe_numbers,
    notes_to,
    with_layer_paths,
    with_paths,
)

from .baking.cleanup import renew_claims
from .baking.keyed_jobs import temporary_staging
from .baking.node_bakes import Overrides, bake_nodes, checked_job, frames_read, job_with_inputs
from .baking.node_plan import plan_bake
from .baking.unseen_changes import check_node_renders
from .blender.image_sequences import scene_frames
from .blender.paths import absolute
from .compositor.graph import NodeInstance, chain_of, feeding_nodes, flowbrush_instances
from .editors.shot_to_files import at_scene_rate, checked_outputs, stylize_shot
from .editors.whole_shot import shot_job
from .identity.fingerprints import Fingerprints
from .keys.key_sets import keyed_layer
from .node.choosing import chosen_instances
from .rendering.node_inputs import inputs_of, masks_in_use
from .running.engine_client import EngineClient, InterruptibleClient
from .running.work_steps import Steps, finish
from .settings.job_building import linked_notes
from .settings.properties import settings_of
from .storage import claims
from .storage.shot_folders import shot_name


def main(arguments: list[str]) -> int:
    """Bake the scene's Flowbrush nodes, or without any, stylize its render."""
    renew_claims()
    engine = InterruptibleClient(blocking=True)
    try:
        with notes_to(_tell):
            finish(_work(engine, bpy.context.scene, _options(arguments)))
    except EXPECTED_ERRORS as failure:
        error = as_user_error(failure)
        print(f"flowbrush: {error}", file=sys.stderr)
        return error.exit_status
    except SystemExit:  # argparse, after --help
        pass
    finally:
        engine.close()
        claims.release_all()
    return 0


def _tell(note: str) -> None:
    print(f"flowbrush: {note}", file=sys.stderr, flush=True)


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = Parser(prog="blender -b FILE --command flowbrush", description=main.__doc__)
    add_job_options(parser)
    parser.add_argument("--input", help="stylize this footage instead of the scene")
    parser.add_argument("--node", metavar="NAME", help="only this node, and those that feed it")
    parser.add_argument("--save", action="store_true", help="save the file with its nodes baked")
    options = argparse.Namespace(**with_paths(vars(parser.parse_args(arguments)), _from_blend))
    if options.save and (options.input or options.output or not bpy.data.filepath):
        raise UsageError("--save is for a saved file's bakes; leave out --save, or -o and --input.")
    return options


def _changed(job: Job, options: argparse.Namespace) -> Job:
    job = apply_options(job, options)
    if (keyed := keyed_layer(job)) and not keyed.keys:
        raise UsageError(
            f"{keyed.style} has no keys; paint one in Blender, or name some with --keys."
        )
    return job.changed(layers=[with_layer_paths(each.values(), _from_blend) for each in job.layers])


def _from_blend(path: str) -> str:
    """A path may start with Blender's `//`. A folder's keeps its last slash, on Windows too."""
    return str(absolute(path)) + "/" * path.endswith("\\")


def _work(engine: EngineClient, scene: Any, options: argparse.Namespace) -> Steps[None]:
    has_nodes = options.node or any(
        not instance.node.mute for instance in flowbrush_instances(scene)
    )
    instances = chosen_instances(scene, options.node) if has_nodes else []
    if options.input or options.output:
        instances = instances and [_last_node(instances, options)]
    looks = [settings_of(each.node.node_tree) for each in instances] or [settings_of(scene)]
    look_file, options.look_file = options.look_file, None
    with _linked_for_now(looks, look_file):
        for note in dict.fromkeys(note for look in looks for note in linked_notes(look)):
            _tell(note)
        if options.input or not instances:
            job = _job_without_nodes(scene, instances, options, bool(look_file or options.style))
            yield from stylize_shot(
                engine, scene, bpy.context.view_layer.name, _changed(job, options)
            )
        elif options.output:
            yield from _export(engine, scene, instances[0], options)
        elif options.parts:
            raise UsageError("--parts goes with -o; for a bake, tick Parts for Compositing.")
        else:
            overrides = Overrides(options.style, lambda job: _changed(job, options))
            numbers = scene_frames(scene, options.frames)
            yield from bake_nodes(engine, scene, instances, numbers, overrides)
    if options.save:
        try:
            bpy.ops.wm.save_mainfile()
        except RuntimeError as error:
            raise FlowbrushError(f"Cannot save {bpy.data.filepath}; check its folder.") from error


def _last_node(instances: list[NodeInstance], options: argparse.Namespace) -> NodeInstance:
    """The one that the others feed."""
    feeding = {other.names for instance in instances for other in feeding_nodes(instance)}
    *others, instance = (instance for instance in instances if instance.names not in feeding)
    if others:
        names = ", ".join("/".join(each.names) for each in (*others, instance))
        flag = "--input" if options.input else "-o"
        raise UsageError(f"{flag} takes one node's frames, but there are {names}; add --node NAME.")
    return instance


@contextmanager
def _linked_for_now(looks: list[Any], path: str | None) -> Iterator[None]:
    """`--look-file` does what Link Look does, so that a node's inputs still reach its layers."""
    before = [settings.look_file for settings in looks]
    if path and len(looks) > 1:
        raise UsageError("--look-file replaces one node's layers; add --node NAME.")
    try:
        for settings in looks if path else ():
            settings.look_file = path
        yield
    finally:
        for settings, text in zip(looks, before, strict=True) if path else ():
            settings.look_file = text


def _job_without_nodes(
    scene: Any, last: list[NodeInstance], options: argparse.Namespace, is_replaced: bool
) -> Job:
    """In the look of the last node and of those that feed it, or else in the scene's.

    If the options have replaced the look, those that feed it do not count.
    """
    chain = chain_of(last[0]) if last and not is_replaced else last
    looks = [settings_of(each.node.node_tree) for each in chain] or [settings_of(scene)]
    jobs = [shot_job(scene, look, options.style, options.input or "") for look in looks]
    notes = [
        f"the {socket} input of the node '{each.node.name}' is left out"
        for each in chain
        for socket in masks_in_use(each.node)
    ]
    if last and len(whole := chain_of(last[0])) > 1:
        names = ", ".join(f"'{each.node.name}'" for each in whole)
        how = (
            "gives way to the look that you name"
            if is_replaced
            else "is drawn as layers, each from the footage"
        )
        notes.append(f"the chain of {names} {how}")
    for note in notes:
        _tell(f"With --input, {note}")
    layers = [layer for job in jobs for layer in job.layers]
    # No panel would show a note, and footage has none of the scene's objects.
    return jobs[-1].changed(layers=layers, unmatched="refuse")


def _export(
    engine: EngineClient, scene: Any, instance: NodeInstance, options: argparse.Namespace
) -> Steps[None]:
    """Write the node's painted frames to `-o`, which the other options also apply to."""
    numbers = scene_frames(scene, options.frames)
    overrides = Overrides(options.style, lambda job: _changed(job, options))
    outputs = checked_outputs(checked_job(scene, instance.names, overrides), scene, numbers)
    read = frames_read(scene, instance.names, numbers, overrides)
    yield from check_node_renders(engine, scene, [instance.names], read)
    yield from bake_nodes(engine, scene, feeding_nodes(instance), read)
    inputs = inputs_of(scene, instance, Fingerprints())
    job, beginning = checked_job(scene, instance.names, overrides), None
    if instance.node.node_tree.is_editable and (not options.frames or job.marks_from is not None):
        beginning = plan_bake(scene, instance, numbers, Fingerprints(), job).bake.beginning
    with temporary_staging(scene) as staging:
        reach = beginning.reach if beginning else numbers
        job = yield from job_with_inputs(engine, scene, instance, inputs, reach, overrides, staging)
        job = job.changed(marks_from=beginning.frame) if beginning else job
        if outputs[0].parent == Path(job.output):
            files = Pattern(outputs[0].parent, f"{shot_name(scene)}_", 4, ".png")
            job = job.changed(output=str(files))
        job = job.changed(frames=describe_numbers(numbers))
        yield from engine.draw(at_scene_rate(job, scene))
