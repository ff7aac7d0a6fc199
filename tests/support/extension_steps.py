"""What the add-on's tests do under bpy. The first argument names the step."""

import importlib
import io
import sys
import zipfile
from pathlib import Path

import bpy
import stage

PACKAGE = "bl_ext.user_default.flowbrush"


def install(archive):
    result = bpy.ops.extensions.package_install_files(
        filepath=archive, repo="user_default", enable_on_install=True
    )
    bpy.ops.wm.save_userpref()
    settings = bpy.context.scene.flowbrush
    return {
        "result": list(result),
        "online": bpy.app.online_access,
        "engine": sys.modules["flowbrush"].__file__,
        "groups": {
            group.identifier: list(group.fixed_type.properties.keys())
            for group in settings.bl_rna.properties
            if group.type == "POINTER"
        },
        "panels": [name for name in dir(bpy.types) if name.startswith("FLOWBRUSH_PT")],
    }


def open_shot():
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    scene = stage.build()
    scene.frame_start = 2
    bpy.ops.wm.save_as_mainfile(filepath=str(Path.cwd() / "my {shot}.blend"))
    return scene


def artist_settings(scene):
    render, layer = scene.render, scene.view_layers[0]
    values = [render.filepath, render.image_settings.file_format, render.use_compositing]
    return [*values, layer.use_pass_vector, scene.frame_current, len(bpy.data.scenes)]


def operator():
    scene = open_shot()
    scene.flowbrush.pencil.preset = "colored"
    scene.flowbrush.pencil.highlights = 0.9
    scene.flowbrush.pencil.highlights = 0.1
    scene.flowbrush.output = "//drawn {here}/"
    # The result is made for the view that the scene has when it is drawn.
    scene.view_settings.view_transform = "Standard"
    before = artist_settings(scene)
    results = [list(bpy.ops.flowbrush.stylize()) for _ in range(2)]
    after = artist_settings(scene)

    tree = scene.compositing_node_group if bpy.app.version >= (5, 0) else scene.node_tree
    nodes = [node for node in tree.nodes if node.type == "IMAGE"]
    output = next(node for node in tree.nodes if node.type in ("COMPOSITE", "GROUP_OUTPUT"))
    tree.links.new(nodes[0].outputs["Image"], output.inputs[0])
    scene.render.filepath = "//composited/"
    bpy.ops.render.render(animation=True)
    return {
        "results": results,
        "settings": [before, after],
        "images": [node.image.filepath for node in nodes],
        "notes": importlib.import_module(f"{PACKAGE}.running.long_operator").activity.notes,
        "heavy": [name for name in ("numba", "cv2") if name in sys.modules],
    }


def footage(first_frame):
    settings = open_shot().flowbrush
    settings.source, settings.input = "FILES", first_frame + ".gone"
    try:
        bpy.ops.flowbrush.stylize()
    except RuntimeError as error:
        failure = str(error)
    settings.input = first_frame
    result = list(bpy.ops.flowbrush.stylize())
    settings.input_space = "lineal"
    try:
        bpy.ops.flowbrush.stylize()
    except RuntimeError as error:
        failure += str(error)
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    return {"failure": failure, "result": result, "left": hasattr(bpy.context.scene, "flowbrush")}


def command():
    scene = open_shot()
    main = importlib.import_module(f"{PACKAGE}.command").main
    job = ["--style", "pencil", "-o", "out", "--frames", "1-2", "--set", "darkness=1.2"]
    statuses = [main(job), main(job), main([*job, "--overwrite"]), main(["--style", "crayon"])]
    scene.render.fps, scene.render.fps_base = 30, 1.001
    statuses += [main([*job, "-o", "movie/a.mp4"]) for _ in range(2)]
    scene.camera = None
    return [*statuses, main([])]


def _extension_with_opencv():
    wheel, name = io.BytesIO(), "opencv_contrib_python-4.8.0"
    files = {
        "cv2/__init__.py": "raise ImportError('libGL.so.1: cannot open shared object file')",
        f"{name}.dist-info/METADATA": "Name: opencv-contrib-python\nVersion: 4.8.0\n",
    }
    files[f"{name}.dist-info/RECORD"] = "".join(f"{path},,\n" for path in files)
    with zipfile.ZipFile(wheel, "w") as archive:
        for path, text in files.items():
            archive.writestr(path, text)
    manifest = f"""schema_version = "1.0.0"
        id = "other"
        version = "1.0.0"
        name = "Other"
        tagline = "Brings its own OpenCV"
        maintainer = "A test"
        type = "add-on"
        blender_version_min = "4.2.0"
        license = ["SPDX:GPL-3.0-or-later"]
        wheels = ["./wheels/{name}-py3-none-any.whl"]"""
    with zipfile.ZipFile("other.zip", "w") as archive:
        archive.writestr("blender_manifest.toml", manifest)
        archive.writestr("__init__.py", "def register(): pass\ndef unregister(): pass\n")
        archive.writestr(f"wheels/{name}-py3-none-any.whl", wheel.getvalue())
    return str(Path("other.zip").absolute())


def another_opencv():
    def failure():
        try:
            bpy.ops.flowbrush.stylize()
        except RuntimeError as error:
            return str(error)
        return ""

    open_shot().frame_end = 2
    bpy.ops.extensions.package_install_files(
        filepath=_extension_with_opencv(), repo="user_default", enable_on_install=True
    )
    failures = [failure()]
    bpy.ops.preferences.addon_disable(module="bl_ext.user_default.other")
    failures.append(failure())
    bpy.ops.preferences.addon_disable(module=PACKAGE)
    bpy.ops.preferences.addon_enable(module=PACKAGE)
    return [*failures, failure()]


stage.run(globals())
