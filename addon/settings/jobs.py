"""Turn the settings of a scene or a node into a job."""

from pathlib import Path
from typing import Any

from flowbrush.host import (
    ANIMATED_KINDS,
    OPTIONS,
    Animation,
    Job,
    Setting,
    Style,
    find_style,
)

from ..fingerprints.digests import Fingerprints, digest
from ..fingerprints.external_files import file_facts
from ..scene.fcurves import curves_of
from ..storage.folders import absolute
from ..storage.key_folders import key_folder
from .properties import style_group

PENDING = "<pending>"
"""A job's input or output until that is known."""


def job_of(settings: Any, style_name: str | None = None, holder: Any = None, **fields: Any) -> Job:
    """A job with these settings at the current frame. `style_name` overrides their style.

    `holder` has the folder of keys, if that is not the settings' own.
    """
    style = find_style(style_name or settings.style)
    fields = {"input": PENDING, "output": PENDING} | fields
    values = style_values(settings, style)
    fields |= {"motion": settings.motion, "hold": settings.hold} | _added_options(settings, style)
    if style.keyed and (folder := key_folder(holder or settings)):
        fields["keys"] = str(folder)
    return Job.of(style=style.name, settings=values, **fields)


def _added_options(settings: Any, style: Style) -> dict[str, Any]:
    """The job's options that release 0.3 lacked, unless they are at their defaults."""
    # The panel hides the edge for a style with keys, so what another style left there is not used.
    options = (
        OPTIONS["motion_quality"],
        OPTIONS["bars"],
        OPTIONS["mask_as"],
        *([] if style.keyed else [OPTIONS["edge"]]),
    )
    chosen = {option: getattr(settings, option.name) for option in options}
    return {option.name: value for option, value in chosen.items() if value != option.default}


def style_values(settings: Any, style: Style) -> dict[str, object]:
    group = style_group(settings, style)
    return {setting.name: _value(group, setting) for setting in style.params.settings()}


def look_digest(settings: Any, fingerprints: Fingerprints) -> str:
    """A digest of the style, its settings and their animation. An upgrade does not change it."""
    style = find_style(settings.style)
    values = style_values(settings, style)
    files = [s.name for s in style.params.settings() if s.kind == "file" and values[s.name]]
    references = [file_facts(Path(str(values[name]))) for name in files]
    group = style_group(settings, style)
    first_settings = fingerprints.of(group)
    facts = [style.name, first_revision(style), first_settings, references]
    facts += [settings.motion, settings.hold]
    facts += _added_options(settings, style).items()
    curves = list(curves_of(settings.id_data))
    for setting in (setting for setting in style.params.settings() if setting.since):
        own = [curve for curve in curves if curve.data_path == group.path_from_id(setting.name)]
        if own:
            facts.append((setting.name, fingerprints.of(*own)))
        elif setting.kind != "file" and setting.parse(values[setting.name]) != setting.default:
            facts.append((setting.name, values[setting.name]))
    return digest(*facts)


def first_revision(style: Style) -> int:
    """The style's revision in release 0.3, whose digests held it."""
    return int(style.name in ("quilt", "bubbles", "cloisonne", "color-sketch"))


def animation_of(
    settings: Any, style_name: str, scene: Any, numbers: list[int], offset: int = 0
) -> Animation:
    """Each keyframed or driven setting's value in each frame.

    Frame n of the job is the scene's n + `offset`.
    """
    style = find_style(style_name)
    group = style_group(settings, style)
    paths = {curve.data_path for curve in curves_of(settings.id_data)}
    animated = [
        setting
        for setting in style.params.settings()
        if setting.kind in ANIMATED_KINDS and group.path_from_id(setting.name) in paths
    ]
    if not animated:
        return {}
    animation: dict[str, dict[int, object]] = {setting.name: {} for setting in animated}
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        for number in numbers:
            scene.frame_set(number + offset)
            for setting in animated:
                animation[setting.name][number] = _value(group, setting)
    finally:
        scene.frame_set(frame, subframe=subframe)
    return animation


def _value(group: Any, setting: Setting) -> object:
    value = getattr(group, setting.name)
    if setting.kind == "file" and value:
        return str(absolute(value))
    if setting.kind == "color":
        return [min(max(round(channel, 6), 0), 1) for channel in value]
    # Blender keeps single precision, which would make 0.9 a little more than a range's 0.9.
    return float(f"{value:.6g}") if setting.kind == "float" else value
