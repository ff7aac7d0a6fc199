"""The filters that Flowbrush is compared with, at their default settings.

Run as `python peers.py NAME FRAME...`, it writes each result into the current folder.
"""

import importlib.util
import os
import shutil
import subprocess
import sys
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple


class Peer(NamedTuple):
    run: Callable[[list[Path]], None]
    installed: bool


def _kuwahara(variation: str, frames: list[Path]) -> None:
    import bpy

    scene: Any = bpy.context.scene
    if hasattr(scene, "compositing_node_group"):
        tree: Any = bpy.data.node_groups.new("Kuwahara", "CompositorNodeTree")
        tree.interface.new_socket("Image", in_out="OUTPUT", socket_type="NodeSocketColor")
        scene.compositing_node_group, last = tree, "NodeGroupOutput"
    else:
        scene.use_nodes = True
        tree, last = scene.node_tree, "CompositorNodeComposite"
        tree.nodes.clear()
    source, node, output = map(
        tree.nodes.new, ("CompositorNodeImage", "CompositorNodeKuwahara", last)
    )
    if "Type" in node.inputs:
        node.inputs["Type"].default_value = variation
    else:
        node.variation = variation.upper()
    tree.links.new(source.outputs[0], node.inputs[0])
    tree.links.new(node.outputs[0], output.inputs[0])
    scene.view_settings.view_transform, scene.render.dither_intensity = "Standard", 0
    scene.render.image_settings.color_mode, scene.render.image_settings.compression = "RGB", 0
    for frame in frames:
        source.image = bpy.data.images.load(str(frame))
        scene.render.resolution_x, scene.render.resolution_y = source.image.size
        scene.render.filepath = str(Path(frame.name).resolve())
        bpy.ops.render.render(write_still=True)
        bpy.data.images.remove(source.image)


def _opencv(function: str, frames: list[Path]) -> None:
    import cv2

    for frame in frames:
        result = getattr(cv2, function)(cv2.imread(str(frame)))
        cv2.imwrite(frame.name, result[0] if isinstance(result, tuple) else result)


def _gmic(command: str, frames: list[Path]) -> None:
    # G'MIC reads a path as part of its language, so it gets only plain names.
    call = ["gmic", "-v", "-1"]
    for frame in frames:
        shutil.copy(frame, f"{frame.stem}.in")
        call += ["-i", f"png:{frame.stem}.in", f"-{command}", ",", "-cut", "0,255", "-round"]
        call += ["-o", frame.name, "-remove"]
    subprocess.run(call, check=True)


_BPY, _GMIC = importlib.util.find_spec("bpy") is not None, shutil.which("gmic") is not None
PEERS = {
    "kuwahara-anisotropic": Peer(partial(_kuwahara, "Anisotropic"), _BPY),
    "kuwahara-classic": Peer(partial(_kuwahara, "Classic"), _BPY),
    **{
        f"cv2.{name}": Peer(partial(_opencv, name), True)
        for name in ("stylization", "pencilSketch")
    },
    **{
        f"gmic-{name}": Peer(partial(_gmic, name), _GMIC)
        for name in ("pencilbw", "sketchbw", "stained_glass", "mosaic")
    },
}

if __name__ == "__main__":
    PEERS[sys.argv[1]].run([Path(name) for name in sys.argv[2:]])
    # The bpy module can hang while Python shuts down.
    os._exit(0)
