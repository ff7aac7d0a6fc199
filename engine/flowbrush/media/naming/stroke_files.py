"""Read back the SVG files that hold strokes. Light enough for Blender."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

from flowbrush.errors import FlowbrushError

NAMESPACE, VERSION = "urn:flowbrush:strokes", 1


class Stroke(NamedTuple):
    id: int
    colour: tuple[float, ...]
    """Display RGB in 0..1."""
    pieces: list[list[tuple[float, ...]]]
    """Between its gaps. A point is x, y and the width in pixels, and the depth or 0."""


def stamp_of(path: Path) -> str:
    """Nothing if the file is missing or damaged."""
    try:
        return ElementTree.parse(path).getroot().get(f"{{{NAMESPACE}}}stamp", "")
    except (OSError, ElementTree.ParseError):
        return ""


def read_strokes(path: Path) -> tuple[tuple[int, int], list[Stroke]]:
    """The picture's (height, width), and its strokes. x and y start at its top left corner."""
    try:
        root = ElementTree.parse(path).getroot()
        if int(root.attrib[f"{{{NAMESPACE}}}version"]) > VERSION:
            raise FlowbrushError(f"{path} is from a later release; update Flowbrush to use it.")
        strokes = []
        for each in root:
            colour = tuple(byte / 255 for byte in bytes.fromhex(each.attrib["fill"][1:]))
            runs = (run.split() for run in each.attrib[f"{{{NAMESPACE}}}points"].split(";"))
            pieces = [[tuple(map(float, point.split(","))) for point in run] for run in runs]
            strokes.append(Stroke(int(each.attrib["id"].removeprefix("stroke-")), colour, pieces))
        return (int(root.attrib["height"]), int(root.attrib["width"])), strokes
    except (OSError, ElementTree.ParseError, KeyError, ValueError) as error:
        raise FlowbrushError(f"{path} holds no strokes of Flowbrush; write it again.") from error
