"""A layer: one style, with its settings and with all that directs it. Light enough for Blender."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.animation import ANIMATED_KINDS, Animation, checked_animation, value_at
from flowbrush.jobs.spec.option import check_options, option, options_of, path_option
from flowbrush.jobs.spec.presets import is_preset_file, load_preset
from flowbrush.styles.params import Params, Setting
from flowbrush.styles.registry import find_style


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
    )
    coherence_mask: str | None = path_option(
        "Coherence Mask",
        "Multiply the coherence by this mask. Where it is dark, marks are redrawn in each frame",
        in_python=True,
    )

    def __post_init__(self) -> None:
        check_options(self)
        if not isinstance(self.settings, Mapping):
            raise UsageError('settings must pair names with values, as in {"seed": 1}.')
        self.params()
        object.__setattr__(self, "animation", checked_animation(self.animation, self.animatable))
        keyed = find_style(self.style).keyed
        for name in ("keys", "guesses"):
            if getattr(self, name) and not keyed:
                raise UsageError(f"{self.style} takes no {name}; use the style paint-over.")
        if self.edge == "painted" and keyed:
            raise UsageError(
                f"{self.style} has no marks of its own to paint an edge; set edge to sharp."
            )

    @property
    def animatable(self) -> list[Setting]:
        """The style's numbers and colours, and the layer's own."""
        declared = *find_style(self.style).params.settings(), *options_of(Layer).values()
        return [each for each in declared if each.kind in ANIMATED_KINDS]

    def hold_at(self, number: int) -> int:
        """As `Painter.hold_at`."""
        return value_at(self.animation.get("hold", {number: self.hold}), number)

    def params(self) -> Params:
        """The settings, apart from their animation."""
        style = find_style(self.style)
        if self.preset and is_preset_file(self.preset):
            return style.resolve(None, {**load_preset(Path(self.preset), style), **self.settings})
        return style.resolve(self.preset, self.settings)
