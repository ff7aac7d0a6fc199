"""The node group itself: built of Blender's own nodes, so it works without the extension."""

import json
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import even_runs

from ..scene.sequences import load_sequence, play
from ..settings.properties import FORMAT_VERSION, settings_of
from ..storage.folders import absolute
from ..work.baking import Bake

MASK_INPUTS = {"Mask": "mask", "Size": "size_mask", "Coherence": "coherence_mask"}
"""Each socket, and the job's name for it."""

_BAKED, _FIT, _SWITCH = "Flowbrush Bake", "Fit to Render", "Baked Frames"
_MASK_HELP = {
    "Mask": "White is stylized and black keeps the input. It is baked in",
    "Size": "Darker makes the marks smaller, down to a quarter. It is baked in",
    "Coherence": "Darker renews more of the marks in each frame. It is baked in",
}
_LONGEST_EXPRESSION = 255


def is_flowbrush(node: Any) -> bool:
    return node is not None and node.type == "GROUP" and is_flowbrush_group(node.node_tree)


def is_flowbrush_group(tree: Any) -> bool:
    return tree is not None and _BAKED in tree.nodes


def new_group() -> Any:
    tree: Any = bpy.data.node_groups.new("Flowbrush", "CompositorNodeTree")
    tree.color_tag = "FILTER"
    settings_of(tree).version = FORMAT_VERSION
    socket = tree.interface.new_socket
    socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
    socket("Image", in_out="INPUT", socket_type="NodeSocketColor").hide_value = True
    for name, text in _MASK_HELP.items():
        mask = socket(name, description=text, in_out="INPUT", socket_type="NodeSocketFloat")
        mask.default_value, mask.min_value, mask.max_value, mask.hide_value = 1, 0, 1, True

    def add(kind: str, name: str, x: int, y: int) -> Any:
        node = tree.nodes.new(kind)
        node.name, node.location = name, (x, y)
        return node

    source = add("NodeGroupInput", "Group Input", -200, 100)
    baked = add("CompositorNodeImage", _BAKED, -400, -80)
    fit = add("CompositorNodeScale", _FIT, -200, -80)
    switch = add("CompositorNodeSwitch", _SWITCH, 20, 60)
    output = add("NodeGroupOutput", "Group Output", 220, 60)
    if "Type" in fit.inputs:
        fit.inputs["Type"].default_value = "Render Size"
    else:
        fit.space = "RENDER_SIZE"
    tree.links.new(source.outputs["Image"], switch.inputs["Off"])
    tree.links.new(baked.outputs["Image"], fit.inputs["Image"])
    tree.links.new(fit.outputs[0], switch.inputs["On"])
    tree.links.new(switch.outputs[0], output.inputs[0])
    return tree


def baked_image(tree: Any) -> Any:
    return tree.nodes[_BAKED].image


def painted_folder(tree: Any) -> Path:
    first = absolute(baked_image(tree).filepath)
    return first.parents[first.suffix == ".exr"]


def record_of(tree: Any) -> dict[str, str]:
    """What the shown bake was made from. Empty if there is none."""
    text = settings_of(tree).baked
    return json.loads(text) if text and baked_image(tree) else {}


def show_bake(tree: Any, bake: Bake, record: dict[str, str], *, fit: bool) -> None:
    """On the bake's frames the group gives the bake, and on all others its input."""
    earlier = baked_image(tree)
    image = load_sequence(bake.shown.path(bake.numbers[0]), as_data=bake.view is not None)
    image.name = f"{tree.name} Bake"
    tree.nodes[_BAKED].image = image
    play(tree.nodes[_BAKED], bake.numbers[0], bake.numbers[-1])
    if earlier and earlier != image and earlier.users == 0:
        bpy.data.images.remove(earlier)
    tree.nodes[_FIT].mute = not fit

    switch = tree.nodes[_SWITCH]
    if "Switch" in switch.inputs:
        curve = switch.inputs["Switch"].driver_add("default_value")
    else:
        curve = switch.driver_add("check")
    curve.driver.expression = _is_baked(bake.numbers)
    settings_of(tree).baked = json.dumps(record)


def _is_baked(numbers: list[int]) -> str:
    """A driver that is true on these frames. It is simple enough to run in untrusted files."""
    tests = [
        f"{run[0]}<=frame<={run[-1]}" + (f" and fmod(frame-{run[0]},{run.step})<1" * (run.step > 1))
        for run in even_runs(numbers)
    ]
    expression = " or ".join(tests)
    if len(expression) > _LONGEST_EXPRESSION:
        return f"{numbers[0]}<=frame<={numbers[-1]}"
    return expression
