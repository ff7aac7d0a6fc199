"""Find and carry the marks of a package's style, and have it paint them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.errors import FlowbrushError
from flowbrush.marks.fields.directions import align_particles
from flowbrush.marks.fields.sizes import size_factors, size_weight, sized_name
from flowbrush.marks.finishing.parts import Coat, Parts
from flowbrush.marks.guidance import Guidance, Reach
from flowbrush.marks.palette.colouring import in_one_pigment
from flowbrush.marks.placement.deformation import mesh_name
from flowbrush.marks.placement.particle_record import joined
from flowbrush.marks.placement.particles import TimeStep, advance, inherit, sample, traits_name
from flowbrush.marks.textures.grain import track_grain
from flowbrush.marks.textures.paper import Paper
from flowbrush.marks.window_mean import leeway_name
from flowbrush.media.filters import blur, reduced_shape, resize
from flowbrush.media.frame import Frame
from flowbrush.styles.own import sheet
from flowbrush.styles.own.stamping import lots_of, stamped
from flowbrush.styles.style import FOR_PAINT, Marks, Method, Neighbour

_SET = "marks"
_COLOUR, _SHARE, _TRAITS = slice(3), 3, 4
"""A mark's traits. The share is that of its size in the size mask."""
_EASING, _TURNING, _LEEWAY = 0.5, 0.2, 0.1
_CLOSEST = 2.0
"""In pixels. Closer marks could not be told apart, and would be very many."""
_PIGMENT_STREAM = -2


@dataclass(frozen=True)
class Features:
    guidance: Guidance
    colours: list[Floats]
    """For each size of mark: the picture, averaged over about one of them."""
    directions: Floats | None
    picture: Floats = field(metadata=FOR_PAINT)
    depth: Floats | None = field(metadata=FOR_PAINT)
    normal: Floats | None = field(metadata=FOR_PAINT)
    object_id: Array | None = field(metadata=FOR_PAINT)


def method_of(
    name: str, own_paint: Callable[[sheet.Sheet, Any], Any], follows_form: bool
) -> Method:
    return Method(partial(analyse, follows_form), track, partial(paint, name, own_paint))


def analyse(follows_form: bool, frame: Frame, params: Any) -> Features:
    guidance = Guidance.of(frame, paper=Paper(params.paper_color))
    picture, directions = guidance.colours(frame), None
    colours = [
        blur(resize(picture, reduced_shape(frame.shape, round(spacing / 3))), 0.8)
        for spacing in _spacings(guidance, params).values()
    ]
    if follows_form:
        edges = guidance.along(guidance.quietened(picture), 45, normal=frame["normal"])
        directions = edges.directions(Reach(8), Reach(40, weight=2))[0]
    passes = frame["depth"], frame["normal"], frame["object_id"]
    return Features(guidance, colours, directions, picture, *passes)


def track(marks: Marks, features: Features, timestep: TimeStep, params: Any) -> Marks:
    """One set of particles for each size, and one for the paper."""
    guidance, shape = features.guidance, timestep.shape
    moved = track_grain(marks, "paper", timestep, guidance.paper_spacing)
    sets = zip(_spacings(guidance, params).items(), features.colours, strict=True)
    for (factor, spacing), colours in sets:
        name = sized_name(_SET, factor)
        particles = advance(marks.get(name), timestep, spacing, name)
        if features.directions is not None:
            align_particles(particles, features.directions, shape, _TURNING)
        sizes = None if guidance.size_mask is None else sample(guidance.size_mask, particles, shape)
        wanted = np.empty((len(particles), _TRAITS), np.float32)
        wanted[:, _COLOUR], wanted[:, _SHARE] = (
            _under(colours, particles, shape),
            size_weight(factor, sizes),
        )
        traits = inherit(marks.get(traits_name(name)), particles, _TRAITS)
        traits += (wanted - traits) * np.float32(_EASING)
        traits = np.where(particles["age"][:, None] > 0, traits, wanted)
        leeway = np.full(_TRAITS, _LEEWAY, np.float32)
        moved |= {name: particles, traits_name(name): traits, leeway_name(name): leeway}
    return moved


def paint(
    name: str,
    own_paint: Callable[[sheet.Sheet, Any], Any],
    marks: Marks,
    features: Features,
    params: Any,
    ahead: Sequence[Neighbour],
) -> Parts:
    guidance, owners = features.guidance, features.object_id
    paper = marks["paper"], guidance.paper_spacing
    ground = guidance.ground(*paper, object_id=owners, meshes=marks[mesh_name("paper")])
    shown = _shown(marks, guidance, params)
    stamp = partial(stamped, shown, guidance.shape, owners, guidance.materials.brush)
    planes: Any = map(_read_only, (features.picture, features.depth, features.normal, ground.tooth))
    picture, depth, normal, tooth = planes
    painted = own_paint(
        sheet.Sheet(picture, depth, normal, tooth, guidance.unit, shown, stamp), params
    )
    if np.shape(painted) != (*guidance.shape, 4) or np.asarray(painted).dtype.kind != "f":
        raise FlowbrushError(
            f"The style {name} has painted something else than {(*guidance.shape, 4)} floats; "
            "tell its author."
        )
    if not np.isfinite(painted).all():
        raise FlowbrushError(f"The style {name} has painted invalid numbers; tell its author.")
    painted = np.asarray(painted, np.float32).clip(0, 1)
    coat = Coat(cv2.cvtColor(painted, cv2.COLOR_RGBA2RGB), cv2.extractChannel(painted, 3))
    return Parts(coat, paper=ground.colour)


def _shown(marks: Marks, guidance: Guidance, params: Any) -> sheet.Marks:
    """The largest first, and those of one size by their keys, so that none jumps over another."""
    sets = []
    for factor, spacing in _spacings(guidance, params).items():
        name = sized_name(_SET, factor)
        particles, traits = marks[name], marks[traits_name(name)]
        order = np.argsort(particles["key"], kind="stable")
        order = order[(particles["presence"] * traits[:, _SHARE])[order] > 0.01]
        sets.append((particles.take(order), traits[order], np.full(len(order), spacing, "f4")))
    particles = joined(*(each[0] for each in sets))
    traits, sizes = (np.concatenate([each[part] for each in sets]) for part in (1, 2))
    lots = lots_of(particles, _PIGMENT_STREAM)
    colours = in_one_pigment(traits[:, _COLOUR], lots, guidance.materials)
    # Where two sizes meet, each has half the share, but both must still cover the paper.
    opacity = particles["presence"] * np.minimum(2 * traits[:, _SHARE], 1)
    x, y, angle = (particles[each].copy() for each in ("x", "y", "angle"))
    return sheet.Marks(x, y, sizes, angle, colours, opacity, particles)


def _spacings(guidance: Guidance, params: Any) -> dict[float, float]:
    """In pixels, by the factor of each size."""
    factors = size_factors(guidance.size_mask)
    return {each: max(params.spacing * guidance.unit * each, _CLOSEST) for each in factors}


def _under(colours: Floats, particles: Array, shape: tuple[int, int]) -> Floats:
    """(n, 3), interpolated: a nearest value would jump as a mark moves over the coarse grid."""
    rows, columns = (
        ((particles[axis] + 0.5) * (side / whole) - 0.5).clip(0, side - 1)
        for axis, side, whole in zip("yx", colours.shape, shape, strict=False)
    )
    # OpenCV takes maps of under 32,767 columns.
    maps = [np.resize(each, (len(each) // 1024 + 1, 1024)) for each in (columns, rows)]
    return cv2.remap(colours, *maps, cv2.INTER_LINEAR).reshape(-1, 3)[: len(particles)]


def _read_only(array: Array | None) -> Array | None:
    if array is not None:
        array = array.view()
        array.flags.writeable = False
    return array
