"""Check Installation, the logs, and what an upgrade or another extension can do to the engine."""

import os
import signal
import sys
from pathlib import Path
from unittest import mock

import bpy
from bench import PACKAGE, add_node, bake, children, failure, module, open_shot


def the_check_draws_although_the_users_python_variables_are_wrong():
    open_shot(share_engine=False)
    with mock.patch.dict(os.environ, PYTHONHOME="/nowhere", PYTHONPATH="/nowhere"):
        assert bpy.ops.flowbrush.check_installation() == {"FINISHED"}
    found = {each["name"]: each["message"] for each in module("ui.preferences").findings}
    assert "were drawn" in found["Drawing"] and ".local" in found["Flowbrush"]
    assert {"Blender", "OpenCV", "Codecs", "Logs", "Compiled styles"} < set(found)


def a_crash_of_the_engine_offers_its_log():
    open_shot(share_engine=False)
    engine, logs = (
        module("running.engine_client").EngineClient(blocking=True),
        module("storage.logs"),
    )
    steps = engine.ask("Checking", "check", folders={})
    while not engine.events:
        next(steps)
    os.kill(int(*children()), signal.SIGSEGV)
    try:
        module("running.work_steps").finish(steps)
    except sys.modules["flowbrush"].FlowbrushError as error:
        message = str(error)
    assert "Segmentation fault" in message and "Open the Log" in message
    assert str(logs.Log.failed) in message and '"task": "check"' in logs.Log.failed.read_text()


def logs_are_bounded_in_size_and_number():
    open_shot()
    logs = module("storage.logs")
    for _ in range(logs.MOST_LOGS + 3):
        log = logs.Log("test")
    with log.path.open("ab", buffering=0) as file:
        file.write(b"x" * 3 * logs.MOST_BYTES + b" the reason")
        log.trim()
        file.write(b" and more")
    assert len(logs.kept_logs()) == logs.MOST_LOGS and log.path.stat().st_size < logs.MOST_BYTES
    assert log.text().startswith("Flowbrush") and log.text().endswith("the reason and more")


def an_older_engine_in_memory_asks_for_a_restart():
    with mock.patch.object(__import__("flowbrush"), "__version__", "0.0.1"):
        bpy.ops.preferences.addon_enable(module=PACKAGE)
        assert "restart Blender" in failure(bpy.ops.flowbrush.bake)
        assert hasattr(bpy.types, "FLOWBRUSH_PT_restart_node_editor")
        assert f"{PACKAGE}.registration" not in sys.modules


def an_engine_that_another_blender_has_replaced_asks_for_a_restart():
    open_shot(share_engine=False).frame_end = 1
    add_node()
    added = Path(sys.modules["flowbrush"].__file__).with_name("of_a_later_release.py")
    added.touch()
    try:
        assert "restart Blender" in failure(bpy.ops.flowbrush.bake)
    finally:
        added.unlink()
    bake()
