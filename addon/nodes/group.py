"""The node group itself: built of Blender's own nodes, so it works without the extension.

Its input passes through two switches. The first gives the shot's bake on the baked frames. The
second, which is added when it is first needed, gives a still on that one frame.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import bpy

from flowbrush.host import even_runs

from ..fingerprints.digests import digest
from ..scene.sequences import load_sequence, play
from ..settings.properties import FORMAT_VERSION, settings_of
from ..storage.folders import absolute
from ..work.baking import Bake, frames_in, has_frames

MASK_INPUTS = {"Mask": "mask", "Size": "size_mask", "Coherence": "coherence_mask"}
"""Each socket, and the job's name for it."""

Record: TypeAlias = dict[str, str]
"""A digest of each thing that has decided a bake's frames."""


class Slot(NamedTuple):
    """The names of the three nodes that show one bake, and of the property with its record."""

    image: str
    fit: str
    switch: str
    record: str


SHOT = Slot("Flowbrush Bake", "Fit to Render", "Baked Frames", "baked")
STILL = Slot("Flowbrush Still", "Fit Still to Render", "Still's Frame", "baked_still")

_MASK_HELP = {
    "Mask": "White is stylized and black keeps the input. It is baked in",
    "Size": "Darker makes the marks smaller, down to a quarter. It is baked in",
    "Coherence": "Darker renews more of the marks in each frame. It is baked in",
}
_LONGEST_EXPRESSION = 255
_LARGEST_STEP = 100


def is_flowbrush(node: Any) -> bool:
    return node is not None and node.type == "GROUP" and is_flowbrush_group(node.node_tree)


def is_flowbrush_group(tree: Any) -> bool:
    return tree is not None and SHOT.image in tree.nodes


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
    source = _add_node(tree, "NodeGroupInput", "Group Input", (-200, 100))
    _add_node(tree, "NodeGroupOutput", "Group Output", (420, 60))
    _add_slot(tree, SHOT, source.outputs["Image"])
    return tree


def baked_image(tree: Any, slot: Slot = SHOT) -> Any:
    return getattr(tree.nodes.get(slot.image), "image", None)


def painted_folder(tree: Any, slot: Slot = SHOT) -> Path:
    first = absolute(baked_image(tree, slot).filepath)
    return first.parents[first.suffix == ".exr"]


def record_of(tree: Any, slot: Slot = SHOT) -> Record:
    """What the shown bake was made from. Empty if there is none."""
    text = getattr(settings_of(tree), slot.record)
    return json.loads(text) if text and baked_image(tree, slot) else {}


def record_at(tree: Any, frame: int | None) -> Record:
    """The record of the still if that is of `frame`, and else that of the shot's bake."""
    return record_of(tree, STILL if baked_frames(tree, STILL) == [frame] else SHOT)


def baked_frames(tree: Any, slot: Slot = SHOT) -> list[int]:
    """The frames of the shown bake. Of one with uneven gaps, only the first and the last."""
    if not (record := record_of(tree, slot)):
        return []
    node = tree.nodes[slot.image]
    first, end = node.frame_start, node.frame_start + node.frame_duration
    runs = (list(range(first, end, step)) for step in range(1, _LARGEST_STEP + 1))
    return next((run for run in runs if digest(run) == record["frames"]), [first, end - 1])


def lacks_files(tree: Any, slot: Slot = SHOT) -> bool:
    """Whether the group shows a bake of which some frame is not on the disk."""
    if not (numbers := baked_frames(tree, slot)):
        return False
    image = baked_image(tree, slot)
    first = absolute(bpy.path.abspath(image.filepath, library=image.library))
    return not has_frames(frames_in(first.parent, first.suffix), numbers)


def show_bake(tree: Any, slot: Slot, bake: Bake, record: Record, *, fit: bool) -> None:
    """Have the group give the bake on its frames. `fit` stretches it to the render's size."""
    if slot.image not in tree.nodes:
        _add_slot(tree, slot, tree.nodes[SHOT.switch].outputs[0])
    image = load_sequence(bake.shown.path(bake.numbers[0]), as_data=bake.view is not None)
    image.name = f"{tree.name} {'Bake' if slot == SHOT else 'Still'}"
    _set_image(tree, slot, image, _frame_test(bake.numbers))
    play(tree.nodes[slot.image], bake.numbers[0], bake.numbers[-1])
    tree.nodes[slot.fit].mute = not fit
    setattr(settings_of(tree), slot.record, json.dumps(record))


def drop_still(tree: Any) -> None:
    if baked_image(tree, STILL):
        _set_image(tree, STILL, None, "0")
        setattr(settings_of(tree), STILL.record, "")


def _add_node(tree: Any, kind: str, name: str, location: tuple[int, int]) -> Any:
    node = tree.nodes.new(kind)
    node.name, node.location = name, location
    return node


def _add_slot(tree: Any, slot: Slot, otherwise: Any) -> None:
    """Lead the socket `otherwise` to the output through a switch that can give an image instead."""
    column, row = (20, -80) if slot == SHOT else (220, -440)
    image = _add_node(tree, "CompositorNodeImage", slot.image, (-400, row))
    fit = _add_node(tree, "CompositorNodeScale", slot.fit, (-200, row))
    switch = _add_node(tree, "CompositorNodeSwitch", slot.switch, (column, 60))
    if "Type" in fit.inputs:
        fit.inputs["Type"].default_value = "Render Size"
    else:
        fit.space = "RENDER_SIZE"
    tree.links.new(otherwise, switch.inputs["Off"])
    tree.links.new(image.outputs["Image"], fit.inputs["Image"])
    tree.links.new(fit.outputs[0], switch.inputs["On"])
    tree.links.new(switch.outputs[0], tree.nodes["Group Output"].inputs[0])


def _set_image(tree: Any, slot: Slot, image: Any, frame_test: str) -> None:
    earlier, tree.nodes[slot.image].image = baked_image(tree, slot), image
    if earlier and earlier != image and earlier.users == 0:
        bpy.data.images.remove(earlier)
    switch = tree.nodes[slot.switch]
    if "Switch" in switch.inputs:
        curve = switch.inputs["Switch"].driver_add("default_value")
    else:
        curve = switch.driver_add("check")
    curve.driver.expression = frame_test


def _frame_test(numbers: list[int]) -> str:
    """A driver that is true on these frames. It is simple enough to run in untrusted files."""
    tests = [
        f"{run[0]}<=frame<={run[-1]}" + (f" and fmod(frame-{run[0]},{run.step})<1" * (run.step > 1))
        for run in even_runs(numbers)
    ]
    expression = " or ".join(tests)
    if len(expression) > _LONGEST_EXPRESSION:
        return f"{numbers[0]}<=frame<={numbers[-1]}"
    return expression
