"""Blender's own Render, from the window's operator, from scripts and from its command line."""

import shutil
import wave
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
    composited,
    console,
    disable,
    failure,
    first,
    link,
    look,
    module,
    painted,
    path_traced,
    reload,
    rendered,
    run_blender,
    save,
    short_shot,
    start_blender,
    status,
    stored_files,
    tree,
    written,
)


def render_animation_bakes_first_and_traces_each_frame_once():
    scene = short_shot()
    node = add_node()
    assert node.label == "Pencil: not baked"
    before = artists_data()
    bpy.ops.render.render(animation=True)
    assert path_traced == [1, 2] and node.label == "Pencil: baked"
    assert apart(written(2), painted(node, 2)) <= 1 and artists_data() == before
    old_pose = written(2)

    bpy.data.objects["slider"].delta_location.x, scene.frame_end = 50, 3
    status(node)
    assert node.label == "Pencil: out of date"
    bpy.ops.render.render(animation=True)
    assert apart(written(2), old_pose) > 50 and apart(written(3), painted(node, 3)) <= 1
    assert path_traced == [1, 2, 1, 2, 3]

    shutil.rmtree(baked_path(node).parent)
    status(node)
    assert node.label == "Pencil: frames missing"
    bpy.ops.render.render(animation=True)
    assert apart(written(3), painted(node, 3)) <= 1 and len(path_traced) == 5


def a_file_without_an_active_node_renders_as_without_the_extension():
    short_shot()
    disable()
    plain = composited(2)
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    assert apart(composited(2), plain) == 0
    node = add_node()
    node.mute = True
    assert apart(composited(2), plain) == 0
    node.mute = False
    for each in list(node.outputs[0].links):
        if each.to_node.type != "VIEWER":
            link(first("R_LAYERS").outputs[0], each.to_socket)
    assert apart(composited(2), plain) == 0 and not Path("flowbrush").exists()


def a_frame_without_a_good_bake_is_drawn_as_a_still():
    scene = short_shot()
    plain, node = composited(2), add_node()
    with console() as printed:
        still = composited(2)
    assert apart(still, plain) > 50 and rendered == [2] and path_traced == [2, 2]
    assert "drawn as a still" in printed()
    bake()
    assert apart(composited(2), painted(node, 2)) <= 1 < apart(still, painted(node, 2))

    look(node).darkness, earlier = 2, painted(node, 1)
    assert bpy.ops.flowbrush.bake_frame() == {"FINISHED"}
    scene.flowbrush.bake_before_render = False
    assert composited(2).mean() < still.mean() - 5 and apart(composited(1), earlier) <= 1


def other_nodes_get_the_render_without_a_second_one():
    scene = short_shot()
    scene.view_layers[0].use_pass_cryptomatte_object = True
    plain, node = composited(2), add_node()
    over = tree().nodes.new("CompositorNodeAlphaOver")
    matte = tree().nodes.new("CompositorNodeCryptomatteV2")
    matte.matte_id = "slider"
    targets = [each.to_socket for each in node.outputs[0].links]
    back, front = (each for each in over.inputs if each.type == "RGBA")
    link(node.outputs[0], back)
    link(first("R_LAYERS").outputs[0], front)
    link(matte.outputs["Matte"], next(each for each in over.inputs if each.type == "VALUE"))
    for target in targets:
        link(over.outputs[0], target)
    before = artists_data()
    path_traced.clear()
    bpy.ops.render.render(animation=True)
    slider, wall = np.s_[36:68, 50:80], np.s_[:, 100:]
    assert apart(written(2)[slider], plain[slider]) <= 1
    assert apart(written(2)[wall], painted(node, 2)[wall]) <= 1
    assert path_traced == [1, 2] and artists_data() == before


def a_movie_has_its_sound_and_no_setting_changes():
    scene = short_shot(last=4)
    with wave.open("tone.wav", "wb") as tone:
        tone.setparams((1, 2, 8000, 0, "NONE", ""))
        tone.writeframes((np.sin(np.arange(8000)) * 9000).astype("<i2").tobytes())
    editor = scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    strips.new_sound("tone", str(Path.cwd() / "tone.wav"), 1, 1)
    if hasattr(scene.render.image_settings, "media_type"):
        scene.render.image_settings.media_type = "VIDEO"
    scene.render.image_settings.file_format = "FFMPEG"
    video = scene.render.ffmpeg
    video.format, video.codec, video.audio_codec = "MPEG4", "H264", "AAC"
    video.constant_rate_factor, video.gopsize = "HIGH", 7
    node = add_node()
    before = artists_data()
    bake()
    assert artists_data() == before
    look(node).seed = 1
    bpy.ops.render.render(animation=True)
    assert artists_data() == before
    (movie,) = Path("out").glob("*.mp4")
    assert b"mp4a" in movie.read_bytes()
    clip = bpy.data.images.load(str(movie.absolute()))
    shown = np.array(clip.pixels[:]).reshape(120, 160, 4) * 255
    assert np.abs(shown - painted(node, 1)).mean() < 8


def whatever_is_baked_is_used_on_request_and_its_faults_are_reported():
    scene = short_shot()
    plain, node = composited(2), add_node()
    scene.flowbrush.bake_before_render = False
    with console() as printed:
        assert apart(composited(2), plain) == 0
    assert "leaves frame 2 plain" in printed()
    bake()
    drawn, look(node).darkness = painted(node, 2), 2
    with console() as printed:
        assert apart(composited(2), drawn) <= 1
    assert "out of date: settings changed" in printed()
    baked_path(node).with_stem("frame_0002").unlink()
    assert "are missing" in failure(bpy.ops.render.render, animation=True)
    assert not Path("out").exists()


def the_command_line_bakes_a_whole_shot_and_shares_a_bake_among_tasks():
    short_shot(last=4)
    name = add_node().name
    save()
    for arguments in (("-f", "3..4"), ("-s", "3", "-e", "4", "-a"), ("-s", "1", "-e", "2", "-a")):
        status_code, (line,) = run_blender(*arguments)
        assert status_code == 1 and "--command flowbrush" in line and "--flowbrush-still" in line
    assert not Path("out").exists() and not Path("flowbrush").exists()
    assert run_blender("-f", "3", "--", "--flowbrush-still")[0] == 0
    still = written(3)

    assert run_blender("-a") == (0, [])
    whole = [written(number) for number in (1, 2, 3, 4)]
    assert abs(whole[2].mean() - still.mean()) < 5 < apart(whole[2], still)
    shutil.rmtree("out")
    stored = stored_files()
    tasks = start_blender("-f", "1..2"), start_blender("-s", "3", "-e", "4", "-a")
    assert [task.wait() for task in tasks] == [0, 0]
    assert all(apart(written(number), whole[number - 1]) == 0 for number in (1, 2, 3, 4))
    assert stored_files() == stored
    reload()
    assert apart(painted(tree().nodes[name], 4), whole[3]) <= 1


def the_command_line_draws_a_one_frame_file_and_fails_with_the_engine():
    short_shot(last=1)
    plain, node = composited(1), add_node()
    save()
    assert run_blender("-f", "1")[0] == 0 and apart(written(1), plain) > 50
    shutil.rmtree("out")
    Path("broken.png").write_bytes(b"not a picture")
    node.node_tree.flowbrush.style, look(node).reference = "example", "//broken.png"
    save()
    status_code, (line,) = run_blender("-a")
    assert status_code == 1 and "broken.png" in line and not Path("out").exists()


def a_file_saved_during_the_render_holds_no_change():
    short_shot(last=1)
    add_node()
    bake()
    before, hooks = artists_data(), module("final_render.hooks").hooks
    hooks.render_starts(bpy.context.scene)
    assert first("R_LAYERS").mute and not bpy.ops.flowbrush.bake.poll()
    # As Blender's autosave does, which runs no handler.
    handler = module("handlers")._before_save
    bpy.app.handlers.save_pre.remove(handler)
    save("autosave.blend")
    bpy.app.handlers.save_pre.append(handler)
    hooks.render_ends()
    assert artists_data() == before
    reload()
    assert artists_data() == before


def save_as_reuses_the_kept_render():
    short_shot()
    name = add_node().name
    bake()
    save("version 2.blend")
    reload()
    look(tree().nodes[name]).seed = 1
    bake()
    Path("elsewhere").mkdir()
    save("elsewhere/version 3.blend")
    look(tree().nodes[name]).seed = 2
    bake()
    assert rendered == [1, 2]
    assert baked_path(tree().nodes[name]).is_relative_to(Path.cwd() / "elsewhere")


def a_node_can_be_limited_to_objects_or_a_collection():
    short_shot()
    plain, node = composited(2), add_node()
    slider, wall = np.s_[36:68, 50:80], np.s_[:, 100:]
    settings, card = node.node_tree.flowbrush, bpy.data.objects["slider"]
    card.name = "card, 鉛筆"
    card.parent = bpy.data.objects.new("rig", None)
    settings.limit_objects.add().object = card.parent
    shown = composited(2)
    assert apart(shown[wall], plain[wall]) <= 1 and apart(shown[slider], plain[slider]) > 50

    settings.limit_objects.clear()
    settings.limit_collection, settings.limit_invert = bpy.data.collections.new("cast"), True
    bake()
    assert "cast" in "".join(status(node).notes)
    settings.limit_collection.objects.link(card)
    shown = composited(2)
    assert apart(shown[slider], plain[slider]) <= 1 and apart(shown[wall], plain[wall]) > 50
    assert rendered == [2, 1]


def no_property_that_leads_to_the_compositor_outdates_a_bake():
    short_shot(last=1)
    node = add_node()
    bpy.types.Scene.future_effects = bpy.props.PointerProperty(type=bpy.types.NodeTree)
    try:
        bpy.context.scene.future_effects = node.node_tree
        bake()
        assert status(node).stale is None
    finally:
        del bpy.types.Scene.future_effects


def a_node_works_anywhere_in_a_stack_of_compositors():
    scene = short_shot()
    if not hasattr(scene, "compositor_effects"):
        assert bpy.app.version < (5, 3)
        return
    node = add_node(color=1)
    bake()
    drawn = painted(node, 2)
    later = scene.compositor_effects.active = scene.compositor_effects.new("Negative")
    invert, entry = tree().nodes.new("CompositorNodeInvert"), first("GROUP_INPUT")
    link(entry.outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], first("GROUP_OUTPUT").inputs[0])
    assert status(node).stale is None
    look(node).seed = 1
    bpy.ops.render.render(animation=True)
    assert abs(painted(node, 2).mean() - drawn.mean()) < 3, "the later effect is not baked in"
    negative = written(2)
    assert np.corrcoef(negative[..., 1].ravel(), painted(node, 2)[..., 1].ravel())[0, 1] < -0.8

    second = add_node()
    assert second.id_data == later.node_group
    second.inputs["Mask"].default_value = 0
    before = artists_data()
    bpy.ops.render.render(animation=True)
    assert apart(painted(second, 2), negative) <= 2 and apart(written(2), negative) <= 2
    assert path_traced == [1, 2] and artists_data() == before
