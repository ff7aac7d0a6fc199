"""Digests of whatever in Blender's data can change a picture.

They are of the content, so they hold across undo, saving and other machines. An animated property
counts by its curves, so they do not depend on the current frame either.
"""

import json
import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

import bpy

from flowbrush.host import digest_of

from ..blender.arrays import NUMBERS, values_of
from ..blender.fcurves import curves_of, is_muted
from ..blender.grease_pencil import is_unrendered_ink
from ..blender.image_sequences import pixels_of
from ..storage.file_digests import bytes_digest, check_deadline
from .conditional_facts import more_facts
from .external_files import content_of
from .ignored_properties import is_ignored

_TOPOLOGY = (".corner_vert", ".edge_verts")
_LAST_STEP = re.compile(r'(?:(.*)\.)?(\w+)|(.*)\["((?:[^"\\]|\\.)*)"\]', re.DOTALL)
_PARTS_OF_COMPOSITOR = (bpy.types.CompositorNodeTree, bpy.types.Node, bpy.types.NodeSocket)
_HAVE_CUSTOM_PROPERTIES = (bpy.types.ID, bpy.types.Modifier, bpy.types.PoseBone)


class Form:
    """How the values that have been read become a digest."""

    def counts(self, struct: Any, member: Any) -> bool:
        """Whether a property is read. Both arguments are RNA definitions."""
        return not is_ignored(struct, member)

    def is_muted(self, curve: Any) -> bool:
        return is_muted(curve)

    def more_facts(self, struct: Any, deadline: float | None) -> list[object]:
        return more_facts(struct, deadline)

    def of_values(self, values: list[Any]) -> str:
        """Of one walk's plain values, lists and arrays, which are too many to hash one by one."""
        return digest_of(json.dumps(values, default=bytes_digest))

    def of_files(self, data: Any, deadline: float | None) -> object:
        return content_of(data, deadline)

    def of_parts(self, parts: list[object]) -> str:
        return digest_of(parts)


_CANONICAL = Form()


class Fingerprints:
    """Remembers each data-block's own digest until it is told to forget it."""

    def __init__(self) -> None:
        self.deadline: float | None = None
        """On the monotonic clock. After it, `OutOfTime` is raised in place of reading more."""
        self._known: dict[int, dict[Form, tuple[str, list[Any]]]] = defaultdict(dict)

    def forget(self, data: Any = None) -> None:
        if data is None:
            self._known.clear()
        else:
            self._known.pop(data.session_uid, None)

    def of(self, *structs: Any, form: Form = _CANONICAL) -> str:
        """One digest of these structs or data-blocks, and of all the data-blocks they use."""
        parts: list[object] = []
        waiting, seen = [], set()
        for struct in structs:
            if isinstance(struct, bpy.types.ID):
                waiting.append(struct)
            else:
                own, used = _StructWalk(struct, form, self.deadline).result()
                parts.append(own)
                waiting += used
        while waiting:
            data = waiting.pop()
            if data.session_uid not in seen:
                seen.add(data.session_uid)
                own, used = self._of_block(data, form)
                parts += [own, form.of_files(data, self.deadline)]
                waiting += used
        return form.of_parts(parts)

    def _of_block(self, data: Any, form: Form) -> tuple[str, list[Any]]:
        known = self._known[data.session_uid]
        # A change to these is reported as their owner's, or not at all.
        volatile = data.is_embedded_data or isinstance(data, bpy.types.Action | bpy.types.Image)
        if form not in known or (volatile and self.deadline is None):
            check_deadline(self.deadline)
            known[form] = _StructWalk(data, form, self.deadline).result()
        return known[form]


class _StructWalk:
    """One walk over a struct, up to the borders of its data-block."""

    def __init__(self, root: Any, form: Form, deadline: float | None) -> None:
        self._form, self._deadline = form, deadline
        self._values: list[Any] = []
        self._add = self._values.append
        self._used: list[Any] = []
        self._curves = _curves_by_property(root.id_data)
        self._waiting = [root]
        # A compositor works on a render and cannot change it. It also holds the bake, so following
        # any property to it would make a bake outdate itself.
        self._follows_compositor = isinstance(root, _PARTS_OF_COMPOSITOR) or _is_strip(root)

    def result(self) -> tuple[str, list[Any]]:
        """The digest, and the data-blocks at which the walk has stopped."""
        seen = set()
        while self._waiting:
            struct = self._waiting.pop()
            # A struct and its first member have one address.
            if (identity := (struct.as_pointer(), struct.bl_rna.identifier)) not in seen:
                seen.add(identity)
                self._read(struct)
        return self._form.of_values(self._values), self._used

    def _read(self, struct: Any) -> None:
        self._add(struct.bl_rna.identifier)
        for name, kind in _members(struct, self._form):
            if kind == "COLLECTION":
                self._read_all(_items_of(struct, name))
            elif name != "camera" or not _cameras_switch(struct):
                self._read_value(struct, name, getattr(struct, name))
        if isinstance(struct, _HAVE_CUSTOM_PROPERTIES):
            with suppress(TypeError):  # Most modifiers have none.
                for name, value in struct.items():
                    # Groups are add-ons' settings, which are read above if the add-on is on.
                    if name not in struct.bl_rna.properties and not hasattr(value, "to_dict"):
                        self._read_value(struct, name, value)
        self._read_hidden(struct)
        self._values += self._form.more_facts(struct, self._deadline)

    def _read_value(self, struct: Any, name: str, value: Any) -> None:
        if isinstance(value, bpy.types.bpy_struct):
            return self._follow(value)
        value = _plain(value)
        for curve in self._curves.get((struct.as_pointer(), name), ()):
            self._waiting.append(curve)
            if not self._form.is_muted(curve):
                is_array = isinstance(value, list) and curve.array_index < len(value)
                index = curve.array_index
                value = [*value[:index], None, *value[index + 1 :]] if is_array else None
        return self._add(value)

    def _follow(self, struct: Any) -> None:
        if isinstance(struct, bpy.types.CompositorNodeTree) and not self._follows_compositor:
            return
        if isinstance(struct, bpy.types.ID):
            self._add(struct.name)
            self._used.append(struct)
        elif isinstance(struct, bpy.types.NodeLink):
            self._add(link_facts(struct))
        elif not isinstance(struct, bpy.types.Attribute):
            self._waiting.append(struct)
        elif not struct.name.startswith(".") or struct.name in _TOPOLOGY:
            # Read it now, because it is a pointer into an array that Blender may move.
            self._add(struct.name)
            self._read_all(getattr(struct, "data", ()))

    def _read_all(self, items: Any) -> None:
        self._add(min(len(items), 1))
        example = items[0] if len(items) else None
        members = _members(example, self._form) if example else []
        # Lists of plain numbers, such as points and keyframes, are long and are read in bulk.
        plain = members and all(kind in (*NUMBERS, "ENUM") for _, kind in members)
        if plain and not isinstance(example, bpy.types.FModifier):
            for name, kind in members:
                if kind == "ENUM":
                    self._add([_plain(getattr(item, name)) for item in items])
                else:
                    self._add(values_of(items, name))
            return
        # Selecting a node moves it to the end of its list.
        nodes = len(items) and isinstance(items[0], bpy.types.Node)
        for item in sorted(items, key=lambda node: node.name) if nodes else items:
            if item is not None and not isinstance(item, bpy.types.NodeFrame):
                self._follow(item)

    def _read_hidden(self, struct: Any) -> None:
        """What no property shows, or only one that is too slow to read whole."""
        if isinstance(struct, bpy.types.Image) and struct.is_dirty:
            self._add(pixels_of(struct))
        elif isinstance(struct, bpy.types.Mesh):
            uv_maps = [layer.name for layer in struct.uv_layers if layer.active_render]
            self._add((len(struct.polygons), uv_maps, struct.color_attributes.render_color_index))
        elif isinstance(struct, bpy.types.Scene):
            self._add(
                [(each.frame, each.camera.name) for each in struct.timeline_markers if each.camera]
            )
        elif _is_strip(struct):
            self._add(self._form.of_files(struct, None))


def _items_of(struct: Any, name: str) -> Any:
    """A collection has two lists with an item for each object. Both leave out unrendered ink."""
    items = getattr(struct, name)
    if name in ("objects", "collection_objects") and isinstance(struct, bpy.types.Collection):
        pairs = zip(items, struct.objects, strict=True)
        return [item for item, thing in pairs if not is_unrendered_ink(thing)]
    return items


def link_facts(link: Any) -> object:
    ends = link.from_node.name, link.from_socket.identifier, link.to_node.name
    return *ends, link.to_socket.identifier, link.is_muted


_MEMBERS: dict[tuple[type, str, Form], list[tuple[str, str]]] = {}


def _members(struct: Any, form: Form) -> list[tuple[str, str]]:
    """The name and type of each property that counts."""
    if (kind := (type(struct), struct.bl_rna.identifier, form)) not in _MEMBERS:
        _MEMBERS[kind] = [
            (member.identifier, member.type)
            for member in struct.bl_rna.properties
            if form.counts(struct.bl_rna, member)
        ]
    return _MEMBERS[kind]


def _plain(value: Any) -> Any:
    if value is None or isinstance(value, str | bytes | int | float):
        return value
    if isinstance(value, set):
        return sorted(value)
    return [_plain(part) for part in value] if hasattr(value, "__len__") else None


def _is_strip(struct: Any) -> bool:
    return hasattr(struct, "blend_alpha")


def _cameras_switch(struct: Any) -> bool:
    is_scene = isinstance(struct, bpy.types.Scene)
    return is_scene and any(marker.camera for marker in struct.timeline_markers)


def _curves_by_property(data: Any) -> dict[tuple[int, str], list[Any]]:
    curves = defaultdict(list)
    for curve in curves_of(data):
        if step := _LAST_STEP.fullmatch(curve.data_path):
            path, name = (step[1], step[2]) if step[2] else (step[3], step[4])
            with suppress(ValueError, AttributeError):
                owner = data.path_resolve(path) if path else data
                curves[owner.as_pointer(), name].append(curve)
    return curves


def flush_edits() -> None:
    """What is done in Edit Mode reaches the mesh, and so its fingerprint, only on request."""
    for edited in getattr(bpy.context, "objects_in_mode", None) or ():
        edited.update_from_editmode()
