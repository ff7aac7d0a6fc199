"""What the add-on's tests do under bpy. The first argument names the step."""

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
