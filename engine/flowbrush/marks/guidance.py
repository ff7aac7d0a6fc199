"""The one record through which size, direction, colour and paper reach a style.

A style makes it in `analyse`, keeps it in its features, and asks it instead of the frame.
"""

import math
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats, Shape, shape_of
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.analysis.focus import neglect_of
from flowbrush.marks.analysis.tone import auto_exposure, within_unit
from flowbrush.marks.fields.directions import (
    NORMAL_WEIGHTS,
    constant_direction,
    direction_votes,
    overruled,
    with_fallback,
)
from flowbrush.marks.fields.sizes import LARGEST
from flowbrush.marks.placement.deformation import RIGID, mesh_name
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.marks.placement.surfaces import relative_depth
from flowbrush.marks.textures.grain import MIN_SPACING, track_grain
from flowbrush.marks.textures.paper import Ground, Paper, paint_ground
from flowbrush.media.filters import LUMA, blur, reduced_shape, resize, resize_nearest, rgb_of
from flowbrush.media.frame import Frame
from flowbrush.media.materials import Materials
from flowbrush.media.mattes import filled
from flowbrush.motion.warping import magnitude

PLAIN_PAPER = Paper()
_NEAR_FADING, _FAR_FADING = 0.15, 0.5


class Reach(NamedTuple):
    """How far an edge turns the marks."""

    sigma: float
    """In pixels of a 1080-high picture."""
    weight: float = 1.0
    """Multiplies the edges' confidence: with more, fainter or less orderly ones are followed."""


@dataclass(frozen=True)
class Guidance:
    shape: Shape
    """The frame's."""
    unit: float
    """`Frame.unit`."""
    size_mask: Floats | None
    """(height, width), for the functions of `fields.sizes`. None if all marks have the set size."""
    saturation: float
    paper: Paper
    emphasis: Floats | None = None
    """As the frame's, on a coarser grid. None without a focus."""
    fading: Floats | None = None
    """On that grid, from 0 to 1: how far a medium on paper leaves the picture undrawn."""
    votes: Floats | None = None
    """The picture's `direction_votes`. None for a style whose marks have no direction."""
    fallback: Floats | None = None
    """Where the picture shows no direction: a field on the votes' grid, or (2,) for all of it."""
    given: Floats | None = None
    """The frame's plane `direction`, on a coarser grid."""
    materials: Materials = field(default_factory=Materials)
    """A farm may track on another machine, so only `analyse` and `paint` read their files."""

    @classmethod
    def of(cls, frame: Frame, *, saturation: float = 1.0, paper: Paper = PLAIN_PAPER) -> Self:
        sizes, emphasis, fading = frame["size_mask"], frame["emphasis"], None
        if emphasis is not None:
            grown = cv2.exp((ramp(emphasis, 0, -0.7) - 1) * np.float32(math.log(LARGEST)))
            sizes = grown if sizes is None else sizes * grown
            emphasis = resize(emphasis, reduced_shape(frame.shape, 2 * frame.unit))
            fading = _fading(emphasis, frame["depth"])
        paper = paper.scanned(frame.materials.paper)
        known = frame.shape, frame.unit, sizes, saturation, paper, emphasis, fading
        if (given := frame["direction"]) is not None:
            given = resize(given, reduced_shape(frame.shape, round(6 * frame.unit)))
        return cls(*known, given=given, materials=frame.materials)

    @property
    def enlargement(self) -> float:
        """By how much the style's sizes are larger than those that are set."""
        return 1.0 if self.emphasis is None else LARGEST

    def care(self, grid: Shape, least: float, most: float = 1.0) -> Floats | np.float32:
        """A factor on `grid`: 1 without a focus, `most` on the subject, and `least` off it."""
        if self.emphasis is None:
            return np.float32(1)
        off, on = neglect_of(self.emphasis), np.maximum(self.emphasis, 0)
        return resize(cv2.addWeighted(off, least - 1, on, most - 1, 1), grid)

    def care_at(self, marks: Array, least: float) -> Floats:
        """(n, 1): `care` for whole marks, by their x and y. It changes slowly as they move."""
        if self.emphasis is None:
            return np.ones((len(marks), 1), np.float32)
        grid = shape_of(self.emphasis)
        care = resize(np.asarray(self.care(reduced_shape(self.shape, 24 * self.unit), least)), grid)
        rows, columns = (
            (marks[name] * (side / whole)).astype(np.intp).clip(0, side - 1)
            for name, side, whole in zip("yx", grid, self.shape, strict=True)
        )
        return care[rows, columns, None]

    def quietened(self, picture: Floats) -> Floats:
        """Colours on any grid, with less contrast out of focus, so that fewer edges are found."""
        if self.emphasis is None:
            return picture
        care = np.asarray(self.care(shape_of(picture), 0.1))
        lost = cv2.merge([(1 - care) * np.float32(mean) for mean in cv2.mean(picture)[:3]])
        return picture * rgb_of(care) + lost

    def faded(self, rgb: Floats) -> Floats:
        """Colours on any grid, gone towards white where a drawing leaves its paper bare."""
        if self.fading is None:
            return rgb
        fading = resize(self.fading, shape_of(rgb))
        return cv2.blendLinear(np.ones_like(rgb), rgb, fading, 1 - fading)

    def unit_on(self, plane: Array) -> float:
        """The pixels of a reduced `plane` to one of a 1080-high picture."""
        return self.unit * len(plane) / self.shape[0]

    def size_on(self, grid: Shape) -> Floats | None:
        """The size mask on another grid."""
        return None if self.size_mask is None else resize(self.size_mask, grid)

    def guided_on(self, grid: Shape) -> Floats | None:
        """From 0 to 1: how far the artist has given the direction. None without any."""
        return None if self.given is None else resize(magnitude(self.given), grid)

    def colours(self, frame: Frame) -> Floats:
        """(height, width, 3) in 0..1: the colours that marks are made from.

        Transparent areas are filled from the visible colours around them.
        """
        return self._saturated(filled(frame))

    def exposed_colours(self, frame: Frame, grid: Shape) -> Floats:
        """(*grid, 3): the colours for a medium that darkens a light ground, by `auto_exposure`."""
        if grid != frame.shape:
            alpha = None if frame.alpha is None else resize(frame.alpha, grid)
            frame = Frame(frame.number, resize(filled(frame), grid), alpha, edges=frame.edges)
            frame = frame.having(emphasis=self.emphasis)
        if self.saturation != 1:
            frame = replace(frame, rgb=self._saturated(frame.rgb))
        return self.faded(auto_exposure(frame))

    def _saturated(self, rgb: Floats) -> Floats:
        if self.saturation == 1:
            return within_unit(np.array(rgb, np.float32, order="C"))
        luma = np.tile(LUMA, (3, 1))
        return within_unit(cv2.transform(rgb, luma + (np.eye(3) - luma) * self.saturation))

    def along(
        self,
        picture: Floats,
        angle: float,
        *,
        faintest: float = 0.002,
        normal: Floats | None = None,
    ) -> Self:
        """With directions: along the edges of `picture`, which has any size and channels.

        Where it has none, marks follow the form that a `normal` pass shows, or else run at `angle`
        degrees anticlockwise from horizontal. `faintest` is as in `direction_votes`.
        """
        votes = direction_votes(picture, self.unit_on(picture), faintest)
        fallback = constant_direction(-math.radians(angle))
        if normal is not None:
            normal = blur(normal * NORMAL_WEIGHTS, 2 * self.unit)
            form = direction_votes(normal, self.unit, faintest=0.0006)
            form = resize(blur(form, 8 * self.unit_on(form)), shape_of(votes))
            fallback = with_fallback(form, fallback)
        return replace(self, votes=votes, fallback=fallback)

    def directions(self, *reaches: Reach) -> list[Floats]:
        """A direction field on the votes' grid for each of `reaches`, which run from near to far.

        Each blurs the votes further. A field follows the next one where it has no confidence. The
        artist's directions overrule them all.
        """
        assert self.votes is not None and self.fallback is not None
        pooled, fields = [self.votes], [self.fallback]
        for reach in reaches:
            pooled.append(blur(pooled[-1], reach.sigma * self.unit_on(self.votes)))
        for reach in reversed(reaches):
            fields.insert(0, with_fallback(pooled.pop() * np.float32(reach.weight), fields[0]))
        if self.given is None:
            return fields[:-1]
        return [overruled(each, resize(self.given, shape_of(each))) for each in fields[:-1]]

    def ground(
        self,
        particles: Array,
        spacing: float,
        *,
        object_id: Array | None = None,
        meshes: Floats = RIGID,
    ) -> Ground:
        """The paper, which moves with the style's `particles`. See `paint_grain` for the rest."""
        more = {"object_id": object_id, "meshes": meshes}
        return paint_ground(self.paper, self.unit, particles, spacing, self.shape, **more)

    def track_scan(self, marks: dict[str, Array], timestep: TimeStep) -> dict[str, Array]:
        """For a style whose own paper is smooth: the marks that carry a scan, if there is one."""
        return track_grain(marks, "paper", timestep, self.paper_spacing) if self.paper.scan else {}

    def scanned_ground(self, marks: dict[str, Array], object_id: Array | None) -> Ground | None:
        """From the marks of `track_scan`."""
        if not self.paper.scan:
            return None
        meshes = marks[mesh_name("paper")]
        return self.ground(marks["paper"], self.paper_spacing, object_id=object_id, meshes=meshes)

    @property
    def paper_spacing(self) -> float:
        """In pixels, between particles that carry nothing but the paper."""
        return max(36 * self.unit, MIN_SPACING)


def _fading(emphasis: Floats, depth: Floats | None) -> Floats:
    """Far things fade most. Without depth, all count as midway."""
    far: Floats | float = 0.5
    if depth is not None:
        far = blur(ramp(relative_depth(resize_nearest(depth, shape_of(emphasis))), -0.7, 1.0), 0.7)
    return neglect_of(emphasis) * np.float32(_NEAR_FADING + (_FAR_FADING - _NEAR_FADING) * far)
