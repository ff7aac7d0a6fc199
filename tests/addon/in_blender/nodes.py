"""The node, judged by what Blender renders through it."""

import os
import shutil
import time
from pathlib import Path

import bpy
import numpy as np
from bench import (
    PACKAGE,
    add_node,
    apart,
    artists_data,
    bake,
    baked_path,
    command,
    composited,
    console,
    failure,
    first,
    link,
    look,
    module,
    open_shot,
    painted,
    pixels,
    reload,
    rendered,
    save,
    status,
    tree,
)

FROM_THE_PASS = "motion: from the Vector pass"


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
    bpy.ops.preferences.addon_disable(module=PACKAGE)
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


def shows_what_was_painted_under_any_view():
    scene = open_shot()
    scene.frame_end, scene.render.film_transparent = 1, True
    bpy.data.objects.remove(bpy.data.objects["wall"])
    bpy.data.objects["slider"].rotation_euler.z = 0.3
    node = add_node()
    views = scene.view_settings
    for view, exposure, gamma in (("Standard", 0, 1), ("Filmic", 1, 1.2), ("AgX", 0, 1)):
        views.view_transform, views.exposure, views.gamma = view, exposure, gamma
        bake()
        wanted, shown = painted(node, 1), composited(1)
        seen = wanted[..., 3] > 8
        assert (wanted[seen, 3] < 250).any(), "an edge"
        assert apart(wanted[seen], shown[seen]) <= 2, view
        assert status(node).missed <= 2
    assert rendered == [1]

    look(node).paper_color = (1, 1, 0)
    bake()
    wanted = painted(node, 1)
    assert status(node).missed > 10, "AgX has no pure yellow"
    assert bpy.ops.flowbrush.exact_view() == {"FINISHED"} and views.view_transform == "Standard"
    assert status(node).stale is None and status(node).missed == 0
    assert apart(wanted[seen], composited(1)[seen]) <= 1


def shows_what_was_painted_under_a_studio_config():
    scene = open_shot(view=None)
    scene.frame_end = 1
    node = add_node(color=0.5)
    bake()
    assert apart(painted(node, 1), composited(1)) <= 2


def shows_what_was_painted_in_another_working_space():
    scene = open_shot(view="AgX")
    scene.frame_end = 1
    if bpy.app.version < (5, 0):
        assert not hasattr(bpy.data, "colorspace")
        return
    bpy.ops.wm.set_working_color_space(working_space="ACEScg", convert_colors=False)
    plain, node = composited(1), add_node()
    node.inputs["Mask"].default_value = 0
    # Blender's executable sets this, and the bpy module does so behind Python's back.
    os.environ["OCIO"] = str(module("scene.views").bundled_config())
    try:
        bake()
        assert np.abs(painted(node, 1) - plain).mean() < 1
        assert np.percentile(np.abs(composited(1) - painted(node, 1)), 99.9) <= 2
    finally:
        del os.environ["OCIO"]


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
    assert status(grey).notes == ["motion: from the Vector pass"]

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
    assert status(node).notes == ["motion: from the Vector pass"]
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

    # As for a bake of a release that made no second render.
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
    assert module("work.running").activity.notes == [FROM_THE_PASS]
    assert len(list(Path().rglob("sharp_*/*.exr"))) == 2


def motion_blur_has_vectors_from_the_second_blender_too():
    scene = open_shot()
    scene.frame_end, scene.render.use_motion_blur = 2, True
    node = add_node()
    engine = module("work.engine_client").EngineClient(blocking=False)
    instances = module("nodes.graph").flowbrush_instances(scene)
    for _ in module("nodes.baking").bake_nodes(engine, scene, instances, [1, 2]):
        time.sleep(0.02)
    engine.close()
    assert status(node).notes == [FROM_THE_PASS] and not rendered


def the_options_of_a_job_are_settings_of_the_bake():
    added = {"motion_quality": "fine", "bars": "draw", "edge": "painted", "mask_as": "alpha"}
    open_shot().frame_end = 2
    node = add_node()
    settings = node.node_tree.flowbrush
    bake()
    for name, value in added.items():
        setattr(settings, name, value)
        assert getattr(module("settings.jobs").job_of(settings), name) == value
        assert status(node).stale == "settings changed"
        settings.property_unset(name)
        assert status(node).stale is None
    first_bake = baked_path(node)
    assert command("--motion-quality", "fine") == 0
    assert baked_path(node) != first_bake


def a_mask_becomes_a_painted_alpha():
    scene = open_shot()
    scene.frame_end = 1
    node = add_node()
    link(tree().nodes.new("CompositorNodeBoxMask").outputs[0], node.inputs["Mask"])
    node.node_tree.flowbrush.mask_as = "alpha"
    alphas = []
    for edge in ("sharp", "painted"):
        node.node_tree.flowbrush.edge = edge
        bake()
        alphas.append(composited(1)[..., 3])
        assert alphas[-1][60, 80] == 255 and alphas[-1][5, 5] == 0
    assert apart(*alphas) > 50


def size_and_coherence_masks_reach_the_engine():
    scene = open_shot()
    scene.frame_start, scene.frame_end = 5, 6
    node = add_node(stroke_length=300, stroke_spacing=30)
    bake()
    still = painted(node, 5)
    assert apart(still, painted(node, 6)) == 0
    box = tree().nodes.new("CompositorNodeBoxMask")
    link(box.outputs[0], node.inputs["Coherence"])
    bake()
    assert apart(painted(node, 5), still) == 0 and apart(painted(node, 6), still) > 30
    link(box.outputs[0], node.inputs["Size"])
    bake()
    assert apart(painted(node, 5), still) > 30


def keyframes_drivers_and_hold_take_effect_per_frame():
    scene = open_shot()
    scene.frame_start, scene.frame_end = 5, 8
    node = add_node(darkness=0.2)
    look(node).keyframe_insert("darkness", frame=5)
    look(node).darkness = 2
    look(node).keyframe_insert("darkness", frame=7)
    look(node).driver_add("paper_color", 2).driver.expression = "frame < 8"
    scene.frame_set(6)
    bake()
    assert scene.frame_current == 6
    tones = [painted(node, number).mean(axis=(0, 1)) for number in range(5, 9)]
    assert tones[0][0] > tones[1][0] + 10 > tones[2][0] + 20
    assert tones[2][2] > 50 and tones[3][2] == 0
    scene.frame_set(8)
    assert status(node).stale is None
    node.node_tree.flowbrush.hold = 2
    bake()
    assert (
        apart(painted(node, 5), painted(node, 6)) == 0 < apart(painted(node, 6), painted(node, 7))
    )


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
    key = next(iter(module("scene.fcurves").curves_of(bpy.data.objects["slider"]))).keyframe_points[
        0
    ]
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
    assert len(list(folder.glob("cache/*"))) == 1 and len(list(folder.glob("pencil_*"))) == 5
    assert earlier.exists(), "the saved file shows it"
    shutil.rmtree(folder)
    look(node).outline = 1
    assert "missing" in status(node).stale


def a_duplicate_gets_settings_of_its_own():
    open_shot().frame_end = 1
    node = add_node()
    copy = tree().nodes.new("CompositorNodeGroup")
    copy.node_tree = node.node_tree
    link(first("R_LAYERS").outputs[0], copy.inputs["Image"])
    status(node)
    look(copy).color = 1
    bake()
    assert look(node).color == 0 and apart(painted(node, 1), painted(copy, 1)) > 30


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
