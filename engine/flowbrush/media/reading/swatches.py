"""Read the colours of a palette file: GIMP's .gpl, Adobe's .ase, or a list in hex."""

import re
import struct
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np

from flowbrush.errors import FlowbrushError

_COLOUR_BLOCK = 1
Colour = tuple[float, ...]


def read_swatches(path: Path) -> list[Colour]:
    """Display RGB in 0..1. The content tells the format, whatever the suffix."""
    try:
        data = path.read_bytes()
    except OSError as error:
        raise FlowbrushError(f"Cannot read {path} ({error.strerror}); check the path.") from error
    if data.startswith(b"ASEF"):
        try:
            return list(_from_ase(data))
        except (struct.error, KeyError):
            raise FlowbrushError(f"The palette {path} is damaged; export it again.") from None
    if path.suffix.lower() == ".ase":
        raise FlowbrushError(f"{path} is no Adobe Swatch Exchange file; export it as .gpl.")
    is_wide = data.startswith((b"\xff\xfe", b"\xfe\xff"))
    return list(_from_text(path, data.decode("utf-16" if is_wide else "utf-8-sig", "replace")))


def _from_text(path: Path, text: str) -> Iterator[Colour]:
    is_gpl = path.suffix.lower() == ".gpl" or text.lstrip().lower().startswith("gimp palette")
    for number, line in enumerate(map(str.strip, text.splitlines()), 1):
        levels = re.match(r"([0-9]+)\s+([0-9]+)\s+([0-9]+)(?![0-9.,])", line)
        # Paint.NET puts an alpha first.
        digits = re.fullmatch(r"(?:#|[fF]{2})?([0-9a-fA-F]{6})", line)
        if is_gpl and levels and max(map(int, levels.groups())) < 256:
            yield tuple(int(each) / 255 for each in levels.groups())
        elif digits and not is_gpl:
            yield tuple(byte / 255 for byte in bytes.fromhex(digits[1]))
        elif line and not re.match(r"(?i)#(\s|$)|;|gimp palette|\w+\s*:" + "|#" * is_gpl, line):
            wanted = "three numbers from 0 to 255" if is_gpl else "one colour, such as #1d3557"
            raise FlowbrushError(
                f"Line {number} of the palette {path} is no colour; give {wanted}."
            )


def _from_ase(data: bytes) -> Iterator[Colour]:
    (count,), start = struct.unpack_from(">I", data, 8), 12
    for _ in range(count):
        kind, length = struct.unpack_from(">HI", data, start)
        if kind == _COLOUR_BLOCK:
            (letters,) = struct.unpack_from(">H", data, start + 6)
            at = start + 8 + 2 * letters
            model = data[at : at + 4].upper()
            size = {b"RGB ": 3, b"LAB ": 3, b"CMYK": 4, b"GRAY": 1}[model]
            values = np.nan_to_num(struct.unpack_from(f">{size}f", data, at + 4))
            yield tuple(_as_rgb(model, values).clip(0, 1).tolist())
        start += 6 + length


def _as_rgb(model: bytes, values: np.ndarray) -> np.ndarray:
    if model == b"LAB ":
        lab = np.array([[values * (100, 1, 1)]], np.float32)
        return cv2.cvtColor(lab, cv2.COLOR_Lab2RGB)[0, 0]
    if model == b"CMYK":  # The file names no profile.
        return (1 - values[:3]) * (1 - values[3])
    return np.resize(values, 3)
