"""Run a module of the engine in an isolated Python: `python -I launcher.py PATHS MODULE ...`.

PATHS is the parent's import path as JSON. Nothing of the engine can be imported before that is set.
"""

import faulthandler
import json
import os
import runpy
import sys

DLL_FOLDERS = "FLOWBRUSH_DLL_FOLDERS"
"""The variable that lists where Windows finds the libraries that the wheels leave to their host."""

if __name__ == "__main__":
    faulthandler.enable()
    _, paths, *sys.argv = sys.argv
    sys.path[:] = json.loads(paths)
    if add_dll_directory := getattr(os, "add_dll_directory", None):
        folders = json.loads(os.environ.get(DLL_FOLDERS, "[]"))
        _in_use = [add_dll_directory(folder) for folder in folders]
    runpy.run_module(sys.argv[0], run_name="__main__")
