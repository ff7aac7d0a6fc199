"""Carry a key's lines into the next frame.

Each node has a *profile*: the guides along its normal. It takes the motion of the side on which
its profile is found again, so an outline goes with the figure and not with the ground. It then
slides along the normal to where the profile fits best, so it stays on the edge of a thing that
turns. The net keeps the shape that was drawn, as in Kass, Witkin and Terzopoulos, "Snakes: Active
Contour Models" (1988).
"""

from typing import NamedTuple

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, shape_of
from flowbrush.kernels import f32, kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.media.filters import push_pull_fill, resize
from flowbrush.motion.warping import pixel_grid
from flowbrush.styles.paint_over.guide_channels import PITCH, Guides
from flowbrush.styles.paint_over.key.object_labels import labels_of
from flowbrush.styles.paint_over.key.painted_key import Key
from flowbrush.styles.paint_over.lines.lifting import Lines
from flowbrush.styles.paint_over.lines.net import Net, as_places, as_points, read_at, unit
from flowbrush.styles.paint_over.patch_maps import Patches, usual_similarity

_THIRD, _LEAST_THIRD = 0.017, 5
"""A third of a profile's length, as a share of the height and in the guides' pixels."""
_SLIDE = 4
"""In the guides' pixels: the farthest that a node slides in a frame."""
_SIDES = np.array([-0.8, 0, 0.8], np.float32)
"""Where the motion is read, as shares of the way to a profile's ends."""
_LONGEST_GAP = 0.2
"""A share of the height. A line that loses its edge for less than this is drawn through."""
_UNLIKE = 0.2
"""A difference of the guides counts for no more than this, since the ground may be any colour."""
_SLIDE_COST, _SIDE_COST, _JUMP_COST = 0.0015, 0.001, 0.02
"""For each pixel of sliding, for the motion of a side, and for going where the patches say."""
_POOLING = 12
"""Rounds of `Net.spread` within which nodes decide together."""
_HIDDEN = 0.06, 0.1
"""Between these differences from its profile, in the part that fits best, a node is hidden."""
_COVERED = 0.125
"""The same for a node in a gap, which is given the benefit of the doubt."""
_EDGE_LEFT, _FAINT = (0.35, 0.55), 0.015
"""A line goes between these shares of its edge's contrast, to which the second is added."""
_SLIP_COST = 0.02
"""Added to a side's difference for each pixel by which it moves otherwise than the line."""
_STRAINED = 2.0, 3.0
"""A line that is stretched or squeezed by so much has been caught on something else."""
_ADAPTING = 0.25
"""The share by which the profile of a node that shows becomes that of each new frame."""
_LOST_HOLD = 0.05
"""The share of its hold that a node keeps without its edge. Its neighbours then place it."""
_HOLD, _SHAPING = 0.15, 30
"""How hard a node holds its place against the drawn shape, which has 1, and for how many rounds."""


class Nodes(NamedTuple):
    """Where a key's lines are in a frame. All are float32 of (n, ...)."""

    places: Floats
    """x and y in the guides' pixels."""
    profiles: Floats
    """(n, length, 4): the guides' colours and the object's label, as lately seen."""
    held: Floats
    """0..1: how surely a node has its own edge."""
    shown: Floats
    """0 for a node that is hidden, to 1."""

    @property
    def points(self) -> Array:
        """(n,) complex64: the `places`."""
        return as_points(self.places)


def nodes_on_key(key: Key, lines: Lines) -> Nodes:
    points, light = lines.strands.points, np.zeros((1, 1), np.float32)
    picture = _picture(key.guides, key.labels, key.gain, light)
    profiles = _profiles(picture, points, lines.normals, _half(key))
    return Nodes(as_places(points), profiles, *np.ones((2, len(points)), np.float32))


def followed(
    before: Nodes | None,
    key: Key,
    lines: Lines,
    guides: Guides,
    patches: Patches,
    flow: Floats | None,
) -> Nodes:
    """The nodes in the frame of `guides`, which the `patches` have already reached.

    `flow` is forward, on the guides' grid. After a cut there is none, and no nodes `before`.
    """
    net, drawn, half = lines.strands, nodes_on_key(key, lines), _half(key)
    by_patches, native = _among_patches(patches, net)
    if before is None or flow is None:
        before = Nodes(as_places(by_patches), drawn.profiles, 0 * drawn.held, 0 * drawn.shown)
        flow = np.zeros((1, 1, 2), np.float32)
    labels = labels_of(guides.object_id, key.objects, shape_of(guides.colours))
    picture = _picture(guides, labels, key.gain, patches.light)
    normals = lines.normals * unit(turns(net, before.points))
    moves = as_points(read_at(flow, before.points[:, None] + normals[:, None] * (half * _SIDES)))

    starts = np.column_stack([by_patches, before.points[:, None] + moves, by_patches])
    is_back = native * (1 - before.held)
    wanted = _best_fit(lines, picture, starts, normals, (drawn, before), is_back)
    found = _profiles(picture, wanted, normals, half)
    misfits = np.minimum(_misfits(found, drawn.profiles), _misfits(found, before.profiles))
    trust = _fitting(net, misfits.min(axis=1)) + np.float32(0.01)
    step = net.spread((wanted - before.points) * trust, 4) / net.spread(trust, 4)

    # Where the patches have kept both sides, nothing that is joined to a line may drag it off.
    kept_normals = lines.normals * unit(turns(net, by_patches))
    found = _profiles(picture, by_patches, kept_normals, half)
    anchored = native * _fitting(net, 2 * _misfits(found, drawn.profiles).max(axis=1))
    wanted = before.points + step + (by_patches - before.points - step) * anchored
    points = _shaped(
        net, wanted, trust * (before.held + np.float32(_LOST_HOLD)) * np.float32(_HOLD) + anchored
    )

    turned = turns(net, points)
    found = _profiles(picture, points, lines.normals * unit(turned), half)
    slips = np.abs(moves - (points - before.points)[:, None])
    stretch = np.abs(np.log(np.abs(turned * usual_similarity(patches)) + np.float32(1e-3)))
    slack = ramp(stretch, *np.log(_STRAINED[::-1]))
    held = _holding(net, found, drawn, before, slips) * slack
    # Scraps of a line are more likely to be chance than the line.
    held *= ramp(net.spread(held, _POOLING), 0.3, 0.6)
    # What covers a line changes every third of its profile.
    misfits = np.minimum(_misfits(found, drawn.profiles), _misfits(found, before.profiles))
    covered = (net.spread(misfits.min(axis=1), _POOLING) > _COVERED) | (slack < 1)
    gaps = _gaps(net._replace(points=points), held < 0.95, covered, _LONGEST_GAP * len(labels))
    rate = np.float32(_ADAPTING) * held[:, None, None] ** 2
    return Nodes(
        as_places(points),
        before.profiles + (found - before.profiles) * rate,
        held,
        np.maximum(held, gaps),
    )


def suits(
    key: Key, lines: Lines, guides: Guides, light: Floats, nodes: Array, at: tuple[Array, Array]
) -> Array:
    """(n,), 0..1: whether copies of the `nodes` would be on edges like their own.

    `at` is their points and normals in the frame of `guides`.
    """
    labels = labels_of(guides.object_id, key.objects, shape_of(guides.colours))
    now = _thirds(_profiles(_picture(guides, labels, key.gain, light), *at, _half(key)))
    then = _thirds(nodes_on_key(key, lines).profiles)[nodes]
    apart = np.linalg.norm(now - then, axis=2).max(axis=1)
    contrast = np.linalg.norm(np.ptp(then, axis=1), axis=1)
    alike = ramp(apart / (contrast + _FAINT), 1.0, 0.6)
    return ramp(_edge_left(now, then), *_EDGE_LEFT) * alike


def _best_fit(
    lines: Lines,
    picture: Floats,
    starts: Array,
    normals: Array,
    known: tuple[Nodes, Nodes],
    is_back: Floats,
) -> Array:
    """(n,): where each node's profiles fit best, along the normals through its (n, 5) `starts`.

    Those are its place among the patches, the three that the motion gives, and the first again.
    In that order they are reversed along with the normal, so that neighbours can vote together.
    A node prefers the first if it `is_back`: it was hidden, and the patches have its place.
    """
    strips = _profiles(picture, starts, normals[:, None], known[0].profiles.shape[1] // 2 + _SLIDE)
    costs = _costs(strips, known[0].profiles, known[1].profiles)
    costs += np.float32(_SLIDE_COST) * np.abs(np.arange(-_SLIDE, _SLIDE + 1, dtype=np.float32))
    costs[:, [1, 3]] += _SIDE_COST
    costs[:, [0, 4]] += (_JUMP_COST * (1 - 2 * is_back))[:, None, None]
    first, second = lines.normals[lines.strands.links.T]
    costs = lines.strands.spread(costs, _POOLING, (first * second.conj()).real < 0)
    start, slide = np.divmod(costs.reshape(len(costs), -1).argmin(axis=1), 2 * _SLIDE + 1)
    return starts[np.arange(len(start)), start] + normals * (slide - _SLIDE).astype(np.float32)


def _holding(net: Net, found: Floats, drawn: Nodes, before: Nodes, slips: Floats) -> Floats:
    """(n,), 0..1: whether the `found` profiles are those of the lines.

    They are if any edge is still there, and both sides have the key's colours. An outline may have
    new ground on one side, if it showed before and moves with the other side. `slips` is (n, 3):
    how far it has moved otherwise than each third of its profile.
    """
    misfits = np.minimum(_misfits(found, drawn.profiles), _misfits(found, before.profiles))
    now, then = (_thirds(each) for each in (found, drawn.profiles))
    alike = _fitting(net, np.linalg.norm(now - then, axis=2).max(axis=1) / 2)
    outline = _fitting(net, (misfits + _SLIP_COST * slips)[:, ::2].min(axis=1))
    outline *= ramp(net.spread(before.shown, 4), 0.1, 0.4)
    fits = np.maximum(alike * _fitting(net, misfits.min(axis=1)), outline)
    return fits * ramp(net.spread(_edge_left(now, then), 4), *_EDGE_LEFT)


def _gaps(net: Net, lost: Array, covered: Array, longest: float) -> Array:
    """(n,) booleans: short runs of `lost` nodes between others, of which none is `covered`."""
    runs, count = net.runs(lost), len(lost)
    ends = net.links[lost[net.links].sum(axis=1) == 1].ravel()
    lengths = np.bincount(runs, net.at_nodes(np.abs(net.spans(net.points))) / 2, count)
    is_gap = (np.bincount(runs[ends], minlength=count) >= 2) & (lengths < longest)
    return lost & (is_gap & (np.bincount(runs, covered, count) == 0))[runs]


def _edge_left(now: Floats, then: Floats) -> Floats:
    """(n,), 0..1: what is left of the contrast between the `_thirds` of the key's profiles."""
    edge, drawn = (np.linalg.norm(np.ptp(each, axis=1), axis=1) for each in (now, then))
    return ((edge + _FAINT) / (np.minimum(drawn, _UNLIKE) + _FAINT)).clip(0, 1)


def _fitting(net: Net, misfit: Floats) -> Floats:
    return ramp(net.spread(misfit, 3), *_HIDDEN[::-1])


def turns(net: Net, points: Array) -> Array:
    """(n,) complex64: the scale and rotation of the net around each node, from the key."""
    drawn = net.spans(net.points)
    turned = net.spread(net.at_nodes(net.spans(points) * drawn.conj()), 6)
    return turned / np.maximum(net.spread(net.at_nodes(np.abs(drawn) ** 2), 6), np.float32(1e-6))


def _shaped(net: Net, wanted: Array, hold: Floats) -> Array:
    """(n,): points near those `wanted`, with the drawn shape's corners and no new ones."""
    points, detail = wanted, net.points - net.spread(net.points, 1)
    detail = detail * turns(net, wanted)
    for _ in range(_SHAPING):
        points = (net.spread(points, 1) + detail + hold * wanted) / (1 + hold)
    return points


def _among_patches(patches: Patches, net: Net) -> tuple[Array, Floats]:
    """(n,): where native patches have the paint around each node, and 0..1 for that under it."""
    grid = shape_of(patches.maps)
    sources = patches.maps[..., :2]
    x, y = np.rint(sources / PITCH).astype(np.intp).reshape(-1, 2).T
    cells = y.clip(0, grid[0] - 1) * grid[1] + x.clip(0, grid[1] - 1)
    weights = (ramp(patches.native, 0.5, 0.9) * ramp(patches.error, *_HIDDEN[::-1])).ravel()
    shifts = (pixel_grid(grid) * PITCH - sources).reshape(-1, 2).T
    total, *sums = (
        np.bincount(cells, weights * each, len(cells)).reshape(grid).astype(np.float32)
        for each in (1, *shifts)
    )
    means = np.dstack(sums) / np.maximum(total, np.float32(1e-6))[..., None]
    known, cells = total.clip(0, 1), net.points / PITCH
    shift = net.spread(as_points(read_at(push_pull_fill(means, known), cells)), 2)
    return net.points + shift, ramp(net.spread(read_at(known, cells), _POOLING), 0.6, 0.8)


def _half(key: Key) -> int:
    """From a node to the end of its profile, in the guides' pixels."""
    return 3 * max(int(_THIRD * len(key.labels)) | 1, _LEAST_THIRD) // 2


def _picture(guides: Guides, labels: Array, gain: float, light: Floats) -> Floats:
    """(height, width, 4) on the guides' grid: the colours in the key's light, and the labels."""
    gains = resize(np.exp(-light) * np.float32(gain), shape_of(labels))
    colours = [each * gains for each in cv2.split(guides.colours)]
    return cv2.merge([*colours, labels.astype(np.float32)])


def _profiles(picture: Floats, points: Array, normals: Array, half: int) -> Floats:
    """(*points.shape, 2 * half + 1, 4): samples that are a pixel apart along the `normals`."""
    steps = np.arange(-half, half + 1, dtype=np.float32)
    return read_at(picture, points[..., None] + normals[..., None] * steps)


def _thirds(values: Floats) -> Floats:
    """(n, 3, ...): the means on one side of each profile, in its middle and on the other side."""
    count, length, *rest = values.shape
    thirds = values.reshape(count, 3, length // 3, *rest)
    return np.einsum("ijk...->ij...", thirds) * np.float32(3 / length)


def _misfits(found: Floats, profiles: Floats) -> Floats:
    """(n, 3): the mean difference in each third."""
    apart = found - profiles
    return _thirds(np.minimum(np.sqrt(np.einsum("ijk,ijk->ij", apart, apart)), _UNLIKE))


@kernel
def _costs(strips: Array, drawn: Array, lately: Array) -> Array:
    """(n, starts, slides): the mean difference of each part of `strips` from both profiles."""
    count, starts, length = strips.shape[0], strips.shape[1], drawn.shape[1]
    costs = np.empty((count, starts, 2 * _SLIDE + 1), np.float32)
    for node in range(count):
        for start in range(starts):
            for slide in range(2 * _SLIDE + 1):
                total = f32(0)
                for point in range(length):
                    first = second = f32(0)
                    for channel in range(4):
                        found = strips[node, start, slide + point, channel]
                        first += (found - drawn[node, point, channel]) ** 2
                        second += (found - lately[node, point, channel]) ** 2
                    total += min(np.sqrt(first), f32(_UNLIKE)) + min(np.sqrt(second), f32(_UNLIKE))
                costs[node, start, slide] = total / f32(2 * length)
    return costs
