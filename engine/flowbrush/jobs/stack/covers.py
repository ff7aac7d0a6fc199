"""The share of each pixel that a layer covers, by its objects and its range of depth."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.spec.layer import Layer
from flowbrush.kernels import Lane, f32, in_lane, parallel_kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import blur
from flowbrush.media.frame import Frame
from flowbrush.media.naming.object_names import cryptomatte_bits, literal_name, matches, pieces_of
from flowbrush.media.planes import of_layer

Manifest = Mapping[str, int]
"""Each object's name, with the bits of its Cryptomatte id."""
_SOFT_DEPTH = 0.02
"""A range of depth fades over this share of its distance on either side."""
_PIXEL_FILTER = 0.5
"""In pixels: the blur that stands in for anti-aliasing, which ids and depth lack."""


@dataclass(frozen=True)
class Cover:
    """A layer's names, each turned into patterns of objects, or into masks that stand in."""

    layer: Layer
    patterns: Mapping[str, Sequence[str]]
    """For each of the layer's names that no mask stands in for. An unknown collection has none."""
    masks: Sequence[str]
    manifest_at: Callable[[int], Manifest | None]

    @classmethod
    def of(
        cls,
        layer: Layer,
        masks: Iterable[str],
        collections: Mapping[str, Sequence[str]],
        children: Mapping[str, Sequence[str]],
        manifest_at: Callable[[int], Manifest | None] = lambda number: None,
    ) -> "Cover":
        """A mask that is named like the layer stands in for all its names.

        `collections` and `children` list, by name, the objects that belong to each.
        """
        patterns: dict[str, list[str]] = {}
        named, used = list(masks), []
        if layer.names_objects and layer.title in named:
            used.append(layer.title)
        else:
            for pattern in layer.objects or ():
                fitting = [name for name in named if matches(pieces_of(pattern), name)]
                fitting = [name for name in fitting if not name.endswith(" shadows")]
                used += fitting
                parents = (name for name in children if matches(pieces_of(pattern), name))
                below = [literal_name(name) for parent in parents for name in children[parent]]
                patterns |= {} if fitting else {pattern: [pattern, *below]}
            if layer.collection in named:
                used.append(layer.collection)
            elif layer.collection:
                members = collections.get(layer.collection, ())
                patterns[layer.collection] = list(map(literal_name, members))
        used += [shadows_of(layer)] * (layer.shadows and shadows_of(layer) in named)
        return cls(layer, patterns, list(dict.fromkeys(used)), manifest_at)

    @property
    def all_patterns(self) -> list[str]:
        return sorted({pattern for each in self.patterns.values() for pattern in each})

    def unmatched(self, present: Iterable[tuple[Manifest | None, Array]]) -> list[str]:
        """The names that match nothing. `present` gives each frame's manifest and uint32 ids."""
        left = dict(self.patterns)
        for manifest, ids in present if any(left.values()) else ():
            left = {
                n: each
                for n, each in left.items()
                if not np.isin(ids_of(each, manifest), ids).any()
            }
            if not any(left.values()):
                break
        return list(left)

    def matte(self, frame: Frame, masks: Iterable[Floats]) -> Floats:
        """(height, width) from 0 to the frame's alpha. `masks` are those that it names."""
        whole = np.ones(frame.shape, np.float32) if frame.alpha is None else frame.alpha
        matte = whole
        if self.layer.names_objects:
            matte = sum(masks, self._of_objects(frame))
            matte = np.minimum(matte, whole)
            matte = whole - matte if self.layer.invert else matte
        return matte * self.of_depth(frame) if self.layer.has_depth_range else matte

    def _of_objects(self, frame: Frame) -> Floats:
        if not (patterns := self.all_patterns):
            return np.zeros(frame.shape, np.float32)
        has_stars = any(len(pieces_of(each)) > 1 for each in patterns)
        ids = ids_of(patterns, self.manifest_at(frame.number) if has_stars else None)
        return share_of(frame, ids)

    def of_depth(self, frame: Frame) -> Floats:
        """(height, width) in 0..1: what lies within the layer's range."""
        depth, share = _needed(frame, "depth"), np.ones(frame.shape, np.float32)
        for name, way in (("depth_from", _SOFT_DEPTH), ("depth_to", -_SOFT_DEPTH)):
            if limit := self.layer.value_at(name, frame.number):
                share *= ramp(depth, limit * (1 - way), limit * (1 + way))
        return blur(share, _PIXEL_FILTER)


def with_layer_planes(
    frame: Frame, place: int, cover: Cover, own: Mapping[str, Array | None], masks: Iterable[Floats]
) -> Frame:
    """The frame with a layer's `own` planes and its cover. `masks` are those that that names."""
    planes = dict(own)
    if cover.layer.is_limited:
        planes["cover"] = cover.matte(frame, masks)
    return frame.having(**{of_layer(name, place): each for name, each in planes.items()})


def share_of(frame: Frame, ids: Array) -> Floats:
    """(height, width): how much of each pixel the objects with these uint32 ids take."""
    if (ranks := frame["cryptomatte"]) is None:
        labels = _needed(frame, "object_id").view(np.uint32)
        return blur(np.isin(labels, ids).astype(np.float32), _PIXEL_FILTER)
    share, ranks = np.empty(frame.shape, np.float32), np.ascontiguousarray(ranks)
    _add_ranks(share, ranks, ranks.view(np.uint32), np.unique(ids).astype(np.uint32))
    return share


@parallel_kernel
def _add_ranks(lane: Lane, share: Array, ranks: Array, bits: Array, ids: Array) -> None:
    """Fill `share`. `bits` are the `ranks` as uint32, and `ids` are sorted."""
    for y in in_lane(lane, len(share)):
        for x in range(share.shape[1]):
            total = f32(0)
            for rank in range(0, ranks.shape[2], 2):
                if ranks[y, x, rank + 1] > 0:
                    low, high = 0, len(ids)
                    while low < high:
                        middle = (low + high) // 2
                        low, high = (
                            (middle + 1, high) if ids[middle] < bits[y, x, rank] else (low, middle)
                        )
                    if low < len(ids) and ids[low] == bits[y, x, rank]:
                        total += ranks[y, x, rank + 1]
            # The shares are sums of samples, and fall a little short of 1.
            share[y, x] = f32(1) if total > 0.999 else total


def shadows_of(layer: Layer) -> str:
    """The name of the mask that holds the shadows of a layer's objects."""
    return f"{layer.title} shadows"


def ids_of(patterns: Iterable[str], manifest: Manifest | None) -> Array:
    """The uint32 ids that the patterns can mean. A whole number also means that object index."""
    ids: list[int] = []
    for pieces in map(pieces_of, patterns):
        ids += [bits for name, bits in (manifest or {}).items() if matches(pieces, name)]
        if len(pieces) == 1:
            ids.append(cryptomatte_bits(name := pieces[0]))
            if name.isascii() and name.isdecimal() and len(name) < 10:
                ids += [int(name), int(np.float32(name).view(np.uint32))]
    return np.array(ids, np.uint32)


def _needed(frame: Frame, name: str) -> Array:
    if (values := frame[name]) is None:
        what = "depth" if name == "depth" else "Cryptomatte"
        raise FlowbrushError(
            f"Frame {frame.number} has no {what} pass, which is needed; render it with one."
        )
    return values
