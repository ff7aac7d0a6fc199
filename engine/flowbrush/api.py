"""The Python interface: arrays in, arrays out."""

import inspect
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from flowbrush.arrays import Array
from flowbrush.errors import UsageError
from flowbrush.jobs.inputs.from_arrays import ArrayInputs
from flowbrush.jobs.pipeline.drawing import Result, draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.jobs.storage.spool import Spool
from flowbrush.media.frame import quantize
from flowbrush.styles.registry import find_style

Function = TypeVar("Function", bound=Callable[..., Any])

KEYWORDS = {name: each.default for name, each in OPTIONS.items() if each.in_python}
KEYWORDS |= {"view": None, "animation": None, "first_number": 1}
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
def stylize(image: ArrayLike, style: str, **settings: Any) -> Array:
    """Redraw one picture.

    Args:
        image: Display (sRGB) values of shape (height, width) or (height, width, channels): grey,
            grey and alpha, RGB or RGBA, with straight alpha. uint8, uint16, or floats in 0..1.
            With `input_space`, the values are in that space instead.
        style: A name from `flowbrush styles`.
        **settings: Any of the style's settings, `seed` among them, and the options of
            `flowbrush render` that the signature lists. A mask is a picture, and `passes` pairs
            the names `depth`, `normal`, `vector`, `object_id` and `rest_position` with arrays.

    Returns:
        sRGB, with alpha if the image has it or the mask becomes it, in the image's dtype.

    Raises:
        UsageError: For an unknown name, a value out of range or an array that is no picture.
    """
    if isinstance(passes := settings.get("passes"), Mapping):
        settings["passes"] = {name: [values] for name, values in passes.items()}
    return next(stylize_shot([image], style, **settings))


@_with_keywords
def stylize_shot(frames: Iterable[ArrayLike], style: str, **settings: Any) -> Iterator[Array]:
    """Redraw a shot, with marks that follow its motion.

    `frames` are pictures of one size, as for `stylize`. They are read as results are asked for,
    so a shot need not fit in memory. Results have the dtype of the first frame. A mask is one
    picture, or one for each frame, and each of the `passes` has an array for each frame.

    `keys`, `cuts`, `animation` and `marks_from` name frames by their position, from 0. `keys` are
    painted pictures for the style `paint-over`. With those, with `marks_from` and with the motion
    `surface`, an iterator's frames first go to a temporary file. `first_number` is the number that
    the first frame would have in a job, which decides its random marks.

    Black bars are found from a few frames of a list or an array, and from the first frame of any
    other iterable that is not nearly black.
    """
    options = {name: settings.pop(name) for name in KEYWORDS if name in settings}
    first = options.pop("first_number", 1)
    if not isinstance(first, int | np.integer) or abs(int(first)) > 10**8:
        raise UsageError(f"first_number cannot be {first!r}; give a frame's number, such as 1.")
    files = [name for name in options if name in OPTIONS and OPTIONS[name].as_arrays]
    arrays = {name: given for name in files if (given := options.pop(name)) is not None}
    job = _job_of(style, options | dict.fromkeys(arrays, _IN_MEMORY), settings, int(first))
    if find_style(style).keyed and not (isinstance(keys := arrays.get("keys"), Mapping) and keys):
        raise UsageError(f"{style} needs a painted frame; give keys={{0: picture}}.")
    job.top.params().files()
    return _drawn(ArrayInputs(job, frames, arrays, int(first)), Painter.of(job.top))


def _job_of(style: str, options: dict[str, Any], settings: dict[str, Any], first: int) -> Job:
    """A job counts its frames from `first`, where the caller counts from 0."""
    find_style(style)
    options = {name: value for name, value in options.items() if value is not None}
    if not isinstance(cuts := options.get("cuts", ""), str):
        options["cuts"] = ",".join(map(str, cuts if np.iterable(cuts) else [cuts])) or "none"
    job = Job.of(_IN_MEMORY, _IN_MEMORY, style, settings=settings, **options)
    keyframes = job.top.animation.items()
    return job.changed(
        cuts=",".join(str(cut + first) for cut in job.cut_frames() or ()) or job.cuts,
        animation={name: {n + first: keys[n] for n in keys} for name, keys in keyframes},
        marks_from=None if job.marks_from is None else job.marks_from + first,
    )


def _drawn(inputs: ArrayInputs, painter: Painter) -> Iterator[Array]:
    def as_array(result: Result) -> Array:
        planes = [result.rgb] if result.alpha is None else [result.rgb, result.alpha]
        return quantize(np.dstack(planes), inputs.dtype)

    with ExitStack() as cleanup:
        if not (shot := inputs.shot(cleanup)).numbers:
            return
        assert shot.marks_from is not None
        place = shot.numbers.index(shot.marks_from)
        if earlier := shot.numbers[:place]:
            # These are drawn from the last to the first.
            with Spool(None) as spool:
                for result in draw(shot, painter, earlier):
                    spool.save(result.done.number, as_array(result))
                yield from map(spool.load, earlier)
        yield from map(as_array, draw(shot, painter, shot.numbers[place:] if earlier else None))
