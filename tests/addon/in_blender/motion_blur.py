"""A render with motion blur has no Vector pass, so a second one supplies it."""

import shutil
import time
from pathlib import Path

import bpy
from bench import (
    FROM_THE_PASS,
    add_node,
    artists_data,
    bake,
    command,
    console,
    first,
    link,
    module,
    open_shot,
    rendered,
    status,
    tree,
)


def motion_blur_gets_its_vectors_from_a_second_render():
    scene = open_shot()
    scene.frame_end, scene.render.use_motion_blur = 3, True
    scene.camera.data.dof.use_dof = True
    node = add_node()
    before = artists_data()
    bpy.ops.flowbrush.preview()
    bpy.ops.flowbrush.bake_frame()
    assert rendered == [1] and not list(Path().rglob("sharp_*"))
    bake()
    assert status(node).notes == [FROM_THE_PASS] and status(node).stale is None
    assert rendered == [1, 2, 3, 1, 2, 3]
    assert artists_data() == before and scene.camera.data.dof.use_dof

    invert = tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])
    node.node_tree.flowbrush.motion_quality = "fine"
    bake()
    assert status(node).notes == [FROM_THE_PASS] and len(rendered) == 6

    # The second render does not decide whether a bake is up to date.
    shutil.rmtree(next(Path().rglob("sharp_*")))
    assert status(node).stale is None
    node.node_tree.flowbrush.motion = "estimate"
    bake()
    assert len(rendered) == 6


def motion_blur_has_vectors_without_a_node_too():
    scene = open_shot()
    scene.frame_end, scene.render.use_motion_blur = 2, True
    with console() as printed:
        assert command("-o", Path.cwd() / "out") == 0
    assert FROM_THE_PASS in printed() and not list(Path("out").glob(".*"))
    assert bpy.ops.flowbrush.stylize() == {"FINISHED"}
    assert module("running.current_work").activity.notes == [FROM_THE_PASS]
    assert len(list(Path().rglob("sharp_*/*.exr"))) == 2


def motion_blur_has_vectors_from_the_second_blender_too():
    scene = open_shot()
    scene.frame_end, scene.render.use_motion_blur = 2, True
    node = add_node()
    engine = module("running.engine_client").EngineClient(blocking=False)
    instances = module("compositor.graph").flowbrush_instances(scene)
    for _ in module("baking.node_bakes").bake_nodes(engine, scene, instances, [1, 2]):
        time.sleep(0.02)
    engine.close()
    assert status(node).notes == [FROM_THE_PASS] and not rendered
