"""The part of record.py that runs under bpy."""

import json
import shutil
import sys
from pathlib import Path

import bpy

sys.path.append(str(Path(__file__).parents[1] / "addon" / "in_blender"))
from bench import (
    PACKAGE,
    add_node,
    bake,
    blender_surface,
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


run(globals())
