"""What the scripts in this folder share. They run under bpy, with the extension installed."""

import contextlib
import importlib
import io
import os
import re
import sys
from pathlib import Path

import bpy
import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "support"))
import stage

PACKAGE = "bl_ext.user_default.flowbrush"
rendered = []
"""The frame of each render of the 3D scene by the extension."""


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


@bpy.app.handlers.persistent
def _count(scene, *_):
    if scene.render.image_settings.file_format == "OPEN_EXR_MULTILAYER":
        rendered.append(scene.frame_current)


bpy.app.handlers.render_write.append(_count)


def open_shot(saved=True, view="Standard"):
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    scene = stage.build()
    if view:
        scene.view_settings.view_transform = view
    if saved:
        save()
    return scene


def save(name="my {shot}.blend"):
    bpy.ops.wm.save_as_mainfile(filepath=str(Path.cwd() / name))


def reload():
    bpy.ops.wm.open_mainfile(filepath=bpy.data.filepath)
    return bpy.context.scene


def tree():
    return module("nodes.graph").ensure_compositor(bpy.context.scene)


def first(kind):
    return next(node for node in tree().nodes if node.type == kind)


def link(source, target):
    target.id_data.links.new(source, target)


def add_node(style="pencil", **settings):
    """A node just before the output."""
    assert bpy.ops.flowbrush.add_node(connect=True) == {"FINISHED"}
    node = tree().nodes.active
    node.node_tree.flowbrush.style = style
    for name, value in settings.items():
        setattr(look(node), name, value)
    return node


def look(node):
    settings = node.node_tree.flowbrush
    return getattr(settings, settings.style.replace("-", "_"))


def bake(**options):
    assert bpy.ops.flowbrush.bake(**options) == {"FINISHED"}


def failure(operator, **options):
    try:
        operator(**options)
    except RuntimeError as error:
        assert "Traceback" not in str(error)
        return str(error)
    raise AssertionError("It did not fail.")


def status(node):
    """What the panel would say."""
    monitor = module("nodes.status").monitor
    monitor.look_at(bpy.context.scene, node.node_tree)
    bpy.context.view_layer.update()
    monitor._edited_at = 0
    for _ in range(200):
        monitor.tick()
    return monitor.status


def pixels(path):
    """RGBA in 8-bit levels, rows upward."""
    image = bpy.data.images.load(str(path))
    values = np.array(image.pixels[:]).reshape(*image.size[:][::-1], 4)
    bpy.data.images.remove(image)
    return (values * 255).round()


def baked_path(node):
    return Path(bpy.path.abspath(node.node_tree.nodes["Flowbrush Bake"].image.filepath))


def painted(node, number):
    path = baked_path(node)
    return pixels(path.parents[path.suffix == ".exr"] / f"frame_{number:04}.png")


def composited(number):
    """What Blender saves for this frame."""
    scene = bpy.context.scene
    scene.frame_set(number)
    scene.render.filepath = str(Path.cwd() / "composited.png")
    bpy.ops.render.render(write_still=True)
    return pixels(scene.render.filepath)


def apart(one, other):
    assert one.shape == other.shape
    return np.abs(one - other).max()


def command(*arguments):
    return module("command").main([str(argument) for argument in arguments])


def children():
    """This process's live child processes."""
    return Path(f"/proc/{os.getpid()}/task/{os.getpid()}/children").read_text().split()


def blender_surface():
    """A line for each operator, property and choice that a script or a stored file may name."""
    lines = []
    for name in dir(bpy.ops.flowbrush):
        lines.append(f"operator {name}")
        lines += _property_lines(
            f"operator {name}", getattr(bpy.ops.flowbrush, name).get_rna_type()
        )
    for owner in (bpy.types.Scene, bpy.types.NodeTree):
        settings = owner.bl_rna.properties["flowbrush"].fixed_type
        lines += _property_lines(f"property {owner.__name__}", settings)
    usage = io.StringIO()
    with contextlib.redirect_stdout(usage):
        command("--help")
    flags = re.findall(r"^  (-[-a-z]+)(?:[ A-Z]*, (--[-a-z]+))?", usage.getvalue(), re.MULTILINE)
    return lines + [f"blender-command {flag}" for pair in flags for flag in pair if flag]


def _property_lines(prefix, struct):
    lines = []
    for member in (each for each in struct.properties if each.is_runtime):
        lines.append(f"{prefix} {member.identifier} {member.type.lower()}")
        if member.type == "POINTER":
            lines += _property_lines(f"{prefix} {member.identifier}", member.fixed_type)
        # A file stores the number of a choice, and a script gives its name.
        for item in getattr(member, "enum_items", ()):
            lines.append(f"{prefix} {member.identifier} {item.identifier}={item.value}")
    return lines


run = stage.run
