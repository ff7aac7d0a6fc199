"""Tell a moved slider from a change for which a preview's inputs have to be looked at again."""

import dataclasses
from typing import Any

from flowbrush.host import Job, Layer


def with_moved_sliders(prepared: Job, before: Job, now: Job) -> Job | None:
    """`prepared`, which is `before` with its inputs, as it would be for `now`.

    None if the two differ in more than their layers' numbers and colours.
    """
    if len(now.layers) != len(before.layers):
        return None
    if dataclasses.replace(now, layers=before.layers) != before:
        return None
    layers = []
    for own, old, new in zip(prepared.layers, before.layers, now.layers, strict=True):
        if (moved := _moved(old, new)) is None:
            return None
        layers.append(dataclasses.replace(own, **moved) if moved else own)
    return dataclasses.replace(prepared, layers=tuple(layers))


def _moved(old: Layer, new: Layer) -> dict[str, Any] | None:
    before = old.values()
    changed = {name: value for name, value in new.values().items() if value != before[name]}
    needs = [(each.style, each.has_focus, each.is_limited, *each.animation) for each in (old, new)]
    if needs[0] != needs[1]:
        return None
    values = [value for name, value in changed.items() if name not in ("settings", "animation")]
    values += [value for name, value in new.settings.items() if value != old.settings.get(name)]
    return changed if all(map(_is_of_a_slider, values)) else None


def _is_of_a_slider(value: object) -> bool:
    numbers = value if isinstance(value, tuple | list) and value else [value]
    return all(type(each) in (int, float) for each in numbers)
