"""What can feed the node: other nodes, footage, clips and passes."""

import shutil
from pathlib import Path

import bpy
import numpy as np
from bench import (
    FROM_THE_PASS,
    add_node,
    apart,
    bake,
    composited,
    failure,
    first,
    link,
    look,
    open_shot,
    painted,
    pixels,
    rendered,
    status,
    tree,
)


def a_chain_with_a_cryptomatte_gives_each_object_its_style():
    scene = open_shot()
    scene.frame_end = 2
    scene.view_layers[0].use_pass_cryptomatte_object = True
    coloured, grey = add_node(color=1), add_node()
    matte = tree().nodes.new("CompositorNodeCryptomatteV2")
    matte.matte_id = "slider"
    link(matte.outputs["Matte"], grey.inputs["Mask"])
    bake(node=grey.name)
    shown, slider, wall = composited(2), np.s_[36:68, 50:80], np.s_[:, 100:]
    assert apart(shown[wall], painted(coloured, 2)[wall]) <= 1
    assert (
        np.ptp(shown[slider][..., :3], axis=2).max()
        <= 3
        < np.ptp(shown[wall][..., :3], axis=2).mean()
    )
    assert status(grey).notes == [FROM_THE_PASS]

    look(coloured).darkness = 1.5
    assert coloured.name in status(grey).stale
    bake()
    assert rendered == [1, 2] and apart(composited(2)[slider], shown[slider]) > 5


def takes_footage_through_other_nodes_and_groups(folder):
    scene = open_shot()
    scene.render.resolution_x, scene.render.resolution_y = 96, 72
    scene.frame_start, scene.frame_end, scene.camera = 3, 4, None
    node = add_node()
    tree().nodes.remove(first("R_LAYERS"))
    assert "Nothing feeds" in failure(bpy.ops.flowbrush.bake)
    footage = tree().nodes.new("CompositorNodeImage")
    footage.image = bpy.data.images.load(f"{folder}/shot_0011.png")
    footage.image.source, footage.frame_duration, footage.frame_offset = "SEQUENCE", 6, 10
    link(footage.outputs[0], node.inputs["Image"])
    node.inputs["Mask"].default_value = 0
    bake()
    assert apart(composited(4), pixels(f"{folder}/shot_0014.png")) <= 1

    group = bpy.data.node_groups.new("Outer", "CompositorNodeTree")
    for side in ("INPUT", "OUTPUT"):
        group.interface.new_socket("Image", in_out=side, socket_type="NodeSocketColor")
    kinds = "NodeGroupInput", "CompositorNodeFlip", "CompositorNodeGroup", "NodeGroupOutput"
    entry, flip, inner, exit = map(group.nodes.new, kinds)
    if "Flip X" in flip.inputs:
        flip.inputs["Flip X"].default_value = True
    inner.node_tree = node.node_tree
    inner.inputs["Mask"].default_value = 0
    for source, target in ((entry, flip), (flip, inner), (inner, exit)):
        link(source.outputs[0], target.inputs[0])
    targets = [each.to_socket for each in node.outputs[0].links]
    tree().nodes.remove(node)
    outer = tree().nodes.new("CompositorNodeGroup")
    outer.node_tree = group
    link(footage.outputs[0], outer.inputs[0])
    for target in targets:
        link(outer.outputs[0], target)
    groups = len(bpy.data.node_groups)
    bake()
    assert apart(painted(inner, 3), pixels(f"{folder}/shot_0013.png")[:, ::-1]) <= 1
    assert len(bpy.data.node_groups) == groups and len(group.interface.items_tree) == 2


def takes_a_movie_clip_at_its_own_size(movie, folder):
    scene = open_shot()
    scene.frame_end = 2
    node = add_node()
    clip = tree().nodes.new("CompositorNodeMovieClip")
    clip.clip = bpy.data.movieclips.load(movie)
    link(clip.outputs[0], node.inputs["Image"])
    node.inputs["Mask"].default_value = 0
    bake()
    assert not rendered and apart(painted(node, 2), pixels(f"{folder}/shot_0012.png")) <= 1


def finds_the_passes_of_a_multilayer_sequence():
    scene = open_shot()
    node = add_node()
    bake()
    (kept,) = Path.cwd().rglob("render_*")
    shutil.copytree(kept, "layers")
    footage = tree().nodes.new("CompositorNodeImage")
    footage.image = bpy.data.images.load(str(Path.cwd() / "layers" / "frame_0001.exr"))
    footage.image.source, footage.frame_duration, footage.frame_start = "SEQUENCE", 4, 11
    scene.frame_start, scene.frame_end, before = 11, 14, painted(node, 1)
    link(footage.outputs[0], node.inputs["Image"])
    bake()
    assert status(node).notes == [FROM_THE_PASS]
    assert abs(painted(node, 11).mean() - before.mean()) < 2


def says_why_passes_are_not_used():
    scene = open_shot()
    scene.frame_end = 2
    node = add_node()
    bake()
    assert status(node).notes == [FROM_THE_PASS]
    flip = tree().nodes.new("CompositorNodeFlip")
    link(first("R_LAYERS").outputs[0], flip.inputs[0])
    link(flip.outputs[0], node.inputs["Image"])
    bake()
    assert "'Flip' moves the picture" in status(node).notes[0] and rendered == [1, 2]


def simulations_and_drivers_that_read_the_scene_move_as_in_a_normal_render():
    scene = open_shot()
    scene.frame_end, scene.gravity = 3, (0, -3000, 0)
    slider = bpy.context.view_layer.objects.active = bpy.data.objects["slider"]
    slider.animation_data_clear()
    bpy.ops.rigidbody.object_add()
    node = add_node()
    exposure = tree().nodes.new("CompositorNodeExposure")
    link(first("R_LAYERS").outputs[0], exposure.inputs[0])
    link(exposure.outputs[0], node.inputs["Image"])
    wall = bpy.data.objects["wall"]
    for curve, rate in (
        (wall.driver_add("location", 0), 9),
        (exposure.inputs[1].driver_add("default_value"), -0.3),
    ):
        target = curve.driver.variables.new().targets[0]
        target.id_type, target.id, target.data_path = "SCENE", scene, "frame_current"
        curve.driver.expression = f"{rate} * var"
    scene.flowbrush.bake_before_render = False
    normal = [composited(number) for number in (1, 2, 3)]
    scene.frame_set(1)
    mask = node.inputs["Mask"]
    mask.keyframe_insert("default_value", frame=1)
    mask.default_value = 0
    mask.keyframe_insert("default_value", frame=2)
    scene.frame_set(1)
    bake()
    assert apart(painted(node, 3), normal[2]) <= 1 and apart(painted(node, 1), normal[0]) > 50
    for number in range(1, 20):
        scene.frame_set(number)
    assert status(node).stale is None
