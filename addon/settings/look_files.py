"""Write a node's or a scene's layers to a look file, and take them from one."""

import dataclasses
from pathlib import Path
from typing import Any

from flowbrush.host import MATERIALS, Layer, find_style, load_look, save_look

from ..blender.fcurves import remove_curves
from ..blender.image_sequences import scene_frames
from ..blender.paths import relative
from ..keys.key_folders import folder_text, key_folder
from ..keys.key_sets import keyed_layer
from .focus import FOCUS_NUMBERS, set_source
from .job_building import curves_for, job_of, layer_of, linked_look, sampled, with_marks_in
from .material_copies import folder_beside, with_copied_materials
from .materials import set_material
from .properties import FORMAT_VERSION, LAYER_OPTIONS, STACK_OPTIONS, owner_of
from .stack import add_layer, is_drawn, layers_in, remove_layer


def write_look(path: Path, stacks: list[Any], scene: Any) -> None:
    """`stacks` are settings whose layers lie on one another, from the bottom up."""
    layers = [layer for settings in stacks for layer in _layers_for_file(settings, scene)]
    layers = [with_copied_materials(layer, folder_beside(path)) for layer in layers]
    save_look(path, job_of(stacks[-1]), layers)


def read_look(path: Path, settings: Any) -> str | None:
    """Replace the layers and the focus. A file that cannot be read changes nothing.

    Returns a warning if its layers have several focuses, since here they share one.
    """
    look = load_look(path)
    layers = [Layer.of(each) for each in look["layers"]]
    options = {each.name: each.parse(look.get(each.name, each.default)) for each in STACK_OPTIONS}
    # A look that names no motion leaves the choice between Auto and Surface to the shot.
    if "motion" not in look and settings.motion == "surface":
        del options["motion"]
    for layer in layers_in(settings):
        remove_layer(settings, layer)
    for layer in layers:
        _set_layer(add_layer(settings), layer)
        if layer.keys and not settings.key_folder:
            settings.key_folder = folder_text(Path(layer.keys))
    for name, value in options.items():
        setattr(settings, name, value)
    settings.look_file, settings.version = "", FORMAT_VERSION
    focused = max(reversed(layers), key=lambda each: each.has_focus)
    _set_focus(settings, focused)
    if any(
        _focus_of(each) != _focus_of(focused) for each in layers if not find_style(each.style).keyed
    ):
        return f"The layers of a node share one focus, so all have that of {focused.title}"
    return None


def _focus_of(layer: Layer) -> list[object]:
    items = (*layer.values().items(), *layer.animation.items())
    return [item for item in items if item[0].startswith("focus")]


def _set_focus(settings: Any, layer: Layer) -> None:
    set_source(settings, layer)
    remove_curves(settings.id_data, [settings.path_from_id(each.name) for each in FOCUS_NUMBERS])
    for each in FOCUS_NUMBERS:
        settings.property_unset(each.name)
    _set_values(settings, layer, [(each, layer) for each in FOCUS_NUMBERS])


def _layers_for_file(settings: Any, scene: Any) -> list[Layer]:
    if settings.look_file:
        return [Layer.of(each) for each in linked_look(settings)["layers"]]
    sources, keyed = layers_in(settings), keyed_layer(job_of(settings))
    layers = sampled(
        [(layer_of(each, scene=scene), each) for each in sources], scene, scene_frames(scene)
    )
    return [
        dataclasses.replace(
            with_marks_in(layer, key_folder(settings)),
            mute=not is_drawn(settings, source),
            keys=keyed.keys if keyed and keyed.style == layer.style else None,
            animation={name: _changes(keys) for name, keys in layer.animation.items()},
        )
        for layer, source in zip(layers, sources, strict=True)
    ]


def _changes(keys: Any) -> dict[int, Any]:
    """Without the frames whose value is that of both neighbours."""
    values = list(keys.values())
    beside = zip(values[:1] + values[:-1], values[1:] + values[-1:], strict=True)
    items = zip(keys.items(), beside, strict=True)
    return {n: value for (n, value), pair in items if pair != (value, value)} or {
        min(keys): values[0]
    }


def _set_layer(target: Any, layer: Layer) -> None:
    params = layer.params()
    target.style, target.name, target.limit_invert = layer.style, layer.name or "", layer.invert
    target.limit_collection_name = layer.collection or ""
    for name in layer.objects or ():
        target.limit_objects.add().name = name
    for name in MATERIALS:
        set_material(target, name, getattr(layer, name))
    declared: list[Any] = [(each, layer) for each in LAYER_OPTIONS if each.name not in MATERIALS]
    declared += [(each, params) for each in params.settings()]
    _set_values(target, layer, declared)


def _set_values(target: Any, layer: Layer, declared: list[Any]) -> None:
    """`declared` pairs each setting or option with what has its value."""
    style = find_style(layer.style)
    for each, values in declared:
        owner, value = owner_of(target, style, each), getattr(values, each.name)
        for frame, keyed in layer.animation.get(each.name, {}).items():
            setattr(owner, each.name, keyed)
            owner.keyframe_insert(each.name, frame=frame)
        for curve in curves_for(target, style, each):
            for point in curve.keyframe_points:
                point.interpolation = "LINEAR"
        if value is not None and value != each.default:
            is_path = each.kind == "file" or getattr(each, "is_path", None)
            setattr(owner, each.name, relative(Path(value)) if is_path else value)
