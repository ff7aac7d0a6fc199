"""What spares the artist a wait: the draft, kept motion, the compiler, and room on the disk."""

import os
import shutil
import time
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import bpy
import numpy as np
from bench import (
    add_node,
    artists_data,
    bake,
    children,
    console,
    disable,
    first,
    link,
    look,
    module,
    open_shot,
    pixels,
    rendered,
    status,
    tree,
)


def _draft_frames():
    image = bpy.data.images["Flowbrush Draft"]
    assert image.source == "SEQUENCE"
    return sorted(Path(bpy.path.abspath(image.filepath)).parent.glob("*.png"))


def a_draft_is_small_covers_the_preview_range_and_leaves_the_bake_alone():
    scene = open_shot()
    scene.use_preview_range, scene.frame_preview_start, scene.frame_preview_end = True, 2, 3
    module("node.draft")._ROWS = 60
    node = add_node()
    invert = tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])
    before, tones = artists_data(), []
    for look(node).darkness in (0.3, 2):
        assert bpy.ops.flowbrush.draft() == {"FINISHED"}
        tones.append(pixels(_draft_frames()[0]).mean())
    assert [path.stem for path in _draft_frames()] == ["frame_0002", "frame_0003"]
    assert pixels(_draft_frames()[0]).shape[:2] == (60, 80) and tones[0] > tones[1] + 5
    assert rendered == [2, 3] and artists_data() == before and not node.node_tree.flowbrush.baked
    bake()
    bpy.ops.flowbrush.draft()
    assert rendered == [2, 3, 1, 2, 3, 4] and pixels(_draft_frames()[0]).shape[:2] == (60, 80)


def the_kept_render_is_compact_keeps_its_motion_and_can_be_cleared():
    open_shot()
    node = add_node()
    bake()
    motion = {path: path.stat().st_mtime_ns for path in Path.cwd().rglob("motion/*.zip")}
    node.node_tree.flowbrush.style = "oil"
    bake()
    assert len(motion) == 3 and all(path.stat().st_mtime_ns == at for path, at in motion.items())

    import OpenImageIO as oiio

    file, types = oiio.ImageInput.open(str(next(Path.cwd().rglob("render_*/*.exr")))), {}
    for part in range(99):
        if (
            file.seek_subimage(part, 0)
            and (spec := file.spec()).getattribute("compression") == "zip"
        ):
            for index, name in enumerate(spec.channelnames):
                types[name.split(".")[1]] = str(spec.channelformat(index))
    file.close()
    assert [types[name] for name in ("Combined", "Normal", "Vector")] == ["half"] * 3
    assert types["Depth"] == types["CryptoObject00"] == "float"

    monitor = module("node.status").monitor
    assert status(node).stale is None and monitor.cache_size > 50_000
    assert bpy.ops.flowbrush.clear_cache() == {"FINISHED"}
    assert status(node).stale is None and monitor.cache_size == 0


def a_bake_that_will_not_fit_is_announced():
    open_shot().frame_end = 2
    node = add_node()
    assert status(node).lack_of_space is None
    with mock.patch.object(shutil, "disk_usage", lambda _: SimpleNamespace(total=1e9, free=1e5)):
        look(node).seed = 1
        assert "This bake needs about 1 MB" in status(node).lack_of_space
        with console() as printed:
            bake()
        assert "free some space" in printed() and status(node).lack_of_space is None


def a_dragged_slider_gets_rough_previews_and_then_a_sharp_one():
    open_shot().frame_end = 1
    node, preview, drawn = add_node(), module("node.preview").preview, []
    bpy.ops.flowbrush.preview()
    ask = preview._engine.ask
    preview._engine.ask = lambda *task, **named: drawn.append(named["rough"]) or ask(*task, **named)
    preview.following = True
    status(node)
    while preview.busy:
        status(node)
    module("node.preview")._REST, tones = 1000, []
    for look(node).darkness in (0.3, 2):
        status(node)
        while not preview._is_resting:
            status(node)
        tones.append(np.mean(bpy.data.images["Flowbrush Preview"].pixels[:]))
    assert drawn == [False, True, True] and tones[0] > tones[1] + 0.05
    module("node.preview")._REST, look(node).darkness = 0, 1
    status(node)
    while preview.busy:
        status(node)
    assert drawn[3:] == [True, False]
    # Only a slider takes the short way. All else has its inputs looked at again.
    jobs = [preview._shown.asked]
    look(node).darkness = 0.5
    jobs.append(module("settings.job_building").job_of(node.node_tree.flowbrush, view=jobs[0].view))
    moved = partial(module("node.sliders").with_moved_sliders, preview._shown.prepared, jobs[0])
    assert moved(jobs[1]) == preview._shown.prepared.changed(settings=jobs[1].top.settings)
    published = {**jobs[1].top.settings, "method": "published"}
    for change in ({"settings": published}, {"depth_to": 3}, {"focus": "auto"}, {"bars": "draw"}):
        assert moved(jobs[1].changed(**change)) is None


def styles_compile_at_low_priority_while_there_is_a_node_and_no_render():
    open_shot(share_engine=False).frame_end = 1
    tick = module("handlers")._compile_ahead
    background = module("running.background_compiler")
    background._first_receipt().unlink(missing_ok=True)
    background.compiler.__init__()
    tick()
    assert background.compiler._process.args[-2:] == ["--first-preview", "pencil"]
    assert background.compiler._process.wait() == 0
    tick()
    background.compiler.__init__()  # As in the next Blender.
    tick()
    assert not children()
    add_node("oil")
    tick()
    (compiler,) = map(int, children())
    deadline = time.monotonic() + 60
    while os.sched_getscheduler(compiler) != os.SCHED_IDLE:
        assert time.monotonic() < deadline, "It has kept its priority."
        time.sleep(0.01)
    # Only now, because Linux shows no command line for a moment after a process has started.
    assert Path(f"/proc/{compiler}/cmdline").read_bytes().endswith(b"every_style\0oil\0")
    tree().nodes.active.mute = True
    bpy.ops.render.render()
    assert not children()
    tick()
    assert children()
    disable()
    assert not children()
