"""Each kind of work that 0.4.0 stored is taken as it is, although every style has changed since.

The files are those of `record_work` in tests/releases/record_in_blender.py. To another Blender than
the one that made them the scenes are others, so there the cases only open them.
"""

import contextlib
import dataclasses
import os
import shutil
from pathlib import Path
from unittest import mock

import bpy
from bench import (
    bake,
    baked_path,
    command,
    composited,
    flat_picture,
    look,
    module,
    open_released,
    path_traced,
    rendered,
    status,
    stored_files,
    tree,
)

_WORK = Path(__file__).parents[2] / "releases" / "0.4.0" / "work.tar.xz"


@contextlib.contextmanager
def _nothing_is_drawn():
    styles, client = module("settings.properties").STYLES, module("running.engine_client")
    later = {name: dataclasses.replace(each, revision=99) for name, each in styles.items()}
    before, refusal = stored_files(), AssertionError("It was drawn again.")
    with (
        mock.patch.dict(styles, later),
        mock.patch.object(client.EngineClient, "draw", side_effect=refusal),
    ):
        yield
    kept = {path: at for path, at in before.items() if path.name.startswith("frame_")}
    # The matte that those releases collected for a limit is of no more use.
    kept = {path: at for path, at in kept.items() if "textured/cache/feed_" not in path.as_posix()}
    assert kept.items() <= stored_files().items() and not path_traced


def _reopen(folder, name):
    bpy.ops.wm.open_mainfile(filepath=str(Path(folder, name).absolute()))
    return tree().nodes["Flowbrush"]


def a_bake_its_still_a_spare_one_and_the_kept_renders_are_adopted():
    if not open_released(_WORK, "textured.blend"):
        return
    node = tree().nodes["Flowbrush"]
    with _nothing_is_drawn():
        assert status(node).stale is None and "An earlier Flowbrush" in status(node).notes[0]
        shown = baked_path(node)
        bpy.ops.flowbrush.bake_frame()
        composited(2)
        look(node).seed = 1
        bake()
        assert baked_path(node) != shown
    look(node).seed = 3
    bake()
    assert not rendered and len(list(Path("flowbrush/textured/cache").glob("*/"))) == 2


def once_adopted_a_bake_survives_a_copy_but_not_a_changed_texture():
    if not open_released(_WORK, "textured.blend"):
        return
    # The file has only been opened, and is not saved.
    shutil.copytree(".", "copy", copy_function=shutil.copyfile, ignore=lambda *_: ["copy"])
    node = _reopen("copy", "textured.blend")
    with _nothing_is_drawn():
        bake()
    assert status(node).stale is None and baked_path(node).is_relative_to(Path("copy").absolute())

    flat_picture("copy/footage/take_0011.png", (0, 0, 0))
    assert status(_reopen("copy", "textured.blend")).stale == "scene or input changed"


def a_bake_whose_digest_no_longer_matches_is_not_adopted():
    if not open_released(_WORK, "painted.blend"):
        return
    os.utime("footage/take_0011.png")
    assert "cannot be verified in a copy" in status(_reopen(".", "textured.blend")).stale
    assert not list(Path("flowbrush/textured").rglob("adopted.json"))


def a_read_only_project_and_one_that_was_saved_under_a_new_name_keep_their_bakes():
    if not open_released(_WORK, "painted.blend"):
        return
    refusal = PermissionError(13, "Read-only")
    with mock.patch.object(module("identity.migration"), "save_document", side_effect=refusal):
        node = _reopen(".", "textured.blend")
        with _nothing_is_drawn():
            composited(3)
    assert status(node).stale is None
    assert not list(Path("flowbrush/textured").rglob("adopted.json"))

    shutil.copyfile("textured.blend", "version 2.blend")
    module("identity.migration")._unwritten_notes.clear()
    node = _reopen(".", "version 2.blend")
    with _nothing_is_drawn():
        bake()
    assert baked_path(node).parents[1].name == "version_2"
    look(node).seed = 3
    bake()
    assert not rendered


def a_chain_that_the_command_has_baked_is_found_with_and_without_overrides():
    if not open_released(_WORK, "commanded.blend"):
        return
    last = tree().nodes["Flowbrush.001"]
    with _nothing_is_drawn():
        assert command() == 0 and status(last).stale is None
        as_saved, config = baked_path(last), Path(Path("config.txt").read_text())
        with mock.patch.object(
            module("settings.view_transforms"), "bundled_config", lambda: config
        ):
            assert command("--node", last.name, "--seed", 3, "--motion-quality", "fine") == 0
        assert baked_path(last) != as_saved


def painted_keys_keep_their_bake_and_a_repainted_one_starts_from_it():
    if not open_released(_WORK, "painted.blend"):
        return
    node = tree().nodes["Flowbrush"]
    with _nothing_is_drawn():
        bake()
    earlier = baked_path(node).parent
    flat_picture("flowbrush_keys/painted/Flowbrush/key_0003.png", (0, 0, 255), (40, 30))
    node = _reopen(".", "painted.blend")
    assert status(node).stale == "keys changed"
    scene, fingerprints = bpy.context.scene, module("identity.fingerprints").Fingerprints()
    (instance,) = module("compositor.graph").flowbrush_instances(scene)
    plan = module("baking.node_plan").plan_bake(scene, instance, [1, 2, 3], fingerprints)
    assert plan.bake._latest_relative().folder == earlier
    bake()
    assert not rendered and status(node).stale is None


def the_frames_of_an_exported_farm_job_are_taken_in():
    if not open_released(_WORK, "exported.blend"):
        return
    node = tree().nodes["Flowbrush"]
    with _nothing_is_drawn():
        module("baking.cleanup").remove_unused_folders(bpy.context.scene)
        bake()
        assert status(node).stale is None and "An earlier Flowbrush" in status(node).notes[0]


def pictures_strips_and_shots_are_not_drawn_again():
    if not open_released(_WORK, "without_a_node.blend"):
        return
    scene, operators = bpy.context.scene, bpy.ops.flowbrush
    settings = scene.flowbrush
    with _nothing_is_drawn():
        operators.stylize_strip(strip="take")
        strip = module("editors.strip_frames").strip_named(scene, "take")
        kept = module("editors.strip_frames")._cached_frames(scene, strip, are_kept=True)
        assert kept.path(20).exists()
        settings.style = "sand"
        operators.stylize_strip(strip="take")
        for name in ("still", "sequence"):
            operators.stylize_image(image=name)
        operators.stylize()
    bpy.ops.flowbrush.clear_cache()
    settings.source = "FILES"
    with _nothing_is_drawn():
        operators.stylize()
