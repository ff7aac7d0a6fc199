"""The Python interface: arrays in, arrays out."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowbrush.arrays import Array
from flowbrush.errors import UsageError
from flowbrush.jobs.running.linking import link_frames
from flowbrush.jobs.running.runner import Result, draw
from flowbrush.jobs.spec.job import BARS, HOLD, MOTION_QUALITY, SCALE
from flowbrush.media.bar_finding import find_bars, inside_first_bars, samples_of
from flowbrush.media.bars import inside_bars
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.reading.cleaning import finite
from flowbrush.styles.registry import find_style


def stylize(
    image: ArrayLike,
    style: str,
    *,
    preset: str | None = None,
    scale: float = 1.0,
    bars: str = BARS.default,
    **settings: Any,
) -> Array:
    """Redraw one picture.

    Args:
        image: Display (sRGB) values of shape (height, width) or (height, width, channels): grey,
            grey and alpha, RGB or RGBA, with straight alpha. uint8, uint16, or floats in 0..1.
        style: A name from `flowbrush styles`.
        preset: One of the style's presets.
        scale: The result's size relative to the image's. Marks are drawn sharp at that size.
        bars: `keep` leaves the black bars of a letterbox or pillarbox as they are; `draw` does not.
        **settings: Any of the style's settings, `seed` among them. They override the preset.

    Returns:
        RGB, or RGBA with the image's alpha, in the image's dtype.

    Raises:
        UsageError: For an unknown name, a value out of range or an array that is no picture.
    """
    return next(stylize_shot([image], style, preset=preset, scale=scale, bars=bars, **settings))


def stylize_shot(
    frames: Iterable[ArrayLike],
    style: str,
    *,
    preset: str | None = None,
    hold: int = 1,
    scale: float = 1.0,
    motion_quality: str = MOTION_QUALITY.default,
    bars: str = BARS.default,
    **settings: Any,
) -> Iterator[Array]:
    """Redraw a shot, with marks that follow its estimated motion.

    `frames` are pictures of one size, as for `stylize`. They are read as results are asked for,
    so a shot need not fit in memory. Each drawing is repeated for `hold` frames. Results have the
    dtype of the first frame. `motion_quality` is `normal`, or `fine`, which takes longer.

    Black bars are found from a few frames of a list or an array, and from the first frame of any
    other iterable that is not nearly black.
    """
    chosen = find_style(style)
    params = chosen.resolve(preset, settings)
    params.files()
    hold, scale = HOLD.parse(hold), SCALE.parse(scale)
    quality, bars = MOTION_QUALITY.parse(motion_quality), BARS.parse(bars)
    dtypes: list[np.dtype] = []

    def read() -> Iterator[Frame]:
        for number, image in enumerate(frames, 1):
            pixels = _as_pixels(image)
            dtypes[:] = dtypes or [pixels.dtype]
            yield _as_frame(number, pixels)

    pictures = _inside_bars(read(), frames) if bars == "keep" else read()
    linked = link_frames(pictures, "auto", params, scale, hold, quality=quality)
    results = draw(linked, chosen.load(params), params, hold)
    return (_as_array(result, dtypes[0]) for result in results)


def _inside_bars(frames: Iterator[Frame], images: Any) -> Iterator[Frame]:
    """`frames` are `images` as they are read."""
    if not isinstance(images, Sequence | np.ndarray):
        yield from inside_first_bars(frames)
    elif chosen := [_as_pixels(image) for image in samples_of(images)]:
        # A frame of another size is refused when it is reached.
        shape = chosen[0].shape[:2]
        bars = find_bars(_as_frame(0, pixels) for pixels in chosen if pixels.shape[:2] == shape)
        yield from (inside_bars(frame, bars if frame.shape == shape else None) for frame in frames)


def _as_pixels(image: ArrayLike) -> Array:
    try:
        return np.asarray(image)
    except ValueError:
        raise UsageError("A picture cannot have rows of unequal length; give an array.") from None


def _as_frame(number: int, pixels: Array) -> Frame:
    if pixels.dtype.kind != "f" and pixels.dtype.name not in ("uint8", "uint16"):
        raise UsageError(f"A picture cannot be {pixels.dtype}; give uint8, uint16 or floats.")
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or pixels.shape[2] > 4 or pixels.size == 0:
        raise UsageError(
            f"A picture cannot have the shape {pixels.shape}; "
            "give (height, width) or (height, width, 1 to 4 channels)."
        )
    pixels, channels = finite(pixels), pixels.shape[2]
    rgb = pixels[..., :3] if channels >= 3 else pixels[..., :1].repeat(3, axis=2)
    alpha = unit_floats(pixels[..., -1]) if channels in (2, 4) else None
    return Frame(number, unit_floats(rgb), alpha)


def _as_array(result: Result, dtype: np.dtype) -> Array:
    planes = [result.rgb] if result.alpha is None else [result.rgb, result.alpha]
    return quantize(np.dstack(planes), dtype)
