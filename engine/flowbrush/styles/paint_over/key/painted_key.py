"""A key: the paint, and what is known of the frame under it."""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.marks.analysis.edges import distance_transform
from flowbrush.media.filters import push_pull_fill, resize
from flowbrush.media.frame import Frame
from flowbrush.media.scaling import resampled
from flowbrush.styles.paint_over.guide_channels import Guides, analyse, at_patches
from flowbrush.styles.paint_over.key.object_labels import innermost_pixels, labels_of
from flowbrush.styles.paint_over.key.place_index import PlaceIndex, index_places
from flowbrush.styles.paint_over.key.retouches import additions, along_edges, narrow_marks
from flowbrush.styles.paint_over.lines.lifting import Lines, lifted
from flowbrush.styles.params import Params

_SOFT_REACH = 3
"""In the guides' pixels: the radius over which brushwork is averaged away."""
_USUAL_CONTRAST, _MOST_GAIN = 0.16, 3.0
"""A standard deviation of luma. The errors of a fainter picture are scaled up towards it."""
_PLAIN_BELOW, _AMPLE_ROOM = 0.03, 12
"""The most `Guides.edges` in a plain area, and how many patches inside it there is ample room."""


class Key(NamedTuple):
    """A painted frame."""

    number: int
    guides: Guides
    """Of the frame under the paint."""
    paint: Floats
    """The frame's (height, width, 4): premultiplied RGBA."""
    under_lines: Floats
    """The same without its `lines`. """
    lines: Lines | None
    soft_paint: Floats
    """(height, width, 3) on the guides' grid: its straight colours, without brushwork."""
    opaque: bool
    gain: float
    """What differences of the guides are multiplied by, 1 or more."""
    retouch: Floats
    """(rows, columns) on the patches' grid, 0..1: paint that belongs in one place, like a scar."""
    outline: Floats
    """The same for a retouch that runs along an edge."""
    cramped: Floats
    """(rows, columns), 0..1: how near an edge is. A chunk from there soon has to start again."""
    objects: Array
    """(n,), sorted: the object ids that the key shows. An object's label is its index here."""
    labels: Array
    """On the guides' grid: the label of each pixel's object."""
    fine_labels: Array
    """The same at the frame's size."""
    middles: Floats
    """(n, 2): x and y of each object's innermost pixel, at the frame's size."""
    places: PlaceIndex


def prepare(frame: Frame, params: Params) -> Key:
    """The key of a frame that has been painted. The paint is brought to the frame's size."""
    assert frame["key"] is not None
    guides, alpha = analyse(frame, params), frame["key"][..., 3:]
    shape, opaque = shape_of(guides.colours), bool(alpha.min() == 1)
    paint = frame["key"] if opaque else np.dstack([frame["key"][..., :3] * alpha, alpha])
    paint = np.ascontiguousarray(resampled(paint, frame.shape))
    contrast = max(float(guides.colours[..., 0].std()), 1e-6)
    gain = min(max(_USUAL_CONTRAST / contrast, 1), _MOST_GAIN)
    objects = np.zeros(0, np.int32) if frame["object_id"] is None else np.unique(frame["object_id"])
    labels = labels_of(guides.object_id, objects, shape)
    fine_labels = labels_of(frame["object_id"], objects, frame.shape)
    colours = guides.colours * np.float32(gain)
    # Rest positions keep a line in place exactly, unless it runs round a thing.
    only_outlines = frame["rest_position"] is not None
    under_lines, lines = lifted(paint, fine_labels, colours, only_outlines=only_outlines)
    middles = innermost_pixels(fine_labels, len(objects))
    soft = _without_brushwork(resize(under_lines, shape), labels)
    cover = resize(cv2.extractChannel(paint, 3), shape)
    narrow = narrow_marks(cover)
    return Key(
        number=frame.number,
        guides=guides,
        paint=paint,
        under_lines=under_lines,
        lines=lines,
        soft_paint=soft,
        opaque=opaque,
        gain=gain,
        retouch=additions(at_patches(soft), at_patches(colours)) if opaque else narrow,
        outline=narrow * along_edges(cover, colours),
        cramped=_cramped(guides.edges * gain),
        objects=objects,
        labels=labels,
        fine_labels=fine_labels,
        middles=middles,
        places=index_places(guides.colours, labels, (middles + 0.5) * shape[0] / len(paint) - 0.5),
    )


def _without_brushwork(paint: Floats, labels: Array) -> Floats:
    """(height, width, 3): the straight colours of premultiplied `paint`, spread over its gaps."""
    soft = np.empty_like(paint)
    _soften(soft, paint, labels)
    straight = soft[..., :3] / np.maximum(soft[..., 3:], np.float32(1e-3))
    return push_pull_fill(straight, cv2.extractChannel(soft, 3))


def _cramped(edges: Floats) -> Floats:
    blocked = edges > _PLAIN_BELOW
    blocked[[0, -1]] = blocked[:, [0, -1]] = True
    room = np.minimum(distance_transform(blocked), _AMPLE_ROOM)
    return (room.max() - room) / np.float32(_AMPLE_ROOM)


@parallel_kernel
def _soften(lane: Lane, soft: Array, paint: Array, labels: Array) -> None:
    """Fill `soft` with the mean of the `paint` nearby that is on the same object."""
    height, width = labels.shape
    for y in in_lane(lane, height):
        for x in range(width):
            red, green, blue, alpha, count = 0.0, 0.0, 0.0, 0.0, 0
            for i in range(max(y - _SOFT_REACH, 0), min(y + _SOFT_REACH + 1, height)):
                for j in range(max(x - _SOFT_REACH, 0), min(x + _SOFT_REACH + 1, width)):
                    if labels[i, j] == labels[y, x]:
                        red, green = red + paint[i, j, 0], green + paint[i, j, 1]
                        blue, alpha, count = (
                            blue + paint[i, j, 2],
                            alpha + paint[i, j, 3],
                            count + 1,
                        )
            for channel, total in enumerate((red, green, blue, alpha)):
                soft[y, x, channel] = total / count
