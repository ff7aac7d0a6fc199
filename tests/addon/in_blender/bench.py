"""What the scripts in this folder share. They run under bpy, with the extension installed."""

import contextlib
import ctypes
import importlib
import io
import os
import re
import sys
import tempfile
from pathlib import Path

import bpy
import cycles.engine
import numpy as np

sys.path.append(str(Path(__file__).parents[2] / "support"))
import stage

PACKAGE = "bl_ext.user_default.flowbrush"
FROM_THE_PASS = "motion: from the Vector pass"
rendered = []
"""The frame of each render of the 3D scene by the extension."""
path_traced = []
"""The frame of each render by Cycles, whoever has asked for it."""


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


@bpy.app.handlers.persistent
def _count(scene, *_):
    if scene.render.image_settings.file_format == "OPEN_EXR_MULTILAYER":
        rendered.append(scene.frame_current)


def _count_paths(engine, depsgraph, render=cycles.engine.render):
    path_traced.append(depsgraph.scene.frame_current)
    render(engine, depsgraph)


bpy.app.handlers.render_write.append(_count)
cycles.engine.render = _count_paths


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
    return module("compositor.effects").ensure_compositor(bpy.context.scene)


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
    monitor = module("node.status").monitor
    monitor.look_at(bpy.context.scene, node.node_tree)
    bpy.context.view_layer.update()
    monitor._edited_at = monitor._looked_at_disk = 0
    for _ in range(200):
        if monitor.tick() == module("node.status")._IDLE_TICK:
            break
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
    before, scene.render.filepath = scene.render.filepath, str(Path.cwd() / "composited.png")
    bpy.ops.render.render(write_still=True)
    scene.render.filepath = before
    return pixels(Path.cwd() / "composited.png")


def apart(one, other):
    assert one.shape == other.shape
    return np.abs(one - other).max()


def command(*arguments):
    return module("command").main([str(argument) for argument in arguments])


@contextlib.contextmanager
def console():
    """Gives a function that returns what Blender and Python have printed within the context."""
    with tempfile.TemporaryFile() as log:
        sys.stdout.flush()
        originals, text = [os.dup(1), os.dup(2)], []
        for descriptor in (1, 2):
            os.dup2(log.fileno(), descriptor)
        try:
            yield lambda: text[0]
        finally:
            sys.stdout.flush()
            ctypes.CDLL(None).fflush(None)
            for descriptor, original in enumerate(originals, 1):
                os.dup2(original, descriptor)
                os.close(original)
            log.seek(0)
            text.append(log.read().decode(errors="replace"))


def artists_data():
    """Every plain property of the scene and its output, and the shape of its compositors."""
    scene, render = bpy.context.scene, bpy.context.scene.render
    owners = scene, render, render.image_settings, render.ffmpeg, *scene.view_layers
    values = {
        (owner.bl_rna.identifier, member.identifier): repr(getattr(owner, member.identifier))
        for owner in (*owners, scene.view_settings, scene.cycles)
        for member in owner.bl_rna.properties
        if not member.is_readonly and not getattr(member, "is_deprecated", False)
    }
    effects = module("compositor.effects").effects_of(scene)
    for index, each in enumerate(effect.tree for effect in effects):
        values["nodes", index] = sorted(
            (node.name, node.mute, getattr(node, "source", ""), list(node.keys()))
            for node in each.nodes
        )
        values["links", index] = sorted(
            (link.from_socket.path_from_id(), link.to_socket.path_from_id()) for link in each.links
        )
    return values | {"data": (bpy.data.scenes.keys(), bpy.data.node_groups.keys())}


def engine_environment():
    """In which a plain Python finds the installed engine, as on a farm."""
    kernels = module("running.subprocesses").kernels_folder()
    return os.environ | {"PYTHONPATH": os.pathsep.join(sys.path), "NUMBA_CACHE_DIR": kernels}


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


def look_digests():
    """What a bake records of each style's default settings."""
    settings, digests = bpy.context.scene.flowbrush, {}
    for style in settings.bl_rna.properties["style"].enum_items.keys():  # noqa: SIM118
        settings.style, fingerprints = style, module("identity.fingerprints").Fingerprints()
        digests[style] = module("settings.job_building").look_digest(settings, fingerprints)
    return digests


def _property_lines(prefix, struct):
    lines = []
    for member in (each for each in struct.properties if each.is_runtime):
        lines.append(f"{prefix} {member.identifier} {member.type.lower()}")
        if member.type == "POINTER" and "FLOWBRUSH" in member.fixed_type.identifier:
            lines += _property_lines(f"{prefix} {member.identifier}", member.fixed_type)
        # A file stores the number of a choice, and a script gives its name.
        for item in getattr(member, "enum_items", ()):
            lines.append(f"{prefix} {member.identifier} {item.identifier}={item.value}")
    return lines


run = stage.run
