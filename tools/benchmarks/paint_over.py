"""Paint-over against painted truth."""

from pathlib import Path

import cv2
import numpy as np

import flowbrush
from benchmarks.material import shot_of
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from known_motion import Shot, fine_texture
from painted_truth import painted_shot, psnr

_HEIGHT, _FRAMES = 270, 16


def report_paint_over(pictures: list[Path]) -> None:
    heading("Paint-over against painted truth", "", "keys", "dB", "flicker", "detail")
    for script in ("move", "zoom"):
        shot = shot_of(pictures, script, _HEIGHT, _FRAMES)
        frames, truth = shot.frames(), painted_shot(shot)
        drawn = {"the first, only warped": _warped(shot, truth[0])}
        for name, positions in (("the first", [0]), ("both ends", [0, _FRAMES - 1])):
            keys = {position: truth[position] for position in positions}
            drawn[name] = list(flowbrush.stylize_shot(frames, "paint-over", keys=keys))
        for name, results in drawn.items():
            detail = fine_texture(results[-2:-1]) / fine_texture(truth[-2:-1])
            flicker = np.mean(shot.flicker(results))
            row(script, name, f"{psnr(results, truth):.1f}", f"{flicker:.2f}", f"{detail:.2f}")


def _warped(shot: Shot, key: Array) -> list[Array]:
    """The key dragged along the true motion, with nothing done about what comes into view."""
    rows, columns = np.indices(key.shape[:2], np.float32)
    places, results = np.dstack([columns, rows]), [key]
    for index in range(1, shot.length):
        origins = shot.origins(index)[0].astype(np.complex64)
        steps = np.dstack([origins.real, origins.imag])
        places = cv2.remap(places, steps, None, cv2.INTER_LINEAR, None, cv2.BORDER_REPLICATE)
        results.append(cv2.remap(key, places, None, cv2.INTER_LANCZOS4, None, cv2.BORDER_REFLECT))
    return results
