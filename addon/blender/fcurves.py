"""The curves that animate a data-block, in any of Blender's action formats."""

from collections.abc import Iterator
from typing import Any

import bpy


def curves_of(data: Any) -> Iterator[Any]:
    """The F-curves of its action and its NLA strips, and its drivers."""
    for curves in _curve_lists(data):
        yield from curves


def remove_curves(data: Any, paths: list[str]) -> None:
    """Those of these properties, and of all that lies within them."""
    starts = tuple(f"{path}." for path in paths)
    for curves in _curve_lists(data):
        for curve in [each for each in curves if f"{each.data_path}.".startswith(starts)]:
            curves.remove(curve)


def _curve_lists(data: Any) -> Iterator[Any]:
    animation = getattr(data, "animation_data", None)
    if animation is None:
        return
    strips = [strip for track in animation.nla_tracks for strip in track.strips]
    for user in (animation, *strips):
        if user.action and not hasattr(user, "action_slot"):
            yield user.action.fcurves
        elif user.action and user.action_slot:
            for strip in (strip for layer in user.action.layers for strip in layer.strips):
                if bag := strip.channelbag(user.action_slot):
                    yield bag.fcurves
    yield animation.drivers


def is_muted(curve: Any) -> bool:
    """With the layered actions of 4.4, Blender came to play the curves of a muted group."""
    return curve.mute or bool(bpy.app.version < (4, 4) and curve.group and curve.group.mute)
