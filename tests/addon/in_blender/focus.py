"""The focus of a node, a strip and an image, and marks that are painted for it."""

import json
from pathlib import Path
from unittest import mock

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    failure,
    first,
    flat_picture,
    image_strip,
    link,
    module,
    painted,
    pixels,
    reload,
    save,
    short_shot,
    status,
    tree,
)

ops = bpy.ops.flowbrush
_CARD, _WALL = np.s_[42:62, 55:75], np.s_[:, 120:]
"""Places that show the card and the wall on frames 1 and 2."""


def _subject(picture):
    """Which of the card and the wall a map or a mask has white, while the other is black."""
    card, wall = (picture[at][..., 1].mean() for at in (_CARD, _WALL))
    return {(1, 0): "card", (0, 1): "wall"}.get((round(card / 255, 1), round(wall / 255, 1)))


def _previewed(node, *, as_map=True):
    """The switch stays as it is set here."""
    bpy.context.window_manager.flowbrush_show_focus = as_map
    ops.preview(node=node.name)
    return pixels(bpy.data.images["Flowbrush Preview"].filepath)


def _scene_notes():
    newest = max(Path.cwd().rglob("scene.json"), key=lambda path: path.stat().st_mtime_ns)
    return newest, json.loads(newest.read_bytes())


def _paint(image, place=np.s_[28:73, 38:82]):
    """In red, and a little beyond the card of frame 1."""
    paint = np.zeros((120, 160, 4), np.float32)
    paint[place] = 1, 0, 0, 1
    image.pixels = paint.ravel()


def _plain_card():
    """So that its colour tells it from the wall."""
    shading = bpy.data.objects["slider"].active_material.node_tree
    colour = shading.nodes["Principled BSDF"].inputs["Emission Color"]
    shading.links.remove(colour.links[0])
    colour.default_value = 1, 1, 1, 1


def auto_takes_characters_and_then_the_cameras_focus():
    scene = short_shot()
    ops.add_node(connect=True)
    node, lens = tree().nodes.active, scene.camera.data.dof
    lens.use_dof, lens.aperture_fstop = True, 1000
    for frame, lens.focus_distance in ((1, 30), (2, 50)):
        lens.keyframe_insert("focus_distance", frame=frame)
    node.node_tree.flowbrush.motion = "auto"
    bake()
    assert _scene_notes()[1]["focus_distance"] == {"1": 30, "2": 50} and scene.frame_current == 1
    assert "focus: the camera's focus distance" in status(node).notes

    rig = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    hidden = bpy.data.objects.new("double", bpy.data.objects["slider"].data)
    for thing in (rig, hidden):
        scene.collection.objects.link(thing)
    bpy.data.objects["wall"].parent = hidden.parent = rig
    hidden.hide_render, lens.use_dof, scene.render.use_motion_blur = True, False, True
    assert _subject(_previewed(node)) == "wall"
    path, notes = _scene_notes()
    assert notes["characters"] == ["wall"] and "focus_distance" not in notes
    path.write_text(json.dumps({"version": 1}))  # As an earlier release has left it.
    bake()
    assert "focus: the rigged characters" in status(node).notes
    assert _subject(painted(node, 1)) is None, "a bake is never the map"
    _previewed(node, as_map=False)


def objects_a_distance_or_an_input_give_the_focus_and_a_look_holds_it():
    scene = short_shot()
    node = add_node()
    settings, named = node.node_tree.flowbrush, {"node": node.name}
    ops.focus_add(**named)
    assert _subject(_previewed(node)) == "card"
    ops.focus_remove(index=0, **named)
    settings.focus_collection = bpy.data.collections.new("Set")
    settings.focus_collection.objects.link(bpy.data.objects["wall"])
    assert _subject(_previewed(node)) == "wall"
    settings.focus_source = "depth"
    assert "no depth of field" in failure(ops.preview)
    settings.focus_target, settings.focus_range = bpy.data.objects["slider"], 0.1
    bpy.data.objects["slider"].name = "hero"
    assert _subject(_previewed(node)) == "card"

    for frame, settings.focus_strength in ((1, 0.25), (2, 1)):
        settings.keyframe_insert("focus_strength", frame=frame)
    ops.add_layer(style="sand", use_selection=False, **named)
    ops.save_look(filepath="//look.json", **named)
    for layer in json.loads(Path("look.json").read_bytes())["layers"]:
        assert layer["animation"] == {"focus_strength": {"1": 0.25, "2": 1}}
    ops.load_look(filepath="//look.json")
    job_of = module("settings.job_building").job_of
    scene.frame_set(1)
    assert job_of(scene.flowbrush).layers == job_of(settings).layers

    far = tree().nodes.new("ShaderNodeMath" if bpy.app.version >= (5, 0) else "CompositorNodeMath")
    far.operation, far.inputs[1].default_value = "GREATER_THAN", 40
    scene.view_layers[0].use_pass_z = True
    link(first("R_LAYERS").outputs["Depth"], far.inputs[0])
    link(far.outputs[0], node.inputs["Focus"])
    assert _subject(_previewed(node)) == "wall"
    assert module("node.preview").preview.notes == ["focus: the mask"]
    _previewed(node, as_map=False)


def a_painted_mark_is_carried_and_a_frame_alone_is_the_shots_frame():
    scene = short_shot(last=4)
    _plain_card()
    node = add_node()
    settings, name = node.node_tree.flowbrush, node.name
    settings.focus_source, settings.motion = "marks", "surface"
    assert "no marks yet" in failure(ops.bake)
    ops.paint_frame(of="FOCUS")
    ops.preview()
    assert "the marks are blank" in module("node.preview").preview.notes[0]
    _paint(bpy.data.images["key_0001.png"])
    assert "unsaved paint" in failure(ops.bake)
    save("marked.blend")
    scene.frame_set(4)
    ops.bake_frame()
    still = Path(bpy.path.abspath(node.node_tree.nodes["Flowbrush Still"].image.filepath))
    alone = pixels(still)
    still.unlink()
    bake()
    assert apart(painted(node, 4), alone) == 0
    scene = reload()
    node = tree().nodes[name]
    assert status(node).stale is None and "focus: the marked subject" in status(node).notes
    scene.frame_set(2)
    assert _subject(_previewed(node)) == "card"
    _previewed(node, as_map=False)
    (mark,) = Path("flowbrush_keys/marked").rglob("focus_marks/key_0001.png")
    mark.rename(mark.with_stem("key_0002"))
    module("painting.watching").key_watcher.look()
    assert status(node).stale == "painted marks or settings changed"


def _open_picture(of):
    """A blank key or mark with a frame under it, made without the engine."""
    blank = Path(flat_picture("blank.png", (0, 0, 0)))
    ops.add_key(of=of, frame=1, filepath=str(blank))
    subject = module("painting.subjects").subject_of(bpy.context).marking(of)
    under = module("keys.key_folders").underlay_path(subject.keys.files[1])
    under.parent.mkdir()
    under.write_bytes(blank.read_bytes())
    ops.open_key(of=of, frame=1)
    return module("keys.key_images").images_of(subject.keys.files[1])[0]


def a_mark_is_saved_after_each_stroke_but_a_key_is_not():
    short_shot()
    add_node("paint-over")
    key, mark = _open_picture("KEYS"), _open_picture("FOCUS")
    watching = module("painting.watching")
    _paint(key)
    _paint(mark)
    with mock.patch.object(watching, "_is_in_stroke", return_value=True):
        watching.KeyWatcher().tick()
    assert mark.is_dirty
    watching.KeyWatcher().tick()
    assert key.is_dirty and not mark.is_dirty
    assert pixels(bpy.path.abspath(mark.filepath)).any()

    _paint(mark)
    watcher, refusal = watching.KeyWatcher(), watching.FlowbrushError("Cannot save")
    with (
        mock.patch.object(watching, "save_paint", side_effect=refusal),
        mock.patch.object(watching, "show_warnings") as warn,
    ):
        watcher.save_marks()
        watcher.save_marks()
    warn.assert_called_once_with(["Cannot save"])


def a_mark_is_shown_as_a_tint_and_a_key_as_it_is():
    short_shot()
    add_node("paint-over")
    underlay = module("painting.underlay")
    for of in ("KEYS", "FOCUS"):
        image = _open_picture(of)
        names = dict.fromkeys(("bpy", "draw_image", "draw_tint"), mock.DEFAULT)
        with mock.patch.multiple(underlay, **names) as used:
            used["bpy"].context.space_data.image = image
            underlay._draw()
        assert used["draw_tint"].called == (of == "FOCUS")
        assert (mock.call(image) in used["draw_image"].call_args_list) == (of == "KEYS")


def a_blender_without_brushes_gets_one():
    scene = short_shot()
    area = bpy.context.window_manager.windows[0].screen.areas[-1]
    area.ui_type = "IMAGE_EDITOR"
    area.spaces.active.ui_mode = "PAINT"
    bpy.data.batch_remove(list(bpy.data.brushes))
    assert scene.tool_settings.image_paint.brush is None
    for _ in range(2):
        module("blender.editor_areas")._ensure_brush()
    assert scene.tool_settings.image_paint.brush.name == "Paint"


def a_strip_and_an_image_take_marks_for_the_focus_and_for_a_mask():
    scene = short_shot()
    _plain_card()
    bpy.ops.render.render(animation=True)
    settings, footage = scene.flowbrush, bpy.data.images.load(str(Path("out/0001.png").absolute()))
    footage.source, settings.carry_mask, settings.mask_as = "SEQUENCE", True, "alpha"
    ops.paint_frame(image=footage.name, frame=1, of="MASK")
    _paint(bpy.data.images["key_0001.png"])
    ops.save_keys()
    ops.stylize_image(image=footage.name)
    result = Path(bpy.path.abspath(bpy.data.images["0001 pencil"].filepath))
    assert _subject(pixels(result.with_name("frame_0002.png"))[..., 2:]) == "card"

    settings.carry_mask, settings.focus_source = False, "marks"
    strip, strips = image_strip("take", footage.filepath, 2)
    mark = bpy.path.abspath(bpy.data.images["key_0001.png"].filepath)
    ops.add_key(strip="take", frame=20, of="FOCUS", filepath=mark)
    setattr(strip, "left_handle" if hasattr(strip, "left_handle") else "frame_final_start", 21)
    ops.stylize_strip(strip="take", show_focus=True)
    shown = Path(bpy.path.abspath(strips["take focus"].directory), "frame_0021.png")
    assert _subject(pixels(shown)) == "card"
