"""Every style by name: ours, and those that other packages offer by an entry point."""

from importlib import metadata

from flowbrush.errors import UsageError, unknown_name
from flowbrush.styles import cells, example, ink, paint_over, pencil, sand, strokes, watercolor
from flowbrush.styles.params import Params
from flowbrush.styles.style import Style
from flowbrush.system.typed_text import as_listed

STYLES = {
    style.name: style
    for style in (
        pencil.STYLE,
        ink.STYLE,
        strokes.OIL,
        strokes.MARKER,
        watercolor.STYLE,
        *cells.STYLES,
        sand.STYLE,
        example.STYLE,
        paint_over.STYLE,
    )
}
ENTRY_POINTS = "flowbrush.styles"
FAULTS: dict[str, str] = {}
"""A sentence for each package's style that cannot be used, by the name of its entry point."""


def _add(entry: metadata.EntryPoint) -> None:
    try:
        style = entry.load()
        if not isinstance(style, Style) or style.name != entry.name:
            raise TypeError(f"{entry.value} is no style of that name")
        if STYLES.setdefault(style.name, style) is not style:
            raise TypeError("another style has that name")
    except Exception as error:  # Whatever is wrong with one package, the other styles must work.
        why, package = " ".join(str(error).split()).rstrip("."), entry.dist and entry.dist.name
        FAULTS[entry.name] = (
            f"The style {entry.name} cannot be used ({why or type(error).__name__}); "
            f"mend or remove the package {package}."
        )


for _entry in sorted(metadata.entry_points(group=ENTRY_POINTS), key=lambda entry: entry.name):
    _add(_entry)
AUTOMATIC_STYLES = {name: style for name, style in STYLES.items() if not style.keyed}
"""Those that need no painted keys."""
MISSING = Style("", "Missing Style", "", Params, {}, pencil.STYLE.load, is_own=True)
"""Stands for a package's style in a .blend file, in a Blender that lacks it. No job takes it."""


def find_style(name: str) -> Style:
    name = as_listed(name, STYLES)
    if not isinstance(name, str) or name not in STYLES:
        if isinstance(name, str) and name in FAULTS:
            raise UsageError(FAULTS[name])
        raise unknown_name("style", name, STYLES)
    return STYLES[name]
