"""Settings that change through a shot. Light enough for Blender."""

import dataclasses
from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from flowbrush.errors import UsageError, unknown_name
from flowbrush.jobs.spec.file_notes import note
from flowbrush.styles.params import Params, Setting

Animation: TypeAlias = Mapping[str, Mapping[int, Any]]
"""setting or option -> frame number -> value, with the frames in order"""

ANIMATED_KINDS = ("int", "float", "color")
# A size that changes by more than this factor in one frame renews all marks. Below it, they adapt.
_SUDDEN = 1.25
# The same for a share from 0 to 1, as a difference: any step away from 0 is a large factor.
_SUDDEN_SHARE = 0.25
# And for an angle, in degrees.
_SUDDEN_TURN = 30


def checked_animation(animation: object, animatable: Iterable[Setting]) -> Animation:
    """Refuse what is not valid, and turn JSON's text keys into numbers."""
    if not isinstance(animation, Mapping):
        raise UsageError('animation must hold keys, as in {"darkness": {"1": 0.5, "24": 1}}.')
    declared = {each.name: each for each in animatable}
    checked = {}
    for name, keys in animation.items():
        if name not in declared:
            raise unknown_name("numeric setting", name, declared)
        try:
            numbers = [int(str(number)) for number in keys.keys()]  # noqa: SIM118
        except (AttributeError, ValueError):
            numbers = []
        if not numbers or max(map(abs, numbers)) > 10**9:
            raise UsageError(f'The animation of {name} needs values by frame, as in {{"1": 0.5}}.')
        for number, count in Counter(numbers).items():
            if count > 1:
                note(f"the animation of {name} gives frame {number} twice; only the last counts")
        values = map(declared[name].parse, keys.values())
        checked[name] = dict(sorted(dict(zip(numbers, values, strict=True)).items()))
    return checked


def params_at(params: Params, animation: Animation, number: int) -> Params:
    """The settings of one frame."""
    changes = {
        each.name: value_at(animation[each.name], number)
        for each in params.settings()
        if each.name in animation
    }
    return dataclasses.replace(params, **changes) if changes else params


def needs_new_marks(before: Params, now: Params) -> bool:
    """Whether the settings have jumped so far that the old marks cannot show them."""

    def jumped(setting: Setting) -> bool:
        low, high = sorted(getattr(params, setting.name) for params in (before, now))
        if setting.unit == "degrees":
            return bool(abs((high - low + 90) % 180 - 90) > _SUDDEN_TURN)
        return bool(high - low > _SUDDEN_SHARE if setting.range == (0, 1) else high > _SUDDEN * low)

    watched = [s for s in now.settings() if s.unit == "px" or s.at_birth]
    return now.seed != before.seed or any(map(jumped, watched))


def value_at(keys: Mapping[int, Any], number: int) -> Any:
    """Linear between the keys, and constant beyond them."""
    if number in keys:
        return keys[number]
    import numpy as np  # Not at the top, where it would slow the start of every command.

    values = np.array(list(keys.values()))
    channels = [np.interp(number, list(keys), row).item() for row in np.atleast_2d(values.T)]
    if values.ndim == 2:
        return channels
    return round(channels[0]) if values.dtype.kind == "i" else channels[0]
