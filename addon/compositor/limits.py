"""Limit a node to some objects, by a matte that is made from the render's Cryptomatte pass."""

import struct
from typing import Any, NamedTuple

from flowbrush.host import FlowbrushError

from ..settings.properties import settings_of

_WORD = 0xFFFFFFFF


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
    bits = _murmur3(name.encode())
    exponent = min(max(bits >> 23 & 255, 1), 254)
    return struct.unpack("<f", struct.pack("<I", bits & 0x807FFFFF | exponent << 23))[0]


def _murmur3(data: bytes) -> int:
    """Appleby's MurmurHash3_x86_32, with the seed 0."""
    state = 0
    for start in range(0, len(data), 4):
        block = data[start : start + 4]
        state ^= _rotated(int.from_bytes(block, "little") * 0xCC9E2D51, 15) * 0x1B873593 & _WORD
        if len(block) == 4:
            state = (_rotated(state, 13) * 5 + 0xE6546B64) & _WORD
    state ^= len(data)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35)):
        state = (state ^ state >> shift) * factor & _WORD
    return state ^ state >> 16


def _rotated(word: int, bits: int) -> int:
    word &= _WORD
    return (word << bits | word >> (32 - bits)) & _WORD
