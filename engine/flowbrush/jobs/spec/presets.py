"""Users' own presets: a style's look in a file."""

from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.json_files import check_keys, load_document, save_document
from flowbrush.styles.params import Params
from flowbrush.styles.style import Style

VERSION = 1


def is_preset_file(preset: str | None) -> bool:
    return isinstance(preset, str) and preset.lower().endswith(".json")


def save_preset(path: Path, style: Style, params: Params) -> None:
    look = {s.name: getattr(params, s.name) for s in params.settings() if s.part_of_look}
    save_document(path, VERSION, {"style": style.name, "settings": look})


def style_of_preset(path: Path) -> object:
    """The style that the file names, or None."""
    return load_document(path, "preset", VERSION, lambda data: data.get("style"))


def load_preset(path: Path, style: Style) -> dict[str, object]:
    """The file's changes to the style's defaults."""

    def build(data: dict[str, Any]) -> dict[str, object]:
        check_keys("preset", data, ("style", "settings"))
        if data.get("style", style.name) != style.name:
            raise UsageError(f"this is a preset of {data['style']}; use it with that style.")
        if not isinstance(data.get("settings"), dict):
            raise UsageError('a preset needs settings, as in "settings": {"detail": 1}.')
        style.resolve(None, data["settings"])
        return data["settings"]

    return load_document(path, "preset", VERSION, build)
