"""A palette's pigments, from its words, its swatches or its picture."""

import functools
from pathlib import Path

import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.filters import reduced_shape, resize_nearest
from flowbrush.media.naming.palettes import MOST_COLOURS, listed_colours, names_a_file
from flowbrush.media.naming.sequences import SWATCH_SUFFIXES
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.swatches import read_swatches
from flowbrush.system.file_versions import version_of

Pigments = tuple[tuple[float, ...], ...]
"""Display RGB in 0..1."""

_FROM_A_PICTURE, _MOST_SWATCHES = 7, 32
_SMALLEST_SWATCH, _FLAT = 0.004, 0.85
"""A swatch's least share of a picture, and the share that all of them take in a chart."""
_ROUNDS = 12


def pigments_of(palette: str) -> Pigments:
    """Refuses a palette that cannot serve."""
    return _pigments(palette, version_of(palette) if names_a_file(palette) else None)


@functools.lru_cache(maxsize=16)
def _pigments(palette: str, version: object) -> Pigments:
    if version is None:
        colours = listed_colours(palette)
    elif Path(palette).suffix.lower() in SWATCH_SUFFIXES:
        colours = read_swatches(Path(palette))
    else:
        frame = read_frame(Path(palette), 1, View(), passes=())
        grid = reduced_shape(frame.shape, (frame.rgb.size / 3) ** 0.5 / 160)
        pixels = resize_nearest(frame.rgb, grid).reshape(-1, 3)
        if frame.alpha is not None:
            pixels = pixels[resize_nearest(frame.alpha, grid).ravel() > 0.5]
        colours = list(map(tuple, _main_colours(pixels).tolist())) if len(pixels) else []
    # The order of the colours decides nothing.
    found = tuple(sorted(set(colours)))
    if not 0 < len(found) <= MOST_COLOURS:
        raise FlowbrushError(
            f"The palette {palette} has {len(found)} colours; give from 1 to {MOST_COLOURS}."
        )
    return found


def _main_colours(pixels: Floats) -> Floats:
    """A chart's swatches as they are. Of a painting, the purer colours of its k-means clusters."""
    flat, counts = np.unique(np.rint(pixels * 255), axis=0, return_counts=True)
    is_swatch = counts > _SMALLEST_SWATCH * len(pixels)
    if is_swatch.sum() <= _MOST_SWATCHES and counts[is_swatch].sum() > _FLAT * len(pixels):
        return flat[is_swatch] / 255
    # Hue tells pigments apart more than lightness does.
    light = pixels.mean(axis=1, keepdims=True)
    places = pixels - np.float32(0.65) * light
    centres = np.median(places, axis=0)[None]
    for step in range(_FROM_A_PICTURE + _ROUNDS):
        distances = np.square(places[:, None] - centres).sum(axis=2)
        owners = np.unique(distances.argmin(axis=1), return_inverse=True)[1]
        centres = np.array([places[owners == each].mean(axis=0) for each in np.unique(owners)])
        if step < _FROM_A_PICTURE - 1:
            # The next starts far from all others, but not at a stray speck.
            far = np.argsort(distances.min(axis=1), kind="stable")[int(0.99 * len(places))]
            centres = np.vstack([centres, places[far]])
    purity = np.ptp(pixels, axis=1)
    clusters = (owners == each for each in np.unique(owners))
    return np.array(
        [pixels[own & (purity >= np.median(purity[own]))].mean(axis=0) for own in clusters]
    )
