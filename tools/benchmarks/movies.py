"""What reading and writing a movie cost, beside PNG files."""

import json
import subprocess
import tempfile
from fractions import Fraction
from pathlib import Path

from benchmarks.contenders import FLOWBRUSH
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row
from flowbrush.media.movies.timing import USUAL_RATE, Timing
from flowbrush.media.movies.writing import Reel, write_movie

_FRAMES = 24
_JOBS = {
    "PNG to PNG": (False, "out"),
    "H.264 to PNG": (True, "out"),
    "PNG to H.264": (False, "out.mp4"),
    "H.264 to H.264": (True, "out.mp4"),
}


def report_movies(pictures: list[Path]) -> None:
    heading("Movies: pencil at 1920x1080", "", "s per frame")
    frames = shot_of(pictures, "move", 1080, _FRAMES).frames()
    with saved(frames) as paths, tempfile.TemporaryDirectory() as folder:
        clip = Path(folder, "clip.mp4")
        write_movie(clip, frames.__getitem__, Reel(Timing.steady(_FRAMES, USUAL_RATE), Fraction(1)))
        for name, (from_movie, output) in _JOBS.items():
            call = [
                *FLOWBRUSH,
                "render",
                str(clip if from_movie else paths[0].parent),
                "-o",
                output,
            ]
            call += ["--style", "pencil", "--overwrite", "--progress", "json"]
            said = subprocess.run(call, stdout=subprocess.PIPE, cwd=folder, check=True).stdout
            row(name, f"{json.loads(said.splitlines()[-1])['seconds'] / _FRAMES:.2f}")
