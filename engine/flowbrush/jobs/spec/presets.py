"""Users' own presets: a style's look in a file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.json_files import check_keys, load_document, relative_path, save_document
from flowbrush.media.materials import MATERIALS, is_a_path
from flowbrush.styles.params import Params
from flowbrush.styles.style import Style

VERSION = 2
"""Version 1 had no materials, and is read as it is."""
MATERIAL_KEYS = (*MATERIALS, "palette_strength")


def is_preset_file(preset: str | None) -> bool:
    return isinstance(preset, str) and preset.lower().endswith(".json")


def save_preset(
    path: Path, style: Style, params: Params, materials: Mapping[str, object] = {}
) -> None:
    """`materials` are a layer's options among `MATERIAL_KEYS`."""
    look = {s.name: getattr(params, s.name) for s in params.settings() if s.part_of_look}
    own = _with_paths(materials, lambda each: relative_path(each, path.parent))
    save_document(path, VERSION, {"style": style.name, "settings": look, **own})


def materials_of_preset(path: Path) -> dict[str, object]:
    """Its options among `MATERIAL_KEYS`. Relative paths start at its own folder."""
    own = load_document(path, "preset", VERSION, dict)
    return _with_paths(own, lambda each: str(path.absolute().parent / each))


def _with_paths(values: Mapping[str, object], change: Callable[[str], str]) -> dict[str, object]:
    return {
        name: change(value) if isinstance(value, str) and is_a_path(name, value) else value
        for name, value in values.items()
        if name in MATERIAL_KEYS and value is not None
    }


def style_of_preset(path: Path) -> object:
    """The style that the file names, or None."""
    return load_document(path, "preset", VERSION, lambda data: data.get("style"))


def load_preset(path: Path, style: Style) -> dict[str, object]:
    """The file's changes to the style's defaults."""

    def build(data: dict[str, Any]) -> dict[str, object]:
        check_keys("preset", data, ("style", "settings", *MATERIAL_KEYS))
        if data.get("style", style.name) != style.name:
            raise UsageError(f"this is a preset of {data['style']}; use it with that style.")
        if not isinstance(data.get("settings"), dict):
            raise UsageError('a preset needs settings, as in "settings": {"detail": 1}.')
        style.resolve(None, data["settings"])
        return data["settings"]

    return load_document(path, "preset", VERSION, build)
