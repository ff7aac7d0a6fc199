"""The objects and the collection that a layer covers, its guides, and what is in focus.

A file stores their names, so that appending a node to another shot does not bring them along.
While the file is open a layer also points to them, and so follows them when they are renamed.
"""

import re
from collections.abc import Iterator
from typing import Any

import bpy

from flowbrush.host import literal_name, pieces_of

from .stack import layers_in

_COPY = re.compile(r"(.*)\.[0-9]{3}")


def object_names(layer: Any) -> list[str]:
    return names_of(layer.limit_objects)


def names_of(entries: Any) -> list[str]:
    """As the engine takes them."""
    names = (literal_name(each.object.name) if each.object else each.name for each in entries)
    return list(dict.fromkeys(filter(None, names)))


def collection_name(layer: Any) -> str:
    return layer.limit_collection.name if layer.limit_collection else layer.limit_collection_name


# The properties' update functions, which keep each name and its pointer alike.


def object_chosen(entry: Any, _context: Any = None) -> None:
    _assign(entry, "name", literal_name(entry.object.name) if entry.object else "")


def object_named(entry: Any, _context: Any = None) -> None:
    first, *others = pieces_of(entry.name)
    _assign(entry, "object", None if others else bpy.data.objects.get(first))


def updates_of(pointer: str) -> tuple[Any, Any]:
    """Those of a pointer, and of the text `<pointer>_name`."""

    def chosen(owner: Any, _context: Any = None) -> None:
        _assign(owner, f"{pointer}_name", getattr(getattr(owner, pointer), "name", ""))

    def named(owner: Any, _context: Any = None) -> None:
        data = bpy.data.collections if pointer.endswith("collection") else bpy.data.objects
        _assign(owner, pointer, data.get(getattr(owner, f"{pointer}_name")))

    return chosen, named


def point_to_named() -> None:
    """After loading, saving and undoing."""
    for owner, pointer, _, chosen, named in _pairs():
        (chosen if getattr(owner, pointer) else named)(owner)


def take_in_appended() -> list[str]:
    """Point appended nodes to this file's objects. Returns warnings about the copies of those.

    A node of 0.4 or earlier has a pointer without a name, and so has brought its objects along.
    """
    warnings = []
    for owner, pointer, name, *_ in _pairs():
        thing = getattr(owner, pointer)
        is_appended = thing and not getattr(owner, name) and owner.id_data.library_weak_reference
        data = bpy.data.objects if pointer == "object" else bpy.data.collections
        if is_appended and (copy := _COPY.fullmatch(thing.name)) and copy[1] in data:
            setattr(owner, pointer, data[copy[1]])
            warnings.append(f"An appended node has brought '{thing.name}' along; delete it")
    point_to_named()
    return warnings


def keep_only_names() -> None:
    """Before saving. What nothing else uses keeps its pointer, or it would not be saved."""
    for owner, pointer, _, chosen, _ in _pairs():
        if thing := getattr(owner, pointer):
            chosen(owner)
            if thing.users > 1:
                owner.property_unset(pointer)


_is_assigning = [False]


def _assign(owner: Any, name: str, value: Any) -> None:
    """Without the update of that property in turn."""
    if not _is_assigning[0] and getattr(owner, name) != value:
        _is_assigning[0] = True
        try:
            setattr(owner, name, value)
        finally:
            _is_assigning[0] = False


def _pairs() -> Iterator[tuple[Any, str, str, Any, Any]]:
    """Each owner, its pointer and its name, and the update functions of those two."""
    holder: Any
    for holder in (*bpy.data.node_groups, *bpy.data.scenes):
        if holder.is_editable and holder.is_property_set("flowbrush"):
            settings, layers = holder.flowbrush, layers_in(holder.flowbrush)
            owners = [(x, f"{kind}_collection") for x in layers for kind in ("limit", "guide")]
            for owner, pointer in (
                *owners,
                (settings, "focus_collection"),
                (settings, "focus_target"),
            ):
                yield owner, pointer, f"{pointer}_name", *updates_of(pointer)
            lists = (each for x in layers for each in (x.limit_objects, x.guide_objects))
            for entries in (settings.focus_objects, *lists):
                for entry in entries:
                    yield entry, "object", "name", object_chosen, object_named
