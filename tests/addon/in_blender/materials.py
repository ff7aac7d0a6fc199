"""A layer's palette, brush, paper, direction and retouches, and the looks that come with them."""

import re
import shutil
import sys
from functools import partial
from pathlib import Path
from unittest import mock

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    failure,
    flat_picture,
    image_strip,
    module,
    painted,
    pixels,
    reload,
    rendered,
    save,
    short_shot,
    status,
    tree,
)
from bpy_extras.object_utils import world_to_camera_view
from mathutils import Vector

ops = bpy.ops.flowbrush


def _layer(settings, **options):
    return module("settings.job_building").job_of(settings, **options).top


def _facts(settings):
    job, walk = module("settings.job_building").job_of(settings), module("identity.fingerprints")
    return module("identity.job_facts").look_facts(job, settings, walk.Fingerprints())


def _guides(settings, **options):
    """The lines that the engine gets, by the name of their file."""
    job = module("settings.job_building").job_of(settings, **options)
    module("baking.keyed_jobs").project_guides(job)
    return {
        path.name: [
            np.array(re.split("[ ,]", points), float).reshape(-1, 2)
            for points in re.findall('points="(.*?)"', path.read_text())
        ]
        for path in sorted(Path(job.top.direction).iterdir())
    }


def _pixel(point):
    x, y, _ = world_to_camera_view(bpy.context.scene, bpy.context.scene.camera, Vector(point))
    return 160 * x, 120 * (1 - y)


def _before_camera(*points):
    bpy.context.view_layer.update()
    return [bpy.context.scene.camera.matrix_world @ Vector(point) for point in points]


def _curve(points):
    data = bpy.data.curves.new("guide", "CURVE")
    data.dimensions, spline = "3D", data.splines.new("POLY")
    spline.points.add(len(points) - 1)
    for point, place in zip(spline.points, points, strict=True):
        point.co = *place, 1
    thing = bpy.data.objects.new("guide", data)
    bpy.context.scene.collection.objects.link(thing)
    return thing


def _take_as_guide(thing, node):
    for each in bpy.context.view_layer.objects:
        each.select_set(each == thing)
    ops.guide_add(node=node.name)


def _previewed():
    ops.preview()
    return pixels(bpy.data.images["Flowbrush Preview"].filepath)


def _dab(frame):
    paint = np.zeros((120, 160, 4), np.float32)
    paint[40:80, 100:150, 3] = 1
    bpy.data.images[f"key_{frame:04}.png"].pixels = paint.ravel()
    module("painting.watching").key_watcher.save_marks()


def a_palette_is_taken_from_swatches_or_from_any_image():
    short_shot(last=1)
    node = add_node("oil")
    settings, plain = node.node_tree.flowbrush, _previewed()
    unset = _facts(settings)
    settings.palette_strength = 0.5
    assert _facts(settings) == unset, "a strength without a palette outdates nothing"
    settings.palette_strength, settings.palette_source = 1, "sepia"
    assert apart(_previewed(), plain) > 20

    ops.new_palette(node=node.name)
    settings.palette_swatches.colors[0].color = 0.5, 0.5, 0.5
    grey = "#bcbcbc" if bpy.app.version >= (5, 0) else "#808080"
    assert _layer(settings).palette == f"{grey},#f5cf1e,#c81e3c,#1e3c96"

    image = bpy.data.images.new("made", 600, 40, float_buffer=True)
    settings.palette_source, settings.palette_image = "image", image
    image.pixels = np.tile([0.5, 0, 1, 1], 600 * 40)
    assert pixels(_layer(settings).palette)[0, 0].tolist() == [188, 0, 255, 255] and image.is_dirty
    settings.palette_image = bpy.data.images.new("grid", 64, 64)
    settings.palette_image.generated_type = "COLOR_GRID"
    assert apart(_previewed(), plain) > 20

    path = flat_picture("show.png", (200, 40, 20))
    settings.palette_image = bpy.data.images.load(path)
    bake()
    settings.palette_image.pack()
    Path(path).unlink()
    save()
    reload()
    assert status(tree().nodes["Flowbrush"]).state.name == "BAKED", "packing changes nothing"


def a_file_that_cannot_serve_is_refused_before_any_render():
    short_shot(last=1)
    node = add_node("oil")
    settings = node.node_tree.flowbrush
    settings.brush = flat_picture("blank.png", (240, 240, 230))
    sentence = failure(ops.bake)
    assert "blank.png" in sentence and not rendered
    assert module("baking.material_checks").refusal_of(_layer(settings), "brush") in sentence
    Path("lines_0001.svg").write_text("no drawing")
    settings.brush, settings.direction = "", "//lines_0001.svg"
    assert "cannot be read as SVG" in failure(ops.bake) and not rendered
    settings.direction, settings.palette = "", flat_picture("show.png", (200, 40, 20))
    bake()
    assert not status(node).stale
    flat_picture("show.png", (20, 40, 200))
    module("node.status").monitor.tick()
    assert module("node.status").monitor.status.stale == "materials or settings changed"


def curves_and_grease_pencil_are_guides_as_the_camera_sees_them():
    scene = short_shot(last=3)
    scene.camera.data.type = "PERSP"
    node = add_node("oil")
    settings, ends = node.node_tree.flowbrush, _before_camera((0.5, -1, -20), (3, 2, -20))
    plain, renders = _previewed(), len(rendered)
    curve = _curve(ends)
    curve.data.bevel_depth = 0.5
    _take_as_guide(curve, node)
    assert apart(_guides(settings)["guides_0001.svg"][0], np.array([*map(_pixel, ends)])) < 0.02
    assert curve.hide_render and apart(_previewed(), plain) > 5
    before = _facts(settings)
    curve.data.splines[0].points[1].co = *_before_camera((0.5, -1, 20))[0], 1
    assert _facts(settings) != before
    assert _guides(settings)["guides_0001.svg"][0][1, 1] > 120, "it is cut off at the camera"
    _previewed()
    assert len(rendered) == renders, "a guide is no part of the render"

    kinds = getattr(bpy.data, "grease_pencils_v3", bpy.data.grease_pencils)
    pencil = bpy.data.objects.new("strokes", kinds.new("strokes"))
    scene.collection.objects.link(pencil)
    drawing = pencil.data.layers.new("lines").frames.new(3).drawing
    drawing.add_strokes([2])
    drawing.attributes["position"].data.foreach_set("vector", np.ravel(ends))
    for frame, pencil.location.x in ((1, 5), (3, 0)):
        pencil.keyframe_insert("location", frame=frame)
    _take_as_guide(pencil, node)
    found = _guides(settings)
    assert scene.frame_current == 1 and list(found) == ["guides_0001.svg", "guides_0003.svg"]
    scene.frame_set(3)
    assert apart(found["guides_0003.svg"][0], np.array([*map(_pixel, ends)])) < 0.02
    before = _facts(settings)
    drawing.attributes["position"].data[0].vector.x += 1
    assert _facts(settings) != before
    pencil.delta_location.x = 1000
    assert "No guide of frame 3 is in the picture" in failure(ops.preview)


def a_guided_frame_alone_is_the_shots_frame():
    scene = short_shot(last=8)
    node = add_node("oil")
    node.node_tree.flowbrush.motion = "surface"
    _take_as_guide(_curve(_before_camera((-40, -30, -20), (50, 20, -20))), node)
    scene.frame_set(8)
    ops.bake_frame()
    assert 1 in rendered and 3 not in rendered
    (path,) = Path.cwd().glob("flowbrush/*/oil_*/frame_0008.png")
    alone = pixels(path)
    shutil.rmtree(path.parent)
    scene.frame_start = 6
    bake()
    assert apart(painted(node, 8), alone) == 0


def annotations_are_guides_on_the_picture_and_in_the_scene():
    """Blender 4.5 lets no script draw one, so its strokes are stood in for."""
    short_shot()
    settings, ends = bpy.context.scene.flowbrush, _before_camera((0, 0, -20), (30, 20, -20))
    settings.style = "oil"

    def guides(source, points, **options):
        settings.direction_source, strokes = source, {12: [("", np.array(points, float))]}
        with mock.patch.object(module("keys.guides"), "annotated", return_value=strokes):
            ((name, (line,)),) = _guides(settings, **options).items()
        return name, line.round().tolist()

    if bpy.app.version >= (5, 3):
        drawn = bpy.data.annotations.new("Guides")
        stroke = drawn.layers.new("Note").frames.new(4).strokes.new()
        stroke.points.add(2)
        stroke.points[1].co = 0.5, 1, 0
        settings.direction_source, settings.guide_annotation = "picture", drawn.name
        assert _guides(settings)["guides_0004.svg"][0].tolist() == [[0, 120], [80, 0]]
    corners = [[40, 120], [160, 30]]
    assert guides("picture", [(0.25, 0, 0), (1, 0.75, 0)], offset=2) == ("guides_0010.svg", corners)
    assert guides("viewport", ends)[1] == np.round([*map(_pixel, ends)]).tolist()
    bpy.data.images.load(flat_picture("wide.png", (90, 120, 160), (200, 50)))
    settings.direction_source, strokes = "picture", {7: [("", np.array([(0, 0, 0), (1.0, 1, 0)]))]}
    with mock.patch.object(module("keys.guides"), "annotated", return_value=strokes):
        assert ops.stylize_image(image="wide.png") == {"FINISHED"}, (
            "it has other proportions, and no frame 7"
        )
    bpy.context.scene.camera.rotation_euler.x = 1
    assert guides("viewport", [(25, 0, 0), (100, 75, 0)]) == ("guides_0012.svg", corners)


def a_strips_guides_and_dabs_are_those_of_its_frames(folder):
    scene = short_shot()
    scene.flowbrush.style, scene.flowbrush.direction_source = "oil", "objects"
    strip, _ = image_strip("take", str(min(Path(folder).glob("*.png"))), 3)
    scene.flowbrush.guide_frame = 21
    curve = _curve(_before_camera((-40, -30, -20), (50, 20, -20)))
    scene.flowbrush.guide_objects.add().object = curve
    ops.paint_frame(of="RETOUCH", strip="take", frame=22)
    job = module("editors.sequencer").strip_job(scene, strip)
    offset = module("blender.strips").source_offset(strip)
    reaching = module("keys.marks").marks_reaching(job, [20], offset)
    assert [list(each.files) for each in reaching.values()] == [[21], [22]]
    assert ops.stylize_strip(strip="take") == {"FINISHED"}


def dabs_go_over_the_result_and_redraw_only_their_marks():
    short_shot()
    node = add_node("oil")
    bake()
    bpy.context.scene.frame_set(2)
    before, previewed = painted(node, 2), _previewed()
    ops.paint_frame(of="RETOUCH", frame=2)
    (under,) = Path.cwd().glob("flowbrush_keys/*/*/retouch_marks/frames/key_0002.png")
    assert apart(pixels(under), before) == 0
    _dab(2)
    assert apart(_previewed(), previewed) > 5
    assert status(node).stale == "materials or settings changed"
    bake()
    after = painted(node, 2)
    assert apart(after[:, 100:], before[:, 100:]) > 5 and apart(after[:, :40], before[:, :40]) <= 1
    node.node_tree.flowbrush.use_retouch = False
    assert not status(node).stale and apart(painted(node, 2), before) == 0


def materials_travel_with_looks_presets_farms_and_packed_projects():
    short_shot(last=1)
    node = add_node("oil")
    settings, named, host = (
        node.node_tree.flowbrush,
        {"node": node.name},
        sys.modules["flowbrush.host"],
    )
    Path("scans").mkdir()
    shutil.copy(host.Layer("oil", brush="flowbrush:brush-knife").materials.brush, "scans")
    settings.brush = "//scans/"
    settings.paper = "flowbrush:linen.jpg"
    settings.palette_source, settings.palette_strength = "image", 0.5
    settings.palette_image = bpy.data.images.new("grid", 64, 64)
    settings.palette_image.generated_type = "COLOR_GRID"
    _take_as_guide(_curve(_before_camera((-40, -30, -20), (50, 20, -20))), node)
    ops.paint_frame(of="RETOUCH")
    _dab(1)
    drawn = _previewed()

    ops.export_farm(folder="//farm")
    job = "".join(path.read_text() for path in Path("farm").glob("*.json"))
    assert bpy.app.tempdir not in job and "flowbrush:linen" in job
    ops.save_look(filepath="//look.json", **named)
    assert "../" not in Path("look.json").read_text()
    ops.save_preset(name="Show", **named)
    for restore in (
        partial(ops.apply_preset, name="Show"),
        partial(ops.load_look, filepath="//look.json"),
    ):
        settings.palette_source = settings.direction_source = "none"
        settings.brush, settings.paper, settings.use_retouch = "", "", False
        assert module("ui.preset_menu").preset_label(settings) == "Default"
        restore(**named)
        assert apart(_previewed(), drawn) == 0 and settings.use_retouch and not settings.reseed
        assert module("ui.preset_menu").preset_label(settings) == "Show"
    ops.remove_preset(name="Show", **named)

    declared = module("settings.declared_files")
    declared.declare_files(bpy.data.filepath)
    Path("scans").rename("packed")
    images = [each for each in bpy.data.images if each.name.startswith(".Flowbrush file")]
    assert len(images) == 4
    for image in images:  # As a packer does.
        image.filepath_raw = image.filepath_raw.replace("//scans", "//packed")
    declared.find_moved_files()
    assert settings.brush == "//packed/"


def each_shipped_look_is_loaded_with_one_press():
    short_shot()
    settings, host = add_node().node_tree.flowbrush, sys.modules["flowbrush.host"]
    assert host.shipped_looks()
    for settings.shipped_look, path in host.shipped_looks().items():
        job = module("settings.job_building").job_of(settings)
        saved = [host.Layer.of(each) for each in host.load_look(path)["layers"]]
        for layer, own, kept in zip(saved, job.layers, settings.layers, strict=True):
            for name, value in vars(layer.params()).items():  # Blender keeps six digits.
                found = getattr(own.params(), name)
                assert found == value or np.allclose(found, value, atol=1e-6), name
            assert own.files() == layer.files() and own.focus == layer.focus
            assert host.listed_colours(own.palette or "") == host.listed_colours(
                layer.palette or ""
            )
            assert all(text.startswith("flowbrush:") for text in (kept.brush, kept.paper) if text)
        assert path.with_suffix(".jpg").is_file() and all(map(Path.is_file, job.top.files()))
