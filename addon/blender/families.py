"""An object stands for all that is parented to it, and for all that it instances."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

import bpy

from flowbrush.host import Layer, matches, pieces_of

UNSEEN = ("EMPTY", "ARMATURE", "LATTICE", "CAMERA", "LIGHT", "LIGHT_PROBE", "SPEAKER")
"""The types of object that cover no pixel."""


class Families:
    """`Object.children` searches the whole file each time, so they are looked up once."""

    def __init__(self) -> None:
        self._below: dict[Any, list[Any]] = defaultdict(list)
        thing: Any
        for thing in bpy.data.objects:
            if thing.parent:
                self._below[thing.parent].append(thing)
            if thing.instance_type == "COLLECTION" and thing.instance_collection:
                self._below[thing] += thing.instance_collection.all_objects

    def of(self, things: Iterable[Any]) -> set[Any]:
        """These objects, and all that they stand for."""
        waiting, found = list(things), set()
        while waiting:
            if (thing := waiting.pop()) not in found:
                found.add(thing)
                waiting += self._below.get(thing, ())
        return found

    def names(self, things: Iterable[Any]) -> list[str]:
        return sorted(thing.name for thing in self.of(things))

    def named_by(self, layer: Layer) -> list[str]:
        """The names of all that the layer's objects and collection stand for."""
        collection = bpy.data.collections.get(layer.collection or "")
        named = [thing for name in layer.objects or () for thing in objects_named(name)]
        return self.names([*named, *(collection.all_objects if collection else ())])

    def notes(self) -> dict[str, dict[str, list[str]]]:
        """What the engine needs to know of them, beside a render."""
        return {
            "collections": {
                each.name: self.names(each.all_objects) for each in bpy.data.collections
            },
            "children": {thing.name: self.names(below) for thing, below in self._below.items()},
        }


def objects_named(pattern: str) -> list[Any]:
    pieces = pieces_of(pattern)
    if len(pieces) == 1:
        return list(filter(None, [bpy.data.objects.get(pieces[0])]))
    return [thing for thing in bpy.data.objects if matches(pieces, thing.name)]


def subjects_named(pattern: str) -> list[Any]:
    """A name in a focus may be a collection's too."""
    pieces = pieces_of(pattern)
    fitting = (each for each in bpy.data.collections if matches(pieces, each.name))
    return [*objects_named(pattern), *(thing for each in fitting for thing in each.all_objects)]
