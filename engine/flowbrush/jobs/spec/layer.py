"""A layer: one style, with its settings and with all that directs it. Light enough for Blender."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.animation import ANIMATED_KINDS, Animation, checked_animation, value_at
from flowbrush.jobs.spec.json_files import check_keys
from flowbrush.jobs.spec.option import (
    check_options,
    option,
    options_of,
    path_option,
    with_option_paths,
)
from flowbrush.jobs.spec.presets import (
    is_preset_file,
    load_preset,
    materials_of_preset,
    style_of_preset,
    with_setting_paths,
)
from flowbrush.jobs.spec.spelling import FOCUS_WORDS
from flowbrush.media.materials import MIXED, Materials, files_of_material, is_a_path, located
from flowbrush.media.naming.palettes import PALETTES, listed_colours, names_a_file
from flowbrush.styles.params import Params, Setting
from flowbrush.styles.registry import find_style
from flowbrush.system.typed_text import as_listed

_COVERS, _LAYING = "layers.md#what-a-layer-covers", "layers.md#how-layers-are-laid"
_DEPTHS = {
    "kind": "float",
    "range": (0, 10**9),
    "metavar": "DISTANCE",
    "manual": _COVERS,
    "in_blender": "look",
}


@dataclass(frozen=True)
class Layer:
    """An instance is always valid, as far as can be told without opening its pictures."""

    style: str = option(
        None, "Style", "The medium. `flowbrush styles` lists them", metavar="NAME", required=True
    )
    preset: str | None = option(
        None,
        "Preset",
        "Start from one of the style's presets, or from your own preset file",
        metavar="NAME|FILE.json",
        is_path=is_preset_file,
        decides_pixels=False,  # The settings that it gives do.
        in_python=True,
        manual="command-line.md#job-and-preset-files",
    )
    settings: Mapping[str, object] = field(default_factory=dict)
    """Changes to the preset."""
    animation: Animation = field(default_factory=dict)
    """Keyframes for any of `animatable`."""
    hold: int = option(
        1,
        "Hold",
        "Show each drawing for this many frames, or until a cut: 2 is on twos, 3 on threes",
        metavar="N",
        range=(1, 1000),
        in_python=True,
        in_blender="look",
    )
    keys: str | None = path_option(
        "Keys",
        "For paint-over: the painted frames, numbered like the input",
        in_python=True,
        manual="paint-over.md",
    )
    guesses: str | None = path_option(
        "Guesses",
        "For paint-over: also write pictures that are red where the paint had to be guessed",
        metavar="OUTPUT",
        decides_pixels=False,
    )
    mask: str | None = path_option(
        "Mask",
        "Stylize where this picture or shot is white, and keep the source where it is black",
        in_python=True,
        manual="files.md#masks",
        in_blender="look",
    )
    mask_as: str = option(
        "mix",
        "Mask As",
        "Where the mask is black, mix the source back in, or make the result transparent",
        choices=("mix", "alpha"),
        in_python=True,
        in_blender="look",
        manual="edges.md#a-mask-as-the-alpha",
    )
    mask_channel: str = option(
        "auto",
        "Mask Channel",
        "Whether a mask's shape is in its luminance or in its alpha",
        choices=("auto", "luminance", "alpha"),
        decides_pixels=False,  # The channel that is chosen does.
        in_python=True,
        manual="files.md#masks",
        in_blender="look",
    )
    edge: str = option(
        "sharp",
        "Edge",
        "Keep the borders of the alpha and the mask as they are, or let the marks draw them",
        choices=("sharp", "painted"),
        in_python=True,
        in_blender="look",
        manual="edges.md",
    )
    size_mask: str | None = path_option(
        "Size Mask",
        "Make the marks smaller where this mask is darker, down to a quarter of their size",
        in_python=True,
        in_blender="look",
    )
    coherence_mask: str | None = path_option(
        "Coherence Mask",
        "Multiply the coherence by this mask. Where it is dark, marks are redrawn in each frame",
        in_python=True,
        in_blender="look",
    )

    focus: str = option(
        "none",
        "Focus",
        "Where the subject is, which is drawn with more care than the rest: found by itself, at a "
        "distance, or where a mask is white",
        metavar="auto|none|depth|INPUT",
        is_path=lambda value: value not in FOCUS_WORDS,
        as_arrays=True,
        in_python=True,
        manual="focus.md",
    )
    focus_as: str = option(
        "auto",
        "Focus As",
        "Whether the pictures of a focus are a finished mask, or rough marks on a few frames",
        choices=("auto", "mask", "marks"),
        manual="focus.md#a-rough-mask",
    )
    focus_objects: tuple[str, ...] | None = option(
        None,
        "Focus Objects",
        "The objects or collections that are the subject, by their Cryptomatte names",
        kind="names",
        metavar="NAME,...",
        in_python=True,
        manual="focus.md#objects",
    )
    focus_strength: float = option(
        0.7,
        "Focus Strength",
        "From an even picture, to a sketch in which only the subject is finished",
        metavar="0..1",
        range=(0, 1),
        in_python=True,
        manual="focus.md",
    )
    focus_distance: float | None = option(
        None,
        "Focus Distance",
        "For the focus depth: how far away the subject is, in place of the camera's own focus",
        in_python=True,
        **_DEPTHS | {"manual": "focus.md#depth", "in_blender": None},
    )
    focus_range: float = option(
        0.2,
        "Focus Range",
        "For the focus depth: how much nearer or farther things stay in focus, as a share of "
        "that distance",
        metavar="SHARE",
        range=(0.01, 10),
        in_python=True,
        manual="focus.md#depth",
    )
    show_focus: bool = option(
        False,
        "Show Focus",
        "In place of the style, show the focus: white on the subject, and grey where it is even",
        in_python=True,
        manual="focus.md",
    )
    show_guesses: bool = option(
        False,
        "Show Guesses",
        "For paint-over: show the result in grey, and in red where the paint had to be guessed",
        in_python=True,
        manual="paint-over.md",
    )
    carry_mask: bool = option(
        False,
        "Carry Mask",
        "Take the mask as rough marks on a few frames: fit them to the edges, and carry them "
        "through the shot",
        in_python=True,
        manual="focus.md#a-rough-mask",
        in_blender="look",
    )
    palette: str | None = option(
        None,
        "Palette",
        "The pigments that the marks are mixed from: colours in hex, a .gpl or .ase file, a "
        f"picture, or one of {', '.join(PALETTES)}",
        metavar="COLOURS|NAME|FILE",
        is_path=names_a_file,
        in_python=True,
        in_blender="look",
        manual="materials.md#palette",
    )
    palette_strength: float = option(
        MIXED,
        "Palette Strength",
        f"0 keeps the picture's colours, and {MIXED} mixes them all from the palette. At 1, opaque "
        "marks are not mixed either, but only tinted and shaded",
        metavar="0..1",
        range=(0, 1),
        in_python=True,
        in_blender="look",
        manual="materials.md#palette",
    )
    brush: str | None = option(
        None,
        "Brush",
        "A scan of one stroke or of several, or a folder of scans, to lay along the strokes. Try "
        "flowbrush:brush-bristle, flowbrush:brush-knife or flowbrush:brush-sumi",
        metavar="INPUT",
        is_path=partial(is_a_path, "brush"),
        in_python=True,
        in_blender="look",
        manual="materials.md#brush",
    )
    paper: str | None = option(
        None,
        "Paper",
        "A scan of the paper or canvas to work on. Try flowbrush:rough-cream, flowbrush:kraft or "
        "flowbrush:linen",
        metavar="PICTURE",
        is_path=partial(is_a_path, "paper"),
        in_python=True,
        in_blender="look",
        manual="materials.md#paper",
    )
    direction: str | None = path_option(
        "Direction",
        "Which way the marks run: guide lines in an SVG file or a picture, a pass of directions, "
        "or along the form that the normals show",
        metavar="form|INPUT|FILE.svg",
        is_path=partial(is_a_path, "direction"),
        in_python=True,
        in_blender="look",
        manual="materials.md#direction",
    )
    reseed: str | None = path_option(
        "Reseed",
        "Dabs on a frame: the marks under them are drawn again with another seed",
        in_python=True,
        in_blender="look",
        manual="materials.md#retouch",
    )
    objects: tuple[str, ...] | None = option(
        None,
        "Objects",
        "Cover only these objects, by their Cryptomatte names. A * stands for any letters",
        kind="names",
        metavar="NAME,...",
        in_python=True,
        manual=_COVERS,
    )
    collection: str | None = option(
        None,
        "Collection",
        "Cover only the objects of this collection, in a render that Blender has kept",
        metavar="NAME",
        in_python=True,
        manual=_COVERS,
    )
    shadows: bool = option(
        False,
        "Shadows",
        "Also cover the shadows that the objects cast",
        in_python=True,
        manual=_COVERS,
        in_blender="look",
    )
    invert: bool = option(
        False, "Invert", "Cover everything except the objects", in_python=True, manual=_COVERS
    )
    depth_from: float | None = option(
        None, "Depth From", "Cover nothing that is nearer than this", in_python=True, **_DEPTHS
    )
    depth_to: float | None = option(
        None, "Depth To", "Cover nothing that is farther than this", in_python=True, **_DEPTHS
    )
    opacity: float = option(
        1.0,
        "Opacity",
        "How strongly the layer shows",
        metavar="0..1",
        range=(0, 1),
        in_python=True,
        manual=_LAYING,
        in_blender="look",
    )
    blend: str = option(
        "over",
        "Blend",
        "Lay the layer over the picture below, or darken that picture as a glaze does",
        choices=("over", "multiply"),
        in_python=True,
        manual=_LAYING,
        in_blender="look",
    )
    under: str = option(
        "paper",
        "Under",
        "What shows between the marks: the style's own paper, the layers below, or the source",
        choices=("paper", "layers", "source"),
        in_python=True,
        manual=_LAYING,
        in_blender="look",
    )
    name: str | None = option(
        None,
        "Name",
        "What the layer is called in messages and in the parts, in place of its style",
        flags=(),
        decides_pixels=False,
        manual="layers.md#look-files",
    )
    mute: bool = option(
        False,
        "Mute",
        "Leave the layer out",
        flags=(),
        decides_pixels=False,
        manual="layers.md#look-files",
        in_blender="look",
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "preset", options_of(Layer)["preset"].parse(self.preset))
        if self.style is None and is_preset_file(self.preset):
            object.__setattr__(self, "style", style_of_preset(Path(str(self.preset))))
        if self.preset and is_preset_file(self.preset):
            for name, value in materials_of_preset(Path(self.preset)).items():
                if getattr(self, name) == options_of(Layer)[name].default:
                    object.__setattr__(self, name, value)
        check_options(self)
        style = find_style(self.style)
        object.__setattr__(self, "style", style.name)
        object.__setattr__(self, "preset", as_listed(self.preset, style.preset_names))
        if self.palette and not names_a_file(self.palette):
            listed_colours(self.palette)
        if (self.invert or self.shadows) and not self.names_objects:
            asked = "invert" if self.invert else "shadows"
            raise UsageError(f"{asked} needs objects or a collection; name some, or leave it out.")
        if self.focus_objects and self.focus not in FOCUS_WORDS:
            raise UsageError("focus_objects cannot go with a focus mask; leave out one of them.")
        if self.focus == "depth" and len(self.focus_objects or ()) > 1:
            raise UsageError("The focus depth follows only one object; name just that one.")
        if self.show_focus and style.keyed:
            raise UsageError(f"{self.style} has no focus to show; choose another style.")
        if self.depth_to is not None and self.depth_to <= (self.depth_from or 0):
            raise UsageError("depth_to must be greater than depth_from; raise it.")
        if not isinstance(self.settings, Mapping):
            raise UsageError('settings must pair names with values, as in {"seed": 1}.')
        self.params()
        object.__setattr__(self, "animation", checked_animation(self.animation, self.animatable))
        keyed = style.keyed
        for name in ("keys", "guesses"):
            if getattr(self, name) and not keyed:
                raise UsageError(f"{self.style} takes no {name}; use the style paint-over.")
        if self.show_guesses and not keyed:
            raise UsageError(f"{self.style} has no guesses to show; use the style paint-over.")
        if self.edge == "painted" and keyed:
            raise UsageError(
                f"{self.style} has no marks of its own to paint an edge; set edge to sharp."
            )

    @classmethod
    def of(cls, values: object) -> "Layer":
        """From its keys in a file."""
        if isinstance(values, Layer):
            return values
        if not isinstance(values, Mapping):
            raise UsageError('A layer must pair names with values, as in {"style": "oil"}.')
        check_keys("layer", values, LAYER_KEYS)
        return cls(**values)

    def values(self) -> dict[str, Any]:
        """The layer by its keys, as `Layer.of` takes it."""
        return {key: getattr(self, key) for key in LAYER_KEYS} | {"settings": dict(self.settings)}

    @property
    def title(self) -> str:
        return self.name or self.style

    @property
    def names_objects(self) -> bool:
        return bool(self.objects or self.collection)

    @property
    def reads_objects(self) -> bool:
        """Whether it may have to tell objects apart, to cover them or to focus on them."""
        by_focus = self.has_focus and (self.focus == "auto" or bool(self.subjects))
        return self.names_objects or by_focus

    @property
    def reads_scene(self) -> bool:
        """Whether it may need Blender's notes on the scene, which lie beside the Cryptomatte."""
        return self.reads_objects or (self.has_focus and self.focus == "depth")

    @property
    def subjects(self) -> tuple[str, ...]:
        """The objects that are in focus. With the focus depth, one only gives the distance."""
        return () if self.focus == "depth" else self.focus_objects or ()

    @property
    def has_focus(self) -> bool:
        is_asked = self.focus != "none" or self.focus_objects is not None
        has_strength = self.focus_strength > 0 or "focus_strength" in self.animation
        return is_asked and has_strength and not find_style(self.style).keyed

    @property
    def has_depth_range(self) -> bool:
        return any(self.is_set(name) for name in ("depth_from", "depth_to"))

    @property
    def is_limited(self) -> bool:
        """Whether it covers only some things, which it then draws as if nothing else were there."""
        return self.names_objects or self.has_depth_range

    @cached_property
    def lies_on(self) -> str:
        """`under`, unless the style's own settings say that it has no paper."""
        own = self.params().ground_of_layer()
        return {None: self.under, "source": "source", "nothing": "layers"}[own]

    @property
    def is_opaque(self) -> bool:
        """Whether it takes the place of the picture below, apart from its opacity."""
        return self.blend == "over" and self.lies_on != "layers"

    @property
    def longest_hold(self) -> int:
        return max(self.animation.get("hold", {0: self.hold}).values())

    def is_set(self, name: str) -> bool:
        """Whether an option is keyframed, or differs from its default."""
        return name in self.animation or getattr(self, name) != options_of(Layer)[name].default

    def value_at(self, name: str, number: int) -> Any:
        """An option's value on one frame."""
        return value_at(self.animation.get(name, {number: getattr(self, name)}), number)

    @property
    def animatable(self) -> list[Setting]:
        """The style's numbers and colours, and the layer's own."""
        declared = *find_style(self.style).params.settings(), *options_of(Layer).values()
        return [each for each in declared if each.kind in ANIMATED_KINDS]

    def hold_at(self, number: int) -> int:
        """As `Painter.hold_at`."""
        return self.value_at("hold", number)

    def material(self, name: str) -> str | None:
        """One of `MATERIALS`, if it is given and has a meaning for the style."""
        value = getattr(self, name)
        return value if value and name in find_style(self.style).takes(self.params()) else None

    @property
    def materials(self) -> Materials:
        palette, brush, paper = map(self.material, ("palette", "brush", "paper"))
        return Materials(palette, self.palette_strength, located(brush), located(paper))

    def files(self) -> list[Path]:
        """Those that hold for the whole shot. Refuses one that is needed and not there."""
        return [*self.params().files(), *(path for _, path in self.material_files())]

    def material_files(self) -> Iterator[tuple[str, Path]]:
        """Each of the files of the `materials`, with the name of its option."""
        for name in ("palette", "brush", "paper"):
            if options_of(Layer)[name].names_a_path(location := self.material(name)):
                yield from ((name, path) for path in files_of_material(name, str(location)))

    def params(self) -> Params:
        """The settings, apart from their animation."""
        style = find_style(self.style)
        if self.preset and is_preset_file(self.preset):
            return style.resolve(None, {**load_preset(Path(self.preset), style), **self.settings})
        return style.resolve(self.preset, self.settings)


LAYER_KEYS = [each.name for each in fields(Layer)]


def with_layer_paths(values: Any, change: Callable[[str], str]) -> Any:
    """A layer's `values`, which need not be valid, with each of its paths changed."""
    values = with_option_paths(values, options_of(Layer), change)
    if not isinstance(values, dict) or not isinstance(settings := values.get("settings"), dict):
        return values
    return values | {"settings": with_setting_paths(settings, change)}
