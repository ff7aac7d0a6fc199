"""Turn what a package says of its style into a `Style`, and refuse what could not work."""

import dataclasses
import functools
import keyword
import re
from collections.abc import Callable, Iterable, Mapping
from typing import Any

from flowbrush.errors import UsageError, unknown_name
from flowbrush.media.materials import MATERIALS
from flowbrush.styles import params
from flowbrush.styles.own.sheet import Sheet
from flowbrush.styles.style import Method, Style

_REVISION = 0
"""Of the marks that these styles are given. It is added to their own."""
_NAME, _SETTING_NAME = re.compile(r"[a-z][a-z0-9-]{0,31}"), re.compile(r"[a-z][a-z0-9_]{0,31}")
_FOR_SEVERAL = ("layers", "focus")
"""Bakes have these names in place of a style's."""
TAKEN_NAMES = frozenset(
    """animation audio auto_motion bars bit_depth blend brush carry_mask changed chunk coherence
    coherence_mask collection cryptomatte cuts depth_from depth_to direction edge enlarged existing
    files first_number focus focus_as focus_distance focus_objects focus_range focus_strength fps
    frames from_values ground_of_layer guesses hold image input input_space invert keys layer layers
    look_file marks_from mask mask_as mask_channel memory method motion motion_quality mute name
    named_masks objects opacity output over palette palette_strength paper paper_color parts passes
    passes_offset preset reseed rna_type scale seed settings shadows show_focus show_guesses
    size_mask spacing strokes style threads under unmatched view""".split()  # noqa: SIM905
)
"""Those of the options, which share keywords and keyframes with the settings, and of `Params`."""


def setting(
    default: Any,
    label: str,
    help: str,
    *,
    range: tuple[float, float] | None = None,
    choices: Iterable[str] = (),
    advanced: bool = False,
) -> Any:
    """A bool, a number within `range`, one of the `choices`, or a colour as three floats."""
    if type(default) not in (bool, int, float, str, tuple):
        raise UsageError(f"{label} cannot be {default!r}; give a number, bool, choice or colour.")
    if (type(default) in (int, float)) != (range is not None):
        raise UsageError(f"{label} needs a range if it is a number, and else none.")
    return params.setting(default, label, help, range=range, choices=(*choices,), advanced=advanced)


def style(
    name: str,
    summary: str,
    paint: Callable[[Sheet, Any], Any],
    *,
    spacing: float = 12.0,
    paper_color: tuple[float, float, float] = (1.0, 1.0, 1.0),
    settings: Mapping[str, Any] | None = None,
    presets: Mapping[str, Mapping[str, object]] | None = None,
    materials: Iterable[str] = MATERIALS,
    revision: int = 0,
) -> Style:
    """`paint(sheet, settings)` gives (height, width, 4): sRGB and straight alpha, from 0 to 1.

    `spacing` and `paper_color` are the defaults of two settings that every such style has.
    """
    if not _NAME.fullmatch(name) or name in _FOR_SEVERAL:
        raise UsageError(f"A style cannot be called {name!r}; use a name such as cross-stitch.")
    for each in settings or {}:
        if each in TAKEN_NAMES or keyword.iskeyword(each) or not _SETTING_NAME.fullmatch(each):
            raise UsageError(f"A setting cannot be called {each!r}; choose another name.")
    for each in (materials := tuple(materials)):
        if each not in MATERIALS:
            raise unknown_name("material", each, MATERIALS)
    sized = {"range": (4, 200), "unit": "px", "is_mark_size": True}
    fields = {
        "spacing": params.setting(float(spacing), "Spacing", "Distance between the marks", **sized),
        **(settings or {}),
        "paper_color": params.setting(tuple(paper_color), "Paper Color", "Colour of the ground"),
    }
    declared = [(each, Any, field) for each, field in fields.items()]
    kind = dataclasses.make_dataclass("Settings", declared, bases=(params.Params,), frozen=True)
    made = Style(
        name,
        name.replace("-", " ").title(),
        summary,
        kind,
        dict(presets or {}),
        functools.partial(_load, name, paint, "direction" in materials),
        revision=revision + _REVISION,
        anchors=True,
        materials=materials,
        is_own=True,
    )
    for preset in made.preset_names:
        made.resolve(preset, {})
    return made


def _load(name: str, paint: Callable[[Sheet, Any], Any], follows_form: bool, _: object) -> Method:
    from flowbrush.styles.own.method import method_of

    return method_of(name, paint, follows_form)
