"""Preview, presets, the other editors, the command, and what happens around a bake."""

import os
import subprocess
import sys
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
    children,
    command,
    composited,
    disable,
    engine_environment,
    failure,
    first,
    image_strip,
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

_FARM_STAGES = (
    "import sys; from flowbrush.cli.main import main;"
    "sys.exit(any(main(['farm', *stage.split(), sys.argv[1]]) for stage in sys.argv[2:]))"
)


def _bake_until(reached, blocking=True):
    """Leave a bake running, as the window does between two ticks."""
    activity = module("running.current_work").activity
    activity.engine = module("running.engine_client").EngineClient(blocking=blocking)
    instances = module("node.choosing").chosen_instances(bpy.context.scene, None)
    numbers = module("blender.image_sequences").scene_frames(bpy.context.scene)
    bake_nodes = module("baking.node_bakes").bake_nodes
    activity.steps = bake_nodes(activity.engine, bpy.context.scene, instances, numbers)
    while not reached(next(activity.steps)):
        time.sleep(0.002)
    assert children()
    return activity


def preview_follows_changes_with_one_render_and_one_engine():
    open_shot(share_engine=False).frame_set(2)
    node = add_node()
    tones = []
    for darkness in (0.3, 2):
        look(node).darkness = darkness
        assert bpy.ops.flowbrush.preview() == {"FINISHED"}
        tones.append((np.mean(bpy.data.images["Flowbrush Preview"].pixels[:]), children()))
    assert tones[0][0] > tones[1][0] + 0.05 and tones[0][1] == tones[1][1]
    bake()
    assert rendered == [2, 1, 3, 4]
    disable()
    assert not children() and not {"numba", "cv2"} & set(sys.modules)


def a_stopped_bake_resumes_and_nothing_of_the_artists_changes():
    scene = open_shot(share_engine=False)
    scene.frame_end = 12
    node = add_node()
    invert = tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])
    before = artists_data()
    _bake_until(lambda progress: "Drawing" in progress.text and progress.fraction > 0)
    bpy.ops.flowbrush.stop()
    assert not children() and artists_data() == before
    written = {path: path.stat().st_mtime_ns for path in Path.cwd().rglob("frame_*.png")}
    bake()
    assert written and all(path.stat().st_mtime_ns == at for path, at in written.items())
    assert len(rendered) == 12 and artists_data() == before

    node.node_tree.flowbrush.style = "example"
    assert "needs a reference" in failure(bpy.ops.flowbrush.bake)
    node.node_tree.flowbrush.style, scene.camera = "pencil", None
    assert "no camera" in failure(bpy.ops.flowbrush.bake)
    scene.camera = bpy.data.objects["Camera"]
    assert not children() and artists_data() == before


def the_window_renders_a_snapshot_in_a_second_blender():
    scene = open_shot(share_engine=False)
    scene.frame_end = 2
    paint = bpy.data.images.new("unsaved paint", 2, 2)
    paint.pixels = [1, 0, 0, 1] * 4
    shader = bpy.data.objects["wall"].active_material.node_tree
    texture = shader.nodes.new("ShaderNodeTexImage")
    texture.image = paint
    link(texture.outputs[0], shader.nodes["Principled BSDF"].inputs["Emission Color"])
    normal, node = composited(2), add_node()
    before = artists_data()
    _bake_until(lambda progress: "Rendering" in progress.text, blocking=False).stop()
    assert not children() and not list(Path.cwd().glob("*.fbtmp*"))

    activity = _bake_until(lambda progress: "Rendering" in progress.text, blocking=False)
    paint.pixels = [0, 0, 1, 1] * 4
    module("running.work_steps").finish(activity.steps)
    activity.stop()
    assert not rendered and artists_data() == before and "scene" in status(node).stale
    kept = next(Path.cwd().rglob("render_*/frame_0002.exr"))
    assert command("--input", kept, "-o", "source.png", "--mask", _black()) == 0
    assert apart(pixels(Path.cwd() / "source.png"), normal) <= 1 and not children()


def _black():
    image = bpy.data.images.new("black", 160, 120)
    image.save(filepath=str(Path.cwd() / "black.png"))
    return Path.cwd() / "black.png"


def undo_loading_and_disabling_in_mid_bake_leave_nothing_behind():
    open_shot(share_engine=False)
    name = add_node().name
    save()
    bpy.ops.ed.undo_push()
    bpy.context.scene.render.filepath = "//undone"
    bpy.ops.ed.undo_push()
    activity = _bake_until(lambda progress: True)
    bpy.ops.ed.undo()
    module("running.work_steps").finish(activity.steps)
    activity.stop()
    assert status(tree().nodes[name]).stale is None and baked_path(tree().nodes[name]).exists()

    for seed, leave in enumerate((reload, disable)):
        look(tree().nodes[name]).seed = seed + 1
        _bake_until(lambda progress: True)
        leave()
        assert not children() and activity.steps is None and len(bpy.data.scenes) == 1
    handlers = bpy.app.handlers.load_post + bpy.app.handlers.depsgraph_update_post
    assert not any(handler.__module__.startswith(PACKAGE) for handler in handlers)
    assert bpy.ops.preferences.addon_enable(module=PACKAGE) == {"FINISHED"}


def an_unsaved_files_bake_comes_along_when_it_is_saved():
    open_shot(saved=False).frame_end = 1
    name = add_node().name
    bake()
    drawn, in_profile = painted(tree().nodes[name], 1), baked_path(tree().nodes[name])
    bpy.ops.wm.save_as_mainfile(filepath=str(Path.cwd() / "copy.blend"), copy=True)
    assert baked_path(tree().nodes[name]) == in_profile and in_profile.exists()
    save()
    reload()
    node = tree().nodes[name]
    assert baked_path(node).is_relative_to(Path.cwd() / "flowbrush") and not in_profile.exists()
    assert status(node).stale is None and apart(composited(1), drawn) <= 1
    look(node).seed = 1
    bake()
    assert rendered == [1]


def own_presets_are_saved_applied_and_named():
    open_shot()
    one, other = add_node(darkness=1.7, seed=5), add_node(seed=2)
    label = module("ui.preset_menu").preset_label
    assert label(one.node_tree.flowbrush) == "Custom"
    bpy.ops.flowbrush.save_preset(name="Noir 鉛筆", node=one.name)
    bpy.ops.flowbrush.apply_preset(name="Noir 鉛筆", node=other.name)
    assert abs(look(other).darkness - 1.7) < 1e-6 and look(other).seed == 2
    assert label(other.node_tree.flowbrush) == "Noir 鉛筆"
    bpy.ops.flowbrush.remove_preset(name="Noir 鉛筆", node=one.name)
    bpy.ops.flowbrush.apply_preset(name="soft", node=other.name)
    assert label(other.node_tree.flowbrush) == "Soft"
    assert "cannot be named" in failure(bpy.ops.flowbrush.save_preset, name="../x", node=one.name)
    assert "'soft'" in failure(bpy.ops.flowbrush.apply_preset, name="sofft", node=one.name)


def the_image_editor_takes_pictures_sequences_and_pixels_in_memory(folder):
    open_shot()
    still = bpy.data.images.load(f"{folder}/shot_0013.png")
    sequence = bpy.data.images.load(f"{folder}/shot_0012.png")
    sequence.source = "SEQUENCE"
    in_memory = bpy.data.images.new("sketch", 96, 72)
    in_memory.pixels = still.pixels[:]
    results = []
    for image in (still, sequence, in_memory):
        assert bpy.ops.flowbrush.stylize_image(image=image.name) == {"FINISHED"}
        result = bpy.data.images[f"{Path(image.name).stem} pencil"]
        results.append(sorted(Path(bpy.path.abspath(result.filepath)).parent.glob("*.png")))
        assert result.source == ("SEQUENCE" if image == sequence else "FILE")
    assert [len(files) for files in results] == [1, 6, 1]
    assert abs(pixels(results[0][0]).mean() - pixels(results[2][0]).mean()) < 3
    assert len(bpy.data.scenes) == 1


def the_sequencer_gets_a_new_strip_above(folder):
    scene = open_shot(view="AgX")
    scene.render.resolution_x, scene.render.resolution_y = 96, 72
    source, strips = image_strip("take", f"{folder}/shot_0011.png", 6)
    setattr(source, "left_handle" if hasattr(source, "left_handle") else "frame_final_start", 22)
    for frame, source.blend_alpha in ((10, 0), (21, 1)):
        source.keyframe_insert("blend_alpha", frame=frame)
    scene.frame_set(1)
    strips.new_image("title", f"{folder}/shot_0011.png", 2, 22).color_multiply = 0
    assert bpy.ops.flowbrush.stylize_strip(strip="take") == {"FINISHED"}
    added = strips["take pencil"]
    assert added.channel == 3 and module("blender.strips").strip_span(added) == range(22, 26)
    assert added.directory.startswith("//") and not source.mute and len(bpy.data.scenes) == 1
    drawn = Path(os.path.normpath(bpy.path.abspath(added.directory))).parent
    for number in (22, 25):
        wanted = pixels(drawn / f"frame_{number:04}.png")
        assert wanted[..., :3].mean() > 100, "not the black title"
        assert apart(composited(number), wanted) <= 2

    scene.flowbrush.style, earlier = "oil", composited(25)
    assert bpy.ops.flowbrush.stylize_strip(strip="take") == {"FINISHED"}
    assert sorted(strips.keys()) == ["take", "take oil", "title"]
    assert apart(composited(25), earlier) > 50


def the_image_editor_takes_the_render_result_also_after_a_strip(folder):
    scene = open_shot()
    plain, editor = composited(1), scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    for count in range(2):
        scene.flowbrush.style, scene.flowbrush.tile.seed = "tile", count
        assert bpy.ops.flowbrush.stylize_image(image="Render Result") == {"FINISHED"}
        result = [each for each in bpy.data.images if each.name.startswith("Render_Result")][-1]
        drawn = pixels(bpy.path.abspath(result.filepath))
        assert np.corrcoef(drawn[..., :3].ravel(), plain[..., :3].ravel())[0, 1] > 0.7
        strip = strips.new_image("take", f"{folder}/shot_0011.png", 1, 20 + count)
        bpy.ops.flowbrush.stylize_strip(strip=strip.name)


def without_a_node_work_is_kept_and_shown_truly_under_any_view():
    scene = open_shot(view="AgX")
    scene.frame_end = 2
    for scene.flowbrush.pencil.seed in (0, 1):
        assert bpy.ops.flowbrush.stylize() == {"FINISHED"}
    assert rendered == [1, 2]
    output = next(node for node in tree().nodes if node.type in ("COMPOSITE", "GROUP_OUTPUT"))
    link(first("IMAGE").outputs[0], output.inputs[0])
    assert apart(composited(2), pixels(Path.cwd() / "flowbrush/my__shot__pencil_0002.png")) <= 2


def the_window_collects_in_a_second_blender_which_no_esc_can_reach():
    open_shot(share_engine=False).frame_end = 2
    node = add_node()
    invert = tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])
    before = artists_data()
    activity = _bake_until(lambda progress: "Collecting" in progress.text, blocking=False)
    assert artists_data() == before
    module("running.work_steps").finish(activity.steps)
    activity.stop()
    in_window = painted(node, 2)
    bake(render_again=True)
    assert apart(painted(node, 2), in_window) == 0


def a_farm_draws_an_exported_node_and_bake_takes_its_frames_in():
    open_shot(view="Filmic")
    node = add_node(darkness=1.4)
    assert bpy.ops.flowbrush.export_farm(folder="//for the {{farm}}", chunk=2) == {"FINISHED"}
    job = Path.cwd() / "for the {{farm}}" / "job.json"
    assert job.with_name("template.json").exists() and "site-packages" not in job.read_text()
    bpy.context.scene.cycles.samples += 1
    module("baking.cleanup").remove_unused_folders(bpy.context.scene)
    bpy.context.scene.cycles.samples -= 1
    stages = "analyse", "track", "paint --frames=3-4", "paint", "clean"
    call = [sys.executable, "-c", _FARM_STAGES, job, *stages]
    subprocess.run(call, env=engine_environment(), check=True)
    written = {path: path.stat().st_mtime_ns for path in Path.cwd().rglob("frame_*.png")}
    bake()
    assert len(written) == 4 and all(path.stat().st_mtime_ns == at for path, at in written.items())
    assert apart(composited(4), painted(node, 4)) <= 2 and rendered == [1, 2, 3, 4]


def the_command_bakes_the_nodes_as_saved(folder):
    scene = open_shot()
    scene.frame_end = 2
    add_node(color=1)
    name = add_node(darkness=0.5).name
    save()
    past = time.time() - 10
    os.utime(bpy.data.filepath, (past, past))
    assert command() == 0
    drawn = painted(tree().nodes[name], 2)
    reload()
    assert apart(composited(2), drawn) <= 1, "the file finds the bake when it is next opened"

    assert [command("-o", "out"), command("-o", "out"), command("-o", "out", "--resume")] == [
        0,
        1,
        0,
    ]
    assert apart(pixels(Path.cwd() / "out" / "my__shot__0002.png"), drawn) == 0
    assert command("-o", "dark_##.png", "--set", "darkness=2", "--frames", "2") == 0
    assert pixels(Path.cwd() / "dark_02.png").mean() < drawn.mean() - 5
    assert command("--input", folder, "-o", "footage") == 0
    assert len(list(Path("footage").glob("*.png"))) == 6 and rendered == [1, 2]
    assert [command("--node", "None"), command("--input", "gone"), command("--hold", "0")] == [
        2,
        1,
        2,
    ]

    assert command("--node", name, "--seed", "3", "--save") == 0
    reseeded = painted(tree().nodes[name], 2)
    disable()
    reload()
    assert apart(composited(2), reseeded) <= 1 < apart(reseeded, drawn)
