"""Find the picture and the render passes among a file's channels.

Blender 4.x writes all passes into one part of an EXR, and 5.x writes a part for each. Both name a
channel `layer.pass.component`, so one table over all the parts serves both.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from flowbrush.errors import FlowbrushError, unknown_name

# For each of a frame's fields: Blender's names for it and the components needed, best first.
_PASSES = {
    "depth": [("Depth", "Z"), ("", "Z")],
    "normal": [("Normal", "XYZ")],
    "vector": [("Vector", "XYZW")],
    # Cryptomatte tells all objects apart. The index is 0 until the artist sets it.
    "object_id": [("CryptoObject00", "R"), ("Object Index", "X"), ("IndexOB", "X")],
}
_PICTURE_PASSES = ("Combined", "Image", "")


@dataclass(frozen=True)
class Channels:
    """Some channels of one part of a file."""

    part: int
    indices: tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    """Where one view layer's data lies in a file."""

    layers: tuple[str, ...]
    layer: str
    picture: Channels
    """Three channels, or one for grey."""
    alpha: Channels | None
    passes: dict[str, Channels]


_Passes = dict[str, dict[str, tuple[int, int]]]
"""pass name -> component -> (part, index)"""


def find_layout(path: Path, parts: Sequence[Sequence[str]], layer: str | None = None) -> Layout:
    """The layout of the named view layer, or of the first that was rendered with a picture."""
    table: dict[str, _Passes] = defaultdict(lambda: defaultdict(dict))
    for part, names in enumerate(parts):
        for index, name in enumerate(names):
            layer_name, pass_name, component = ["", "", *name.rsplit(".", 2)][-3:]
            table[layer_name][pass_name].setdefault(component.upper(), (part, index))

    pictures = {name: found for name in table if (found := _find_picture(table[name]))}
    if not pictures:
        raise FlowbrushError(f"{path} has no colour channels; save it with the Combined pass.")
    layers = tuple(name for name in pictures if name)
    if layer is None:
        # Blender stores the compositor's output as a layer too, without passes.
        layer = min(pictures, key=lambda name: name == "Composite")
    elif not layers:
        raise FlowbrushError(f"{path} has no view layers; leave out the layer '{layer}'.")
    elif layer not in pictures:
        raise unknown_name("view layer", layer, layers)

    passes = {}
    for field, candidates in _PASSES.items():
        found_passes = (_select(table[layer], name, wanted) for name, wanted in candidates)
        if channels := next(filter(None, found_passes), None):
            passes[field] = channels
    return Layout(layers, layer, *pictures[layer], passes)


def _find_picture(passes: _Passes) -> tuple[Channels, Channels | None] | None:
    for name in _PICTURE_PASSES:
        for components in ("RGB", "Y", "I", "R", "G", "B"):
            if picture := _select(passes, name, components):
                return picture, _select(passes, name, "A")
    return None


def _select(passes: _Passes, name: str, components: str) -> Channels | None:
    places = passes.get(name, {})
    if not all(component in places for component in components):
        return None
    return Channels(places[components[0]][0], tuple(places[c][1] for c in components))
