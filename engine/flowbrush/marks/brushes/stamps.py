"""A brush as straight stamps, read once for each version of its files, and reduced to any size."""

import functools
import itertools
import threading
from dataclasses import dataclass
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.kernels import kernel
from flowbrush.kernels.interpolation import ramp
from flowbrush.marks.brushes.scans import paint_in
from flowbrush.marks.brushes.separating import strokes_on
from flowbrush.marks.brushes.straightening import STAMP, straightened
from flowbrush.marks.placement.random_hash import hash_combine
from flowbrush.media.materials import files_of_material
from flowbrush.system.file_versions import FileVersion, version_of

_MOST_ON_A_SHEET = 24
_USUAL_SLENDERNESS = 4
_SOLID = 0.45
"""From this share of a stroke's thickest paint on, it hides what is under it."""
_STAMP_STREAM = 71
_READING = threading.Lock()
"""Or each thread that begins a shot would read the scans."""


@dataclass(frozen=True, eq=False)
class Stamps:
    paint: Floats
    """(count, *STAMP) from 0 to 1. Strokes run to the right, and each is there mirrored too."""
    slenderness: float
    """The median of the strokes' lengths over their widths."""

    @property
    def stretch(self) -> float:
        """By how much a mark is longer and narrower than it is set, so that a dab stays a dab."""
        return float(np.clip(np.sqrt(self.slenderness / _USUAL_SLENDERNESS), 0.6, 1.4))

    @functools.cached_property
    def cover(self) -> Floats:
        """The same shape: how much of what is under it a stroke hides."""
        return ramp(self.paint, 0.02, _SOLID)

    @functools.cached_property
    def fill(self) -> float:
        """The share of its rectangle that a stroke covers."""
        return float(self.cover.mean())


def stamps_of(brush: str) -> Stamps:
    """Those of a scan, or of a folder of scans. Refuses a file that cannot serve."""
    files = tuple(map(version_of, files_of_material("brush", brush)))
    with _READING:
        return _read(files)


@functools.lru_cache(maxsize=8)
def _read(versions: tuple[FileVersion, ...]) -> Stamps:
    found = [stamp for each in versions for stamp in _stamps_in(each.path)]
    stamps, slenderness = map(np.array, zip(*found, strict=True))
    return Stamps(np.concatenate([stamps, stamps[:, ::-1]]), float(np.median(slenderness)))


def _stamps_in(path: Path) -> list[tuple[Floats, float]]:
    strokes = itertools.islice(strokes_on(paint_in(path)), _MOST_ON_A_SHEET)
    if not (stamps := [straightened(*stroke) for stroke in strokes]):
        raise FlowbrushError(f"The brush {path} is blank; use a scan with a stroke on it.")
    if None in stamps:
        raise FlowbrushError(
            f"The brush {path} has strokes that cross, touch or close in a loop; scan open "
            "strokes that lie apart."
        )
    return list(filter(None, stamps))


def reduced(planes: Floats, length: float, width: float) -> Floats:
    """(count, *STAMP) `planes`, with nothing finer than the pixels of a stroke of this size.

    They get a border of one texel of 0, so a stroke lies from 0.5 to the side less 1.5.
    """
    size = int(np.clip(length, 3, STAMP[1])), int(np.clip(width, 2, STAMP[0]))
    smaller = [cv2.resize(plane, size, interpolation=cv2.INTER_AREA) for plane in planes]
    return np.pad(np.stack(smaller), ((0, 0), (1, 1), (1, 1)))


@kernel
def stamp_for(key: int, count: int) -> int:
    """Which of `count` stamps the mark with this key has, for as long as it lives."""
    return np.int32(hash_combine(key, _STAMP_STREAM) % count)  # type: ignore[return-value]
