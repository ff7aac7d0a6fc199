"""The artist's own materials for a layer. Light enough for Blender."""

from pathlib import Path
from typing import NamedTuple

from flowbrush.errors import FlowbrushError, unknown_name
from flowbrush.media.naming.palettes import PALETTES, names_a_file
from flowbrush.media.naming.sequences import (
    PICTURE_SUFFIXES,
    UNREAD_SUFFIXES,
    exports_among,
    files_in,
    files_of,
    parse_pattern,
    refuse_unread,
)

MATERIALS = ("palette", "brush", "paper", "direction", "reseed")
"""The options that name one. A style lists those that have a meaning for it."""
MIXED = 0.75
"""The strength of a palette at which all colours are mixtures of its pigments."""
SHIPPED = "flowbrush:"
"""Before a file's name, it stands for the folder of the brushes and papers that come with this."""
SHIPPED_MATERIALS = Path(__file__).parents[1] / "looks" / "materials"


class Materials(NamedTuple):
    """Those that hold for the whole picture. Directions and retouches are planes of a frame."""

    palette: str | None = None
    """Colours in hex, the name of a palette that comes with Flowbrush, or a file."""
    palette_strength: float = MIXED
    brush: str | None = None
    """A scan, or a folder of them."""
    paper: str | None = None
    """A scan."""


def is_a_path(name: str, value: str) -> bool:
    """Whether this value of an option names files."""
    if name == "palette":
        return names_a_file(value)
    if name in ("brush", "paper"):
        return not value.startswith(SHIPPED)
    return name in MATERIALS and (name, value) != ("direction", "form")


def located(text: str | None) -> str | None:
    """The path of a brush or a paper, also of one that comes with Flowbrush."""
    if not (text and text.startswith(SHIPPED)):
        return text
    known = {path.stem: path for path in sorted(SHIPPED_MATERIALS.glob("*.jpg"))}
    if (name := text.removeprefix(SHIPPED).removesuffix(".jpg")) not in known:
        raise unknown_name("material of Flowbrush", name, list(known))
    return str(known[name])


def direction_files(location: str) -> list[Path]:
    """The pictures and SVG files that a file's, a folder's or a sequence's name stands for."""
    path, suffixes = Path(location), (*PICTURE_SUFFIXES, ".svg")
    if path.is_dir():
        found = files_in(path, {*suffixes, *UNREAD_SUFFIXES})
    elif path.is_file():
        found = [path]
    elif (pattern := parse_pattern(path)) and path.parent.is_dir():
        found = list(files_of(pattern).values())
    else:
        raise FlowbrushError(f"The direction {location} does not exist; check the path.")
    if usable := [each for each in found if each.suffix.lower() in suffixes and each.is_file()]:
        return usable
    refuse_unread(found)
    raise FlowbrushError(
        f"The direction {location} has no guide lines; give SVG files or pictures."
    )


def files_of_material(name: str, location: str) -> list[Path]:
    """The file, or for a brush the pictures of a folder, in the order of their names."""
    path = Path(location)
    if path.is_file():
        return [path]
    if name == "palette" and not (path.suffix or path.is_dir()):
        raise FlowbrushError(
            f"There is no palette {location}; give a file, colours such as '#1d3557,#f1faee', or "
            f"one of {', '.join(PALETTES)}."
        )
    if not path.is_dir():
        raise FlowbrushError(f"The {name} {location} does not exist; check the path.")
    if name != "brush":
        raise FlowbrushError(f"The {name} {location} is a folder; name one file in it.")
    shown = (each for each in path.iterdir() if not each.name.startswith(".") and each.is_file())
    if found := sorted(each for each in shown if each.suffix.lower() in PICTURE_SUFFIXES):
        return exports_among(found)
    raise FlowbrushError(f"The brush {location} has no pictures; put scans of strokes in it.")
