"""What a command's flags or a function's keywords do to layers that came from a file."""

from collections.abc import Sequence
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.option import options_of
from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style

_FOR_ALL_LAYERS = ("palette", "palette_strength", "paper", "direction")


def directed(
    layers: Sequence[Layer], options: dict[str, Any], settings: dict[str, Any]
) -> list[Layer]:
    """The layers with these options and settings, in place of their own and of any keyframes.

    Several layers take only the focus, `_FOR_ALL_LAYERS`, what all styles share, and keys for those
    that need them.
    """
    if len(layers) == 1:
        return [_overridden(layers[0], options, settings)]
    keyed = [layer for layer in layers if find_style(layer.style).keyed]
    shared = {n: value for n, value in options.items() if "focus" in n or n in _FOR_ALL_LAYERS}
    allowed = {
        *shared,
        *(each.name for each in Params.settings()),
        *("keys", "guesses", "show_guesses") * bool(keyed),
    }
    for name in (*options, *settings):
        if name not in allowed:
            raise UsageError(
                f"The look has {len(layers)} layers, and {name} does not say which it is for; "
                "set it on a layer."
            )
    return [_overridden(each, options if each in keyed else shared, settings) for each in layers]


def _overridden(layer: Layer, options: dict[str, Any], settings: dict[str, Any]) -> Layer:
    values = layer.values()
    restyled = find_style(options.get("style", layer.style)).name != layer.style
    if restyled or "preset" in options:
        # The layer's own settings belong to its style and preset, and would hide another's.
        before, after = (
            {each.name for each in find_style(style).params.settings() if not each.part_of_look}
            for style in (layer.style, options.get("style", layer.style))
        )
        kept = [*options_of(Layer), *(before & after)]
        for part in ("settings", "animation"):
            values[part] = {name: each for name, each in values[part].items() if name in kept}
    if restyled:
        values |= dict.fromkeys(("preset", "keys", "guesses")) | {"show_guesses": False}
    if options.keys() & {"focus", "focus_objects"}:
        values |= {"focus": "none", "focus_as": "auto", "focus_objects": None}
    values["settings"] |= settings
    keyframed = values["animation"].items()
    values["animation"] = {name: keys for name, keys in keyframed if name not in settings | options}
    return Layer.of(values | options)
