"""Read movies through OpenCV. Their frames are numbered from 1."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import cv2

from flowbrush.errors import FlowbrushError
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.media.naming.sequences import require_text
from flowbrush.media.reading.integrity import check_size, cut_short, is_cut_short
from flowbrush.media.reading.pictures import Header


def probe_movie(path: Path) -> tuple[Header, int]:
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
