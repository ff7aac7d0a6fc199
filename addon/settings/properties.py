"""The settings stored in a .blend file, generated from the engine's declarations.

A layer holds a choice of style, and one group for each style: `layer.pencil`. `scene.flowbrush` and
a node's `node.node_tree.flowbrush` are each a layer themselves, and hold any others in
`added_layers`. Those of a strip and an image hold only a folder of keys.
"""

import re
import string
import zlib
from collections.abc import Iterable
from typing import Any

import bpy
from bpy import props

from flowbrush.host import (
    LAYER_KEYS,
    MISSING_STYLE,
    OPTIONS,
    STYLES,
    Job,
    Option,
    Params,
    Setting,
    Style,
    shipped_looks,
)

from . import covers, focus, materials, stack, thumbnails

FORMAT_VERSION = 3
LOOK_OPTIONS = [option for option in OPTIONS.values() if option.in_blender == "look"]
LAYER_OPTIONS = [option for option in LOOK_OPTIONS if option.name in LAYER_KEYS]
"""The options that stand beside a layer's style."""
STACK_OPTIONS = [option for option in LOOK_OPTIONS if option.name not in LAYER_KEYS]
"""Those that all the layers of a node or a scene share."""
SHOT_OPTIONS = [option for option in OPTIONS.values() if option.in_blender == "shot"]
"""Those that they share too, but that stay when another look is loaded."""
SCENE_OPTIONS = [option for option in OPTIONS.values() if option.in_blender == "scene"]
"""Those of a shot that is stylized without a node."""
PUBLISHED_HELP = "The method exactly as its research paper has it, for comparison. It may flicker"
_CUTS_HELP = (
    "The first frame of each new shot, as the timeline numbers them: 25,60. "
    "With auto the cuts are found, and with none there are none"
)

KEY_STARTS = [
    ("RENDER", "Render", "Start from the frame as it is before Flowbrush draws it"),
    ("RESULT", "Result", "Start from the present result, and paint over what is wrong in it"),
    ("EMPTY", "Empty", "Start from a transparent picture. Only what you paint covers the frame"),
]
KEY_EDITORS = [
    ("BLENDER", "Blender", "Paint in the Image Editor"),
    ("EXTERNAL", "External", "Paint in the image editor that is set in the preferences"),
]

_STRIP = getattr(bpy.types, "Strip" if bpy.app.version >= (4, 4) else "Sequence")
_OWNERS: Any = bpy.types.Scene, bpy.types.NodeTree, _STRIP, bpy.types.Image
FIRST_STYLE = "pencil"
_DRAG_RANGES = {"hold": {"soft_max": 4}}
_registered: list[type] = []
# Blender 4.5 warns of a path that starts with // unless its property says that it may.
_PATH_OPTIONS: Any = {"PATH_SUPPORTS_BLEND_RELATIVE"} if bpy.app.version >= (4, 5) else set()


def settings_of(owner: Any) -> Any:
    """The Flowbrush settings of a scene, a node's group, a strip or an image."""
    return owner.flowbrush


def style_group(layer: Any, style: Style) -> Any:
    return getattr(layer, _group_name(style))


def owner_of(layer: Any, style: Style, declared: Setting) -> Any:
    """The group that has the property of an option, or of one of the style's settings."""
    if declared in focus.FOCUS_NUMBERS:
        return settings_of(layer.id_data)
    return layer if isinstance(declared, Option) else style_group(layer, style)


def register() -> None:
    groups = {
        _group_name(style): _style_class(style) for style in (*STYLES.values(), MISSING_STYLE)
    }
    entry = _group("FLOWBRUSH_PG_object", _entry_members())
    layer = _group("FLOWBRUSH_PG_layer", _layer_members(groups, entry))
    shared = _stack_members(layer) | _focus_members(entry)
    scene, node = (
        _group(f"FLOWBRUSH_PG_{name}", _layer_members(groups, entry) | shared | own)
        for name, own in (("scene", _scene_members()), ("node", _node_members()))
    )
    footage = _group("FLOWBRUSH_PG_footage", _key_members())
    _registered[:] = *groups.values(), entry, layer, scene, node, footage
    for cls in _registered:
        bpy.utils.register_class(cls)
    for owner, kind in zip(_OWNERS, (scene, node, footage, footage), strict=True):
        owner.flowbrush = props.PointerProperty(type=kind)


def unregister() -> None:
    for owner in _OWNERS:
        del owner.flowbrush
    while _registered:
        bpy.utils.unregister_class(_registered.pop())


def apply_look(group: Any, params: Params) -> None:
    """Copy the look in `params` to a style's group. The seed, files and the like stay."""
    for setting in params.settings():
        if setting.part_of_look:
            setattr(group, setting.name, getattr(params, setting.name))


def _group_name(style: Style) -> str:
    """A package's style could have the name of any other property."""
    return "own_" * style.is_own + style.name.replace("-", "_")


def _choice(items: Iterable[tuple[Any, ...]], default: str, **options: Any) -> Any:
    # Files store a choice's number. Made from its name, it survives new entries in the list.
    numbered: Any = [(*item, zlib.crc32(item[0].encode()) >> 8) for item in items]
    return props.EnumProperty(items=numbered, default=default, **options)


def title_of(name: str) -> str:
    """The label of a preset or of a choice."""
    # A hyphen before a single letter is part of the word, as in sumi-e.
    words = string.capwords(re.sub(r"-(?![a-z]$)", " ", name))
    return "Research Version" if name == "published" else words


def _titled(names: Iterable[str]) -> list[tuple[str, str, str]]:
    return [(name, title_of(name), PUBLISHED_HELP * (name == "published")) for name in names]


def _property(setting: Setting, *, animatable: bool) -> Any:
    label = setting.label + (" (°)" if setting.unit == "degrees" else "")
    scaling = ". In pixels of a 1080-high picture" if setting.unit == "px" else ""
    unset, zero = (0.0, ". 0 leaves it unset") if setting.kind == "float" else ("", "")
    options: dict[str, Any] = {
        "name": label,
        "description": setting.help + scaling + zero * (setting.default is None),
        "default": unset if setting.default is None else setting.default,
        "options": {"ANIMATABLE"} if animatable else set(),
    }
    if setting.name == "cuts":
        options["description"] = _CUTS_HELP
    if setting.range:
        options["min"], options["max"] = setting.range
    subtype = {"px": "PIXEL", "": "FACTOR"}.get(setting.unit, "NONE")
    subtype = "DISTANCE" if getattr(setting, "metavar", "") == "DISTANCE" else subtype
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "bool": (props.BoolProperty, {}),
        "int": (props.IntProperty, _DRAG_RANGES.get(setting.name, {})),
        "float": (props.FloatProperty, {"subtype": subtype}),
        "text": (props.StringProperty, {}),
        "file": (props.StringProperty, {"subtype": "FILE_PATH", "options": _PATH_OPTIONS}),
        "choice": (_choice, {"items": _titled(setting.choices)}),
        "color": (props.FloatVectorProperty, {"subtype": "COLOR_GAMMA", "min": 0, "max": 1}),
    }
    if setting.name in ("palette", "direction") and isinstance(setting, Option):
        options["update"] = materials.update_of(setting.name)
    make, extras = kinds["file" if getattr(setting, "is_path", None) else setting.kind]
    return make(**options | extras)


def _properties(declared: Iterable[Setting], style: str = FIRST_STYLE) -> dict[str, Any]:
    animatable = Job.of("input", "output", style).top.animatable
    return {each.name: _property(each, animatable=each in animatable) for each in declared}


def _group(name: str, members: dict[str, Any]) -> type:
    for_scripts = {"layers": property(stack.layers_in)} if "added_layers" in members else {}
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": members, **for_scripts})


def _style_class(style: Style) -> type:
    def apply_preset(group: Any, _context: Any) -> None:
        apply_look(group, style.resolve(group.preset, {}))

    preset = _choice(
        _titled(style.preset_names),
        "default",
        name="Preset",
        description="Set all the settings below to a ready-made look",
        update=apply_preset,
        options=set(),
    )
    members = _properties(style.params.settings(), style.name or FIRST_STYLE)
    return _group(f"FLOWBRUSH_PG_{_group_name(style)}", {"preset": preset, **members})


def _entry_members() -> dict[str, Any]:
    return {
        "object": props.PointerProperty(type=bpy.types.Object, update=covers.object_chosen),
        "name": props.StringProperty(
            name="Name",
            description="The name of an object or of a mask. A * stands for any letters",
            update=covers.object_named,
        ),
    }


def _named_pointer(name: str, label: str, description: str) -> dict[str, Any]:
    """To a collection or an object, with the text that a file stores in its place."""
    chosen, named = covers.updates_of(name)
    kind = bpy.types.Collection if name.endswith("collection") else bpy.types.Object
    texts: Any = {"name": label, "description": description}
    return {
        name: props.PointerProperty(type=kind, update=chosen, **texts),
        f"{name}_name": props.StringProperty(update=named, **texts),
    }


def _layer_members(groups: dict[str, type], entry: Any) -> dict[str, Any]:
    styles = [
        (each.name, each.label, each.summary, thumbnails.icon_of(each.name) or "BRUSH_DATA")
        for each in STYLES.values()
    ]
    return {
        "style": _choice(
            styles, FIRST_STYLE, name="Style", description="The medium", options=set()
        ),
        **_properties(LAYER_OPTIONS),
        **{name: props.PointerProperty(type=group) for name, group in groups.items()},
        **_material_members(entry),
        "place": props.IntProperty(options={"HIDDEN"}),
        "solo": props.BoolProperty(
            name="Solo", description="Draw only the layers that have this on", options=set()
        ),
        "limit_objects": props.CollectionProperty(type=entry, name="Objects"),
        **_named_pointer(
            "limit_collection", "Collection", "Cover only the objects of this collection"
        ),
        "limit_invert": props.BoolProperty(
            name="Everything Else", description=OPTIONS["invert"].help, options=set()
        ),
    }


def _material_members(entry: Any) -> dict[str, Any]:
    types: Any = bpy.types
    return {
        "palette_source": _choice(
            materials.PALETTE_SOURCES,
            "none",
            name="Palette",
            description="The pigments that the marks are mixed from",
            options=set(),
        ),
        "palette_swatches": props.PointerProperty(type=types.Palette, name="Palette"),
        "palette_image": props.PointerProperty(type=types.Image, name="Image"),
        "direction_source": _choice(
            materials.DIRECTION_SOURCES,
            "none",
            name="Direction",
            description="Which way the marks run",
            update=materials.direction_chosen,
            options=set(),
        ),
        # By name, since Blender cannot evaluate a node group that points to annotations.
        "guide_annotation": props.StringProperty(name="Annotations"),
        "guide_objects": props.CollectionProperty(type=entry, name="Objects"),
        **_named_pointer(
            "guide_collection", "Collection", "Its curves and Grease Pencil are the guides"
        ),
        "guide_frame": props.IntProperty(
            name="Curves on Frame",
            description="The frame on which the curves lie over the things that they guide",
            default=1,
            options=set(),
        ),
        "use_retouch": props.BoolProperty(
            name="Retouch", description="Draw the marks under the dabs again", options=set()
        ),
    }


def _load_shipped_look(settings: Any, _context: Any) -> None:
    # That module is built on these properties.
    from .look_files import read_look

    read_look(shipped_looks()[settings.shipped_look], settings)


def _stack_members(layer: Any) -> dict[str, Any]:
    looks = [(n, title_of(n), "", thumbnails.icon_of_look(n)) for n in shipped_looks()]
    return {
        "shipped_look": _choice(
            looks,
            looks[0][0],
            name="Look",
            description="Replace the layers and the focus by those of a ready-made look",
            update=_load_shipped_look,
            options=set(),
        ),
        "version": props.IntProperty(default=FORMAT_VERSION, options={"HIDDEN"}),
        "added_layers": props.CollectionProperty(type=layer, options={"HIDDEN"}),
        "active_place": props.IntProperty(options={"HIDDEN"}),
        "look_file": props.StringProperty(
            name="Linked Look",
            description="A look file whose layers are drawn in place of these, as it is now",
            subtype="FILE_PATH",
            options=_PATH_OPTIONS,
        ),
        **_properties([*STACK_OPTIONS, *SHOT_OPTIONS]),
        **_key_members(),
    }


def _focus_members(entry: Any) -> dict[str, Any]:
    return {
        "focus_source": _choice(
            focus.SOURCES,
            "none",
            name="Subject",
            description="What is drawn with the most care",
            options=set(),
        ),
        **_properties(focus.FOCUS_NUMBERS),
        "focus_objects": props.CollectionProperty(type=entry, name="Objects"),
        **_named_pointer(
            "focus_collection", "Collection", "The objects of this collection are the subject"
        ),
        **_named_pointer("focus_target", "Object", "Keep the focus at this object's distance"),
        "focus_mask": props.StringProperty(
            name="Mask",
            description="A picture or a shot that is white on the subject",
            subtype="FILE_PATH",
            options=_PATH_OPTIONS,
        ),
    }


def _key_members() -> dict[str, Any]:
    return {
        "key_folder": props.StringProperty(
            name="Keys",
            description="The folder of painted keys, each with its frame's number in its name. "
            "Without one, the first key makes one beside the .blend file",
            subtype="DIR_PATH",
            options=_PATH_OPTIONS,
        )
    }


def _node_members() -> dict[str, Any]:
    return {
        # The records of the shown bake and still, as JSON.
        "baked": props.StringProperty(options={"HIDDEN"}),
        "baked_still": props.StringProperty(options={"HIDDEN"}),
        "use_marks_from": props.BoolProperty(
            name="Set Where Marks Begin",
            description="Choose the frame at which the marks begin. Without this, they begin on "
            "the first frame, or where those of the earlier bake did",
            options=set(),
        ),
        "marks_from": props.IntProperty(
            name=OPTIONS["marks_from"].label,
            description="The frame from which the marks are carried forward and backward",
            default=1,
            min=0,
            options=set(),
        ),
        "write_parts": props.BoolProperty(
            name="Parts for Compositing", description=OPTIONS["parts"].help, options=set()
        ),
    }


def _scene_members() -> dict[str, Any]:
    sources = [
        ("SCENE", "Scene", "Render the scene's frame range, with the passes that Flowbrush uses"),
        ("FILES", "Files", "Take an image sequence or a movie"),
    ]
    return {
        "source": _choice(sources, "SCENE", name="Source", options=set()),
        "input": props.StringProperty(
            name="Input",
            description="Any frame of an image sequence, its folder, or a movie",
            subtype="FILE_PATH",
            options=_PATH_OPTIONS,
        ),
        "output": props.StringProperty(
            name="Output",
            description="The folder for all of this scene's stylized frames and kept renders",
            default="//flowbrush/",
            subtype="DIR_PATH",
            options=_PATH_OPTIONS,
        ),
        **_properties(SCENE_OPTIONS),
        "bake_before_render": props.BoolProperty(
            name="Bake Before Rendering",
            description="Have Render Image and Render Animation bring the bake up to date first. "
            "Without this they use whatever is baked, and warn if that is out of date",
            default=True,
            options=set(),
        ),
        "key_start": _choice(KEY_STARTS, "RENDER", name="Start From", options=set()),
        "key_editor": _choice(KEY_EDITORS, "BLENDER", name="Paint In", options=set()),
        # A random number, which Render Again replaces so that no kept render matches.
        "take": props.IntProperty(options={"HIDDEN"}),
        "source_view": props.StringProperty(options={"HIDDEN"}),
    }
