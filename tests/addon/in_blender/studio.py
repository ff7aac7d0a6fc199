"""Flowbrush beside other Blenders, other add-ons and a farm's tools."""

import errno
import functools
import os
import shutil
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace
from unittest import mock

import bpy
from bench import (
    add_node,
    apart,
    artists_data,
    bake,
    baked_path,
    command,
    composited,
    disable,
    enable,
    first,
    flat_picture,
    link,
    look,
    module,
    open_released,
    open_shot,
    painted,
    path_traced,
    pixels,
    rendered,
    run_blender,
    save,
    short_shot,
    status,
    tree,
    written,
)

_EVENTS = ("render_post", "render_write", "render_complete", "render_cancel")
_QUEUE = """
import bpy
bl_info = {"name": "Queue", "blender": (4, 2, 0)}

@bpy.app.handlers.persistent
def tell(*_):
    open(LOG, "a").write("done")

@bpy.app.handlers.persistent
def prepare(*_):
    bpy.data.objects["slider"].delta_location.x = 50
    if tell not in bpy.app.handlers.render_complete:
        bpy.app.handlers.render_complete.insert(1, tell)

def register():
    bpy.app.handlers.render_init.append(prepare)
    bpy.app.handlers.render_post.append(tell)

def unregister():
    bpy.app.handlers.render_init.remove(prepare)
    bpy.app.handlers.render_post.remove(tell)
"""


def _invert_before(node):
    invert = tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])


def _other_camera():
    other = bpy.context.scene.camera.copy()
    other.location.x = 30
    bpy.context.collection.objects.link(other)
    return other


def _in_the_window(operator, **properties):
    """Invoke an operator as the window does. Returns Flowbrush's timer."""
    bases, window = module("running.operator_bases"), mock.MagicMock(scene=bpy.context.scene)
    members = {name: value for name, value in vars(operator).items() if not name.startswith("__")}
    own = type("Own", (bases.LongOperator,), members | properties)()
    with (
        mock.patch.object(bases, "bpy", **{"app.background": False}),
        mock.patch.object(bpy.app.timers, "register") as register,
    ):
        assert own.invoke(window, None) == {"RUNNING_MODAL"}
    assert own.modal(window, None) == {"CANCELLED", "PASS_THROUGH"}, "or Blender never autosaves"
    return register.call_args.args[0]


def _bake_in_the_window():
    return _in_the_window(
        module("node.bake_operators").FLOWBRUSH_OT_bake, node="", render_again=False
    )


def _run_out(tick):
    with mock.patch.object(module("running.window_work"), "report") as report:
        while tick() is not None:
            time.sleep(0.02)
    return [call.args for call in report.call_args_list]


def a_bake_is_fitted_to_whole_pixels_also_in_a_stored_file():
    def assert_fit(node, size):
        bpy.context.scene.frame_set(2)
        group = node.node_tree.evaluated_get(bpy.context.evaluated_depsgraph_get())
        found = [group.nodes["Fit to Render"].inputs[axis].default_value for axis in "XY"]
        assert found == size, found

    scene = short_shot()
    scene.render.resolution_percentage, node = 57, add_node()
    bpy.ops.render.render(animation=True)
    assert written(2).shape == (68, 91, 4) and apart(written(2), painted(node, 2)) <= 1
    assert_fit(node, [91, 68])
    open_released(Path(__file__).parents[2] / "releases/0.4.0/work.tar.xz", "textured.blend")
    bpy.context.scene.render.resolution_percentage = 57
    assert_fit(tree().nodes["Flowbrush"], [91, 68])


def a_second_blender_prunes_nothing_that_the_first_uses():
    scene = short_shot()
    node, own, other = add_node(), scene.camera, _other_camera()
    scene.camera = other
    save()
    scene.camera = own
    bake()
    (kept,) = Path.cwd().glob("flowbrush/*/cache/render_*")
    assert run_blender("-a")[0] == 0
    assert len(list(kept.glob("*.exr"))) == 2 and baked_path(node).exists()
    disable()
    shutil.rmtree(
        next(
            each
            for each in Path.cwd().glob("flowbrush/*/pencil_*")
            if each != baked_path(node).parent
        )
    )
    assert run_blender("-a")[0] == 0 and not kept.exists()


def two_blenders_take_turns_at_the_same_frames():
    enable()
    claims, steps = module("storage.claims"), module("running.work_steps")
    with claims.writing_to(Path.cwd() / "frames") as is_free:
        waiting = steps.in_turn(Path.cwd() / "frames", iter(["drawn"]))
        assert is_free and "another Blender" in next(waiting).text
    assert list(waiting) == ["drawn"] and not list(Path.cwd().iterdir())


def the_render_menu_bakes_whatever_other_add_ons_have_done_to_it():
    def entry(menu, _context):
        menu.layout.operator_context = "INVOKE_DEFAULT"
        menu.layout.row().operator("render.render", text="Queue")

    def operators():
        layout = mock.MagicMock()
        layout.row.return_value = layout
        menu.draw(SimpleNamespace(layout=layout), bpy.context)
        return [
            call.args[0]
            for call in layout.operator.call_args_list
            if call.args[0].endswith(".render")
        ]

    menu = bpy.types.TOPBAR_MT_render
    menu.prepend(entry)
    try:
        short_shot()
        count = len(operators())
        assert count >= 3 and set(operators()) == {"render.render"}
        add_node()
        menu.append(entry)
        assert operators() == ["flowbrush.render"] * (count + 1)
        disable()
        assert operators() == ["render.render"] * (count + 1)
    finally:
        menu.remove(entry)
        menu.remove(entry)


def scripted_renders_hold_beside_another_add_ons_wrapper():
    def wrap():
        operators, earlier = bpy.ops.render, bpy.ops.render.render

        @functools.wraps(earlier)
        def theirs(*arguments, **options):
            calls.append(options)
            return earlier(*arguments, **options)

        operators.render, bpy.ops.render = theirs, operators

    calls = []
    try:
        wrap()
        short_shot()
        node = add_node()
        wrap()
        module("final_render.patches").keep_in_place()
        bpy.ops.render.render(animation=True, layer="ViewLayer", use_viewport=True)
        assert apart(written(2), painted(node, 2)) <= 1 and len(calls) == 2
        assert all(each["layer"] == "ViewLayer" and each["use_viewport"] for each in calls)
        disable()
        bpy.ops.render.render()
        assert len(calls) == 4
    finally:
        del bpy.ops.render


def a_render_from_a_viewport_with_its_own_camera_is_drawn_through_that():
    scene = short_shot()
    node, own, other = add_node(), scene.camera, _other_camera()
    bake()
    usual = painted(node, 2)
    area = next(each for each in bpy.context.screen.areas if each.type == "VIEW_3D")
    area.spaces.active.use_local_camera, area.spaces.active.camera = True, other
    with bpy.context.temp_override(area=area):
        bpy.ops.render.render(animation=True, use_viewport=True)
    local = written(2)
    assert scene.camera == own and apart(composited(2), usual) <= 1 < apart(local, usual)
    scene.camera = other
    bpy.ops.render.render(animation=True)
    assert apart(written(2), local) <= 1


def other_add_ons_hear_only_of_the_users_render_and_may_start_the_next():
    def next_shot(*_):
        if heard.count("render_complete") == 1:
            drawn.append(written(2))
            look(node).seed = 1
            bpy.ops.render.render(animation=True)

    short_shot()
    node, heard, drawn = add_node(), [], []
    _invert_before(node)
    before = artists_data()
    for name in _EVENTS:
        getattr(bpy.app.handlers, name).append(lambda *_, name=name: heard.append(name))
    bpy.app.handlers.render_complete.append(next_shot)
    bpy.ops.flowbrush.preview()
    bpy.ops.render.render(animation=True)
    assert heard == (["render_post", "render_write"] * 2 + ["render_complete"]) * 2
    assert apart(written(2), painted(node, 2)) <= 1 < apart(written(2), drawn[0])
    assert sorted(path_traced) == [1, 2] and artists_data() == before


def the_window_bakes_from_a_timer_with_the_add_ons_that_the_scene_needs():
    short_shot(last=1)
    node, log = add_node(), Path.cwd() / "told.txt"
    _invert_before(node)
    script = Path(bpy.utils.user_resource("SCRIPTS", path="addons", create=True), "mock_queue.py")
    script.write_text(f"LOG = {str(log)!r}{_QUEUE}")
    bpy.utils.refresh_script_paths()
    bpy.ops.preferences.addon_enable(module=script.stem)
    try:
        stopped = _bake_in_the_window()
        bpy.ops.flowbrush.stop()
        assert stopped() is None
        assert _run_out(_bake_in_the_window()) == [("INFO", "Flowbrush baked frames 1")]
    finally:
        bpy.ops.preferences.addon_disable(module=script.stem)
        script.unlink()
    assert not log.exists() and status(node).stale is None
    prepared, bpy.data.objects["slider"].delta_location.x = painted(node, 1), 50
    bake()
    assert apart(painted(node, 1), prepared) <= 1


def a_project_that_asset_tracer_has_packed_keeps_its_bakes_and_keys():
    Path("project").mkdir()
    scene = open_shot(saved=False, view="AgX")
    scene.frame_end, scene.render.filepath = 2, "//out/"
    save("project/shot.blend")
    shader = bpy.data.objects["wall"].active_material.node_tree
    texture = shader.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.load(flat_picture("library/wall.png", (200, 0, 0)))
    link(texture.outputs[0], shader.nodes["Principled BSDF"].inputs["Emission Color"])
    names = [add_node("paint-over").name]
    bpy.ops.flowbrush.add_key(filepath=flat_picture("library/key.png", (0, 0, 255)), frame=1)
    names.append(add_node("example", reference=flat_picture("library/art.png", (9, 200, 9))).name)
    bake()
    drawn = composited(2)
    # As Flamenco does it.
    copy = Path.cwd() / "project/shot.flamenco.blend"
    bpy.ops.wm.save_as_mainfile(filepath=str(copy), copy=True, compress=False)
    assert not [image for image in bpy.data.images if image.name.startswith(".Flowbrush file")]
    pack = "from blender_asset_tracer.cli import cli_main; cli_main()"
    subprocess.run([sys.executable, "-c", pack, "pack", copy, "job"], check=True)
    for folder in ("project", "library"):
        shutil.rmtree(folder)
    for path in Path("job").rglob("*.png"):
        os.utime(path, (10**9, 10**9))

    bpy.ops.wm.open_mainfile(filepath=str(Path.cwd() / "job" / copy.name))
    assert [status(tree().nodes[name]).stale for name in names] == [None, None]
    bake()
    assert rendered == [1, 2] and run_blender("-f", "2") == (0, [])
    assert apart(pixels(Path.cwd() / "job/out/0002.png"), drawn) == 0


def each_scene_of_a_command_line_has_its_own_frames():
    scene = short_shot()
    add_node()
    bake()
    bpy.ops.scene.new(type="FULL_COPY")
    other, other.name = bpy.context.scene, "B"
    other.frame_start, other.frame_end = 3, 4
    bake()
    bpy.context.window.scene = scene
    save()
    assert run_blender("-S", "B", "-f", "4", "-S", "Scene", "-f", "1") == (0, [])
    assert sorted(path.name for path in Path("out").iterdir()) == ["0001.png", "0004.png"]


def a_read_only_project_is_drawn_and_keeps_its_bake():
    Path("project").mkdir()
    short_shot()
    node = add_node()
    save("project/shot.blend")
    bake()
    baked, project, touch = baked_path(node), Path.cwd() / "project", Path.touch
    module("storage.claims").release_all()
    module("storage.shot_folders").writable.cache_clear()
    before = sorted(project.rglob("*"))

    def refuse(path, *arguments):
        if path.is_relative_to(project):
            raise OSError(errno.EROFS, "Read-only file system")
        touch(path, *arguments)

    with mock.patch.object(Path, "touch", refuse):
        look(node).seed = 1
        assert command("-o", Path.cwd() / "drawn_####.png") == 0
        bake()
        assert not baked_path(node).resolve().is_relative_to(project)
        assert apart(pixels(Path.cwd() / "drawn_0002.png"), painted(node, 2)) == 0
        look(node).seed = 0
        bake()
    module("storage.claims").release_all()
    assert baked_path(node) == baked and rendered == [1, 2] and sorted(project.rglob("*")) == before


def the_log_of_a_successful_bake_has_no_traceback():
    open_shot(share_engine=False).frame_end = 1
    add_node()
    bake()
    text = module("storage.logs").kept_logs()[-1].read_text()
    assert "wrote 1 frame" in text and "Traceback" not in text
