"""The settings stored in a .blend file, generated from the engine's declarations.

`scene.flowbrush` holds the job's settings, and one group for each style: `scene.flowbrush.pencil`.
"""

import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import bpy
from bpy import props

from flowbrush.jobs.job import HOLD, MOTION, SCALE
from flowbrush.styles.params import Setting
from flowbrush.styles.registry import STYLES
from flowbrush.styles.style import Style

FORMAT_VERSION = 1
# Blender 4.5 warns of a path that starts with // unless its property says that it may.
_PATH_OPTIONS: Any = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def settings_of(scene: Any) -> Any:
    return scene.flowbrush


def style_group(settings: Any, style: Style) -> Any:
    return getattr(settings, _group_name(style))


def style_values(settings: Any, style: Style) -> dict[str, object]:
    """A style's settings as the engine takes them."""
    group = style_group(settings, style)
    return {s.name: _plain(getattr(group, s.name), s.kind) for s in style.params.settings()}


def attach() -> None:
    scene: Any = bpy.types.Scene
    scene.flowbrush = props.PointerProperty(type=CLASSES[-1])


def detach() -> None:
    scene: Any = bpy.types.Scene
    del scene.flowbrush


def _plain(value: Any, kind: str) -> object:
    # Blender keeps single precision, which would make 0.9 a little more than a range's 0.9.
    if kind == "file" and value:
        return str(Path(bpy.path.abspath(value)).absolute())
    if kind == "color":
        return [round(channel, 6) for channel in value]
    return float(f"{value:.6g}") if kind == "float" else value


def _group_name(style: Style) -> str:
    return style.name.replace("-", "_")


def _choice(items: Iterable[tuple[str, str, str]], default: str, **options: Any) -> Any:
    # Files store a choice's number. Made from its name, it survives new entries in the list.
    numbered = [(*item, zlib.crc32(item[0].encode()) >> 8) for item in items]
    return props.EnumProperty(items=numbered, default=default, **options)


def _titled(names: Iterable[str]) -> list[tuple[str, str, str]]:
    return [(name, name.replace("-", " ").title(), "") for name in names]


def _property(setting: Setting) -> Any:
    label = setting.label + (" (°)" if setting.unit == "degrees" else "")
    scaling = ". In pixels of a 1080-high picture" if setting.unit == "px" else ""
    common: dict[str, Any] = {
        "name": label,
        "description": setting.help + scaling,
        "default": setting.default,
        "options": set(),  # a job takes one value for the whole shot, so none can be keyframed
    }
    if setting.kind == "bool":
        return props.BoolProperty(**common)
    if setting.kind == "text":
        return props.StringProperty(**common)
    if setting.kind == "file":
        common["options"] = _PATH_OPTIONS
        return props.StringProperty(subtype="FILE_PATH", **common)
    if setting.kind == "choice":
        return _choice(_titled(setting.choices), **common)
    if setting.kind == "color":
        return props.FloatVectorProperty(size=3, subtype="COLOR_GAMMA", min=0, max=1, **common)
    assert setting.range is not None
    common["min"], common["max"] = setting.range
    if setting.kind == "int":
        return props.IntProperty(**common)
    subtypes: dict[str, Any] = {"px": "PIXEL", "": "FACTOR"}
    return props.FloatProperty(subtype=subtypes.get(setting.unit, "NONE"), **common)


def _group(name: str, members: dict[str, Any]) -> type:
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": members})


def _style_class(style: Style) -> type:
    def apply_preset(group: Any, _context: Any) -> None:
        names = [s.name for s in style.params.settings() if not s.part_of_look]
        kept = {name: getattr(group, name) for name in names}
        params = style.resolve(group.preset, kept)
        for setting in params.settings():
            setattr(group, setting.name, getattr(params, setting.name))

    preset = _choice(
        _titled(style.preset_names),
        "default",
        name="Preset",
        description="Set all the settings below to a ready-made look",
        update=apply_preset,
        options=set(),
    )
    members = {setting.name: _property(setting) for setting in style.params.settings()}
    return _group(f"FLOWBRUSH_PG_{_group_name(style)}", {"preset": preset, **members})


def _classes() -> tuple[type, ...]:
    groups = {_group_name(style): _style_class(style) for style in STYLES.values()}
    styles = [(style.name, style.label, style.summary) for style in STYLES.values()]
    sources = [
        ("SCENE", "Scene", "Render the scene's frame range, with the passes that Flowbrush uses"),
        ("FILES", "Files", "Take an image sequence or a movie"),
    ]
    members = {
        "version": props.IntProperty(default=FORMAT_VERSION, options={"HIDDEN"}),
        "style": _choice(styles, "pencil", name="Style", description="The medium", options=set()),
        "source": _choice(sources, "SCENE", name="Source", options=set()),
        "input": props.StringProperty(
            name="Input",
            description="Any frame of an image sequence, its folder, or a movie",
            subtype="FILE_PATH",
            options=_PATH_OPTIONS,
        ),
        "output": props.StringProperty(
            name="Output",
            description="The folder for the stylized frames",
            default="//flowbrush/",
            subtype="DIR_PATH",
            options=_PATH_OPTIONS,
        ),
        "motion": _property(MOTION),
        "hold": _property(HOLD),
        "scale": _property(SCALE),
        **{name: props.PointerProperty(type=group) for name, group in groups.items()},
    }
    return *groups.values(), _group("FLOWBRUSH_PG_scene", members)


CLASSES = _classes()
