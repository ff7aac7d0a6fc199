"""Run the cases of this folder one after another in one Blender, each from the factory file.

Each line of standard input is one case as JSON. A line on the descriptor in the first argument
answers it: null if it passed, or else its traceback.
"""

import importlib
import json
import os
import sys
import traceback
from pathlib import Path

import bench
import bpy


def start_afresh(folder):
    os.chdir(folder)
    bench.forget_extension()
    bpy.ops.wm.read_homefile(use_factory_startup=True)
    bench.rendered.clear()
    bench.path_traced.clear()


with os.fdopen(int(sys.argv[1]), "w", buffering=1) as answers:
    for line in sys.stdin:
        case, failure = json.loads(line), None
        try:
            start_afresh(case["folder"])
            script = importlib.import_module(Path(case["script"]).stem)
            getattr(script, case["name"])(*case["arguments"])
        except BaseException:
            failure = traceback.format_exc()
        sys.stdout.flush()
        print(json.dumps(failure), file=answers)
bench.end_idle_engines()
os._exit(0)  # The bpy module can hang or crash while Python shuts down.
