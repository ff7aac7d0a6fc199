"""The lines of an SVG file."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import svgelements

from flowbrush.arrays import Array, Shape
from flowbrush.errors import FlowbrushError

_CURVE_POINTS = 33


def read_lines(path: Path, frame: Shape) -> tuple[list[Array], tuple[float, float]]:
    """Polylines of (x, y) in heights of the page, and its height and width.

    A file that tells no size has the `frame`'s pixels, and so has one that asks to be stretched.
    """
    try:
        with path.open("rb") as file:
            page = svgelements.SVG.parse(file, reify=False)
            is_loose = page.viewbox is None or page.values.get("preserveAspectRatio") == "none"
            if is_loose and not {"width", "height"} <= page.values.keys():
                file.seek(0)
                page = svgelements.SVG.parse(file, reify=False, height=frame[0], width=frame[1])
        size = float(page.height), float(page.width)
        shapes = (each for each in page.elements() if _is_drawn(each, size))
        return [line / size[0] for shape in shapes for line in _lines_of(shape)], size
    except Exception as error:  # The parser has no error of its own.
        raise FlowbrushError(
            f"{path} cannot be read as SVG; save it again as plain SVG."
        ) from error


def _is_drawn(element: Any, page: tuple[float, float]) -> bool:
    """Programs put a filled shape behind the drawing, or use one to hold a picture."""
    if not isinstance(element, svgelements.Shape) or element.values.get("visibility") == "hidden":
        return False
    if element.stroke is not None and element.stroke.value is not None:
        return True
    left, top, right, bottom = element.bbox() or (0, 0, 0, 0)
    is_ground = (right - left) * (bottom - top) > 0.99 * math.prod(page)
    is_line = isinstance(element, svgelements.Polyline | svgelements.SimpleLine)
    return is_line or not (is_ground or isinstance(element, svgelements.Rect))


def _lines_of(shape: Any) -> Iterator[Array]:
    matrix = shape.transform
    for part in svgelements.Path(shape.segments(transformed=False)).as_subpaths():
        points = [
            np.asarray(each.npoint(np.linspace(0, 1, _CURVE_POINTS)))
            if isinstance(each, svgelements.Curve)
            else [(each.end.x, each.end.y)]
            for each in list(part)  # Python 3.13.5 refuses its iterator in a comprehension.
        ]
        turn = np.array([[matrix.a, matrix.b], [matrix.c, matrix.d]])
        yield np.concatenate(points) @ turn + (matrix.e, matrix.f)
