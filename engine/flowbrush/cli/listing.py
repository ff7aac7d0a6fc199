"""`flowbrush styles`."""

import dataclasses
import json
import textwrap
from typing import Any

from flowbrush.jobs.identity.migration import SETTINGS_OF_0_4
from flowbrush.styles.registry import FAULTS, STYLES, find_style
from flowbrush.styles.style import Style


def list_styles(name: str | None, as_json: bool) -> str:
    if as_json:
        data = _as_data(find_style(name)) if name else [_as_data(s) for s in STYLES.values()]
        return json.dumps(data, indent=2)
    if name:
        return _in_full(find_style(name))
    lines = [f"{style.name:14} {style.summary}" for style in STYLES.values()]
    return "\n".join([*lines, *FAULTS.values()])


def format_value(value: object) -> str:
    """A setting's value as `--set` takes it."""
    if isinstance(value, tuple):
        return ",".join(map(format_value, value))
    if value == "":
        return "none"
    return f"{value:g}" if isinstance(value, float) else str(value).lower()


def _as_data(style: Style) -> dict[str, Any]:
    later = SETTINGS_OF_0_4.get(style.name, ())
    return {
        "name": style.name,
        "label": style.label,
        "summary": style.summary,
        "takes_keys": style.keyed,
        "presets": {"default": {}, **style.presets},
        "settings": [
            dataclasses.asdict(setting) | {"since": "0.4" if setting.name in later else ""}
            for setting in style.params.settings()
        ],
    }


def _in_full(style: Style) -> str:
    lines = [f"{style.name}: {style.summary}", "", f"presets: {', '.join(style.preset_names)}", ""]
    for setting in style.params.settings():
        default = f"{format_value(setting.default)} {setting.unit}".strip()
        lines.append(f"{setting.name} = {default}  ({setting.allowed})")
        lines += textwrap.wrap(
            f"{setting.help}.", 96, initial_indent="    ", subsequent_indent="    "
        )
    return "\n".join([*lines, "", "px are pixels of a 1080-high picture and scale with the frame."])
