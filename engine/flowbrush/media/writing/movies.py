"""Write a movie through OpenCV."""

from collections.abc import Iterable
from pathlib import Path

import cv2
import numpy as np

from flowbrush.arrays import Floats, Shape
from flowbrush.media.filters import resize
from flowbrush.media.frame import quantize
from flowbrush.media.writing.atomic import atomic_write

_LONGEST_MOVIE_SIDE = 4096


def write_movie(path: Path, pictures: Iterable[Floats], shape: Shape, rate: float) -> None:
    """MPEG-4 Part 2, since OpenCV's wheels have no H.264 encoder. It needs even sides."""
    scale = min(_LONGEST_MOVIE_SIDE / max(shape), 1)
    height, width = (2 * max(round(side * scale / 2), 1) for side in shape)
    with atomic_write(path, ".mp4") as partial:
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
