"""Every style, by name."""

from flowbrush.errors import unknown_name
from flowbrush.styles import cells, example, ink, paint_over, pencil, sand, strokes, watercolor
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
AUTOMATIC_STYLES = {name: style for name, style in STYLES.items() if not style.keyed}
"""Those that need no painted keys."""


def find_style(name: str) -> Style:
    name = as_listed(name, STYLES)
    if not isinstance(name, str) or name not in STYLES:
        raise unknown_name("style", name, STYLES)
    return STYLES[name]
