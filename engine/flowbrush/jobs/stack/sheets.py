"""A layer's picture as a sheet, with how much of each pixel it takes, and sheets laid in turn."""

import functools
from collections.abc import Sequence
from typing import TypeAlias

import cv2
import numpy as np

from flowbrush.arrays import Array, Floats
from flowbrush.jobs.pipeline.drawing import Result
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.kernels import Lane, in_lane, parallel_kernel
from flowbrush.kernels.vector_interpolation import load_colours, store_colours
from flowbrush.kernels.vectors import WIDTH, load
from flowbrush.media.filters import rgb_of
from flowbrush.media.frame import Frame
from flowbrush.media.mattes import extended, filled, solid_in
from flowbrush.media.planes import of_layer
from flowbrush.media.scaling import resampled
from flowbrush.styles.registry import find_style

Sheet: TypeAlias = dict[str, Floats]
"""Pictures of one size, all of which a hold moves together.

`colour` is straight RGB. `alpha` is what the sheet adds to a pixel, and `hides` the share of the
picture below that it takes away; they differ only where the source is transparent. With `through`,
the picture below is multiplied by that and added to the colour. Any others are parts.
"""
NEARER = 0.95
"""A thing is in front of another if its depth is less than this share of the other's."""
_TINY = np.float32(1e-6)


def sheets_of(job: Job, frame: Frame, results: Sequence[Result]) -> list[Sheet]:
    """The ground, and then each layer's sheet."""
    sheets = [_sheet(job, place, frame, result) for place, result in enumerate(results)]
    # A pixel that two layers share is half the one's and half the other's. Laid one after the
    # other they would leave a quarter bare, so the lower takes all that the upper does not claim.
    unclaimed: Floats | None = None
    for place, sheet in reversed(list(enumerate(sheets))):
        layer = job.layers[place]
        share = opacity = layer.value_at("opacity", frame.number)
        if unclaimed is not None:
            share = opacity / np.maximum(np.maximum(unclaimed, sheet["hides"]), _TINY)
        sheet["alpha"], sheet["hides"] = sheet["alpha"] * share, sheet["hides"] * share
        if place and layer.is_opaque and (claim := claim_of(frame, place)) is not None:
            unclaimed = (1 if unclaimed is None else unclaimed) - claim * opacity
    return [_ground(job, frame), *sheets]


def claim_of(frame: Frame, place: int) -> Floats | None:
    """The share of what each pixel shows that is a layer's, before any overhang. None for all."""
    cover, mask = (frame[of_layer(name, place)] for name in ("cover", "mask"))
    if cover is None:
        return mask
    share = cover if frame.alpha is None else np.minimum(cover / np.maximum(frame.alpha, _TINY), 1)
    return share if mask is None else share * mask


def laid(layers: Sequence[Layer], sheets: Sequence[Sheet]) -> tuple[Floats, Floats, list[Sheet]]:
    """The straight colours and the alpha of all the sheets, and each as it was mixed in.

    Those have no `through`, and their `alpha` is the factor of that mix.
    """
    picture, alpha, mixed = sheets[0]["colour"], sheets[0]["alpha"], []
    for layer, sheet in zip(layers, sheets[1:], strict=True):
        colour, added, hidden = sheet["colour"], sheet["alpha"], sheet["hides"] * alpha
        if layer.blend == "multiply":
            colour, added = _glazed(picture, 0, colour, added, hidden)
        elif "through" in sheet:
            colour, added = _glazed(picture, colour, sheet["through"], added, hidden)
        alpha = np.minimum(alpha - hidden + added, 1)
        factor = np.minimum(added / np.maximum(alpha, _TINY), 1)
        picture = _mixed(picture, colour, factor)
        mixed.append(
            sheet | {"alpha": factor} | ({"colour": colour} if layer.blend == "over" else {})
        )
    return picture.clip(0, 1), alpha, mixed


def _mixed(below: Floats, colour: Floats, factor: Floats) -> Floats:
    picture = np.empty(below.shape, np.float32)
    _mix(picture, *(np.ascontiguousarray(each, np.float32) for each in (below, colour, factor)))
    return picture


@parallel_kernel
def _mix(lane: Lane, picture: Array, below: Array, colour: Array, factor: Array) -> None:
    """Fill `picture` with `below`, moved towards `colour` by the (height, width) `factor`."""
    height, width = factor.shape
    for y in in_lane(lane, height):
        end = (y + 1) * width
        for at in range(y * width, end, WIDTH):
            (r, g, b), over = load_colours(below, at, end), load_colours(colour, at, end)
            share = load(factor, at, end)
            mixed = r + share * (over[0] - r), g + share * (over[1] - g), b + share * (over[2] - b)
            store_colours(picture, at, end, mixed)


def _glazed(
    below: Floats, colour: Array | int, through: Floats, alpha: Floats, hidden: Floats
) -> tuple[Floats, Floats]:
    """A see-through sheet as an opaque one. On nothing, it looks as it would on white."""
    on_below = through * below
    on_below += colour
    if not (alpha > hidden).any():
        return on_below, hidden
    beyond, least = np.maximum(alpha - hidden, 0), functools.reduce(np.minimum, cv2.split(through))
    added = hidden + beyond * (1 - least)
    summed = rgb_of(hidden) * on_below + rgb_of(beyond) * (colour + through - rgb_of(least))
    return summed / rgb_of(np.maximum(added, _TINY)), added


def _ground(job: Job, frame: Frame) -> Sheet:
    ones = np.ones(frame.shape, np.float32)
    if (over := frame["over"]) is not None:
        over = resampled(over, frame.whole_shape)
        if frame.surround is not None:
            top, left = len(frame.surround.top), frame.surround.left.shape[1]
            over = over[top : top + frame.shape[0], left : left + frame.shape[1]]
        return {"colour": over[..., :3].copy(), "alpha": over[..., 3].copy()}
    if leaves_out_source(job):
        return {"colour": np.zeros_like(frame.rgb), "alpha": 0 * ones}
    return {"colour": frame.rgb, "alpha": ones if frame.alpha is None else frame.alpha}


def leaves_out_source(job: Job) -> bool:
    limited = (layer for layer in job.layers if layer.mask or layer.is_limited)
    is_clear = job.layers[0].params().ground_of_layer() == "nothing"
    return is_clear or any(layer.mask_as == "alpha" for layer in limited)


def _sheet(job: Job, place: int, frame: Frame, result: Result) -> Sheet:
    layer, ones = job.layers[place], np.ones(frame.shape, np.float32)
    whole, claim = ones if frame.alpha is None else frame.alpha, claim_of(frame, place)
    alpha, is_keyed = ones if result.alpha is None else result.alpha, find_style(layer.style).keyed
    if claim is not None and layer.is_limited:
        sharp = claim * whole
        alpha = sharp if is_keyed else sharp + _overhang(frame, alpha, sharp)
    if job.over:
        hides = alpha
    else:
        hides = ones if claim is None else alpha / np.maximum(np.maximum(whole, alpha), _TINY)
    sheet = {**result.parts, "colour": result.rgb, "alpha": alpha, "hides": hides}
    if job.parts and layer.has_focus:
        focus = frame[of_layer("focus", place)]
        sheet["focus"] = rgb_of(ones / 2 if focus is None else focus)
    if layer.lies_on == "layers" and layer.blend == "over":
        sheet.pop("paper", None)
    elif layer.lies_on != "paper" or is_keyed:
        ground = np.ones_like(frame.rgb) if layer.lies_on == "layers" else filled(frame)
        sheet["colour"] = result.rgb + sheet.pop("through", 0) * ground
        sheet |= {"paper": ground} if "paper" in sheet else {}
    return sheet


def _overhang(frame: Frame, painted: Floats, sharp: Floats) -> Floats:
    """How far the marks reach beyond the outline, where nothing nearer hides them.

    Marks that fall short of the outline would bare the source, so that is never given up.
    """
    beyond = np.maximum(painted - sharp, 0)
    if beyond.max() < 1 / 512:
        return beyond
    # A mark that does not hang together with the outline would be a fleck.
    _, pieces = cv2.connectedComponents((np.maximum(painted, sharp) > 0.4).view(np.uint8))
    flecks = (pieces > 0) & ~np.isin(pieces, np.unique(pieces[sharp > 0.1]))
    beyond *= cv2.dilate(flecks.view(np.uint8), np.ones((3, 3), np.uint8)) == 0
    if (depth := frame["depth"]) is None:
        return beyond
    depth = without_specks(depth)
    return beyond * (depth >= NEARER * extended(depth, solid_in(sharp)))


def without_specks(depth: Floats) -> Floats:
    """A blurred render takes each pixel's depth from one random sample."""
    return cv2.medianBlur(depth, 5)
