"""Draw the README's moving picture: the example shot with a subject, in layers."""

import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job

ROOT = Path(__file__).resolve().parents[1]
SNAIL = ["1", "2", "3", "4", "5", "6", "7"]
"""The Object Index of each of its parts."""
FOCUS = {"focus_objects": SNAIL, "focus_strength": 0.5}
LAYERS = [
    {"style": "watercolor", "paper": "flowbrush:rough-cream", **FOCUS},
    {"style": "oil", "objects": SNAIL, "edge": "painted", "settings": {"stroke_width": 30}},
    {"style": "ink", "settings": {"ground": "transparent", "ink_color": "#2a1c18"}, **FOCUS},
]
SIZE = 800, 450


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        job = Job.of(str(ROOT / "examples" / "shot"), folder, layers=LAYERS, scale=2)
        run_job(job, lambda event: None)
        paths = sorted(Path(folder).glob("*.png"))
        frames = [
            Image.open(path).convert("RGB").resize(SIZE, Image.Resampling.LANCZOS) for path in paths
        ]
    # One palette and no dithering, since either would add a flicker of its own.
    palette = Image.fromarray(np.vstack([np.asarray(each) for each in frames[::4]])).quantize(
        128, kmeans=2
    )
    first, *others = (each.quantize(palette=palette, dither=Image.Dither.NONE) for each in frames)
    path = ROOT / "docs" / "images" / "directed.gif"
    first.save(path, save_all=True, append_images=others, duration=80, loop=0)


if __name__ == "__main__":
    main()
