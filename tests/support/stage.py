"""Scene building for the scripts that run under bpy."""

import json
import os
import sys
import traceback
from pathlib import Path

import bpy

WIDTH, HEIGHT = 160, 120
# An orthographic camera with one unit to the pixel makes positions easy to reason about.
CARD_STEPS = [(-20, -10), (-15, -8), (-5, -4), (-11, -7)]


def glowing_noise(tree, target, scale, coordinates):
    noise = tree.nodes.new("ShaderNodeTexNoise")
    noise.inputs["Scale"].default_value = scale
    contrast = tree.nodes.new("ShaderNodeBrightContrast")
    contrast.inputs["Contrast"].default_value = 2
    tree.links.new(tree.nodes.new("ShaderNodeTexCoord").outputs[coordinates], noise.inputs[0])
    tree.links.new(noise.outputs["Color"], contrast.inputs[0])
    tree.links.new(contrast.outputs[0], target)


def card(size, height):
    bpy.ops.mesh.primitive_plane_add(size=size, location=(0, 0, height))
    material = bpy.data.materials.new("noise")
    material.use_nodes = True
    shader = material.node_tree.nodes["Principled BSDF"]
    shader.inputs["Emission Strength"].default_value = 1
    shader.inputs["Base Color"].default_value = (0, 0, 0, 1)
    shader.inputs["Specular IOR Level"].default_value = 0
    glowing_noise(material.node_tree, shader.inputs["Emission Color"], 0.05, "Object")
    bpy.context.object.data.materials.append(material)
    return bpy.context.object


def build():
    """A card that slides over a wall by (+5, +2 up), (+10, +4 up) and (-6, -3 up) pixels."""
    scene = bpy.context.scene
    for thing in list(bpy.data.objects):
        bpy.data.objects.remove(thing)
    bpy.ops.object.camera_add(location=(0, 0, 50))
    scene.camera = bpy.context.object
    scene.camera.data.type, scene.camera.data.ortho_scale = "ORTHO", WIDTH
    card(400, 0).name = "wall"
    slider = card(40, 20)
    slider.name, slider.pass_index = "slider", 7
    for frame, place in enumerate(CARD_STEPS, 1):
        slider.location.xy = place
        slider.keyframe_insert("location", frame=frame)
    scene.frame_start, scene.frame_end = 1, len(CARD_STEPS)
    scene.render.engine = "CYCLES"
    scene.cycles.samples, scene.cycles.use_denoising = 8, False
    scene.render.resolution_x, scene.render.resolution_y = WIDTH, HEIGHT
    scene.render.dither_intensity = 0
    return scene


def run(steps):
    """Run the step that the first argument names."""
    try:
        report = steps[sys.argv[1]](*sys.argv[2:])
    except BaseException:
        traceback.print_exc()
        sys.stdout.flush()
        os._exit(1)
    finish(report)


def finish(report):
    Path("report.json").write_text(json.dumps(report))
    sys.stdout.flush()
    # The bpy module can hang or crash while Python shuts down.
    os._exit(0)
