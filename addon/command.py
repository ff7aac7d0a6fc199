"""`blender -b shot.blend --command flowbrush [options]`."""

import argparse
import sys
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
    find_style,
    with_paths,
)

from .baking.cleanup import renew_claims
from .baking.keyed_jobs import temporary_staging
from .baking.node_bakes import Overrides, bake_nodes, checked_job, frames_read, job_with_inputs
from .baking.node_plan import plan_bake
from .baking.unseen_changes import check_node_renders
from .blender.image_sequences import scene_frames
from .blender.paths import absolute
from .compositor.graph import NodeInstance, feeding_nodes, flowbrush_instances
from .editors.shot_to_files import at_scene_rate, checked_outputs, stylize_shot
from .editors.whole_shot import shot_job
from .identity.fingerprints import Fingerprints
from .node.choosing import chosen_instances
from .rendering.node_inputs import inputs_of
from .running.engine_client import EngineClient, InterruptibleClient
from .running.work_steps import Steps, finish
from .settings.properties import settings_of
from .storage import claims
from .storage.shot_folders import shot_name


def main(arguments: list[str]) -> int:
    """Bake the scene's Flowbrush nodes, or without any, stylize its render."""
    renew_claims()
    engine = InterruptibleClient(blocking=True)
    try:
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
    if find_style(job.top.style).keyed and not job.top.keys:
        raise UsageError(
            f"{job.top.style} has no keys; paint one in Blender, or name some with --keys."
        )
    look = with_paths({"style": job.top.style, "settings": job.top.settings}, _from_blend)
    return job.changed(**look)


def _from_blend(path: str) -> str:
    """A path may start with Blender's `//`. A folder's keeps its last slash, on Windows too."""
    return str(absolute(path)) + "/" * path.endswith("\\")


def _work(engine: EngineClient, scene: Any, options: argparse.Namespace) -> Steps[None]:
    has_nodes = options.node or any(
        not instance.node.mute for instance in flowbrush_instances(scene)
    )
    instances = chosen_instances(scene, options.node) if has_nodes else []
    if options.input or not instances:
        look = settings_of(instances[-1].node.node_tree if instances else scene)
        job = _changed(shot_job(scene, look, options.style, options.input or ""), options)
        yield from stylize_shot(engine, scene, bpy.context.view_layer.name, job)
    elif options.output:
        yield from _export(engine, scene, instances, options)
    else:
        overrides = Overrides(options.style, lambda job: _changed(job, options))
        yield from bake_nodes(
            engine, scene, instances, scene_frames(scene, options.frames), overrides
        )
    if options.save:
        try:
            bpy.ops.wm.save_mainfile()
        except RuntimeError as error:
            raise FlowbrushError(f"Cannot save {bpy.data.filepath}; check its folder.") from error


def _export(
    engine: EngineClient, scene: Any, instances: list[NodeInstance], options: argparse.Namespace
) -> Steps[None]:
    """Write the last node's painted frames to `-o`, which the other options also apply to."""
    feeding = {other.names for instance in instances for other in feeding_nodes(instance)}
    *others, instance = (instance for instance in instances if instance.names not in feeding)
    if others:
        names = ", ".join("/".join(each.names) for each in (*others, instance))
        raise UsageError(f"-o takes one node's frames, but there are {names}; add --node NAME.")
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
