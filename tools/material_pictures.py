"""Draw the pictures of docs/materials.md, from the example shot. Name some, or get all."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any

from flowbrush.arrays import Floats
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame
from gallery import ROOT, save_sheet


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


SHEETS: dict[str, Callable[[], dict[str, Floats]]] = {
    "palette": palette,
}

if __name__ == "__main__":
    for name in sys.argv[1:] or SHEETS:
        save_sheet(f"material-{name}", SHEETS[name](), width=560)
