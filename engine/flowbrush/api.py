"""The Python interface: arrays in, arrays out."""

import functools
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from flowbrush.arrays import Array, shape_of
from flowbrush.errors import UsageError
from flowbrush.jobs.running.keys import as_paint, check_proportions
from flowbrush.jobs.running.linking import link_frames
from flowbrush.jobs.running.runner import Result, draw
from flowbrush.jobs.running.spool import Spool
from flowbrush.jobs.running.sweeps import KeyedShot, Sweeper
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.jobs.spec.stretches import stretches_of
from flowbrush.media.bar_finding import find_bars, inside_first_bars, samples_of
from flowbrush.media.bars import inside_bars
from flowbrush.media.frame import Edges, Frame, quantize, unit_floats
from flowbrush.media.mattes import with_edges
from flowbrush.media.reading.cleaning import finite
from flowbrush.media.reading.integrity import LONGEST_SIDE, check_memory
from flowbrush.media.scaling import scaled_shape
from flowbrush.styles.registry import find_style


def stylize(
    image: ArrayLike,
    style: str,
    *,
    preset: str | None = None,
    scale: float = 1.0,
    bars: str = OPTIONS["bars"].default,
    edge: str = OPTIONS["edge"].default,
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
        edge: `sharp` keeps the image's alpha; `painted` lets the marks draw its borders.
        **settings: Any of the style's settings, `seed` among them. They override the preset.

    Returns:
        RGB, or RGBA if the image has alpha, in the image's dtype.

    Raises:
        UsageError: For an unknown name, a value out of range or an array that is no picture.
    """
    options: dict[str, Any] = {"preset": preset, "scale": scale, "bars": bars, "edge": edge}
    return next(stylize_shot([image], style, **options, **settings))


def stylize_shot(
    frames: Iterable[ArrayLike],
    style: str,
    *,
    preset: str | None = None,
    hold: int = 1,
    scale: float = 1.0,
    motion_quality: str = OPTIONS["motion_quality"].default,
    bars: str = OPTIONS["bars"].default,
    edge: str = OPTIONS["edge"].default,
    keys: Mapping[int, ArrayLike] | None = None,
    **settings: Any,
) -> Iterator[Array]:
    """Redraw a shot, with marks that follow its estimated motion.

    `frames` are pictures of one size, as for `stylize`. They are read as results are asked for,
    so a shot need not fit in memory. Each drawing is repeated for `hold` frames. Results have the
    dtype of the first frame. `motion_quality` is `normal`, or `fine`, which takes longer.

    Black bars are found from a few frames of a list or an array, and from the first frame of any
    other iterable that is not nearly black.

    `keys` are for the style `paint-over`: painted pictures by their position in `frames`, from 0.
    That style reads the frames more than once, so an iterator's first go to a temporary file.
    """
    chosen = find_style(style)
    params = chosen.resolve(preset, settings)
    params.files()
    hold, scale = OPTIONS["hold"].parse(hold), OPTIONS["scale"].parse(scale)
    quality, bars = OPTIONS["motion_quality"].parse(motion_quality), OPTIONS["bars"].parse(bars)
    Job.of("-", "-", style, edge=edge)
    if chosen.keyed:
        link = functools.partial(
            link_frames, mode="auto", params=params, scale=scale, quality=quality, always=True
        )
        painted, method = _as_keys(style, keys), chosen.two_way(params)

        def sweeper(read: Callable[[list[int]], Iterator[Frame]]) -> Sweeper:
            return Sweeper(KeyedShot(read, link, sorted(painted), scale), method, params, hold)

        return _from_keys(frames, painted, sweeper)
    if keys is not None:
        raise UsageError(f"{style} takes no keys; use the style paint-over.")
    dtypes: list[np.dtype] = []

    def read() -> Iterator[Frame]:
        for number, image in enumerate(frames, 1):
            pixels = _as_pixels(image)
            dtypes[:] = dtypes or [pixels.dtype]
            yield with_edges(_as_frame(number, pixels, scale), Edges.named(edge))

    pictures = _inside_bars(read(), frames) if bars == "keep" else read()
    linked = link_frames(pictures, "auto", params, scale, hold, quality=quality)
    results = draw(linked, chosen.one_way(params), params, hold)
    return (_as_array(result, dtypes[0]) for result in results)


def _as_keys(style: str, keys: object) -> dict[int, Array]:
    """The keys' pixels by frame number, which counts from 1."""
    if not isinstance(keys, Mapping) or not keys:
        raise UsageError(f"{style} needs a painted frame; give keys={{0: picture}}.")
    for position in keys:
        if not isinstance(position, int | np.integer):
            raise UsageError(f"A key cannot be at {position!r}; give its position in the frames.")
    return {int(position) + 1: _as_pixels(image) for position, image in keys.items()}


def _from_keys(
    images: Any,
    keys: dict[int, Array],
    sweeper: Callable[[Callable[[list[int]], Iterator[Frame]]], Sweeper],
) -> Iterator[Array]:
    with _in_any_order(images) as (count, image_at):

        def read(numbers: list[int]) -> Iterator[Frame]:
            for number in numbers:
                paint = as_paint(_as_frame(number, keys[number])) if number in keys else None
                yield _as_frame(number, image_at(number - 1)).having(key=paint)

        for number, pixels in keys.items():
            if not 1 <= number <= count:
                raise UsageError(
                    f"The key at {number - 1} is outside the {count} frames; count from 0."
                )
            shapes = _as_frame(number, pixels).shape, _as_frame(number, image_at(number - 1)).shape
            check_proportions(f"key at {number - 1}", *shapes)
        numbers, dtype = list(range(1, count + 1)), image_at(0).dtype
        for frames, own in stretches_of(numbers, keys, numbers):
            yield from (_as_array(result, dtype) for result in sweeper(read).draw(frames, set(own)))


@contextmanager
def _in_any_order(images: Any) -> Iterator[tuple[int, Callable[[int], Array]]]:
    """How many images there are, and a function that gives the pixels at a position."""
    if isinstance(images, Sequence | np.ndarray):
        yield len(images), lambda position: _as_pixels(images[position])
        return
    with Spool(None) as spool:
        count = 0
        for count, image in enumerate(images, 1):
            pixels = _as_pixels(image)
            _as_frame(count, pixels)
            spool.save(count - 1, pixels)
        yield count, spool.load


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


def _as_frame(number: int, pixels: Array, scale: float = 1.0) -> Frame:
    if pixels.dtype.kind != "f" and pixels.dtype.name not in ("uint8", "uint16"):
        raise UsageError(f"A picture cannot be {pixels.dtype}; give uint8, uint16 or floats.")
    if pixels.ndim == 2:
        pixels = pixels[..., None]
    if pixels.ndim != 3 or pixels.shape[2] > 4 or pixels.size == 0:
        raise UsageError(
            f"A picture cannot have the shape {pixels.shape}; "
            "give (height, width) or (height, width, 1 to 4 channels)."
        )
    if max(pixels.shape[:2]) > LONGEST_SIDE:
        raise UsageError(
            f"A picture cannot be {pixels.shape[1]}x{pixels.shape[0]} pixels; "
            f"scale it to at most {LONGEST_SIDE} a side."
        )
    check_memory("the picture", scaled_shape(shape_of(pixels), scale))
    pixels, channels = finite(pixels), pixels.shape[2]
    rgb = pixels[..., :3] if channels >= 3 else pixels[..., :1].repeat(3, axis=2)
    alpha = unit_floats(pixels[..., -1]) if channels in (2, 4) else None
    return Frame(number, unit_floats(rgb), alpha)


def _as_array(result: Result, dtype: np.dtype) -> Array:
    planes = [result.rgb] if result.alpha is None else [result.rgb, result.alpha]
    return quantize(np.dstack(planes), dtype)
