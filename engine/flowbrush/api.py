"""The Python interface: arrays in, arrays out."""

import inspect
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from flowbrush.arrays import Array
from flowbrush.errors import UsageError
from flowbrush.jobs.inputs.array_series import warn
from flowbrush.jobs.inputs.from_arrays import ArrayInputs
from flowbrush.jobs.inputs.stacked_arrays import StackedArrays
from flowbrush.jobs.pipeline.drawing import draw_in_order
from flowbrush.jobs.pipeline.memory_budget import lack_of_memory, pixels_in_work, use_memory
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.running.material_checks import check_materials
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.jobs.spec.layer import LAYER_KEYS, Layer
from flowbrush.jobs.spec.looks import layers_of, load_look
from flowbrush.jobs.spec.overrides import directed
from flowbrush.jobs.spec.presets import is_preset_file
from flowbrush.jobs.stack.stacking import draw_stack
from flowbrush.media.frame import quantize
from flowbrush.styles.registry import find_style

Function = TypeVar("Function", bound=Callable[..., Any])

KEYWORDS = {name: each.default for name, each in OPTIONS.items() if each.in_python}
KEYWORDS |= {"layers": None, "view": None, "animation": None, "first_number": 1}
"""The job's keys that are keywords too, and one that files would give, with their defaults."""
_IN_MEMORY = "<array>"
"""Stands for a path in the job."""


def _with_keywords(function: Function) -> Function:
    """List the `KEYWORDS` in the function's signature, for `help` and editors."""
    signature = inspect.signature(function)
    *first, rest = signature.parameters.values()
    kind = inspect.Parameter.KEYWORD_ONLY
    listed = [inspect.Parameter(name, kind, default=value) for name, value in KEYWORDS.items()]
    function.__dict__["__signature__"] = signature.replace(parameters=[*first, *listed, rest])
    return function


@_with_keywords
def stylize(image: ArrayLike, style: str | None = None, **settings: Any) -> Array:
    """Redraw one picture.

    Args:
        image: Display (sRGB) values of shape (height, width) or (height, width, channels): grey,
            grey and alpha, RGB or RGBA, with straight alpha. uint8, uint16, or floats in 0..1.
            With `input_space`, the values are in that space instead.
        style: A name from `flowbrush styles`. It is left out with `layers` or a `look_file`.
        **settings: Any of the style's settings, `seed` among them, and the options of
            `flowbrush render` that the signature lists. A mask is a picture, and `passes` pairs
            the names `depth`, `normal`, `vector`, `object_id` and `rest_position` with arrays.
            `layers` lists dicts from the bottom up, with the keys of a look file's layers.

    Returns:
        sRGB, with alpha if the image has it or the mask becomes it, in the image's dtype.

    Raises:
        UsageError: For an unknown name, a value out of range or an array that is no picture.
    """
    if isinstance(passes := settings.get("passes"), Mapping):
        settings["passes"] = {name: [values] for name, values in passes.items()}
    return next(stylize_shot([image], style, **settings))


@_with_keywords
def stylize_shot(
    frames: Iterable[ArrayLike], style: str | None = None, **settings: Any
) -> Iterator[Array]:
    """Redraw a shot, with marks that follow its motion.

    `frames` are pictures of one size, as for `stylize`. They are read as results are asked for,
    so a shot need not fit in memory. Results have the dtype of the first frame. A mask is one
    picture, or one for each frame, and each of the `passes` has an array for each frame.

    `keys`, `cuts`, `animation` and `marks_from` name frames by their position, from 0. `keys` are
    painted pictures for the style `paint-over`. With those, with `marks_from`, with layers and with
    the motion `surface`, an iterator's frames first go to a temporary file. `first_number` is the
    number that the first frame would have in a job, which decides its random marks.

    One frame is drawn at a time. You get a warning if that may need more than `memory`.

    Black bars are found from a few frames of a list or an array, and from the first frame of any
    other iterable that is not nearly black.
    """
    options = {name: settings.pop(name) for name in KEYWORDS if name in settings}
    first = options.pop("first_number", 1)
    if not isinstance(first, int | np.integer) or abs(int(first)) > 10**8:
        raise UsageError(f"first_number cannot be {first!r}; give a frame's number, such as 1.")
    options = {name: value for name, value in options.items() if value is not None}
    job, arrays, own = _job_of(style, options, settings, int(first))
    for layer, given in zip(job.layers, own, strict=True):
        keys = given.get("keys")
        if find_style(layer.style).keyed and not (isinstance(keys, Mapping) and keys):
            raise UsageError(f"{layer.style} needs a painted frame; give keys={{0: picture}}.")
        check_materials(layer)
    if job.is_stack:
        return _drawn(job, StackedArrays(job, frames, arrays, own, int(first)))
    return _drawn(job, ArrayInputs(job, frames, arrays | own[0], int(first)))


def _job_of(
    style: str | None, options: dict[str, Any], settings: dict[str, Any], first: int
) -> tuple[Job, dict[str, Any], list[dict[str, Any]]]:
    """The job, its arrays, and each layer's. It counts frames from `first`, and not from 0."""
    options, arrays = _apart(options)
    if not isinstance(cuts := options.get("cuts", ""), str):
        options["cuts"] = ",".join(map(str, cuts if np.iterable(cuts) else [cuts])) or "none"
    if "named_masks" in arrays:
        if not isinstance(arrays["named_masks"], Mapping):
            raise UsageError('named_masks must pair names with masks, as in {"Hero": mask}.')
        options["named_masks"] = dict.fromkeys(arrays["named_masks"], _IN_MEMORY)
    flat = {name: options.pop(name) for name in LAYER_KEYS if name in options}
    shared = {name: arrays.pop(name) for name in LAYER_KEYS if name in arrays}
    if look_file := options.pop("look_file", None):
        if not isinstance(look_file, str | os.PathLike) or "layers" in options:
            raise UsageError("look_file must be a path, and cannot be given with layers.")
        options = load_look(Path(look_file)) | options
    if "layers" not in options:
        if style is not None or not is_preset_file(flat.get("preset")):
            find_style(style)  # type: ignore[arg-type]
        layers, own = [Layer(style, settings=settings, **flat)], [shared]  # type: ignore[arg-type]
    else:
        listed = options["layers"] if isinstance(options["layers"], list | tuple) else []
        pairs = [_apart(each) if isinstance(each, Mapping) else (each, {}) for each in listed]
        every = layers_of([values for values, _ in pairs])
        own = [
            given | shared for layer, (_, given) in zip(every, pairs, strict=True) if not layer.mute
        ]
        flat |= {"style": style} if style else {}
        layers = directed([each for each in every if not each.mute], flat, settings) or list(every)
        own = [
            given if layer.keys else given | {"keys": None}
            for layer, given in zip(layers, own, strict=False)
        ]
    job = Job.of(
        _IN_MEMORY, _IN_MEMORY, **options | {"layers": [_from(first, each) for each in layers]}
    )
    job = job.changed(
        cuts=",".join(str(cut + first) for cut in job.cut_frames() or ()) or job.cuts,
        marks_from=None if job.marks_from is None else job.marks_from + first,
    )
    return job, arrays, own


def _apart(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
    """The values with a mark in place of each array, and those arrays."""
    files = (name for name in values if name in OPTIONS and OPTIONS[name].as_arrays)
    arrays = {name: values[name] for name in files if not _is_no_array(name, values[name])}
    texts = {
        name: _as_text(values[name]) for name in ("palette", "brush", "paper") if name in values
    }
    return dict(values) | texts | dict.fromkeys(arrays, _IN_MEMORY), arrays


def _as_text(value: object) -> object:
    """A path, or a list of colours in hex, as a job has it."""
    if isinstance(value, list | tuple) and all(isinstance(each, str) for each in value):
        return ",".join(value)
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _is_no_array(name: str, value: object) -> bool:
    return value is None or (isinstance(value, str) and not OPTIONS[name].names_a_path(value))


def _from(first: int, layer: Layer) -> Layer:
    keyframes = layer.animation.items()
    return replace(
        layer, animation={name: {n + first: keys[n] for n in keys} for name, keys in keyframes}
    )


def _drawn(job: Job, inputs: ArrayInputs) -> Iterator[Array]:
    use_memory(job.memory)
    with ExitStack() as cleanup:
        if isinstance(inputs, StackedArrays):
            shot, layers = inputs.stack(cleanup)
            results = draw_stack(job, shot, layers) if shot.numbers else iter(())
        else:
            shot = inputs.shot(cleanup)
            results = draw_in_order(shot, Painter.of(job.top)) if shot.numbers else iter(())
        is_checked = job.memory is None
        for result in results:
            if not is_checked:
                is_checked, pixels = True, result.rgb[..., 0].size
                if lack := lack_of_memory(pixels_in_work(pixels, len(job.layers), job.is_stack)):
                    warn(f"{lack[0].upper()}{lack[1:]}.")
            planes = [result.rgb] if result.alpha is None else [result.rgb, result.alpha]
            yield quantize(np.dstack(planes), inputs.dtype)
