"""What of a job decides its frames, apart from its input and its keys.

A setting or an option counts only where it differs from its default, so one that is added outdates
nothing. A style's revision does not count: a bake keeps the look that it was drawn with.
"""

import dataclasses
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flowbrush.host import OPTIONS, Job, Option, Setting, View, find_style, split_number

from ..blender.families import Families, subjects_named
from ..blender.fcurves import is_muted
from ..keys.guides import Guides
from ..keys.key_sets import Keys
from ..keys.marks import marked_options, marks_at
from ..settings.job_building import curves_for, names_in, with_sources
from ..settings.view_transforms import own_config
from ..storage.file_digests import content_digest, files_at
from .fingerprints import Fingerprints

# The engine's digests hold what these lead to. A bake is named before that is known.
_DECIDE_INDIRECTLY = ("bit_depth", "mask_channel", "passes_offset")
_RECORDED_APART = ("input", "keys")
_FRAMING = (
    "resolution_x resolution_y pixel_aspect_x pixel_aspect_y use_border use_crop_to_border "
    "border_min_x border_max_x border_min_y border_max_y"
)


def look_facts(job: Job, settings: Any, fingerprints: Fingerprints) -> dict[str, object]:
    """`settings` are those that the job was made from, and hold the curves of its animation."""

    def facts_of(
        values: Any, declared: Iterable[Setting], layer: Any = None, source: Any = None
    ) -> dict[str, object]:
        facts: dict[str, object] = {}
        for each in declared:
            value = getattr(values, each.name)
            if source and each.name in layer.animation:
                curves = curves_for(source, find_style(layer.style), each)
                facts[each.name] = _animated(value, curves, fingerprints)
            elif layer and each.name in layer.animation:
                facts[each.name] = {"keys": layer.animation[each.name]}
            elif values is layer and each.name in marked_options(layer):
                facts[each.name] = marks_facts(marks_at(each.name, value), fingerprints)
            elif value != each.default:
                facts[each.name] = _by_content(value, each, fingerprints.deadline)
        return facts

    def options_of(holder: Any) -> list[Option]:
        return [
            option
            for name, option in OPTIONS.items()
            if hasattr(holder, name) and name not in _RECORDED_APART
            if option.decides_pixels or name in _DECIDE_INDIRECTLY
        ]

    layers = [
        {
            "options": facts_of(layer, options_of(layer), layer, source),
            "settings": facts_of(params := layer.params(), params.settings(), layer, source),
        }
        for layer, source in with_sources(job, settings)
    ]
    return {"options": facts_of(job, options_of(job)), "layers": layers}


def marks_facts(marks: Keys, fingerprints: Fingerprints) -> object:
    """Guides in the scene also count by their objects, and by how the camera sees them."""
    if not isinstance(marks, Guides) or marks.on_picture:
        return marks.facts
    scene = marks.scene()
    cuts = {each.frame: each.camera for each in scene.timeline_markers if each.camera}
    cameras = list(cuts.values()) or list(filter(None, [scene.camera]))
    framing = [getattr(scene.render, name) for name in _FRAMING.split()]
    return marks.facts, fingerprints.of(*marks.things(), *cameras), list(cuts), framing


def covered_facts(job: Job) -> dict[str, object]:
    """For a render: the objects that its layers name. A collection need not be in the scene."""
    facts: dict[str, object] = {}
    if any(map(names_in, job.layers)):
        facts["covered"] = list(map(Families().named_by, job.layers))
    if subjects := {name for layer in job.layers for name in layer.subjects}:
        facts["in focus"] = Families().names(
            each for name in subjects for each in subjects_named(name)
        )
    return facts


def view_facts(view: View) -> dict[str, object]:
    """What identifies a view on any machine. Blender's own config counts as the default."""
    config = own_config()
    view = dataclasses.replace(view, config=config and (content_digest(Path(config)) or config))
    values = dataclasses.asdict(view).items()
    return {name: value for name, value in values if value not in ("", getattr(View, name))}


def _animated(value: Any, curves: list[Any], fingerprints: Fingerprints) -> object:
    """The curves, and the channels that none of them drives. Neither depends on the frame."""
    driven = {curve.array_index for curve in curves if not is_muted(curve)}
    channels = enumerate(value if isinstance(value, tuple) else [value])
    fixed = {index: channel for index, channel in channels if index not in driven}
    return {"curves": fingerprints.of(*curves), "fixed": fixed}


def _by_content(value: Any, declared: Setting, deadline: float | None) -> object:
    if isinstance(value, dict):
        return {name: numbered_digests(path, deadline) for name, path in value.items()}
    if declared.kind == "file" or (isinstance(declared, Option) and declared.names_a_path(value)):
        return numbered_digests(value, deadline)
    return value


def numbered_digests(location: str, deadline: float | None = None) -> list[object]:
    """The content of the files at a job's path. If there are several, also their numbers."""
    paths = files_at(location)
    numbered = [split_number(path) if len(paths) > 1 else None for path in paths]
    return [
        (found and found[1], content_digest(path, deadline))
        for found, path in zip(numbered, paths, strict=True)
    ]
