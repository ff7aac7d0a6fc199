"""Paint-over: making keys, baking from them, and keeping them."""

import json
import shutil
import subprocess
import sys
import time
from pathlib import Path

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    baked_path,
    command,
    composited,
    engine_environment,
    failure,
    first,
    flat_picture,
    image_strip,
    link,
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

_RED, _GREEN, _BLUE = (255, 0, 0), (0, 255, 0), (0, 0, 255)
ops = bpy.ops.flowbrush


def _add(frame, colour, size=(160, 120), **subject):
    ops.add_key(filepath=flat_picture("painted.png", colour, size), frame=frame, **subject)


def _folder(owner):
    return module("keys.key_folders").key_folder(owner.flowbrush)


def _hue(picture):
    """Which of red, green and blue fills a picture, if one does."""
    means = picture[..., :3].mean(axis=(0, 1))
    return (_RED, _GREEN, _BLUE)[means.argmax()] if means.max() > 3 * np.median(means) else None


def _preview(frame):
    bpy.context.scene.frame_set(frame)
    assert ops.preview() == {"FINISHED"}
    return pixels(bpy.data.images["Flowbrush Preview"].filepath)


def _times(folder):
    return {path.name: path.stat().st_mtime_ns for path in folder.glob("frame_*")}


def keys_start_from_the_render_the_result_or_empty_and_unsaved_paint_is_refused():
    scene = open_shot(view="AgX")
    plain, node = composited(2), add_node("paint-over")
    assert "press Paint This Frame" in failure(ops.bake) and not rendered
    assert ops.paint_frame(start="EMPTY") == {"FINISHED"}
    folder, key = _folder(node.node_tree), bpy.data.images["key_0002.png"]
    assert folder == Path.cwd() / "flowbrush_keys/my__shot_/Flowbrush"
    assert pixels(folder / "key_0002.png").max() == 0 and tuple(key.size) == (160, 120)
    assert apart(pixels(folder / "frames/key_0002.png"), plain) <= 2

    paint = np.zeros((120, 160, 4), np.float32)
    paint[90:110, 10:40] = 1, 0, 0, 1
    key.pixels.foreach_set(paint.ravel())
    for refused in (ops.bake, bpy.ops.render.render):
        assert "unsaved paint on key_0002.png" in failure(refused)
    assert status(node).has_unsaved_paint
    ops.save_keys()
    ops.paint_frame(start="RENDER")
    assert pixels(folder / "key_0002.png").max() == 255, "a key is never replaced"
    assert _hue(_preview(4)[95:105, 15:35]) == _RED and rendered == [2, 4]

    ops.paint_frame(start="RESULT", frame=4, editor="NONE")
    assert _hue(pixels(folder / "key_0004.png")[95:105, 15:35]) == _RED
    assert "frame -1" in failure(ops.paint_frame, frame=-1)
    assert scene.frame_current == 4 and not list(Path.cwd().rglob("staged*"))


def repainting_a_key_redraws_only_the_stretches_beside_it():
    open_shot(view="Filmic").frame_end = 5
    node = add_node("paint-over")
    node.node_tree.flowbrush.motion = "pass"  # With rest positions, a frame depends on every key.
    for frame in (1, 3, 5):
        _add(frame, _RED)
    bake()
    folder = baked_path(node).parent
    before, receipt = (_times(folder.parent), _times(folder)), folder.parent / "finished.json"
    assert "keyed frames" not in receipt.read_text()
    assert status(node).stale is None and _hue(_preview(5)) == _RED
    manager = bpy.context.window_manager
    manager.flowbrush_show_focus = manager.flowbrush_show_guesses = True
    assert not manager.flowbrush_show_focus and status(node).stale is None
    assert np.ptp(_preview(5)[..., :3], axis=2).max() == 0, "nothing is guessed on a key"
    manager.flowbrush_show_guesses = False
    receipt.write_text(
        json.dumps(json.loads(receipt.read_text()) | {"next_key": 2, "guessed": 0.5})
    )
    module("node.status").monitor.changed()
    assert status(node).suggestion == (2, 0.5)

    save("next version.blend")
    ops.open_key(frame=5)
    flat_picture(_folder(node.node_tree) / "key_0005.png", _BLUE)
    module("painting.watching").key_watcher.look()
    assert bpy.data.images["key_0005.png"].pixels[:3] == (0, 0, 1), "Blender has reloaded it"
    assert status(node).stale == "keys changed" and _hue(_preview(5)) == _BLUE
    bake()
    after = _times(baked_path(node).parents[1]), _times(baked_path(node).parent)
    for old, new in zip(before, after, strict=True):
        assert [old[name] == new[name] for name in sorted(old) if "3" not in name] == [1, 1, 0, 0]
    assert (
        _hue(painted(node, 5)) == _BLUE and _hue(pixels(folder.parent / "frame_0005.png")) == _RED
    )
    assert rendered == [1, 2, 3, 4, 5] and status(node).stale is None


def a_key_outside_the_frames_reaches_bakes_stills_farms_and_the_command():
    scene = open_shot()
    node = add_node("paint-over")
    link(first("R_LAYERS").outputs["Alpha"], node.inputs["Mask"])
    _add(1, _RED, size=(320, 240))
    scene.frame_start = 3
    assert _hue(composited(4)) == _RED and sorted(rendered) == [1, 4]
    assert ops.export_farm(folder="//farm") == {"FINISHED"}
    call = [sys.executable, "-m", "flowbrush", "farm", "paint", "farm/job.json"]
    subprocess.run(call, env=engine_environment(), check=True)
    (drawn,) = Path.cwd().glob("flowbrush/*/paint-over_*")
    written = _times(drawn)
    bake()
    assert len(written) == 2 and _times(drawn) == written and _hue(painted(node, 3)) == _RED
    assert any("by the RestPosition pass" in note for note in status(node).notes)
    assert "matched across the gap" in status(node).notes[0] and sorted(rendered) == [1, 3, 4]

    flat_picture("own/take_2.png", _GREEN)
    assert command("--keys", "own", "-o", "out", "--guesses", "guesses") == 0
    assert _hue(pixels(Path("out/my__shot__0004.png").absolute())) == _GREEN
    assert len(list(Path("guesses").glob("*.png"))) == 2
    assert command("--keys", "own", "-o", "own/take_#.png", "--overwrite") == 2
    assert command("--keys", "gone") == 1 and command("--style", "oil", "--keys", "own") == 2

    _add(4, _BLUE, size=(50, 120))
    assert f"{_folder(node.node_tree) / 'key_0004.png'} is 50x120" in failure(ops.bake)


def keys_survive_every_save_and_nothing_deletes_one():
    open_shot(saved=False)
    name = add_node("paint-over").name

    def group():
        return tree().nodes[name].node_tree

    _add(1, _RED)
    ops.add_key(filepath=flat_picture("painted.jpg", _GREEN), frame=3)
    assert "remove that first" in failure(ops.add_key, filepath="painted.jpg", frame=1)
    Path("broken.png").write_text("not a picture")
    assert "Cannot read" in failure(ops.add_key, filepath="broken.png", frame=2)
    ops.open_key(frame=1)
    bpy.ops.ed.undo_push()
    bpy.context.scene.frame_end = 3
    bpy.ops.ed.undo_push()
    save("one.blend")
    bpy.ops.ed.undo()
    one = _folder(group())
    assert one == Path.cwd() / "flowbrush_keys/one/Flowbrush"
    assert _hue(pixels(one / "key_0003.png")) == _GREEN

    Path("far").mkdir()
    for _ in range(2):
        bpy.ops.wm.save_as_mainfile(filepath=str(Path.cwd() / "far/copy.blend"), copy=True)
    assert _folder(group()) == one and len(list(Path("far/flowbrush_keys/copy").iterdir())) == 1
    key = bpy.data.images["key_0001.png"]
    key.use_fake_user, key.pixels = True, [0, 0, 1, 1] * (160 * 120)
    save("far/two.blend")
    assert _hue(pixels(one / "key_0001.png")) == _RED, "the earlier file keeps its own"
    shutil.rmtree("flowbrush_keys")
    Path("far").rename("moved")
    bpy.ops.wm.open_mainfile(filepath=str(Path.cwd() / "moved/two.blend"))
    two = _folder(group())
    assert _hue(pixels(two / "key_0001.png")) == _BLUE, "saving the file saves the paint"
    assert module("keys.key_images").images_of(two / "key_0001.png")

    twin = tree().nodes.new("CompositorNodeGroup")
    twin.name, twin.node_tree = "Twin", group()
    for colour in (_GREEN, _RED):
        ops.remove_key(frame=1, node="Twin")
        _add(1, colour, node="Twin")
    aside = sorted((_folder(twin.node_tree) / "removed").iterdir())
    assert [_hue(pixels(path)) for path in aside] == [_BLUE, _GREEN]
    assert "has no key" in failure(ops.remove_key, frame=2, node="Twin")
    module("baking.cleanup").remove_unused_folders(bpy.context.scene)
    assert _hue(pixels(two / "key_0001.png")) == _BLUE

    # A folder of the artist's own is not copied.
    group().flowbrush.key_folder = "//own/"
    _add(1, _RED, node=name)
    save("three.blend")
    reload()
    assert _folder(group()) == Path.cwd() / "moved/own"


def an_external_editor_is_given_the_key_and_its_save_is_never_lost():
    open_shot()
    node = add_node("paint-over")
    _add(1, _RED)
    key, paths = _folder(node.node_tree) / "key_0001.png", bpy.context.preferences.filepaths
    paths.image_editor = str(Path.cwd() / "editor")
    assert "Preferences" in failure(ops.open_key, editor="EXTERNAL")
    ops.open_key()
    Path("editor").write_text('#!/bin/sh\ncp green.png "$1" && touch done\n')
    Path("editor").chmod(0o755)
    flat_picture("green.png", _GREEN)
    bpy.data.images[key.name].pixels = [0, 0, 1, 1] * (160 * 120)
    ops.open_key(editor="EXTERNAL")
    paths.image_editor = ""
    deadline = time.monotonic() + 60
    while not Path("done").exists():
        assert time.monotonic() < deadline, "The editor has not been given the key."
        time.sleep(0.01)
    bpy.data.images[key.name].pixels = [1, 0, 0, 1] * (160 * 120)
    flat_picture(key, _GREEN)
    ops.save_keys()
    assert _hue(pixels(key)) == _RED and _hue(pixels(key.parent / "removed" / key.name)) == _GREEN

    # This is what Alt+S does in a file that packs its images.
    image = bpy.data.images[key.name]
    image.pixels = [0, 0, 1, 1] * (160 * 119) + [0, 0, 0, 1] * 160
    image.pack()
    assert "unsaved paint" in failure(ops.bake)
    ops.save_keys()
    assert _hue(pixels(key)) == _BLUE and not status(node).has_unsaved_paint


def a_strips_keys_stay_on_their_pictures_when_it_is_moved_and_trimmed(folder):
    scene = open_shot()
    scene.render.resolution_x, scene.render.resolution_y = size = 96, 72
    scene.flowbrush.style = "paint-over"
    source, strips = image_strip("take", f"{folder}/shot_0011.png", 6)
    assert "not on frame 5" in failure(ops.paint_frame, strip="take", frame=5)
    ops.paint_frame(strip="take", frame=21, editor="NONE")
    key = _folder(source) / "key_0012.png"
    assert apart(pixels(key), pixels(f"{folder}/shot_0012.png")) <= 1
    flat_picture(key, _RED, size)
    _add(24, _GREEN, size, strip="take")

    is_new = hasattr(source, "left_handle")
    setattr(source, "left_handle" if is_new else "frame_final_start", 23)
    setattr(source, "content_start" if is_new else "frame_start", -2)
    assert ops.stylize_strip(strip="take") == {"FINISHED"}
    assert _hue(composited(2)) == _GREEN and module("blender.strips").strip_span(source)[0] == 1
    (trimmed,) = Path.cwd().rglob("strip_*/frame_-0001.exr")
    likeness = [
        np.corrcoef(pixels(trimmed).ravel(), pixels(f"{folder}/shot_00{n}.png").ravel())[0, 1]
        for n in range(11, 17)
    ]
    assert np.argmax(likeness) == 1, "the key's own frame was collected"

    before = _times(Path(bpy.path.abspath(strips["take paint-over"].directory)))
    flat_picture(key, _BLUE, size)
    ops.stylize_strip(strip="take")
    after = _times(Path(bpy.path.abspath(strips["take paint-over"].directory)))
    assert [before[name] == after[name] for name in sorted(before)] == [False, True, True]
    save("other.blend")
    assert _folder(source) == Path.cwd() / "flowbrush_keys/other/take"


def footage_and_a_shot_without_a_node_take_keys(folder):
    scene = open_shot()
    scene.flowbrush.style, scene.frame_end = "paint-over", 2
    footage = bpy.data.images.load(f"{folder}/shot_0011.png")
    assert "open a sequence" in failure(ops.paint_frame, image=footage.name)
    footage.source = "SEQUENCE"
    ops.paint_frame(image=footage.name, frame=13)
    key = _folder(footage) / "key_0013.png"
    assert apart(pixels(key), pixels(f"{folder}/shot_0013.png")) <= 1
    flat_picture(key, _BLUE, (96, 72))
    ops.stylize_image(image=footage.name)
    assert _hue(pixels(bpy.path.abspath(bpy.data.images["shot_0011 paint-over"].filepath))) == _BLUE

    ops.paint_frame(frame=4, editor="NONE")
    flat_picture(_folder(scene) / "key_0004.png", _RED)
    ops.stylize()
    assert _hue(pixels(Path.cwd() / "flowbrush/my__shot__paint-over_0001.png")) == _RED
    assert command("-o", "out") == 0
    assert [_hue(pixels(path)) for path in (Path.cwd() / "out").iterdir()] == [_RED] * 2
