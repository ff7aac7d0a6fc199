"""A bake through its life: missing, up to date, out of date, and without the extension."""

import shutil
from pathlib import Path

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    baked_path,
    composited,
    disable,
    first,
    look,
    module,
    open_shot,
    painted,
    reload,
    rendered,
    save,
    status,
    tree,
)


def passes_through_until_baked_and_then_lines_up_without_the_extension():
    scene = open_shot()
    scene.frame_start, scene.frame_end, scene.frame_step = 0, 4, 2
    scene.render.resolution_percentage = 50
    plain = {number: composited(number) for number in (2, 3, 5)}
    node, scene.flowbrush.bake_before_render = add_node(color=1), False
    assert apart(composited(2), plain[2]) == 0
    bake()
    assert rendered == [0, 2, 4]
    assert node.node_tree.nodes["Flowbrush Bake"].image.filepath.startswith("//")
    drawn = {number: painted(node, number) for number in (0, 2, 4)}
    assert apart(drawn[2], plain[2]) > 50 and apart(drawn[2], drawn[4]) > 50

    save()
    disable()
    moved = Path.cwd() / "moved"
    moved.mkdir()
    for name in ("flowbrush", "my {shot}.blend"):
        shutil.move(name, moved)
    bpy.ops.wm.open_mainfile(filepath=str(moved / "my {shot}.blend"), use_scripts=False)
    for number, wanted in (drawn | {3: plain[3], 5: plain[5]}).items():
        assert apart(composited(number), wanted) <= 1, number
    bpy.context.scene.render.resolution_percentage = 100
    larger = composited(2).reshape(60, 2, 80, 2, 4).mean(axis=(1, 3))
    assert np.abs(larger - drawn[2])[2:-2, 2:-2].mean() < 15


def knows_when_it_is_out_of_date_and_renders_only_then():
    scene = open_shot()
    scene.frame_end = 2
    name = add_node().name
    bake()
    scene.frame_set(3)
    bpy.data.objects["wall"].select_set(True)
    scene.render.filepath, first("R_LAYERS").location.x = "//other", -500
    save()
    scene = reload()
    node = tree().nodes[name]
    assert status(node).stale is None
    earlier = baked_path(node)

    look(node).outline = 0.3
    assert "settings" in status(node).stale
    bake()
    look(node).outline = 1
    assert status(node).stale is None and baked_path(node) == earlier
    scene.frame_end = 3
    assert "frame range" in status(node).stale
    bake()
    assert rendered == [1, 2, 3]

    scene.frame_end, wall = 1, bpy.data.objects["wall"]
    shader = wall.active_material.node_tree.nodes["Noise Texture"]
    key = next(
        iter(module("blender.fcurves").curves_of(bpy.data.objects["slider"]))
    ).keyframe_points[0]
    spare_output = shader.id_data.nodes.new("ShaderNodeOutputMaterial")
    edits = (
        (shader.inputs["Scale"], "default_value", 0.1),
        (wall.data.vertices[0].co, "x", -20),
        (key.co, "y", 5),
        (scene.camera.data, "ortho_scale", 100),
        (scene.cycles, "samples", 4),
        (spare_output, "is_active_output", True),
    )
    bake()
    for count, edit in enumerate(edits, 5):
        setattr(*edit)
        assert "scene" in status(node).stale, edit
        bake()
        assert len(rendered) == count, edit
    bake(render_again=True)
    assert len(rendered) == 11
    folder = Path.cwd() / "flowbrush" / "my__shot_"
    assert len(list(folder.glob("cache/*/"))) == 1 and len(list(folder.glob("pencil_*"))) == 5
    assert earlier.exists(), "the saved file shows it"
    shutil.rmtree(folder)
    look(node).outline = 1
    assert "missing" in status(node).stale
