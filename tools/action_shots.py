"""Render three action shots with bpy. Their Vector pass is the true motion.

    python tools/action_shots.py FOLDER [--height 436] [--frames 16] [NAME ...]

Each shot becomes FOLDER/NAME/####.exr with all passes. The light is direct and hard, so that a few
samples give a picture without noise. A blurred shot also has its sharp twin, in NAME/sharp/.
"""

import argparse
import math
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import bpy
import numpy as np

_RINGS, _SIDES = 20, 12
_LAST_FRAME = 48
Colour = tuple[float, float, float]
Joints = Callable[[int], np.ndarray]
"""For a frame, (3, 3): a limb's root, middle joint and tip, in metres."""


class Script(NamedTuple):
    camera: Callable[[int], tuple[float, float, float]]
    target: Callable[[int], tuple[float, float, float]]
    lens: float
    tempo: float
    """Radians of the limbs' swing in each frame."""
    light: float
    shutter: float = 0.0


SCRIPTS = {
    # Two figures whose arms bend and cross, before a camera that circles them.
    "duel": Script(
        lambda n: (0.052 * n - 0.45, -1.7, 1.4), lambda n: (0.017 * n - 0.1, 0, 1.38), 29, 0.19, 1
    ),
    # A head that turns, in a dark set, with a hand that passes before it.
    "turn": Script(
        lambda n: (0.15 + 0.004 * n, -1.5, 1.6), lambda n: (-0.4, 0, 1.56), 42, 0.09, 0.13
    ),
    # A fast dolly past pillars, with motion blur.
    "chase": Script(
        lambda n: (0.32 * n - 2.2, -3.3, 1.2), lambda n: (0.24 * n - 1.5, 0, 1.1), 28, 0.42, 1, 0.5
    ),
}


def material(dark: Colour, bright: Colour, scale: float, light: float, bricks: bool = False) -> Any:
    """A mottled colour that sticks to the surface. Its own glow stands in for bounced light."""
    made: Any = bpy.data.materials.new("surface")
    made.use_nodes = True
    nodes, link = made.node_tree.nodes, made.node_tree.links.new
    place = nodes.new("ShaderNodeAttribute")
    place.attribute_name = "rest"
    noise, ramp = nodes.new("ShaderNodeTexNoise"), nodes.new("ShaderNodeValToRGB")
    noise.inputs["Scale"].default_value, noise.inputs["Detail"].default_value = scale, 5
    noise.inputs["Roughness"].default_value = 0.65
    for stop, position, colour in zip(
        ramp.color_ramp.elements, (0.3, 0.7), (dark, bright), strict=True
    ):
        stop.position, stop.color = position, (*colour, 1)
    link(place.outputs["Vector"], noise.inputs["Vector"])
    link(noise.outputs[0], ramp.inputs[0])
    result = ramp.outputs[0]
    if bricks:
        wall = nodes.new("ShaderNodeTexBrick")
        wall.inputs["Scale"].default_value = 0.8
        wall.inputs["Mortar Size"].default_value = 0.008
        wall.inputs["Mortar"].default_value = (*(0.6 * value for value in dark), 1)
        wall.inputs["Color2"].default_value = (*bright, 1)
        link(place.outputs["Vector"], wall.inputs["Vector"])
        link(result, wall.inputs["Color1"])
        result = wall.outputs[0]
    shader = nodes["Principled BSDF"]
    shader.inputs["Roughness"].default_value = 0.6
    shader.inputs["Emission Strength"].default_value = 0.3 * light
    link(result, shader.inputs["Base Color"])
    link(result, shader.inputs["Emission Color"])
    made.cycles.emission_sampling = "NONE"
    return made


def dressed(thing: Any, surface: Any, smooth: bool = False) -> Any:
    """Give an object a material, and the coordinates that hold its pattern while it deforms."""
    mesh = thing.data
    mesh.materials.append(surface)
    rest = np.array([vertex.co for vertex in mesh.vertices]) * np.array(thing.scale)
    mesh.attributes.new("rest", "FLOAT_VECTOR", "POINT").data.foreach_set("vector", rest.ravel())
    if smooth:
        mesh.shade_smooth()
    return thing


def tube(joints: np.ndarray, radius: float) -> np.ndarray:
    """(_RINGS * _SIDES, 3): the vertices of a limb that curves through its middle joint."""
    t = np.linspace(0, 1, _RINGS)[:, None]
    root, middle, tip = joints
    control = 1.6 * middle - 0.3 * (root + tip)
    spine = (1 - t) ** 2 * root + 2 * t * (1 - t) * control + t**2 * tip
    side = np.cross(np.gradient(spine, axis=0), (0.01, 1, 0))
    side /= np.linalg.norm(side, axis=1, keepdims=True)
    front = np.cross(side, np.gradient(spine, axis=0))
    front /= np.linalg.norm(front, axis=1, keepdims=True)
    girth = radius * (1.15 - 0.4 * t) * np.sqrt(np.minimum(12 * t * (1 - t), 1) + 1e-4)
    turn = np.linspace(0, 2 * math.pi, _SIDES, endpoint=False)[:, None, None]
    rings = spine + girth * (np.cos(turn) * side + np.sin(turn) * front)
    return rings.transpose(1, 0, 2).reshape(-1, 3)


def add_limb(joints: Joints, radius: float, surface: Any) -> None:
    """A limb with a shape key for each frame."""
    around = [(side, (side + 1) % _SIDES) for side in range(_SIDES)]
    rings = range(0, (_RINGS - 1) * _SIDES, _SIDES)
    faces = [(r + a, r + _SIDES + a, r + _SIDES + b, r + b) for r in rings for a, b in around]
    mesh = bpy.data.meshes.new("limb")
    mesh.from_pydata(tube(joints(1), radius).tolist(), [], faces)
    limb = dressed(bpy.data.objects.new("limb", mesh), surface, smooth=True)
    bpy.context.scene.collection.objects.link(limb)
    limb.shape_key_add()
    for frame in range(_LAST_FRAME + 2):
        key = limb.shape_key_add(from_mix=False)
        key.data.foreach_set("co", tube(joints(frame), radius).ravel())
        key.driver_add("value").driver.expression = f"max(1 - abs(frame - {frame}), 0)"


def add_figure(x: float, facing: float, script: Script, cloth: Any, skin: Any) -> None:
    """A figure at `x` that faces along `facing`, 1 or -1. It sways, swings its arms, and turns."""

    def swing(frame: int, phase: float) -> float:
        return math.sin(script.tempo * frame + phase + 1.3 * facing)

    def neck(frame: int) -> np.ndarray:
        return np.array([x + facing * 0.13 * swing(frame, 0), 0, 1.48 + 0.03 * swing(frame, 2)])

    def chain(root: np.ndarray, length: float, angles: tuple[float, float], y: float) -> np.ndarray:
        steps = [(facing * math.sin(angle), y, -math.cos(angle)) for angle in angles]
        return np.cumsum([root, *(length * np.array(steps))], axis=0)

    def arm(frame: int, side: int) -> np.ndarray:
        upper = 1.1 + 0.75 * swing(frame, 1.6 * side)
        angles = upper, upper + 0.9 + 0.8 * swing(frame, 1.6 * side - 1)
        return chain(neck(frame) + np.array([0, 0.17 * side, -0.1]), 0.4, angles, 0.2 * side - 0.1)

    def leg(frame: int, side: int) -> np.ndarray:
        upper = 0.25 + 0.35 * side + 0.15 * swing(frame, side)
        return chain(np.array([x, 0.1 * side, 0.92]), 0.5, (upper, upper - 0.5), 0.05 * side)

    add_limb(lambda n: np.array([neck(n), (x - 0.03 * facing, 0, 1.1), (x, 0, 0.7)]), 0.2, cloth)
    for side in (-1, 1):
        add_limb(lambda n, side=side: arm(n, side), 0.07, skin)  # type: ignore[misc]
        add_limb(lambda n, side=side: leg(n, side), 0.1, cloth)  # type: ignore[misc]
    bpy.ops.mesh.primitive_monkey_add(size=0.36)
    head = dressed(bpy.context.object, skin, smooth=True)
    head.modifiers.new("smooth", "SUBSURF").render_levels = 2
    for frame in range(_LAST_FRAME + 2):
        head.location = neck(frame) + np.array([0, -0.03, 0.13])
        head.rotation_euler = 0.1 * swing(frame, 1), 0, facing * (0.55 + 0.6 * swing(frame, -2.4))
        for path in ("location", "rotation_euler"):
            head.keyframe_insert(path, frame=frame)


def add_set(light: float) -> None:
    stone = material((0.2, 0.16, 0.12), (0.5, 0.42, 0.3), 3, light, bricks=True)
    bpy.ops.mesh.primitive_plane_add(size=40)
    dressed(bpy.context.object, material((0.12, 0.12, 0.08), (0.4, 0.36, 0.25), 2, light))
    bpy.ops.mesh.primitive_plane_add(size=1, location=(0, 3.5, 1), rotation=(math.pi / 2, 0, 0))
    bpy.context.object.scale = 40, 2.2, 1
    dressed(bpy.context.object, stone)
    wood = material((0.1, 0.05, 0.03), (0.35, 0.2, 0.1), 7, light)
    for x, y in ((-3.4, 1.8), (-1.6, 2), (1.3, 1.5), (3, 2.2), (4.6, 1), (1.9, -1.7)):
        bpy.ops.mesh.primitive_cylinder_add(radius=0.17, depth=5, location=(x, y, 2))
        dressed(bpy.context.object, wood)
    bpy.ops.object.light_add(type="SUN", rotation=(1.0, 0, -0.7))
    sun: Any = bpy.context.object.data
    sun.energy, sun.angle = 3.2 * light, 0
    world: Any = bpy.context.scene.world
    sky = [light * value for value in (0.35, 0.5, 0.75)]
    world.node_tree.nodes["Background"].inputs[0].default_value = *sky, 1
    world.cycles_visibility.diffuse = world.cycles_visibility.glossy = False


def build(script: Script, height: int, frames: int) -> Any:
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    scene: Any = bpy.context.scene
    bpy.data.batch_remove([thing for thing in bpy.data.objects if thing.type != "CAMERA"])
    add_set(script.light)
    skin = material((0.5, 0.27, 0.17), (0.68, 0.42, 0.28), 14, script.light)
    for x, facing, colour in ((-0.5, 1, (0.45, 0.08, 0.06)), (0.55, -1, (0.08, 0.2, 0.4))):
        shadow = colour[0] / 3, colour[1] / 3, colour[2] / 3
        add_figure(x, facing, script, material(shadow, colour, 18, script.light), skin)
    camera = scene.camera
    camera.data.lens = script.lens
    for frame in range(_LAST_FRAME + 2):
        across, away, up = np.subtract(script.target(frame), script.camera(frame))
        pitch = math.pi / 2 + math.atan2(up, math.hypot(across, away))
        camera.location = script.camera(frame)
        camera.rotation_euler = pitch, 0, -math.atan2(across, away)
        for path in ("location", "rotation_euler"):
            camera.keyframe_insert(path, frame=frame)

    render, layer = scene.render, scene.view_layers[0]
    render.engine, render.use_persistent_data, scene.frame_end = "CYCLES", False, frames
    render.resolution_x, render.resolution_y = round(height * 1024 / 436), height
    scene.cycles.samples, scene.cycles.use_denoising, scene.cycles.max_bounces = 8, False, 0
    layer.use_pass_z = layer.use_pass_normal = layer.use_pass_vector = True
    layer.use_pass_cryptomatte_object, layer.pass_cryptomatte_depth = True, 2
    if hasattr(render.image_settings, "media_type"):
        render.image_settings.media_type = "MULTI_LAYER_IMAGE"
    render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
    return scene


def render_shot(name: str, folder: Path, height: int, frames: int) -> None:
    script = SCRIPTS[name]
    scene = build(script, height, frames)
    scene.render.filepath = f"{folder / 'sharp' if script.shutter else folder}/"
    if script.shutter:
        scene.cycles.samples = 1
    bpy.ops.render.render(animation=True)
    if script.shutter:
        scene.render.use_motion_blur, scene.render.motion_blur_shutter = True, script.shutter
        scene.render.filepath, scene.cycles.samples = f"{folder}/", 12
        bpy.ops.render.render(animation=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("names", nargs="*", default=list(SCRIPTS), metavar="NAME")
    parser.add_argument("--height", type=int, default=436)
    parser.add_argument("--frames", type=int, default=12, choices=range(2, _LAST_FRAME + 1))
    options = parser.parse_intermixed_args()
    for shot in options.names:
        render_shot(shot, options.folder.absolute() / shot, options.height, options.frames)
    sys.stdout.flush()
    os._exit(0)  # The bpy module can hang while Python shuts down.
