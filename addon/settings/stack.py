"""The layers of a node or a scene, and their order.

A layer never moves in memory, because its keyframes find it by its path. Its `place` gives the
order, and one that has been removed is kept, cleared, for the next that is added.
"""

from typing import Any

from ..blender.fcurves import remove_curves

_REMOVED = -1


def layers_in(settings: Any) -> list[Any]:
    """From the bottom up."""
    kept = (each for each in (settings, *settings.added_layers) if each.place != _REMOVED)
    return sorted(kept, key=lambda each: each.place)


def active_layer(settings: Any) -> Any:
    layers = layers_in(settings)
    return layers[min(settings.active_place, len(layers) - 1)]


def is_drawn(settings: Any, layer: Any) -> bool:
    has_solo = any(each.solo for each in layers_in(settings))
    return layer.solo if has_solo else not layer.mute


def drawn_layers(settings: Any) -> list[Any]:
    """Those that make the job's layers. With a linked look, none does."""
    layers = [] if settings.look_file else layers_in(settings)
    return [layer for layer in layers if is_drawn(settings, layer)]


def add_layer(settings: Any) -> Any:
    """A new layer on top, which is the active one."""
    place = len(layers_in(settings))
    unused = (each for each in (settings, *settings.added_layers) if each.place == _REMOVED)
    layer = next(unused, None) or settings.added_layers.add()
    layer.place = settings.active_place = place
    return layer


def remove_layer(settings: Any, layer: Any) -> None:
    """The caller sees to it that one is left, or is added."""
    members = settings.bl_rna.properties["added_layers"].fixed_type.properties.keys()
    names = [name for name in members if name != "rna_type"]
    remove_curves(settings.id_data, [f"{layer.path_from_id()}.{name}" for name in names])
    for name in names:
        layer.property_unset(name)
    layer.place = _REMOVED
    _number(layers_in(settings))
    settings.active_place = max(min(settings.active_place, len(layers_in(settings)) - 1), 0)


def move_layer(settings: Any, layer: Any, steps: int) -> None:
    """Upward, or downward if `steps` is negative. It becomes the active one."""
    layers = layers_in(settings)
    layers.remove(layer)
    layers.insert(max(layer.place + steps, 0), layer)
    _number(layers)
    settings.active_place = layer.place


def _number(layers: list[Any]) -> None:
    for place, layer in enumerate(layers):
        layer.place = place
