"""A node's layers, and looks in files."""

import json
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    baked_path,
    command,
    console,
    engine_environment,
    failure,
    flat_picture,
    image_strip,
    link,
    look,
    module,
    open_released,
    painted,
    pixels,
    rendered,
    save,
    short_shot,
    status,
    tree,
)

_OPERATORS = bpy.ops.flowbrush
_CARD, _WALL = np.s_[42:62, 55:75], np.s_[:, 110:]
"""Places that show the card and the wall on frames 1 and 2."""


def _two_colours(node):
    """Red paper under blue paper on the card, which is the selected object."""
    _OPERATORS.add_layer(style="pencil", node=node.name)
    layers = node.node_tree.flowbrush.layers
    for layer, colour in zip(layers, ((1, 0, 0), (0, 0, 1)), strict=True):
        layer.pencil.paper_color = colour
    return layers


def _colours(picture):
    """Of the card and of the wall."""
    return "".join("rgb"[picture[at][..., :3].mean(axis=(0, 1)).argmax()] for at in (_CARD, _WALL))


def _job(node):
    return module("settings.job_building").job_of(node.node_tree.flowbrush)


def _previewed(node):
    _OPERATORS.preview(node=node.name)
    return pixels(bpy.data.images["Flowbrush Preview"].filepath)


def layers_are_reordered_soloed_and_removed_with_their_keyframes():
    short_shot()
    node = add_node("oil")
    settings, named = node.node_tree.flowbrush, {"node": node.name}
    settings.oil.keyframe_insert("detail", frame=1)
    for style in ("sand", "marker"):
        _OPERATORS.add_layer(style=style, use_selection=False, **named)
    settings.layers[2].keyframe_insert("opacity", frame=1)

    def stack():
        return [" ".join([layer.style, *layer.animation]) for layer in _job(node).layers]

    _OPERATORS.move_layer(steps=-2, **named)
    assert stack() == ["marker opacity", "oil detail", "sand"]
    settings.layers[0].mute = True
    assert stack() == ["oil detail", "sand"]
    settings.layers[0].solo = True
    assert stack() == ["marker opacity"]
    _OPERATORS.remove_layer(layer=0, **named)
    _OPERATORS.remove_layer(layer=0, **named)
    assert stack() == ["sand"] and "last layer" in failure(_OPERATORS.remove_layer, **named)
    _OPERATORS.add_layer(style="oil", use_selection=False, **named)
    assert stack() == ["sand", "oil"] and "no layer 2" in failure(
        _OPERATORS.select_layer, layer=2, **named
    )
    for layer in settings.layers:
        layer.mute = True
    assert "muted" in failure(_OPERATORS.bake)


def a_look_gives_the_same_frames_in_another_file_and_on_the_kept_render():
    scene = short_shot()
    card, cast = bpy.data.objects["slider"], bpy.data.collections.new("Cast")
    card.parent = bpy.data.objects.new("Rig", bpy.data.armatures.new("Rig"))
    scene.collection.objects.link(card.parent)
    scene.collection.children.link(cast)
    cast.objects.link(card)
    scene.render.use_motion_blur = True
    save("plain.blend")
    node = add_node()
    node.node_tree.flowbrush.motion = "surface"
    lower, upper = _two_colours(node)
    assert _job(node).top.objects == ("Rig",)
    upper.hold = 2
    for frame, lower.pencil.darkness in ((1, 0.5), (2, 1)):
        lower.pencil.keyframe_insert("darkness", frame=frame)
    save("first.blend")
    _OPERATORS.save_look(filepath="//look", node=node.name)
    assert _colours(_previewed(node)) == "br"
    bake()
    drawn = painted(node, 2)
    assert _colours(drawn) == "br" and node.label == "2 Layers: baked"
    assert not any("missing" in note for note in status(node).notes)
    kept = next(Path("flowbrush/first/cache").glob("render-rest_*"))
    call = ["render", kept, "-o", "command", "--look-file", "look.json", "--frames", "2"]
    call += ["--passes", kept.with_name(kept.name.replace("render", "sharp"))]
    subprocess.run([sys.executable, "-m", "flowbrush", *call], env=engine_environment(), check=True)
    assert apart(pixels(Path("command/frame_0002.png").absolute()), drawn) == 0

    for operator in (_OPERATORS.load_look, _OPERATORS.link_look):
        bpy.ops.wm.open_mainfile(filepath=str(Path("plain.blend").absolute()))
        node = add_node("sand")
        node.node_tree.flowbrush.motion = "surface"
        operator(filepath="//look.json", node=node.name)
        bake()
        assert apart(painted(node, 2), drawn) == 0
    edited = json.loads(Path("look.json").read_text())
    edited["layers"][1] |= {"objects": ["Villain"]}
    Path("look.json").write_text(json.dumps(edited))
    assert status(node).stale == "settings changed"
    bake()
    assert "'Villain'" in "".join(status(node).notes) and _colours(painted(node, 2)) == "rr"
    Path("look.json").unlink()
    assert "does not exist" in status(node).problem


def an_appended_node_covers_the_new_shots_objects_and_follows_their_names():
    short_shot()
    node = add_node()
    _two_colours(node)
    cast = node.node_tree.flowbrush.limit_collection = bpy.data.collections.new("Cast")
    bpy.context.scene.collection.children.link(cast)
    users = cast.users
    save("other.blend")
    save()
    assert cast.users == users
    with bpy.data.libraries.load(str(Path("other.blend").absolute())) as (_, appended):
        appended.node_groups = [node.node_tree.name]
    node.node_tree = appended.node_groups[0]
    assert bpy.data.objects.keys() == ["Camera", "slider", "wall"]
    assert "Cast.001" not in bpy.data.collections
    status(node)
    bpy.data.objects["slider"].name = "star*"
    assert [(each.collection, each.objects) for each in _job(node).layers] == [
        ("Cast", None),
        (None, ("star\\*",)),
    ]


def a_node_that_an_earlier_release_saved_is_led_to_the_new_shots_objects_when_appended():
    open_released(Path(__file__).parents[2] / "releases" / "0.4.0" / "work.tar.xz", "painted.blend")
    with bpy.data.libraries.load(str(Path("textured.blend").absolute())) as (_, appended):
        appended.node_groups = ["Flowbrush"]
    node = tree().nodes["Flowbrush"]
    node.node_tree = appended.node_groups[0]
    with console() as printed:
        status(node)
    assert "'slider.001' along" in printed() and _job(node).top.objects == ("slider",)


def a_chain_is_previewed_as_it_is_set_now_and_no_node_is_dropped_on_a_plate():
    short_shot()
    lower, upper = add_node(paper_color=(0, 1, 0)), add_node(paper_color=(0, 0, 1))
    upper.node_tree.flowbrush.limit_objects.add().name = "slid*"
    upper.node_tree.flowbrush.hold = 2
    bake()
    assert apart(painted(upper, 2)[_WALL], painted(lower, 2)[_WALL]) <= 1
    look(lower).paper_color = 1, 0, 0
    assert "bake it first" in failure(_OPERATORS.draft, node=upper.name)
    assert _colours(_previewed(upper)) == "br"

    plate = "--input", flat_picture("plate.png", [200] * 3), "-o", "//drawn.png"
    with console() as printed:
        assert command(*plate) != 0
        assert command(*plate, "--named-mask", f"slid*={_card_mask()}") == 0
    assert "slid*" in printed() and "drawn as layers" in printed()
    assert _colours(pixels(Path("drawn.png").absolute())) == "br"


def _card_mask():
    image = bpy.data.images.new("mask", 160, 120)
    values = np.zeros((120, 160, 4), np.float32)
    values[30:70, 40:90] = values[..., 3] = 1
    image.pixels.foreach_set(values.ravel())
    image.save(filepath=str(Path("mask_0001.png").absolute()))
    bpy.data.images.remove(image)
    return str(Path("mask_0001.png").absolute())


def on_footage_an_input_a_strip_or_an_image_stands_in_for_an_object():
    scene = short_shot(last=1)
    node, mask = add_node(), _card_mask()
    _two_colours(node)
    _OPERATORS.save_look(filepath="//look.json", node=node.name)
    _OPERATORS.load_look(filepath="//look.json")
    plate, matte = (tree().nodes.new("CompositorNodeImage") for _ in range(2))
    plate.image = bpy.data.images.load(flat_picture("plate_0001.png", [200] * 3))
    matte.image = bpy.data.images.load(mask)
    _OPERATORS.add_mask_input(name="slider", node=node.name)
    link(plate.outputs[0], node.inputs["Image"])
    link(matte.outputs[0], node.inputs["slider"])
    bake()
    assert _colours(painted(node, 1)) == "br"

    matte.image.name = "slider"
    _OPERATORS.stylize_image(image=plate.image.name)
    assert _colours(pixels(bpy.path.abspath(bpy.data.images["plate_0001 layers"].filepath))) == "br"

    image_strip("take", plate.image.filepath, 1)
    strip, strips = image_strip("slider", mask, 1)
    strip.mute = True
    _OPERATORS.stylize_strip(strip="take")
    result = Path(bpy.path.abspath(strips["take layers"].directory), "frame_0020.png")
    assert _colours(pixels(result)) == "br" and not rendered and scene.frame_current == 1


def a_layer_takes_its_objects_shadows():
    scene = short_shot(last=1)
    sun = bpy.data.objects.new("Sun", bpy.data.lights.new("Sun", "SUN"))
    scene.collection.objects.link(sun)
    # The card is 20 above the wall, so its shadow falls 80 to the right.
    sun.rotation_euler.y, sun.data.energy, sun.data.angle = -np.arctan(4), 20, 0
    bpy.data.objects["wall"].data.materials.clear()
    node, shadow = add_node(), np.s_[40:60, 130:150]
    _, upper = _two_colours(node)
    for upper.shadows in (False, True):
        bake()
        red, _, blue = painted(node, 1)[shadow].mean(axis=(0, 1))[:3]
        assert (blue > red) == upper.shadows and painted(node, 1)[90:, :, 2].max() < 60
    assert not any(thing.is_shadow_catcher for thing in scene.objects if thing.type == "MESH")


def a_deep_output_gets_16_bits_and_the_switch_writes_parts():
    scene = short_shot(last=1)
    node = add_node()
    bake()
    scene.render.image_settings.color_depth = "16"
    assert "8 bits" in status(node).stale
    bake()
    assert baked_path(node).read_bytes()[24] == 16
    scene.render.image_settings.color_depth = "8"
    assert status(node).stale is None
    node.node_tree.flowbrush.write_parts = True
    bake()
    parts = baked_path(node).parent / "parts" / "frame_0001.exr"
    parts.unlink()
    bake()
    assert parts.exists() and rendered == [1]
