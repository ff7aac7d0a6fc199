"""What decides whether a bake and a kept render are still the right ones."""

import dataclasses
import os
import shutil
import sys
import time
from pathlib import Path
from unittest import mock

import bpy
from bench import (
    add_node,
    bake,
    baked_path,
    command,
    enable,
    flat_picture,
    link,
    load_extension_anew,
    look,
    module,
    open_shot,
    rendered,
    save,
    status,
    tree,
)


def a_texture_counts_by_its_content_and_not_by_its_time_or_place():
    open_shot().frame_end = 1
    shader = bpy.data.objects["wall"].active_material.node_tree
    texture = shader.nodes.new("ShaderNodeTexImage")
    flat_picture("textures/wall.png", (200, 0, 0))
    texture.image = bpy.data.images.load("//textures/wall.png")
    link(texture.outputs[0], shader.nodes["Principled BSDF"].inputs["Emission Color"])
    name = add_node().name
    bake()
    save()
    shutil.copytree(".", "copy", copy_function=shutil.copyfile, ignore=lambda *_: ["copy"])
    os.utime("copy/textures/wall.png", (10**9, 10**9))
    bpy.ops.wm.open_mainfile(filepath=str(Path.cwd() / "copy" / "my {shot}.blend"))
    node = tree().nodes[name]
    assert status(node).stale is None
    look(node).seed = 1
    bake()
    assert rendered == [1] and baked_path(node).is_relative_to(Path.cwd() / "copy")

    flat_picture("copy/textures/wall.png", (0, 200, 0))
    module("node.status").monitor.changed()
    assert status(node).stale == "scene or input changed"
    shutil.copyfile("textures/wall.png", "copy/textures/wall.png")
    bpy.data.images["wall.png"].pack()
    module("node.status").monitor.changed()
    assert status(node).stale is None


def another_set_of_udim_tiles_is_another_texture():
    enable()
    image, digests = bpy.data.images.new("tiles", 2, 2, tiled=True), set()
    for image.filepath_raw in ("//skin.<UDIM>.png", "//scales.<UDIM>.png"):
        digests.add(module("identity.fingerprints").Fingerprints().of(image))
    assert len(digests) == 2


def a_file_that_an_option_or_a_setting_names_counts_by_its_content():
    open_shot().frame_end = 1
    node, folders = add_node(), []
    for name, level in (("a.png", 0), ("b.png", 0), ("b.png", 255)):
        flat_picture(name, [level] * 3)
        assert command("--mask", f"//{name}") == 0
        folders.append(baked_path(node).parent)
    assert folders[0] == folders[1] != folders[2]

    settings, facts = node.node_tree.flowbrush, []
    settings.style = "example"
    for name, level in (("c.png", 0), ("d.png", 0), ("d.png", 255)):
        look(node).reference = flat_picture(name, [level] * 3)
        job = module("settings.job_building").job_of(settings)
        fingerprints = module("identity.fingerprints").Fingerprints()
        facts.append(module("identity.job_facts").look_facts(job, settings, fingerprints))
    assert facts[0] == facts[1] != facts[2]


def a_look_at_its_defaults_is_only_its_style():
    """So neither a new setting nor a new option outdates a bake."""
    enable()
    settings = bpy.context.scene.flowbrush
    for style in settings.bl_rna.properties["style"].enum_items.keys():  # noqa: SIM118
        settings.style, fingerprints = style, module("identity.fingerprints").Fingerprints()
        job = module("settings.job_building").job_of(settings)
        assert module("identity.job_facts").look_facts(job, settings, fingerprints) == {
            "options": {},
            "layers": [{"options": {"style": style}, "settings": {}}],
        }


def a_large_file_is_read_in_slices_and_only_once():
    enable()
    digests, path = module("storage.file_digests"), Path.cwd() / "large.mov"
    path.write_bytes(os.urandom(3 * digests._BLOCK))
    # Each slice has the time to begin, and no more.
    clock, slices, found = mock.Mock(wraps=time), 0, None
    with mock.patch.object(digests, "time", clock):
        while found is None:
            clock.monotonic.side_effect, slices = [0, 2], slices + 1
            try:
                found = digests.content_digest(path, deadline=1)
            except digests.OutOfTime:
                continue
    assert slices == 4 and found == sys.modules["flowbrush.host"].file_digest(path)
    with digests._memo_path().open("a") as memo:
        memo.write('["cut short\n')
    load_extension_anew()
    assert module("storage.file_digests").content_digest(path, deadline=1) == found


def a_new_pass_outdates_no_bake_and_a_kept_render_without_it_is_not_whole():
    open_shot().frame_end = 1
    node, passes = add_node(), module("rendering.kept_render").PASSES
    bake()
    save("other version.blend")
    mist = dataclasses.replace(
        passes["normal"],
        name="mist",
        channel_names=(("mist", "Z"),),
        blender_switch="use_pass_mist",
    )
    with mock.patch.dict(passes, mist=mist):
        bake()
        assert status(node).stale is None and rendered == [1]
        for look(node).seed in (1, 2):
            bake()
        assert rendered == [1, 1], "the first version's render is not taken"
        save()
        look(node).seed = 3
        bake()
        assert rendered == [1, 1], "its own is replaced by the second version's"

    import OpenImageIO as oiio

    (path,) = Path.cwd().glob("flowbrush/my*/cache/render_*/*.exr")
    file, types = oiio.ImageInput.open(str(path)), []
    for part in range(20):
        if file.seek_subimage(part, 0):
            names = enumerate(file.spec().channelnames)
            types += [str(file.spec().channelformat(n)) for n, name in names if ".Mist." in name]
    file.close()
    assert types == ["half"]
