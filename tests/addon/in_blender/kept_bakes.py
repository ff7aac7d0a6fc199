"""The estimate before a bake, the list of kept bakes, pins, and the options beside the look."""

import os
from pathlib import Path
from unittest import mock

import bpy
from bench import (
    PACKAGE,
    add_node,
    apart,
    bake,
    baked_path,
    command,
    console,
    failure,
    look,
    module,
    painted,
    pixels,
    reload,
    rendered,
    save,
    short_shot,
    status,
    tree,
)

_OPS = bpy.ops.flowbrush


def _kept():
    return {each.folder.name: each for each in module("baking.kept_bakes").kept_bakes(_scene())}


def _scene():
    return bpy.context.scene


def _left(node):
    return {each.verb: each.frames for each in status(node).estimate.stages}


def the_estimate_counts_what_is_left_and_says_what_it_does_not_know():
    scene = short_shot(3)
    module("storage.paces")._path().unlink(missing_ok=True)
    node = add_node()
    estimate = status(node).estimate
    assert estimate.lines[0] == "Rendering 3 frames: not known yet"
    assert "a guess" in estimate.lines[1] and "will take over" in estimate.summary
    _OPS.bake_frame()
    assert _left(node) == {"Rendering": 2, "Drawing": 3}
    assert "will take roughly" in status(node).estimate.summary
    bake()
    assert status(node).estimate is None
    look(node).seed = 1
    assert _left(node) == {"Drawing": 3} and "will take about" in status(node).estimate.summary
    drawn = sum(path.stat().st_size for path in baked_path(node).parent.glob("*.png"))
    assert abs(status(node).estimate.stages[0].size - drawn) < 10
    save("other.blend")
    scene.frame_end = 5
    assert _left(node) == {"Rendering": 2, "Drawing": 5}
    scene.frame_end, scene.render.resolution_percentage = 3, 200
    assert all("a guess" in line for line in status(node).estimate.lines)
    preview, monitor = module("node.preview").preview, module("node.status").monitor
    with mock.patch.object(preview, "following", True), mock.patch.object(preview, "ask"):
        for scene.frame_end in (6, 7):
            monitor.tick()
        monitor._looked_at_disk = 0
        monitor.tick()
        assert monitor.status.estimate.stages[-1].frames == 7


def a_pace_leaves_out_the_start_and_is_scaled_to_other_work():
    short_shot()
    paces, files = module("storage.paces"), [Path(f"{n}.png") for n in range(5)]
    for path, time in zip(files, (5, 1010, 1012, 1014, 1016), strict=True):
        path.write_bytes(bytes(100))
        os.utime(path, (time, time))
    paces._path().write_text("damaged")
    work = paces.Workload(["this", "like it"], 1000, 4)
    assert paces.pace_of(work) is None
    paces.note_pace(work, files, 15)
    paces.note_pace(work, files[-1:], 60)
    assert paces.pace_of(work) == (7, 2, 100, 1000, 4, False)
    assert paces.pace_of(paces.Workload(["other", "like it"], 2000, 8)) == (
        7,
        8,
        200,
        2000,
        8,
        True,
    )


def a_pinned_bake_outlasts_the_others_and_can_be_gone_back_to():
    short_shot(1)
    node = add_node(darkness=1.5)
    _OPS.add_layer(style="sand", node=node.name)
    settings = node.node_tree.flowbrush
    settings.layers[1].limit_objects.clear()
    settings.layers[1].limit_objects.add().name = "slider"
    bake()
    approved, picture = baked_path(node).parent.name, painted(node, 1)
    assert _OPS.pin_bake(bake=approved) == {"FINISHED"}
    with console() as printed:
        assert command("--overwrite") == 1
    assert "pinned bake" in printed()
    _OPS.remove_layer(node=node.name)
    look(node).preset, settings.cuts = "default", "none"
    for look(node).seed in range(1, 6):
        bake()
    assert len(_kept()) == 5 and _kept()[approved].style == "Pencil + Sand"
    assert [each.is_shown for each in _kept().values()] == [True] + [False] * 4

    Path("elsewhere").mkdir()
    save("elsewhere/second.blend")
    reload()
    node = tree().nodes.active
    _OPS.delete_bakes()
    assert len(_kept()) == 2 and _kept()[approved].is_pinned
    assert _kept()[approved].folder.is_relative_to(Path.cwd() / "elsewhere")
    rendered.clear()
    assert _OPS.go_back_to_bake(bake=approved) == {"FINISHED"}
    assert status(node).state.value == "baked" and apart(painted(node, 1), picture) == 0
    assert node.node_tree.flowbrush.layers[1].limit_objects[0].object.name == "slider"
    assert look(node).darkness == 1.5 and not rendered
    assert "is shown" in failure(_OPS.delete_bakes, bake=approved)

    bpy.data.objects["slider"].scale.x *= 2
    look(node).seed = 9
    bake()
    _OPS.go_back_to_bake(bake=approved)
    assert status(node).stale == "scene or input changed" and apart(painted(node, 1), picture) == 0
    bake()
    _OPS.delete_bakes(bake=approved)
    assert approved not in _kept() and list(Path("flowbrush").glob(f"*/{approved}/pinned"))


def a_bake_without_its_settings_gets_them_when_it_is_pinned():
    short_shot(1)
    node = add_node()
    node.node_tree.flowbrush.motion = "surface"
    bake()
    folder = baked_path(node).parent
    (folder / "origin.json").unlink()
    assert "were not kept" in failure(_OPS.go_back_to_bake, bake=folder.name)
    save("second.blend")
    _OPS.pin_bake(bake=folder.name)
    assert _kept()[folder.name].has_origin and _kept()[folder.name].folder != folder
    _scene().frame_end = 2
    with mock.patch.object(module("baking.bake").Bake, "revision", 999):
        assert "unpin it first" in failure(_OPS.bake)
    _OPS.pin_bake(bake=folder.name, pinned=False)
    assert not _kept()[folder.name].is_pinned


def cuts_and_the_first_marks_are_frames_of_the_timeline():
    scene = short_shot(4)
    scene.frame_start = 2
    node = add_node()
    settings = node.node_tree.flowbrush
    bake()
    whole = [painted(node, number) for number in (3, 4)]
    settings.cuts = "4, 90"
    assert status(node).stale == "settings changed"
    bake()
    assert apart(painted(node, 3), whole[0]) == 0 < apart(painted(node, 4), whole[1])
    settings.cuts = "90,4"
    assert status(node).stale is None
    settings.cuts = "4 to 5"
    assert "give auto, none, or frames" in status(node).problem
    settings.cuts = ""
    assert status(node).stale is None and apart(painted(node, 4), whole[1]) == 0
    settings.use_marks_from, settings.marks_from = True, 3
    assert status(node).stale
    bake()
    assert apart(painted(node, 3), whole[0]) > 0

    settings.cuts = scene.flowbrush.cuts = "25"
    settings.shipped_look = "sumi-e"
    assert settings.cuts == "25"
    assert settings.bl_rna.properties["shipped_look"].enum_items["sumi-e"].name == "Sumi-e"
    image = bpy.data.images.new("footage", 8, 8)
    assert module("editors.image_editor").picture_job(scene, image, 20).cuts == "5"


def the_preferences_set_threads_and_memory_and_outdate_nothing():
    short_shot(1)
    node, client = add_node(), module("running.engine_client").EngineClient
    preferences = bpy.context.preferences.addons[PACKAGE].preferences
    try:
        preferences.memory = 0.2
        with mock.patch.object(client, "ask", autospec=True, side_effect=client.ask) as ask:
            bake()
        assert ask.call_args.kwargs["job"]["memory"] == 0.2
        assert any("over the budget of 200 MB" in note for note in status(node).notes)
        preferences.threads, preferences.memory = 1, 8
        assert status(node).stale is None
        assert module("settings.machine_use").threads_and_memory() == {"threads": 1, "memory": 8}
    finally:
        preferences.threads = preferences.memory = 0


def footage_without_a_node_can_be_laid_over_other_frames(folder):
    settings = short_shot().flowbrush
    frames = sorted(Path(folder).glob("*.png"))
    settings.source, settings.input, settings.opacity = "FILES", str(frames[0]), 0
    for path in frames:
        (Path("under") / path.name).parent.mkdir(exist_ok=True)
        (Path("under") / path.name).write_bytes(frames[-1].read_bytes())
    settings.over = f"//under/{frames[0].name}"
    assert _OPS.stylize() == {"FINISHED"}
    assert apart(pixels(min(Path.cwd().glob("flowbrush/*.png"))), pixels(frames[-1])) <= 1
