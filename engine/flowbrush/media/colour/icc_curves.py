"""An ICC profile of tone curves and a matrix (ICC.1, annex F), applied in floating point."""

import struct

import numpy as np

from flowbrush.arrays import Array, Floats

_PARAMETER_COUNTS = (1, 3, 4, 5, 7)
_UNSET = np.array([1, 1, 0, 0, 0, 0, 0], np.float32)


def to_xyz(values: Floats, profile: bytes) -> Floats | None:
    """(height, width, 3) under D50. None if the profile is not of this kind."""
    tags = _tags(profile)
    names = [b"kTRC"] * 3 if b"kTRC" in tags else [b"rTRC", b"gTRC", b"bTRC"]
    if b"A2B0" in tags or profile[20:24] != b"XYZ " or not tags.keys() >= set(names):
        return None
    light = np.dstack([_curve(tags[name], values[..., at]) for at, name in enumerate(names)])
    if b"kTRC" in tags:
        return (light[..., :1] * _fixed(profile[68:80])).astype(np.float32)
    return (light @ colorants(profile)).astype(np.float32)


def colorants(profile: bytes) -> Array:
    """The XYZ of red, green and blue, as rows."""
    tags = _tags(profile)
    return np.array([_fixed(tags[name][8:20]) for name in (b"rXYZ", b"gXYZ", b"bXYZ")])


def _tags(profile: bytes) -> dict[bytes, bytes]:
    count = int.from_bytes(profile[128:132], "big")
    table = struct.iter_unpack(">4sII", profile[132 : 132 + 12 * count])
    return {name: profile[start : start + length] for name, start, length in table}


def _fixed(data: bytes) -> Array:
    return (np.frombuffer(data, ">i4") / 65536).astype(np.float32)


def _curve(tag: bytes, values: Array) -> Array:
    values = values.clip(0, None)
    if tag.startswith(b"curv"):
        table = np.frombuffer(tag, ">u2", int.from_bytes(tag[8:12], "big"), 12)
        if len(table) < 2:
            return values ** np.float32(table[0] / 256 if len(table) else 1)
        return np.interp(values, np.linspace(0, 1, len(table)), table / 65535).astype(np.float32)
    kind = int.from_bytes(tag[8:10], "big")
    given = _fixed(tag[12 : 12 + 4 * _PARAMETER_COUNTS[kind]])
    gamma, a, b, c, d, e, f = np.concatenate([given, _UNSET[len(given) :]])
    power = (a * values + b).clip(0, None) ** gamma
    return power + c if kind < 3 else np.where(values >= d, power + e, c * values + f)
