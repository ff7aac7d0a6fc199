"""Does `blender -b FILE [-S NAME] [-s N] [-e N] [-a] [-f A..B]`, which the bpy module cannot."""

import os
import sys

import bpy

render = bpy.ops.render.render  # Blender's own: the arguments go through no Python.
bpy.ops.preferences.addon_enable(module="bl_ext.user_default.flowbrush")
bpy.ops.wm.open_mainfile(filepath=sys.argv[1])
scene = bpy.context.scene
for flag, value in zip(sys.argv, [*sys.argv[1:], ""], strict=True):
    if flag == "-S":
        scene = bpy.data.scenes[value]
    elif flag in ("-s", "-e"):
        setattr(scene, "frame_start" if flag == "-s" else "frame_end", int(value))
    elif flag == "-a":
        render(animation=True, scene=scene.name)
    elif flag == "-f":
        first, last = int(value.split("..")[0]), int(value.split("..")[-1])
        for number in range(first, last + 1):
            scene.frame_set(number)
            pattern, scene.render.filepath = scene.render.filepath, scene.render.frame_path()
            render(write_still=True, scene=scene.name)
            scene.render.filepath = pattern
sys.stdout.flush()
os._exit(0)
