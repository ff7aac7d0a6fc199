"""How live the preview is, from a dragged property to the picture that Blender has loaded.

It is of a new node on the example at 1080p, so its marks are anchored and its focus is Auto.
"""

import importlib.util
import json
import statistics
from collections.abc import Iterator
from typing import Any

from benchmarks.artist import measured
from benchmarks.contenders import Contender
from benchmarks.material import EXAMPLE, keys_for
from benchmarks.tables import heading, row
from flowbrush.styles.registry import STYLES

_Case = tuple[str, dict[str, Any], list[str]]
"""A row's title, the node's properties, and the paths of those that are dragged."""


def report_waits(contenders: list[Contender]) -> None:
    if importlib.util.find_spec("bpy") is None:
        return
    columns = "pictures a second, usual", "slowest", "its slider", "sharp, s"
    heading("Dragging a slider", "", *columns)
    cases = [*map(_main_sliders, contenders), *_directed()]
    figures = measured("sliders", *(json.dumps(case[1:], default=str) for case in cases))
    for title, _, dragged in cases:
        names, rates, sharp = zip(*(next(figures) for _ in dragged), strict=True)
        slowest = f"{min(rates):.0f}", names[rates.index(min(rates))]
        row(title, f"{statistics.median(rates):.0f}", *slowest, f"{statistics.median(sharp):.2f}")
    list(figures)


def _main_sliders(contender: Contender) -> _Case:
    style, group = STYLES[contender.style], contender.style.replace("-", "_")
    changes: dict[str, Any] = {"style": style.name}
    changes |= {f"{group}.{name}": value for name, value in contender.settings.items()}
    if style.keyed:
        changes["key_folder"] = keys_for(EXAMPLE / "shot_0001.exr")
    main = (each for each in style.params.settings() if each.kind == "float" and not each.advanced)
    dragged = [f"{group}.{each.name}" for each in main] + ["focus_strength"] * (not style.keyed)
    return contender.name, changes, dragged


def _directed() -> Iterator[_Case]:
    depth = {"style": "oil", "focus_source": "depth", "focus_distance": 8}
    yield "oil, focus by depth", depth, ["focus_distance", "focus_range"]
    materials = {"focus_source": "auto", "shipped_look": "alla-prima"}
    yield "the look alla-prima", materials, ["layers.0.palette_strength", "layers.0.oil.impasto"]
    dragged = ["layers.0.watercolor.wetness", "layers.1.ink.width", "layers.1.opacity"]
    yield "the look storybook", {"shipped_look": "storybook"}, [*dragged, "focus_strength"]
