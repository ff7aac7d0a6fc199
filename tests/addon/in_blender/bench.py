"""What the scripts in this folder share. They run under bpy, with the extension installed."""

import contextlib
import ctypes
import importlib
import io
import os
import re
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path
from unittest import mock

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
_idle_engines = []
_ARGUMENTS = Path(__file__).parents[2] / "support" / "blender_arguments.py"


def module(name):
    return importlib.import_module(f"{PACKAGE}.{name}")


@bpy.app.handlers.persistent
def _count(scene, *_):
    if scene.render.image_settings.file_format == "OPEN_EXR_MULTILAYER":
        rendered.append(scene.frame_current)


def _count_paths(engine, depsgraph, render=cycles.engine.render):
    path_traced.append(depsgraph.scene.frame_current)
    render(engine, depsgraph)


bpy.app.handlers.render_pre.append(_count)
cycles.engine.render = _count_paths


def enable(share_engine=True):
    """Starting an engine takes longer than most cases' drawing, so they pass an idle one on.

    A case that looks at the engine's processes, or at what they start with, does not share.
    """
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    if share_engine:
        _share_engines()


def _share_engines():
    client = module("running.engine_client").EngineClient
    if hasattr(client, "is_shared"):
        return
    warm_up = client.warm_up

    def take(self, *styles):
        if self._engine is None and _idle_engines:
            self._engine = _idle_engines.pop()
        return warm_up(self, *styles)

    def leave(self):
        engine, self._engine = self._engine, None
        if engine and engine.alive:  # An unfinished task has ended its process.
            _idle_engines.append(engine)

    client.warm_up, client.close, client.is_shared = take, leave, True


# Blender would remove the wheels, and the next engine would unpack and compile them again.
@mock.patch("addon_utils.extensions_refresh")
def disable(_refresh):
    bpy.ops.preferences.addon_disable(module=PACKAGE)


def end_idle_engines():
    while _idle_engines:
        _idle_engines.pop().close()


def forget_extension():
    if PACKAGE in bpy.context.preferences.addons:
        disable()
    for name in [name for name in sys.modules if name.startswith(PACKAGE)]:
        del sys.modules[name]


def load_extension_anew():
    forget_extension()
    enable()


def open_shot(saved=True, view="Standard", share_engine=True):
    enable(share_engine)
    scene = stage.build()
    scene.cycles.samples = 2  # The cards glow, so there is no noise.
    # With the rest pass in it, Cycles would map the plain world's light anew for each frame.
    if scene.world:
        scene.world.cycles.sampling_method = "NONE"
    if view:
        scene.view_settings.view_transform = view
    if saved:
        save()
    return scene


def short_shot(last=2):
    scene = open_shot()
    scene.frame_end, scene.render.filepath = last, "//out/"
    return scene


def written(number):
    return pixels(Path.cwd() / "out" / f"{number:04}.png")


def start_blender(*arguments):
    call = [sys.executable, _ARGUMENTS, bpy.data.filepath, *arguments]
    return subprocess.Popen(call, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def run_blender(*arguments):
    """The exit status, and Flowbrush's lines on standard error."""
    process = start_blender(*arguments)
    lines = process.communicate()[1].splitlines()
    assert not any("Traceback" in line for line in lines), lines
    return process.returncode, [line for line in lines if line.startswith("flowbrush:")]


def open_released(archive, name):
    """Unpack a release's files, and open one. Returns whether this Blender has made it."""
    with tarfile.open(archive) as packed:
        packed.extractall(filter="data")
    enable()
    bpy.ops.wm.open_mainfile(filepath=str(Path.cwd() / name))
    return bpy.data.version[:2] == bpy.app.version[:2]


def stored_files():
    """The time of each file of the bakes and kept renders, apart from notes and locks."""
    paths = (path for path in Path("flowbrush").rglob("*.*") if path.name != "adopted.json")
    paths = (path for path in paths if path.suffix != ".used" and path.parent.name != "evaluated")
    return {path: path.stat().st_mtime_ns for path in paths if path.is_file()}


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
    """A node just before the output, with carried marks and no focus."""
    assert bpy.ops.flowbrush.add_node(connect=True) == {"FINISHED"}
    node = tree().nodes.active
    node.node_tree.flowbrush.style, node.node_tree.flowbrush.motion = style, "auto"
    node.node_tree.flowbrush.focus_source = "none"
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


def flat_picture(path, colour, size=(160, 120)):
    """Write a picture of one colour, as another program would."""
    image = bpy.data.images.new("flat", *size)
    image.generated_color = *(level / 255 for level in colour), 1
    image.file_format = "JPEG" if str(path).endswith(".jpg") else "PNG"
    Path(path).parent.mkdir(exist_ok=True)
    image.save(filepath=str(Path(path).absolute()))
    bpy.data.images.remove(image)
    return str(Path(path).absolute())


def image_strip(name, first, length):
    """A strip of numbered pictures, from frame 20 on."""
    editor = bpy.context.scene.sequence_editor_create()
    strips = editor.strips if hasattr(editor, "strips") else editor.sequences
    strip, stem = strips.new_image(name, first, 1, 20), Path(first).stem
    for number in range(int(stem[-4:]) + 1, int(stem[-4:]) + length):
        strip.elements.append(f"{stem[:-4]}{number:04}.png")
    return strip, strips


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
    """This process's live child processes, apart from the engines that other cases have left."""
    assert not hasattr(module("running.engine_client").EngineClient, "is_shared")
    pids = Path(f"/proc/{os.getpid()}/task/{os.getpid()}/children").read_text().split()
    idle = [str(engine._process.pid) for engine in _idle_engines]
    return [pid for pid in pids if pid not in idle]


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


def look_digests(former=False):
    """What a bake records of each style's default settings."""
    settings, digests = bpy.context.scene.flowbrush, {}
    for style in settings.bl_rna.properties["style"].enum_items.keys():  # noqa: SIM118
        settings.style, fingerprints = style, module("identity.fingerprints").Fingerprints()
        job = module("settings.job_building").job_of(settings)
        if former and style in sys.modules["flowbrush.host"].SETTINGS_OF_0_3:
            digests[style] = module("identity.migration")._look(settings, job, fingerprints)
        else:
            facts = module("identity.job_facts").look_facts(job, settings, fingerprints)
            digests[style] = sys.modules["flowbrush.host"].digest_of(facts)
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
