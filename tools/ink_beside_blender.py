"""Draw the example scene in ink, with Freestyle and with Line Art, and time each.

It prints a table, and writes docs/images/ink-beside-blender.jpg. Needs `pip install ".[gallery]"`.
"""

import os
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import bpy
import numpy as np

from benchmarks.tables import heading, row
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame
from gallery import ROOT, save_sheet

FOLDER = ROOT / "build" / "ink-beside-blender"
FRAMES = range(10, 16)
SHOWN, CROP = FRAMES[-3:], np.s_[70:430, 260:740]


def open_scene() -> Any:
    bpy.ops.wm.open_mainfile(filepath=str(ROOT / "examples" / "shot.blend"))
    scene: Any = bpy.context.scene
    scene.frame_start, scene.frame_end = FRAMES[0], FRAMES[-1]
    scene.render.use_compositing = False
    return scene


def with_passes(scene: Any) -> None:
    layer = scene.view_layers[0]
    layer.use_pass_z = layer.use_pass_normal = True
    layer.use_pass_vector = layer.use_pass_object_index = True
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "MULTI_LAYER_IMAGE"
    scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"


def blank(scene: Any) -> None:
    """Everything is white, so that only lines show."""
    white: Any = bpy.data.materials.new("white")
    scene.world = bpy.data.worlds.new("white")
    white.use_nodes = scene.world.use_nodes = True
    tree = white.node_tree
    glow = tree.nodes.new("ShaderNodeEmission")
    tree.links.new(glow.outputs[0], tree.nodes["Material Output"].inputs[0])
    scene.world.node_tree.nodes["Background"].inputs[0].default_value = (1,) * 4
    scene.view_layers[0].material_override = white
    for light in bpy.data.lights:
        light.energy = 0  # type: ignore[attr-defined]


def taper(mapping: Any) -> None:
    points = mapping.curves[0].points
    points[0].location, points[-1].location = (0, 0.1), (1, 0.1)
    points.new(0.5, 1)
    mapping.update()


def with_freestyle(scene: Any) -> None:
    blank(scene)
    scene.render.use_freestyle, settings = True, scene.view_layers[0].freestyle_settings
    lines = settings.linesets.active or settings.linesets.new("Lines")
    settings.use_culling, lines.select_material_boundary = True, True
    lines.linestyle = bpy.data.linestyles.new("Tapered")
    along = lines.linestyle.thickness_modifiers.new("Taper", "ALONG_STROKE")
    along.mapping, along.value_max = "CURVE", 3.5
    taper(along.curve)


def with_line_art(scene: Any) -> None:
    blank(scene)
    bpy.ops.object.grease_pencil_add(type="LINEART_SCENE")
    thing: Any = bpy.context.object
    lines = thing.modifiers[0]
    lines.use_material = True
    if hasattr(lines, "radius"):
        lines.radius = 0.005
    else:
        lines.thickness = 5
    along = thing.modifiers.new("Taper", "GREASE_PENCIL_THICKNESS")
    along.use_custom_curve, along.thickness_factor = True, 6
    taper(along.custom_curve)


def seconds_for(work: Callable[[], object]) -> float:
    """Of the processor, on all its cores together, for each frame."""
    before = time.process_time()
    work()
    return (time.process_time() - before) / len(FRAMES)


def render(name: str, set_up: Callable[[Any], None]) -> float:
    set_up(scene := open_scene())
    scene.render.filepath = str(FOLDER / name / "####")
    if set_up is with_line_art:
        bpy.ops.render.render()  # It compiles Grease Pencil's shaders.
    return seconds_for(partial(bpy.ops.render.render, animation=True))


def draw_ink() -> float:
    files = str(FOLDER / "render"), str(FOLDER / "Ink" / "####.png")
    job = Job.of(*files, "ink", existing="overwrite", threads=1)
    run_job(job, lambda event: None)  # It loads the kernels.
    return seconds_for(partial(run_job, job, lambda event: None))


def picture_of(name: str, number: int) -> Path:
    return FOLDER / name / f"{number:04}.png"


def main() -> None:
    scene, plain = render("render", with_passes), render("blank", blank)
    times = {"Ink": draw_ink()}
    for name, set_up in (("Freestyle", with_freestyle), ("Line Art", with_line_art)):
        times[name] = render(name, set_up) - plain
    pictures = {
        f"{name}, frame {number}": read_frame(picture_of(name, number), number, View()).rgb[CROP]
        for name in times
        for number in SHOWN
    }
    save_sheet("ink-beside-blender", pictures, columns=len(SHOWN), width=400)
    heading("Ink", "", "CPU seconds per frame")
    for name, seconds in ({"the render itself": scene} | times).items():
        row(name, f"{seconds:.2f}")


if __name__ == "__main__":
    main()
    # The bpy module can hang while Python shuts down.
    os._exit(0)
