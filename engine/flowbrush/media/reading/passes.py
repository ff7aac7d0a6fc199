"""Find the picture and the render passes among a file's channels.

Blender 4.x writes all passes into one part of an EXR, and 5.x writes a part for each. Both name a
channel `layer.pass.component`, so one table over all the parts serves both.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flowbrush.errors import FlowbrushError, unknown_name

# For each of a frame's fields: Blender's names for it and the components needed, best first.
_PASSES = {
    "depth": [("depth", "Z"), ("depth", "V"), ("depth", "R"), ("", "Z")],
    "normal": [("normal", "XYZ"), ("normal", "RGB")],
    # A File Output node often drops the fourth component.
    "vector": [("vector", "XYZW"), ("vector", "XYZ"), ("vector", "RGB")],
    # Cryptomatte tells all objects apart. The index is 0 until the artist sets it.
    "object_id": [
        ("cryptoobject00", "R"),
        *((name, component) for name in ("object index", "indexob") for component in "XV"),
    ],
}
_PICTURE_PASSES = ("combined", "image", "", "rgba", "beauty")
# The later ones are for mattes and passes in files of their own.
_PICTURE_COMPONENTS = ("RGB", "XYZ", "Y", "I", "R", "G", "B", "V", "Z", "A")


class Part(NamedTuple):
    """One part of a file."""

    channels: Sequence[str]
    view: str = ""
    """The eye that the whole part is for."""
    views: Sequence[str] = ()
    """The eyes that its channels' names can hold, the main one first."""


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


def find_layout(path: Path, parts: Sequence[Part], layer: str | None = None) -> Layout:
    """The layout of the named view layer, or of the first that was rendered with a picture.

    The other eyes of a stereo file count as layers: `right`, or `ViewLayer.right`.
    """
    table: dict[str, _Passes] = defaultdict(lambda: defaultdict(dict))
    main_view = parts[0].view or next(iter(parts[0].views), "")
    for number, part in enumerate(parts):
        for index, name in enumerate(part.channels):
            *words, component = name.split(".")
            view = words.pop() if words and words[-1] in (*part.views, part.view) else part.view
            pass_name = words.pop().lower() if words else ""
            layer_name = ".".join([*words, *[view] * (view not in ("", main_view))])
            table[layer_name][pass_name].setdefault(component.upper(), (number, index))

    pictures = {name: found for name in table if (found := _find_picture(table[name]))}
    # A file that has nothing else may keep its picture under any name.
    pictures = pictures or {name: f for name in table if (f := _any_colours(table[name]))}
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


def lone_pass(parts: Sequence[Part], layout: Layout, field: str) -> Channels:
    """The channels of the pass `field` in a file that stores it under a picture's channel names."""
    part, indices = layout.picture.part, layout.picture.indices
    if field == "vector" and "W" in parts[part].channels:
        return Channels(part, (*indices, list(parts[part].channels).index("W")))
    return Channels(part, (indices * 3)[:3] if field in ("normal", "vector") else indices[:1])


def _find_picture(passes: _Passes) -> tuple[Channels, Channels | None] | None:
    for components in _PICTURE_COMPONENTS:
        for name in _PICTURE_PASSES:
            # Beside other passes, a bare Z is the depth and no picture.
            if (len(passes) == 1 or components not in "ZA") and (
                picture := _select(passes, name, components)
            ):
                return picture, _select(passes, name, "A") if components != "A" else None
    return None


def _any_colours(passes: _Passes) -> tuple[Channels, Channels | None] | None:
    for name in passes:
        if picture := _select(passes, name, "RGB"):
            return picture, _select(passes, name, "A")
    return None


def _select(passes: _Passes, name: str, components: str) -> Channels | None:
    places = passes.get(name, {})
    if not all(component in places for component in components):
        return None
    return Channels(places[components[0]][0], tuple(places[c][1] for c in components))
