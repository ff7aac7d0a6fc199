"""The part of record.py that runs under bpy."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1] / "addon" / "in_blender"))
from bench import (
    PACKAGE,
    add_node,
    bake,
    blender_surface,
    command,
    engine_environment,
    flat_picture,
    image_strip,
    link,
    look,
    look_digests,
    open_shot,
    run,
    save,
    tree,
)


def record():
    scene = open_shot(view="AgX")
    scene.frame_end, scene.render.resolution_percentage = 3, 50
    Path("digests.json").write_text(json.dumps(look_digests(), indent=2) + "\n")
    _save_a_preset_of_each_style(scene.flowbrush)
    node = add_node("oil", impasto=0.8, seed=3)
    for frame, look(node).detail in ((1, 0.1), (3, 0.9)):
        look(node).keyframe_insert("detail", frame=frame)
    link(tree().nodes.new("CompositorNodeEllipseMask").outputs[0], node.inputs["Mask"])
    add_node("stained-glass", glow=0.7).node_tree.flowbrush.hold = 2
    bake()
    bpy.context.preferences.filepaths.save_version = 0
    save()
    return blender_surface()


def _save_a_preset_of_each_style(settings):
    Path("presets").mkdir()
    for style in settings.bl_rna.properties["style"].enum_items.keys():  # noqa: SIM118
        settings.style = style
        group = getattr(settings, style.replace("-", "_"))
        group.preset = group.bl_rna.properties["preset"].enum_items[1].identifier
        bpy.ops.flowbrush.save_preset(name="Mine")
        folder = bpy.utils.extension_path_user(PACKAGE, path=f"presets/{style}")
        shutil.move(Path(folder, "Mine.json"), Path("presets", f"{style}.json"))


def record_work():
    """A small file for each other kind of work that the extension stores."""
    bpy.context.preferences.filepaths.save_version = 0
    for number, red in enumerate((60, 120, 180), 11):
        flat_picture(f"footage/take_{number:04}.png", (red, 90, 40), (40, 30))
    for path in Path("footage").iterdir():
        os.utime(path, (10**9, 10**9))  # An archive keeps only whole seconds.
    for fill in (_textured, _commanded, _painted, _exported, _without_a_node):
        bpy.ops.wm.read_homefile(use_empty=True)
        scene = open_shot(saved=False)
        scene.frame_end, scene.render.resolution_percentage = 3, 25
        save(f"{fill.__name__[1:]}.blend")
        if fill(scene) != "unsaved":
            bpy.ops.wm.save_mainfile(compress=False)


def _textured(scene):
    shader = bpy.data.objects["wall"].active_material.node_tree
    texture = shader.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load("//footage/take_0011.png")
    link(texture.outputs[0], shader.nodes["Principled BSDF"].inputs["Base Color"])
    scene.render.use_motion_blur = True
    node = add_node("sand")
    node.node_tree.flowbrush.limit_objects.add().object = bpy.data.objects["slider"]
    node.node_tree.flowbrush.bars = "draw"
    for look(node).seed in (1, 2):
        bake()
    scene.frame_set(4)
    bpy.ops.flowbrush.bake_frame()


def _commanded(scene):
    """The bakes of the command, which the saved file knows nothing of."""
    add_node("sand")
    node = add_node("sand", seed=1)
    bpy.ops.wm.save_mainfile()
    assert command() == 0
    assert command("--node", node.name, "--seed", 3, "--motion-quality", "fine") == 0
    config = Path(bpy.utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")
    Path("config.txt").write_text(str(config))  # The digest of that bake may hold it.
    return "unsaved"


def _painted(scene):
    add_node("paint-over")
    for frame in (1, 3):
        bpy.ops.flowbrush.paint_frame(frame=frame, editor="NONE")
    bake()


def _exported(scene):
    """The farm has drawn every frame, and Bake has not taken them in yet."""
    add_node("sand")
    bpy.ops.flowbrush.export_farm(folder="//farm")
    for stage in ("analyse", "track", "paint", "clean"):
        call = [sys.executable, "-m", "flowbrush", "farm", stage, "farm/job.json"]
        subprocess.run(call, env=engine_environment(), check=True)
    shutil.rmtree("farm")


def _without_a_node(scene):
    settings = scene.flowbrush
    settings.style, settings.scale = "sand", 1.1
    for frame, settings.sand.sand_color in ((11, (0.1, 0.2, 0.3)), (13, (0.3, 0.2, 0.1))):
        settings.sand.keyframe_insert("sand_color", frame=frame)
    for name, source in (("still", "FILE"), ("sequence", "SEQUENCE")):
        image = bpy.data.images.load("//footage/take_0011.png")
        image.name, image.source, image.use_fake_user = name, source, True
        bpy.ops.flowbrush.stylize_image(image=name)
    settings.input = "//footage/take_0011.png"
    for settings.source in ("FILES", "SCENE"):
        bpy.ops.flowbrush.stylize()
    image_strip("take", "//footage/take_0011.png", 3)
    bpy.ops.flowbrush.stylize_strip(strip="take")
    settings.style = "paint-over"
    bpy.ops.flowbrush.paint_frame(strip="take", frame=20, editor="NONE")
    bpy.ops.flowbrush.stylize_strip(strip="take")


run(globals())
