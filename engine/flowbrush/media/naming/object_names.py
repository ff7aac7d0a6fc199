"""The names of objects: patterns for them, and their Cryptomatte ids. Light enough for Blender."""

import re

SCENE_NOTES = "scene.json"
"""Beside a render's EXR files, it lists the objects of each collection, and names masks."""
_WORD = 0xFFFFFFFF
_TOKEN = re.compile(r"\\[*\\]|.", re.DOTALL)


def literal_name(name: str) -> str:
    """The pattern that matches only this name."""
    return name.replace("\\", "\\\\").replace("*", "\\*")


def pieces_of(pattern: str) -> list[str]:
    """The plain texts between a pattern's stars. A backslash makes a star or itself plain."""
    pieces = [""]
    for token in _TOKEN.findall(pattern):
        if token == "*":
            pieces.append("")
        else:
            pieces[-1] += token[-1]
    return pieces


def matches(pieces: list[str], name: str) -> bool:
    """Whether the name fits the pattern that has these `pieces`."""
    if len(pieces) == 1:
        return name == pieces[0]
    first, *middle, last = pieces
    place, end = len(first), len(name) - len(last)
    for piece in middle:
        if (found := name.find(piece, place, max(end, 0))) < 0:
            return False
        place = found + len(piece)
    return place <= end and name.startswith(first) and name.endswith(last)


def cryptomatte_bits(name: str) -> int:
    """A name's id in the Cryptomatte specification: its MurmurHash3, as a normal float32's bits."""
    bits = _murmur3(name.encode(errors="surrogateescape"))
    exponent = min(max(bits >> 23 & 255, 1), 254)
    return bits & 0x807FFFFF | exponent << 23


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
