"""A node's settings as plain values, from which they can be put back exactly.

Keyframes are no part of them: they stay as they are.
"""

from typing import Any

import bpy

from flowbrush.host import FlowbrushError

from ..blender.paths import absolute, relative
from .covers import point_to_named

_LEFT_OUT = {"rna_type", "version", "baked", "baked_still", "shipped_look", "key_folder"}
_BY_NAME = {"Palette": "palettes", "Image": "images"}
"""Objects and collections follow from the texts that hold their names."""


def snapshot_of(group: Any) -> dict[str, Any]:
    """The properties that have been set."""
    values: dict[str, Any] = {}
    for name, member in _members(group):
        if not group.is_property_set(name):
            continue
        value = getattr(group, name)
        if member.type == "COLLECTION":
            values[name] = list(map(snapshot_of, value))
        elif isinstance(value, bpy.types.PropertyGroup):
            values[name] = snapshot_of(value)
        elif member.type == "POINTER":
            values[name] = value and value.name
        elif member.subtype == "FILE_PATH":
            values[name] = [value, str(absolute(value))]
        else:
            values[name] = list(value) if getattr(member, "is_array", False) else value
    return values


def put_back(settings: Any, values: dict[str, Any]) -> None:
    """If that fails, the settings stay as they were."""
    before = snapshot_of(settings)
    try:
        _set_whole(settings, values)
    except (TypeError, ValueError, AttributeError) as error:
        _set_whole(settings, before)
        raise FlowbrushError(
            "This bake's settings name a style or a choice that is not installed; install it."
        ) from error


def _set_whole(settings: Any, values: dict[str, Any]) -> None:
    # Twice, because setting a property can change another that has been set already.
    _set(settings, values)
    _set(settings, values)
    point_to_named()
    settings.id_data.update_tag()


def _set(group: Any, values: dict[str, Any]) -> None:
    for name, member in _members(group):
        present, value = getattr(group, name), values.get(name)
        if member.type == "COLLECTION":
            present.clear()
            for each in value or ():
                entry = present.add()
                _set(entry, each)
                _set(entry, each)
        elif isinstance(present, bpy.types.PropertyGroup):
            _set(present, value or {})
        elif member.type == "POINTER":
            kind = _BY_NAME.get(member.fixed_type.identifier)
            if kind and value:
                setattr(group, name, getattr(bpy.data, kind).get(value))
            else:
                group.property_unset(name)
        elif value is None:
            group.property_unset(name)
        else:
            value = _found(*value) if member.subtype == "FILE_PATH" else value
            if value != present or not group.is_property_set(name):
                setattr(group, name, value)


def _found(text: str, location: str) -> str:
    """The file may have been saved into another folder since."""
    has_moved = text and not absolute(text).exists() and absolute(location).exists()
    return relative(absolute(location)) if has_moved else text


def _members(group: Any) -> list[tuple[str, Any]]:
    return [pair for pair in group.bl_rna.properties.items() if pair[0] not in _LEFT_OUT]
