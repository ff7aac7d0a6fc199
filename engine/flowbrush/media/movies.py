"""Read and write movies through OpenCV. Their frames are numbered from 1."""

import itertools
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.atomic import replacing
from flowbrush.media.filters import resize
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.media.pictures import Header
from flowbrush.media.sequences import require_text
from flowbrush.media.soundness import check_size, cut_short, is_cut_short

_LONGEST_MOVIE_SIDE = 4096


def survey_movie(path: Path) -> tuple[Header, int]:
    """The header and the number of frames, which is counted because containers misstate it."""
    with _opened(path) as capture:
        sides = cv2.CAP_PROP_FRAME_HEIGHT, cv2.CAP_PROP_FRAME_WIDTH
        check_size(path, (int(capture.get(sides[0])), int(capture.get(sides[1]))))
        found, first = capture.read()
        if not found:
            raise _unreadable(path)
        count = 1 + sum(1 for _ in iter(capture.grab, False))
    return Header(first.shape[:2], "uint8", linear=False, has_alpha=False), count


def read_movie(path: Path, numbers: list[int]) -> Iterator[Frame]:
    """The frames with these ascending numbers. Decodes from the start: seeking is not exact."""
    with _opened(path) as capture:
        for before, number in itertools.pairwise([0, *numbers]):
            for _ in range(number - before - 1):
                capture.grab()
            found, bgr = capture.read()
            if not found:
                raise FlowbrushError(f"Frame {number} of {path} is damaged; export it again.")
            yield Frame(number, unit_floats(cv2.cvtColor(bgr, cv2.COLOR_BGR2RGB)))


def frame_rate(path: Path) -> float | None:
    with _opened(path) as capture:
        rate = float(capture.get(cv2.CAP_PROP_FPS))
    return rate if 0 < rate <= 1000 else None


def write_movie(path: Path, pictures: Iterable[Floats], shape: Shape, rate: float) -> None:
    """MPEG-4 Part 2, since OpenCV's wheels have no H.264 encoder. It needs even sides."""
    scale = min(_LONGEST_MOVIE_SIDE / max(shape), 1)
    height, width = (2 * max(round(side * scale / 2), 1) for side in shape)
    with replacing(path, ".mp4") as partial:
        codec, count = cv2.VideoWriter_fourcc(*"mp4v"), 0
        writer = cv2.VideoWriter(str(partial.absolute()), codec, rate, (width, height))
        try:
            for picture in pictures:
                pixels = quantize(resize(picture, (height, width)), np.dtype(np.uint8))
                writer.write(cv2.cvtColor(pixels, cv2.COLOR_RGB2BGR))
                count += 1
        finally:
            writer.release()
        # OpenCV says nothing of a write that fails.
        written = cv2.VideoCapture(str(partial.absolute()))
        whole = written.get(cv2.CAP_PROP_FRAME_COUNT) == count
        written.release()
        if not whole:
            raise OSError("the encoder did not finish it")


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    require_text(path.absolute())
    # An absolute path cannot be taken for one of FFmpeg's protocols.
    capture = cv2.VideoCapture(str(path.absolute()))
    try:
        if not capture.isOpened():
            raise _unreadable(path)
        # Off by default in some releases.
        capture.set(cv2.CAP_PROP_ORIENTATION_AUTO, 1)
        yield capture
    finally:
        capture.release()


def _unreadable(path: Path) -> FlowbrushError:
    if is_cut_short(path):
        return cut_short(path)
    return FlowbrushError(f"{path} is not a readable movie; export it as H.264 or as pictures.")
