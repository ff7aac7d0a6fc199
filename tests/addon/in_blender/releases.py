"""Files and scripts from earlier releases. Each case is given the folder of one release."""

import json
import shutil
from pathlib import Path

import bpy
from bench import (
    apart,
    bake,
    baked_path,
    blender_surface,
    composited,
    enable,
    look,
    look_digests,
    module,
    open_released,
    painted,
    rendered,
    status,
    stored_files,
    tree,
)


def no_operator_property_or_flag_has_gone(release):
    enable()
    lines = Path(release, "surface.txt").read_text().splitlines()
    kinds = "operator", "property", "blender-command"
    released = {line for line in lines if line.startswith(kinds)}
    assert len(released) > 600 and released - set(blender_surface()) == set()


def an_upgrade_changes_no_styles_digest(release):
    """A new revision, setting or default would make every stored bake of the style out of date."""
    enable()
    released = json.loads(Path(release, "digests.json").read_bytes())
    digests = look_digests(former=Path(release).name in ("0.3.0", "0.4.0"))
    assert len(released) >= 12 and released.keys() <= digests.keys()
    # They were recorded with Blender 4.5, and a property group has other members in later ones.
    assert released.items() <= digests.items() or bpy.app.version >= (5, 0)


def a_half_done_bake_of_an_earlier_look_is_drawn_again_with_a_note(release):
    open_released(Path(release, "blend.tar.xz"), "my {shot}.blend")
    oil = tree().nodes["Flowbrush"]
    folder = baked_path(oil).parents[1]
    revision = json.loads((folder / "finished.json").read_bytes()).get("revision", 0)
    is_earlier = revision < module("settings.job_building").find_style("oil").revision
    if bpy.data.version[:2] != bpy.app.version[:2] or not is_earlier:
        return
    for name in ("finished.json", "frame_0003.png"):
        (folder / name).unlink()
    shutil.rmtree(baked_path(oil).parent)
    bake(node=oil.name)
    assert sum("changed the look of oil" in note for note in status(oil).notes) == 1


def a_baked_file_opens_whole_and_is_not_drawn_again(release):
    open_released(Path(release, "blend.tar.xz"), "my {shot}.blend")
    oil, glass = tree().nodes["Flowbrush"], tree().nodes["Flowbrush.001"]
    assert oil.node_tree.flowbrush.style == "oil" and glass.node_tree.flowbrush.hold == 2
    assert (look(oil).seed, round(look(oil).impasto, 5), round(look(glass).glow, 5)) == (
        3,
        0.8,
        0.7,
    )
    assert oil.inputs["Mask"].is_linked
    for number, detail in ((1, 0.1), (3, 0.9)):
        bpy.context.scene.frame_set(number)
        assert round(look(oil).detail, 5) == detail
    # Another Blender may render the scene differently, so its bakes count as out of date.
    if bpy.data.version[:2] != bpy.app.version[:2]:
        assert baked_path(glass).exists()
        bake()
        assert status(glass).stale is None
        return

    stored = stored_files()
    assert status(oil).stale is None and status(glass).stale is None
    assert apart(composited(3), painted(glass, 3)) <= status(glass).missed + 20
    bake()
    assert stored_files() == stored

    look(oil).seed = 4
    bake()
    assert not rendered, "the kept render serves other settings"
    assert (
        next(module("blender.fcurves").curves_of(oil.node_tree)).data_path == "flowbrush.oil.detail"
    )
