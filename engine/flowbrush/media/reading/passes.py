"""Find the picture and the render passes among a file's channels.

Blender 4.x writes all passes into one part of an EXR, and 5.x writes a part for each. Both name a
channel `layer.pass.component`, so one table over all the parts serves both.
"""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

from flowbrush.errors import FlowbrushError, unknown_name
from flowbrush.media.planes import PASSES

# Blender's, and those of Arnold, Houdini, RenderMan, V-Ray, Unreal and others.
_PICTURE_PASSES = (
    *("combined", "image", "", "rgba", "beauty", "rgb", "c", "ci", "rgb_color", "rgb color"),
    *("color", "colour", "final", "finalimage", "main"),
)
_INGREDIENT = re.compile(
    r"ao|gi|n|p|uv|id|z|.*(coat|sheen|diff|spec|gloss|refl|refr|trans|emi[st]|albedo|occlusion|shadow|direct|sss"
    r"|normal|position|depth|vector|motion|crypto|matte|mask|env|volume|mist|light|noisy).*"
)
"""The names of passes that are not the finished picture."""
_COMPONENTS = {"RED": "R", "GREEN": "G", "BLUE": "B", "ALPHA": "A"}
# The later ones are for mattes and passes in files of their own.
_PICTURE_COMPONENTS = ("RGB", "XYZ", "Y", "I", "R", "G", "B", "V", "Z", "A")


class Part(NamedTuple):
    """One part of a file."""

    channels: Sequence[str]
    view: str = ""
    """The eye that the whole part is for."""
    views: Sequence[str] = ()
    """The eyes that its channels' names can hold, the main one first."""
    name: str = ""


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
    other_pictures: tuple[str, ...]
    is_in_doubt: bool
    guessed_picture: str
    """These three are as in `Header`."""
    ranks: tuple[Channels, ...]
    """The objects' Cryptomatte, two ranks in each."""
    owner: str
    """The view layer that has the passes."""


_Passes = dict[str, dict[str, tuple[int, int]]]
"""pass name -> component -> (part, index)"""


def find_layout(path: Path, parts: Sequence[Part], layer: str | None = None) -> Layout:
    """The layout of the named view layer, or of the first that was rendered with a picture.

    The other eyes of a stereo file count as layers: `right`, or `ViewLayer.right`. So does
    any pass, as `AO` or `ViewLayer.AO`.
    """
    table, titles = _table_of(parts)
    pictures = {name: found for name in table if (found := _find_picture(table[name]))}
    others = {
        title: (name, found)
        for (name, pass_name), title in titles.items()
        if (found := _any_picture(table[name], pass_name))
    }
    is_in_doubt, guessed = False, ""
    if not pictures:
        # A file that has nothing else may keep its picture under any name.
        colours = [title for title in others if len(others[title][1][0].indices) == 3]
        likely = [t for t in colours if not _INGREDIENT.fullmatch(t.rpartition(".")[2].lower())]
        is_in_doubt = layer is None and len(likely or colours) > 1
        guessed = likely[0] if layer is None and len(likely) == 1 < len(colours) else ""
        pictures = dict(others[title] for title in reversed(likely or colours or others))
    if not pictures:
        raise FlowbrushError(f"{path} has no colour channels; save it with the Combined pass.")
    layers = tuple(name for name in table if name and name in pictures)
    if layer is None:
        # Blender stores the compositor's output as a layer too, without passes.
        def lateness(name: str) -> tuple[bool, bool]:
            is_pass = _INGREDIENT.fullmatch(name.lower()) and "combined" not in table[name]
            return bool(is_pass), name == "Composite"

        layer = min(filter(pictures.__contains__, table), key=lateness)
    elif not (layers or others):
        raise FlowbrushError(f"{path} has no view layers; leave out the layer '{layer}'.")
    elif layer not in pictures and layer not in others:
        raise unknown_name("view layer" if layers else "layer", layer, [*layers, *others])
    owner, picture = (layer, pictures[layer]) if layer in pictures else others[layer]

    passes = {}
    for row in PASSES.values():
        found_passes = (_select(table[owner], name, wanted) for name, wanted in row.channel_names)
        if channels := next(filter(None, found_passes), None):
            passes[row.name] = channels
    names = (name for name in sorted(table[owner]) if re.fullmatch(r"cryptoobject\d+", name))
    ranks = tuple(filter(None, (_select(table[owner], name, "RGBA") for name in names)))
    return Layout(
        layers, layer, *picture, passes, tuple(others), is_in_doubt, guessed, ranks, owner
    )


def _table_of(parts: Sequence[Part]) -> tuple[dict[str, _Passes], dict[tuple[str, str], str]]:
    """Each layer's passes, and for each layer and pass the name that the file gives the two."""
    table: dict[str, _Passes] = defaultdict(lambda: defaultdict(dict))
    titles = {}
    main_view = parts[0].view or next(iter(parts[0].views), "")
    for number, part in enumerate(parts):
        # Other renderers name the part, and leave its channels plain.
        own = re.sub(rf"[._]?{re.escape(part.view)}$", "", part.name) if part.view else part.name
        is_named = len(parts) > 1 and own and not re.fullmatch(r"subimage\d+", own)
        for index, name in enumerate(part.channels):
            *words, component = name.split(".")
            view = words.pop() if words and words[-1] in (*part.views, part.view) else part.view
            if is_named and not words and component != "Z":
                words = own.split(".")
            pass_name = words.pop() if words else ""
            layer_name = ".".join([*words, *[view] * (view not in ("", main_view))])
            component = _COMPONENTS.get(component.upper(), component.upper())
            table[layer_name][pass_name.lower()].setdefault(component, (number, index))
            if pass_name:
                titles[layer_name, pass_name.lower()] = f"{layer_name}.{pass_name}".lstrip(".")
    return table, titles


def lone_pass(parts: Sequence[Part], layout: Layout, name: str) -> Channels:
    """The channels of the pass `name` in a file that stores it under a picture's channel names."""
    part, indices = layout.picture.part, layout.picture.indices
    count = PASSES[name].channels
    if count == 4 and "W" in parts[part].channels:
        return Channels(part, (*indices, list(parts[part].channels).index("W")))
    return Channels(part, (indices * 3)[: min(count, 3)])


def _find_picture(passes: _Passes) -> tuple[Channels, Channels | None] | None:
    for components in _PICTURE_COMPONENTS:
        for name in _PICTURE_PASSES:
            # Beside other passes, a bare Z is the depth and no picture.
            if (len(passes) == 1 or components not in "ZA") and (
                picture := _select(passes, name, components)
            ):
                return picture, _select(passes, name, "A") if components != "A" else None
    return None


def _any_picture(passes: _Passes, name: str) -> tuple[Channels, Channels | None] | None:
    for components in (*_PICTURE_COMPONENTS, "X"):
        if picture := _select(passes, name, components):
            return picture, _select(passes, name, "A") if components != "A" else None
    return None


def _select(passes: _Passes, name: str, components: str) -> Channels | None:
    places = passes.get(name, {})
    if not all(component in places for component in components):
        return None
    return Channels(places[components[0]][0], tuple(places[c][1] for c in components))
