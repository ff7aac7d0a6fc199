"""Draw the pictures of docs/materials.md, from the example shot. Name some, or get all."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Floats, shape_of
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.looks import shipped_looks
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.svg_lines import read_lines
from gallery import ROOT, save_sheet, save_thumbnail
from sample_brushes import FOLDER as BRUSHES

_DETAIL = np.s_[180:540, 600:1240]
"""A part of the example at three times its size."""


def drawn(style: str | None, number: int = 12, **options: Any) -> Floats:
    """One frame of the example at twice its size. `options` are those of a job."""
    with tempfile.TemporaryDirectory() as folder:
        shot, result = ROOT / "examples" / "shot", Path(folder, "result.png")
        options = {"frames": str(number), "scale": 2} | options
        run_job(Job.of(str(shot), str(result), style, **options), lambda event: None)
        return read_frame(result, number, View()).rgb


def palette() -> dict[str, Floats]:
    named = {name: drawn("oil", palette=name) for name in ("zorn", "primaries")}
    return {"oil": drawn("oil"), **named, "watercolor, earth": drawn("watercolor", palette="earth")}


def brush() -> dict[str, Floats]:
    pairs = ("oil", "bristle"), ("oil", "knife"), ("watercolor", "sumi"), ("ink", "bristle")
    return {
        f"{style}, {name}": drawn(style, brush=str(BRUSHES / f"brush-{name}.jpg"))[20:-40]
        for style, name in pairs
    }


def paper() -> dict[str, Floats]:
    folder = ROOT / "engine" / "flowbrush" / "looks" / "materials"
    scans = {
        "watercolor": "rough-cream",
        "pencil": "kraft",
        "oil": "linen",
        "color-sketch": "linen",
    }
    return {
        f"{style}, {name}": drawn(style, scale=3, paper=str(folder / f"{name}.jpg"))[_DETAIL]
        for style, name in scans.items()
    }


def direction() -> dict[str, Floats]:
    guides = ROOT / "examples" / "guides_0001.svg"
    first = read_frame(ROOT / "examples" / "shot" / "shot_0001.exr", 1, View()).rgb
    lines, _ = read_lines(guides, shape_of(first))
    cv2.polylines(first, [(each * len(first)).astype("i4") for each in lines], False, (0, 0, 0), 2)
    return {
        "the lines on frame 1": first,
        "oil, frame 12": drawn("oil"),
        "with the lines": drawn("oil", direction=str(guides)),
        "marker, form": drawn("marker", direction="form"),
    }


def reseed() -> dict[str, Floats]:
    dab = cv2.circle(np.zeros((1080, 1920), np.uint8), (760, 330), 25, [255], cv2.FILLED)
    settings = {"color_variation": 0.8}
    before = drawn("oil", scale=3, settings=settings)
    dabbed = np.where(dab[..., None], before * np.float32(0.3), before)
    pictures = {"before": before, "the dab": dabbed}
    with tempfile.TemporaryDirectory() as folder:
        for name in ("once", "twice"):
            cv2.imwrite(str(Path(folder, f"{name}_12.png")), dab)
            pictures[f"reseeded {name}"] = drawn("oil", scale=3, settings=settings, reseed=folder)
    return {name: picture[240:420, 620:940] for name, picture in pictures.items()}


def looks() -> dict[str, Floats]:
    """It also saves each look's thumbnail beside its file."""
    pictures = {name: drawn(None, look_file=name) for name in shipped_looks()}
    for name, path in shipped_looks().items():
        save_thumbnail(name, pictures[name], path.parent)
    return {"the render": drawn("ink", opacity=0.0), **pictures}


SHEETS: dict[str, Callable[[], dict[str, Floats]]] = {
    "palette": palette,
    "brush": brush,
    "paper": paper,
    "direction": direction,
    "reseed": reseed,
    "looks": looks,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SHEETS:
        save_sheet(f"material-{name}", SHEETS[name](), width=500)
