"""Random numbers as hashes of seed, frame and mark, so that no order of work can change them."""

import hashlib
from typing import Any

import numpy as np

from flowbrush.arrays import Array, Floats, Shape
from flowbrush.kernels import Lane, f32, in_lane, kernel, lean_kernel, parallel_kernel

_u32: Any = np.uint32
_BIRTH_STREAM = -1
"""Apart from the indices 0, 1, ... that `shuffled` draws from the same key."""


def hash_key(*parts: int | str) -> int:
    """A 32-bit key, as in `hash_key(seed, frame, "grain")`."""
    return int.from_bytes(hashlib.blake2s(repr(parts).encode(), digest_size=4).digest(), "little")


@kernel
def hash_combine(key: int, index: int) -> int:
    """The `index`th uint32 key derived from `key`.

    A golden-ratio step, mixed by the 32-bit finaliser of Appleby's MurmurHash3.
    """
    bits = _u32(_u32(key) + _u32(_u32(index) * _u32(0x9E3779B9)))
    bits = _u32(_u32(bits ^ (bits >> _u32(16))) * _u32(0x85EBCA6B))
    bits = _u32(_u32(bits ^ (bits >> _u32(13))) * _u32(0xC2B2AE35))
    return _u32(bits ^ (bits >> _u32(16)))


@lean_kernel
def hashes_combined(keys: Any, indices: Any) -> Any:
    """`hash_combine` for vectors."""
    bits = _mixed_down(keys + indices * 0x9E3779B9, 16) * 0x85EBCA6B
    return _mixed_down(_mixed_down(bits, 13) * 0xC2B2AE35, 16)


@lean_kernel
def _mixed_down(bits: Any, shift: int) -> Any:
    """`bits ^ (bits >> shift)`, as if they had no sign."""
    high = bits >> shift & (0xFFFFFFFF >> shift)
    return (bits | high) - (bits & high)


@kernel
def hash_uniform(key: int, index: int) -> float:
    """The `index`th random number of `key`: float32, uniform in [0, 1)."""
    return f32(hash_combine(key, index) >> _u32(8)) * f32(2.0**-24)


@kernel
def hash_signed(key: int, index: int) -> float:
    """The `index`th random number of `key`: float32, uniform in [-1, 1)."""
    return f32(2) * hash_uniform(key, index) - f32(1)


@kernel
def birth_keys(places: Array, key: int) -> Array:
    """(n,) uint32 keys for marks born at the integer `places`, unrelated to their order."""
    return np.array(
        [np.uint32(hash_combine(hash_combine(key, _BIRTH_STREAM), place)) for place in places],
        np.uint32,
    )


@kernel
def shuffled(values: Array, key: int) -> Array:
    """`values`, (n,), put in a random order in place by the Fisher-Yates shuffle."""
    for turn in range(len(values)):
        swap = turn + hash_combine(key, turn) % (len(values) - turn)
        values[turn], values[swap] = values[swap], values[turn]
    return values


def white_noise(key: int, shape: Shape) -> Floats:
    """An array of `shape` with an independent number in [0, 1) for every pixel."""
    field = np.empty(shape, np.float32)
    _fill(key, field)
    return field


@parallel_kernel
def _fill(lane: Lane, key: int, field: Array) -> None:
    """Fill `field`, (height, width), with `hash_uniform` from one derived key for each row."""
    for y in in_lane(lane, field.shape[0]):
        row_key = hash_combine(key, y)
        for x in range(field.shape[1]):
            field[y, x] = hash_uniform(row_key, x)
