"""The script that a second Blender runs: it calls one function of the extension on a scene."""

import importlib
import json
import os
import sys
from pathlib import Path
from typing import Any

import bpy
import numpy as np

FAILED = "flowbrush render failed: "


def _carry_out(request: dict[str, Any]) -> None:
    if not bpy.app.binary_path:  # The bpy module reads neither preferences nor a file by itself.
        bpy.ops.wm.read_userpref()
        bpy.ops.wm.open_mainfile(filepath=request["blend"], use_scripts=request["trusted"])
    for name, path in request["painted"].items():
        pixels: Any = bpy.data.images[name].pixels
        pixels.foreach_set(np.load(path, allow_pickle=False))
    scene = bpy.data.scenes[request["scene"]]
    scene.frame_set(scene.frame_current)
    if bpy.app.autoexec_fail and not request["scripts_blocked"]:
        raise RuntimeError("its Python drivers need Auto Run Python Scripts in the preferences")
    function = getattr(importlib.import_module(request["module"]), request["function"])
    function(scene, *request["arguments"])


if __name__ == "__main__":
    try:
        _carry_out(json.loads(Path(sys.argv[-1]).read_bytes()))
    except Exception as error:
        print(f"\n{FAILED}{error}", flush=True)
        os._exit(1)
    # The bpy module can hang while Python shuts down, and add-ons must not act on this exit.
    os._exit(0)
