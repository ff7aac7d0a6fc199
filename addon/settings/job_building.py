"""Turn the settings of a scene or a node into a job."""

import functools
from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from flowbrush.host import Job, Option, Setting, Style, UsageError, find_style

from ..blender.fcurves import curves_of
from ..blender.paths import absolute
from ..keys.key_folders import key_folder
from .properties import LOOK_OPTIONS, owner_of, style_group

PENDING = "<pending>"
"""A job's input or output until that is known."""


def job_of(settings: Any, style_name: str | None = None, holder: Any = None, **fields: Any) -> Job:
    """A job with these settings at the current frame. `style_name` overrides their style.

    `holder` has the folder of keys, if that is not the settings' own. The job's animation names
    what is keyframed or driven, but holds only its current value until `with_animation`.
    """
    style = find_style(style_name or settings.style)
    values = values_of(style_group(settings, style), style.params.settings())
    options = values_of(settings, options_for(style.name))
    if style.keyed and (folder := key_folder(holder or settings)):
        fields["keys"] = str(folder)
    if options.get("motion") == "surface" and not style.draws_alone(style.resolve(None, values)):
        options["motion"] = "auto"
    # Stored nodes keep their way, also if the artist's own render has rest positions.
    options["auto_motion"] = "carried"
    job = Job.of(PENDING, PENDING, style.name, settings=values, **options | fields)
    animated = [each.name for each in job.top.animatable if curves_for(settings, style, each)]
    current = values | options
    animation = {name: {0: current[name]} for name in animated}
    return job.changed(animation=animation) if animation else job


def with_animation(job: Job, settings: Any, scene: Any, numbers: list[int], offset: int = 0) -> Job:
    """The job with the value of all that it animates in each of these frames.

    Frame n of the job is the scene's n + `offset`.
    """
    style = find_style(job.top.style)
    animated = [each for each in job.top.animatable if each.name in job.top.animation]
    if not animated:
        return job
    animation: dict[str, dict[int, object]] = {each.name: {} for each in animated}
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        for number in numbers:
            scene.frame_set(number + offset)
            for each in animated:
                animation[each.name][number] = _value(owner_of(settings, style, each), each)
    finally:
        scene.frame_set(frame, subframe=subframe)
    return job.changed(animation=animation)


@functools.cache
def options_for(style: str) -> list[Option]:
    """The look's options, without those of which a job of this style refuses some choice.

    Motion stays: where a style cannot take the surface, `job_of` gives it Auto.
    """

    def is_accepted(name: str, choice: str) -> bool:
        with suppress(UsageError):
            return bool(Job.of(PENDING, PENDING, style, **{name: choice}))
        return False

    return [
        option
        for option in LOOK_OPTIONS
        if all(is_accepted(option.name, choice) for choice in set(option.choices) - {"surface"})
    ]


def curves_for(settings: Any, style: Style, declared: Setting) -> list[Any]:
    """The F-curves and drivers of one setting or option."""
    owner, ending = owner_of(settings, style, declared), f".{declared.name}"
    curves = (curve for curve in curves_of(settings.id_data) if curve.data_path.endswith(ending))
    return [curve for curve in curves if curve.data_path == owner.path_from_id() + ending]


def values_of(owner: Any, declared: Iterable[Setting]) -> dict[str, Any]:
    """These properties of a group, as a job takes them."""
    return {each.name: _value(owner, each) for each in declared}


def _value(owner: Any, declared: Setting) -> object:
    value = getattr(owner, declared.name)
    if isinstance(declared, Option) and declared.kind == "text":
        text = value.strip() or declared.default
        return str(absolute(text)) if declared.names_a_path(text) else text
    if declared.kind == "file" and value:
        return str(absolute(value))
    if declared.kind == "color":
        return [min(max(round(channel, 6), 0), 1) for channel in value]
    # Blender keeps single precision, which would make 0.9 a little more than a range's 0.9.
    return float(f"{value:.6g}") if declared.kind == "float" else value
