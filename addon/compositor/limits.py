"""Limit a node to some objects, by a matte that is made from the render's Cryptomatte pass."""

import struct
from typing import Any, NamedTuple

from flowbrush.host import FlowbrushError, cryptomatte_bits

from ..settings.properties import settings_of


class Limit(NamedTuple):
    names: tuple[str, ...]
    """Of the objects, sorted."""
    inverted: bool
    """Whether the node draws everything except them."""

    @property
    def matte_id(self) -> str:
        """For a Cryptomatte node. It lists hashes, since it would split a name at a comma."""
        return ",".join(f"<{cryptomatte_id(name)!r}>" for name in self.names)


def limit_of(node: Any) -> Limit | None:
    """The chosen objects with their children and what they instance, or None for no limit."""
    settings = settings_of(node.node_tree)
    collection = settings.limit_collection
    waiting = [entry.object for entry in settings.limit_objects if entry.object]
    if not (waiting or collection):
        return None
    waiting += collection.all_objects if collection else ()
    if not waiting:
        raise FlowbrushError(
            f"The node '{node.name}' is limited to the empty collection '{collection.name}'; "
            "put objects in it, or clear the limit."
        )
    found = set()
    while waiting:
        if (thing := waiting.pop()) not in found:
            found.add(thing)
            waiting += thing.children
            if thing.instance_type == "COLLECTION" and thing.instance_collection:
                waiting += thing.instance_collection.all_objects
    return Limit(tuple(sorted(thing.name for thing in found)), settings.limit_invert)


def cryptomatte_id(name: str) -> float:
    """A name's id in the Cryptomatte specification: its MurmurHash3 as a normal float32."""
    return struct.unpack("<f", struct.pack("<I", cryptomatte_bits(name)))[0]
