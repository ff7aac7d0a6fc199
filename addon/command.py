"""`blender -b shot.blend --command flowbrush [options]`."""

import argparse
import dataclasses
import signal
import sys
from pathlib import Path
from typing import Any

import bpy

from flowbrush.cli.failures import FAILURES, explained
from flowbrush.cli.options import Parser, add_job_options, overridden
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.job import Job
from flowbrush.jobs.presets import is_preset_file
from flowbrush.media.mask_names import MASKS
from flowbrush.media.numbers import describe_numbers
from flowbrush.media.sequences import Pattern

from .editors.shot import checked_outputs, shot_job, stylize_shot
from .fingerprints import Fingerprints
from .folders import absolute, shot_name
from .nodes.baking import Overrides, bake_nodes, checked_job, fed_job
from .nodes.feeds import feeds_of
from .nodes.graph import Place, feeding_nodes, flowbrush_places
from .nodes.operators import chosen_places
from .properties import settings_of
from .sequences import scene_frames
from .work.steps import Steps, finish
from .work.workshop import Workshop


class _Interruptible(Workshop):
    """While the engine works, a request to stop ends it tidily. A render is not waited for."""

    def ask(self, verb: str, task: str, **arguments: object) -> Steps[Any]:
        stops = signal.SIGTERM, signal.SIGINT
        before = [signal.signal(stop, signal.default_int_handler) for stop in stops]
        try:
            return (yield from super().ask(verb, task, **arguments))
        finally:
            for stop, handler in zip(stops, before, strict=True):
                signal.signal(stop, handler or signal.SIG_DFL)


def main(arguments: list[str]) -> int:
    """Bake the scene's Flowbrush nodes, or without any, stylize its render."""
    workshop = _Interruptible(blocking=True)
    try:
        finish(_work(workshop, bpy.context.scene, _options(arguments)))
    except FAILURES as failure:
        error = explained(failure)
        print(f"flowbrush: {error}", file=sys.stderr)
        return error.exit_status
    except SystemExit:  # argparse, after --help
        pass
    finally:
        workshop.close()
    return 0


def _options(arguments: list[str]) -> argparse.Namespace:
    parser = Parser(prog="blender -b FILE --command flowbrush", description=main.__doc__)
    add_job_options(parser)
    parser.add_argument("--input", help="stylize this footage instead of the scene")
    parser.add_argument("--node", metavar="NAME", help="only this node, and those that feed it")
    parser.add_argument("--save", action="store_true", help="save the file with its nodes baked")
    options = parser.parse_args(arguments)
    for name in ("input", "output", "passes", *MASKS, *["preset"] * is_preset_file(options.preset)):
        if text := getattr(options, name, None):
            setattr(options, name, str(absolute(text)) + "/" * text.endswith(("/", "\\")))
    if options.save and (options.input or options.output or not bpy.data.filepath):
        raise UsageError("--save is for a saved file's bakes; leave out --save, or -o and --input.")
    return options


def _changed(job: Job, options: argparse.Namespace) -> Job:
    job = overridden(job, options)
    files = [setting.name for setting in job.params().settings() if setting.kind == "file"]
    given = {name: str(absolute(str(text))) for name in files if (text := job.settings.get(name))}
    return dataclasses.replace(job, settings={**job.settings, **given})


def _work(workshop: Workshop, scene: Any, options: argparse.Namespace) -> Steps[None]:
    has_nodes = options.node or any(not place.node.mute for place in flowbrush_places(scene))
    places = chosen_places(scene, options.node) if has_nodes else []
    if options.input or not places:
        look = settings_of(places[-1].node.node_tree if places else scene)
        job = _changed(shot_job(scene, look, options.style, options.input or ""), options)
        yield from stylize_shot(workshop, scene, bpy.context.view_layer.name, job)
    elif options.output:
        yield from _export(workshop, scene, places, options)
    else:
        overrides = Overrides(options.style, lambda job: _changed(job, options))
        yield from bake_nodes(
            workshop, scene, places, scene_frames(scene, options.frames), overrides
        )
    if options.save:
        try:
            bpy.ops.wm.save_mainfile()
        except RuntimeError as error:
            raise FlowbrushError(f"Cannot save {bpy.data.filepath}; check its folder.") from error


def _export(
    workshop: Workshop, scene: Any, places: list[Place], options: argparse.Namespace
) -> Steps[None]:
    """Write the last node's painted frames to `-o`, which the other options also apply to."""
    feeding = {other.names for place in places for other in feeding_nodes(place)}
    *others, place = (place for place in places if place.names not in feeding)
    if others:
        names = ", ".join("/".join(each.names) for each in (*others, place))
        raise UsageError(f"-o takes one node's frames, but there are {names}; add --node NAME.")
    numbers = scene_frames(scene, options.frames)
    overrides = Overrides(options.style, lambda job: _changed(job, options))
    outputs = checked_outputs(checked_job(scene, place.names, overrides), scene, numbers)
    yield from bake_nodes(workshop, scene, feeding_nodes(place), numbers)
    feeds = feeds_of(scene, place, Fingerprints())
    job = yield from fed_job(workshop, scene, place, feeds, numbers, overrides)
    if outputs[0].parent == Path(job.output):
        files = Pattern(outputs[0].parent, f"{shot_name(scene)}_", 4, ".png")
        job = dataclasses.replace(job, output=str(files))
    yield from workshop.draw(dataclasses.replace(job, frames=describe_numbers(numbers)))
