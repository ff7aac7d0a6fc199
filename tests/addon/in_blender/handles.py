"""Marks that have a history keep the frame at which they began."""

from pathlib import Path

import bpy
from bench import (
    add_node,
    apart,
    bake,
    image_strip,
    look,
    module,
    open_shot,
    painted,
    pixels,
    reload,
    rendered,
    save,
    short_shot,
    status,
)


def approved_frames_of_a_node_survive_a_new_handle_and_a_trim():
    scene = short_shot(last=3)
    scene.frame_start, scene.render.resolution_percentage = 2, 50
    node = add_node()
    bake()
    approved = painted(node, 3)
    scene.frame_start = 1
    assert status(node).stale == "frame range changed"
    bake()
    assert apart(painted(node, 3), approved) == 0 and status(node).stale is None

    save()
    scene = reload()
    (instance,) = module("compositor.graph").flowbrush_instances(scene)
    node, scene.frame_start, scene.frame_end = instance.node, 3, 4
    bpy.ops.flowbrush.clear_cache()
    rendered.clear()
    bake()
    assert apart(painted(node, 3), approved) == 0 and rendered == [2, 3, 4]

    # A trial of another look on other frames does not make the shot forget.
    look(node).seed, scene.frame_start = 1, 4
    bake()
    assert "the marks begin at frame 2" not in status(node).notes
    look(node).seed, scene.frame_start = 0, 3
    bake()
    assert apart(painted(node, 3), approved) == 0


def approved_frames_of_a_strip_survive_its_handles(folder):
    open_shot().render.resolution_percentage = 50
    source, strips = image_strip("take", str(min(Path(folder).iterdir())), 4)
    handle = "left_handle" if hasattr(source, "left_handle") else "frame_final_start"

    def drawn_from(first):
        setattr(source, handle, first)
        assert bpy.ops.flowbrush.stylize_strip(strip="take") == {"FINISHED"}
        result = strips["take pencil"]
        assert getattr(result, handle) == first
        return pixels(Path(bpy.path.abspath(result.directory), "frame_0023.png"))

    approved = drawn_from(21)
    assert apart(drawn_from(20), approved) == 0 and apart(drawn_from(22), approved) == 0
