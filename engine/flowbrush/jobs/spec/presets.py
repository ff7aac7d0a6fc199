"""Users' own presets: a style's look in a file."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.json_files import check_keys, load_document, relative_path, save_document
from flowbrush.jobs.spec.spelling import as_meant
from flowbrush.media.materials import MATERIALS, is_a_path
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES, find_style
from flowbrush.styles.style import Style
from flowbrush.system.typed_text import as_listed, with_home

VERSION = 2
"""Version 1 had no materials, and is read as it is."""
MATERIAL_KEYS = (*MATERIALS, "palette_strength")
_FILE_SETTINGS = {
    each.name
    for style in STYLES.values()
    for each in style.params.settings()
    if each.kind == "file"
}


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
    def changed(name: str, value: object) -> object:
        value = as_meant(name, value, change) if name in MATERIALS else value
        is_path = isinstance(value, str) and is_a_path(name, value)
        return change(with_home(str(value))) if is_path else value

    given = (name for name in values if name in MATERIAL_KEYS and values[name] is not None)
    return {name: changed(name, values[name]) for name in given}


def with_setting_paths(settings: dict[str, Any], change: Callable[[str], str]) -> dict[str, Any]:
    """`settings` of any style, which need not be valid, with each of their paths changed."""
    return settings | {
        name: change(with_home(str(path)))
        for name, path in settings.items()
        if name in _FILE_SETTINGS and path and isinstance(path, str | Path)
    }


def style_of_preset(path: Path) -> object:
    """The style that the file names, or None."""

    def build(data: dict[str, Any]) -> str | None:
        return None if data.get("style") is None else find_style(data["style"]).name

    return load_document(path, "preset", VERSION, build)


def load_preset(path: Path, style: Style) -> dict[str, object]:
    """The file's changes to the style's defaults."""

    def build(data: dict[str, Any]) -> dict[str, object]:
        check_keys("preset", data, ("style", "settings", *MATERIAL_KEYS))
        if as_listed(data.get("style", style.name), STYLES) != style.name:
            raise UsageError(f"this is a preset of {data['style']}; use it with that style.")
        if not isinstance(data.get("settings"), dict):
            raise UsageError('a preset needs settings, as in "settings": {"detail": 1}.')
        style.resolve(None, data["settings"])
        return with_setting_paths(data["settings"], lambda each: str(path.absolute().parent / each))

    return load_document(path, "preset", VERSION, build)
