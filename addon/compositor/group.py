"""The node group itself: built of Blender's own nodes, so it works without the extension.

Its input passes through two switches. The first gives the shot's bake on the baked frames. The
second, which is added when it is first needed, gives a still on that one frame.
"""

import json
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from flowbrush.host import GUIDES, OPTIONS, Pattern, even_runs

from ..blender.image_sequences import load_sequence, play
from ..blender.paths import path_in
from ..settings.properties import FORMAT_VERSION, settings_of
from ..storage.frame_files import frames_in


class Slot(NamedTuple):
    """The names of the three nodes that show one bake, and of the property with its record."""

    image: str
    fit: str
    switch: str
    record: str


SHOT = Slot("Flowbrush Bake", "Fit to Render", "Baked Frames", "baked")
STILL = Slot("Flowbrush Still", "Fit Still to Render", "Still's Frame", "baked_still")

FIXED_INPUTS = "Image", *(guide.socket for guide in GUIDES.values())

_LONGEST_EXPRESSION = 255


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
    add_guide_sockets(tree)
    source = _add_node(tree, "NodeGroupInput", "Group Input", (-200, 100))
    _add_node(tree, "NodeGroupOutput", "Group Output", (420, 60))
    _add_slot(tree, SHOT, source.outputs["Image"])
    return tree


def mask_names(tree: Any) -> list[str]:
    """The group's further inputs. Each is a mask that stands in for the objects of its name."""
    inputs = (each for each in tree.interface.items_tree if getattr(each, "in_out", "") == "INPUT")
    return [each.name for each in inputs if each.name not in FIXED_INPUTS]


def add_mask_socket(tree: Any, name: str) -> None:
    text = "White where the layers that cover this name are drawn. It is baked in"
    socket = tree.interface.new_socket(
        name, description=text, in_out="INPUT", socket_type="NodeSocketFloat"
    )
    socket.hide_value = True


def add_guide_sockets(tree: Any) -> list[str]:
    """Give the group an input for each guide picture that it has none for. Returns their names."""
    lacking = [guide for guide in GUIDES.values() if guide.socket not in tree.interface.items_tree]
    for guide in lacking:
        text = f"{OPTIONS[guide.name].help}. It is baked in"
        socket = tree.interface.new_socket(
            guide.socket, description=text, in_out="INPUT", socket_type="NodeSocketFloat"
        )
        socket.default_value, socket.min_value, socket.max_value = 1, 0, 1
        socket.hide_value = True
    return [guide.socket for guide in lacking]


def update_fit(tree: Any) -> None:
    """Put right the scale nodes of a group that an earlier release has built."""
    for scale in filter(None, (tree.nodes.get(slot.fit) for slot in (SHOT, STILL))):
        kind = scale.inputs["Type"].default_value if "Type" in scale.inputs else scale.space
        if kind in ("Render Size", "RENDER_SIZE"):
            _fit_to_render(scale)


def baked_image(tree: Any, slot: Slot = SHOT) -> Any:
    return getattr(tree.nodes.get(slot.image), "image", None)


def shown_files(tree: Any, slot: Slot = SHOT) -> Pattern:
    image = baked_image(tree, slot)
    first = path_in(image, image.filepath)
    return frames_in(first.parent, first.suffix)


def painted_folder(tree: Any, slot: Slot = SHOT) -> Path:
    """The shown bake's own folder. The files for a view lie in a folder within it."""
    files = shown_files(tree, slot)
    return files.folder.parent if files.suffix == ".exr" else files.folder


def slot_at(tree: Any, frame: int | None) -> Slot | None:
    """The still's if that is of `frame`, and else the shot's. None if nothing is baked."""
    if baked_image(tree, STILL) and tree.nodes[STILL.image].frame_start == frame:
        return STILL
    return SHOT if baked_image(tree) else None


def stored_record(tree: Any, slot: Slot) -> dict[str, Any]:
    """What the shown bake was made from, as the file holds it. Empty if there is no bake."""
    text = getattr(settings_of(tree), slot.record)
    return json.loads(text) if text and baked_image(tree, slot) else {}


def store_record(tree: Any, slot: Slot, record: dict[str, Any]) -> None:
    settings_of(tree).version = FORMAT_VERSION
    setattr(settings_of(tree), slot.record, json.dumps(record))


def show_frames(tree: Any, slot: Slot, files: Pattern, numbers: list[int], *, fit: bool) -> None:
    """Have the group give these frames of a bake. `fit` stretches them to the render's size."""
    if slot.image not in tree.nodes:
        _add_slot(tree, slot, tree.nodes[SHOT.switch].outputs[0])
    image = load_sequence(files.path(numbers[0]))
    image.name = f"{tree.name} {'Bake' if slot == SHOT else 'Still'}"
    _set_image(tree, slot, image, _frame_test(numbers))
    play(tree.nodes[slot.image], numbers[0], numbers[-1])
    tree.nodes[slot.fit].mute = not fit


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
    _fit_to_render(fit)
    tree.links.new(otherwise, switch.inputs["Off"])
    tree.links.new(image.outputs["Image"], fit.inputs["Image"])
    tree.links.new(fit.outputs[0], switch.inputs["On"])
    tree.links.new(switch.outputs[0], tree.nodes["Group Output"].inputs[0])


def _fit_to_render(scale: Any) -> None:
    """The node's own Render Size is not rounded in Blender 4.2 to 4.4, and so resamples a bake."""
    if "Type" in scale.inputs:
        scale.inputs["Type"].default_value = "Absolute"
    else:
        scale.space = "ABSOLUTE"
    for axis in "xy":
        driver = scale.inputs[axis.upper()].driver_add("default_value").driver
        for name in (axis, "percentage"):
            variable = driver.variables.new()
            variable.name, variable.type = name, "CONTEXT_PROP"
            variable.targets[0].context_property = "ACTIVE_SCENE"
            variable.targets[0].data_path = f"render.resolution_{name}"
        driver.expression = f"floor({axis}*percentage/100)"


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
