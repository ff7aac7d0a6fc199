"""Turn the settings of a scene or a node into a job."""

import dataclasses
import functools
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import (
    MATERIAL_KEYS,
    OPTIONS,
    FlowbrushError,
    Job,
    Layer,
    Option,
    Setting,
    Style,
    UsageError,
    chosen_motion,
    find_style,
    load_look,
    notes_to,
)

from ..blender.fcurves import curves_of
from ..blender.paths import path_in
from ..keys.key_folders import key_folder
from ..keys.key_sets import keyed_layer, keys_at, with_keys_at
from ..keys.marks import holds_dabs, marked_options, mask_marks, with_marks_at
from ..storage.packed_copies import located
from .covers import collection_name, object_names
from .focus import FOCUS_NUMBERS, numbers_in_use, source_options
from .materials import material_of
from .properties import (
    LAYER_OPTIONS,
    SHOT_OPTIONS,
    STACK_OPTIONS,
    owner_of,
    settings_of,
    style_group,
)
from .stack import drawn_layers

PENDING = "<pending>"
"""A job's input or output until that is known."""
SEVERAL, MAP = "layers", "focus"
"""They stand for the style in the names of folders and results: a stack's, and a focus map's."""
_PALETTE_STRENGTH = OPTIONS["palette_strength"]


def job_of(
    settings: Any,
    style_name: str | None = None,
    holder: Any = None,
    *,
    scene: Any = None,
    offset: int = 0,
    **fields: Any,
) -> Job:
    """A job with these settings at the current frame. `style_name` overrides a lone layer's style.

    `holder` has the folder of keys, if that is not the settings' own. The job's animation names
    what is keyframed or driven, but holds only its current value until `with_animation`.
    `scene` and `offset` are as in `layer_of`.
    """
    drawn, options = drawn_layers(settings), values_of(settings, [*STACK_OPTIONS, *SHOT_OPTIONS])
    if settings.look_file:
        options |= linked_look(settings)
    elif drawn:
        options["layers"] = [
            layer_of(each, style_name if len(drawn) == 1 else None, scene, offset) for each in drawn
        ]
    else:
        raise UsageError("Every layer is muted; unmute one.")
    # Stored nodes keep their way, also if the artist's own render has rest positions.
    options |= {"auto_motion": "carried", "unmatched": "note"}
    job = Job.of(PENDING, PENDING, **options | fields)
    job = with_cuts_moved(job, 0)
    folder = key_folder(holder or settings)
    if keyed_layer(job) and folder:
        job = with_keys_at(job, str(folder))
    if any(map(marked_options, job.layers)):
        job = job.changed(layers=[with_marks_in(layer, folder) for layer in job.layers])
    return (
        job.changed(motion="auto") if job.motion == "surface" != chosen_motion(job, True) else job
    )


def with_cuts_moved(job: Job, frames: int) -> Job:
    """They are spelled alike however they were typed, so that only other cuts outdate a bake."""
    cuts = job.cut_frames()
    return job.changed(cuts=[cut + frames for cut in cuts]) if cuts else job


def with_marks_in(layer: Layer, folder: Path | None) -> Layer:
    """Give the marks that `layer_of` has only named a place in this folder of keys."""
    layer = with_marks_at(layer, lambda location: str(Path(folder or PENDING, location)))
    lacks_dabs = layer.reseed and holds_dabs(Path(layer.reseed)) and not keys_at(layer.reseed)
    return dataclasses.replace(layer, reseed=None) if lacks_dabs else layer


def layer_of(
    layer: Any, style_name: str | None = None, scene: Any = None, offset: int = 0
) -> Layer:
    """One layer's properties as the engine takes them, with animation as in `job_of`.

    `scene` is that whose camera sees the guides, and its frame is the input's plus `offset`.
    """
    style = find_style(style_name or layer.style)
    if not style.name:
        raise UsageError("A layer's style is not installed here; install it, or choose another.")
    values = values_of(style_group(layer, style), style.params.settings())
    options = values_of(layer, options_for(style.name))
    options |= {"objects": object_names(layer), "collection": collection_name(layer) or None}
    has_names = bool(options["objects"] or options["collection"])
    options |= {"invert": layer.limit_invert and has_names, "shadows": layer.shadows and has_names}
    # Solo may draw a muted layer.
    options |= {"name": layer.name.strip() or None, "mute": False}
    options |= {"mask": options["mask"] or mask_marks(layer)} if layer.carry_mask else {}
    shared = settings_of(layer.id_data)
    numbers = [] if style.keyed else numbers_in_use(shared)
    options |= {} if style.keyed else source_options(shared) | values_of(shared, numbers)
    scene = scene or (layer.id_data if isinstance(layer.id_data, bpy.types.Scene) else None)
    for name in materials_taken(layer, style.name):
        options[name] = material_of(layer, name, scene or bpy.context.scene, offset)
    if options.get("palette"):
        numbers = [*numbers, _PALETTE_STRENGTH]
        options |= values_of(layer, [_PALETTE_STRENGTH])
    made = Layer(style.name, settings=values, **options)
    optional = *FOCUS_NUMBERS, _PALETTE_STRENGTH
    used = (each for each in made.animatable if each in numbers or each not in optional)
    animated = [each for each in used if curves_for(layer, style, each)]
    return dataclasses.replace(
        made, animation={each.name: {0: _keyed_value(layer, style, each)} for each in animated}
    )


def materials_taken(layer: Any, style_name: str | None = None) -> tuple[str, ...]:
    """Those that have a meaning for its style as that is set now."""
    style = find_style(style_name or layer.style)
    methods = (each for each in style.params.settings() if each.name == "method")
    return style.takes(style.resolve(None, values_of(style_group(layer, style), methods)))


def linked_look(settings: Any) -> dict[str, Any]:
    """The keys of a job that the linked file gives."""
    return _linked(settings)[0]


def linked_notes(settings: Any) -> list[str]:
    """What is doubtful in the linked file, if there is one."""
    return _linked(settings)[1] if settings.look_file else []


def _linked(settings: Any) -> tuple[dict[str, Any], list[str]]:
    path = path_in(settings, settings.look_file)
    try:
        status = path.stat()
    except OSError:
        raise FlowbrushError(
            f"The linked look {path} does not exist; put it back, or unlink it."
        ) from None
    return _loaded_look(path, status.st_size, status.st_mtime_ns)


@functools.lru_cache(16)
def _loaded_look(path: Path, *_version: int) -> tuple[dict[str, Any], list[str]]:
    defaults = {each.name: each.default for each in STACK_OPTIONS if each.name != "motion"}
    notes: list[str] = []
    with notes_to(notes.append):
        return defaults | load_look(path), notes


def styles_of(settings: Any) -> list[Style]:
    """Those of the layers that are drawn, from the bottom up. None if the look cannot be read."""
    if not settings.look_file:
        return [find_style(layer.style) for layer in drawn_layers(settings)]
    with suppress(FlowbrushError):
        layers = linked_look(settings)["layers"]
        return [find_style(layer["style"]) for layer in layers if not layer["mute"]]
    return []


def style_word(job: Job) -> str:
    if job.top.show_focus:
        return MAP
    return job.top.style if len(job.layers) == 1 else SEVERAL


def showing_focus(job: Job) -> Job:
    """The job that draws the map of its topmost focus, or an even grey if it has none."""
    drawn = [layer for layer in job.layers if not find_style(layer.style).keyed]
    if not drawn:
        raise UsageError("Paint-Over has no focus to show; choose another style.")
    layer = max(reversed(drawn), key=lambda each: each.has_focus)
    own = {name: value for name, value in layer.values().items() if name.startswith("focus")}
    keyed = {name: keys for name, keys in layer.animation.items() if name in own}
    return job.changed(layers=[Layer(layer.style, animation=keyed, show_focus=True, **own)])


def showing_guesses(job: Job) -> Job:
    """The job up to its Paint-Over layer, which shows its guesses at full strength."""
    place = next(n for n, layer in enumerate(job.layers) if find_style(layer.style).keyed)
    layer = job.layers[place]
    keyed = {name: keys for name, keys in layer.animation.items() if name != "opacity"}
    shown = {"show_guesses": True, "opacity": 1.0, "blend": "over", "animation": keyed}
    return job.changed(layers=[*job.layers[:place], Layer.of(layer.values() | shown)])


def names_in(layer: Layer) -> list[str]:
    """Of its objects and its collection. A mask can stand in for each."""
    return [*(layer.objects or ()), *filter(None, [layer.collection])]


def stand_ins(job: Job) -> set[str]:
    """The names of all the masks that its layers could use in place of objects."""
    limited = [layer for layer in job.layers if layer.names_objects]
    names = {name for layer in limited for name in (*names_in(layer), layer.name) if name}
    names |= {name for layer in job.layers for name in layer.subjects}
    return names | {f"{layer.title} shadows" for layer in limited if layer.shadows}


def with_sources(job: Job, settings: Any) -> list[tuple[Layer, Any]]:
    """Each layer with the properties that it was made from, or with None if it is a file's."""
    return list(zip(job.layers, drawn_layers(settings) or [None] * len(job.layers), strict=False))


def with_animation(job: Job, settings: Any, scene: Any, numbers: list[int], offset: int = 0) -> Job:
    """The job with the value of all that it animates in each of these frames.

    Frame n of the job is the scene's n + `offset`.
    """
    pairs = with_sources(job, settings)
    if len(pairs) != len(job.layers):
        raise FlowbrushError("The layers changed while Flowbrush was working; start again.")
    return job.changed(layers=sampled(pairs, scene, numbers, offset))


def sampled(
    pairs: list[tuple[Layer, Any]], scene: Any, numbers: list[int], offset: int = 0
) -> list[Layer]:
    """`with_animation`, for layers and their properties."""
    animations: list[dict[str, Any]] = [dict(layer.animation) for layer, _ in pairs]
    animated = [
        (animation, source, find_style(layer.style), each)
        for animation, (layer, source) in zip(animations, pairs, strict=True)
        for each in layer.animatable
        if source and each.name in animation
    ]
    for animation, *_, each in animated:
        animation[each.name] = {}
    frame, subframe = scene.frame_current, scene.frame_subframe
    try:
        for number in numbers if animated else ():
            scene.frame_set(number + offset)
            for animation, source, style, each in animated:
                animation[each.name][number] = _keyed_value(source, style, each)
    finally:
        if animated:
            scene.frame_set(frame, subframe=subframe)
    return [
        dataclasses.replace(layer, animation=animation)
        for animation, (layer, _) in zip(animations, pairs, strict=True)
    ]


@functools.cache
def options_for(style: str) -> list[Option]:
    """A layer's options, without the materials, and those of which this style refuses a choice."""

    def is_accepted(name: str, choice: str) -> bool:
        with suppress(UsageError):
            return bool(Job.of(PENDING, PENDING, style, **{name: choice}))
        return False

    return [
        option
        for option in LAYER_OPTIONS
        if option.name not in MATERIAL_KEYS
        if all(is_accepted(option.name, choice) for choice in option.choices)
    ]


def curves_for(layer: Any, style: Style, declared: Setting) -> list[Any]:
    """The F-curves and drivers of one setting or option."""
    owner, ending = owner_of(layer, style, declared), f".{declared.name}"
    curves = (curve for curve in curves_of(layer.id_data) if curve.data_path.endswith(ending))
    return [curve for curve in curves if curve.data_path == owner.path_from_id() + ending]


def values_of(owner: Any, declared: Iterable[Setting]) -> dict[str, Any]:
    """These properties of a group, as a job takes them."""
    return {each.name: _value(owner, each) for each in declared}


def _keyed_value(layer: Any, style: Style, declared: Setting) -> object:
    """A keyframe cannot be unset, so a depth of 0 stays a number."""
    value = _value(owner_of(layer, style, declared), declared)
    return 0.0 if value is None else value


def _value(owner: Any, declared: Setting) -> object:
    value = getattr(owner, declared.name)
    if isinstance(declared, Option) and declared.kind == "text":
        text = value.strip() or declared.default
        return str(path_in(owner, text)) if declared.names_a_path(text) else text
    if declared.kind == "file" and value:
        return str(located(owner, value))
    if declared.kind == "float" and declared.default is None and not value:
        return None
    if declared.kind == "color":
        return [min(max(round(channel, 6), 0), 1) for channel in value]
    # Blender keeps single precision, which would make 0.9 a little more than a range's 0.9.
    return float(f"{value:.6g}") if declared.kind == "float" else value
