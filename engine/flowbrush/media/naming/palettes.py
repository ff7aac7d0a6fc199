"""The ways to name a palette. Light enough for Blender."""

import re

from flowbrush.errors import UsageError

PALETTES = {
    "zorn": "#f4f1e8,#c8963c,#c8321e,#1d2024",
    "earth": "#f3ecdc,#c8963c,#9a4a26,#4a3426,#5f6f50",
    "primaries": "#f8f6f0,#f5cf1e,#c81e3c,#1e3c96",
    "sienna-ultramarine": "#f6f2e8,#a04a22,#22358c",
    "impressionist": "#fbf8f0,#f7d23c,#e6502d,#a01e50,#2d50b4,#1e8c6e",
    "sepia": "#f2e6cd,#3c2414",
}
"""Limited palettes that painters use, by name."""
MOST_COLOURS = 256
_HEX = re.compile(r"#?([0-9a-fA-F]{6}|[0-9a-fA-F]{3})")


def names_a_file(palette: str) -> bool:
    text = palette.strip()
    is_hex = text.startswith("#") and not re.search(r"\.\w+$", text)
    is_bare_hex = "," in text and all(map(_HEX.fullmatch, _words(text)))
    return not (text.lower() in PALETTES or is_hex or is_bare_hex)


def listed_colours(palette: str) -> list[tuple[float, ...]]:
    """Display RGB in 0..1, of a palette that is not a file."""
    colours = []
    for word in _words(PALETTES.get(palette.strip().lower(), palette)):
        if not (found := _HEX.fullmatch(word)):
            raise UsageError(f"The palette's colour {word!r} is not in hex; write it as #1d3557.")
        digits = found[1] if len(found[1]) == 6 else "".join(2 * each for each in found[1])
        colours.append(tuple(byte / 255 for byte in bytes.fromhex(digits)))
    return colours


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s,;]+", text)
