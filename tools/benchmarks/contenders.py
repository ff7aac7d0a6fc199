"""A style or a peer, run from PNG files to PNG files in a process of its own."""

import json
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import cv2

from benchmarks import peers
from benchmarks.material import keys_for, painting
from flowbrush.arrays import Array
from flowbrush.styles.registry import STYLES

FLOWBRUSH = [sys.executable, "-m", "flowbrush"]
# A child starts with its parent's peak of memory, so a small process stands between.
_METER = (
    "import resource, subprocess, sys; status = subprocess.call(sys.argv[1:]);"
    "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss); sys.exit(status)"
)


class Outcome(NamedTuple):
    results: list[Array]
    seconds: float
    """For a frame."""
    megabytes: float


@dataclass(frozen=True)
class Contender:
    name: str
    """A peer's, a style's, or STYLE:PRESET."""
    look: Path | None = None
    """A look's file. `name` is then only its title."""

    @property
    def is_peer(self) -> bool:
        return self.name in peers.PEERS

    @property
    def style(self) -> str:
        return self.name.partition(":")[0]

    @property
    def preset(self) -> str:
        return self.name.partition(":")[2] or "default"

    @property
    def can_anchor(self) -> bool:
        if self.is_peer or self.look:
            return not self.is_peer
        style = STYLES[self.style]
        return style.draws_alone(style.resolve(self.preset, self.settings))

    @property
    def settings(self) -> dict[str, Path]:
        return {s.name: painting() for s in STYLES[self.style].params.settings() if s.required}

    def call(self, frames: list[Path]) -> list[str]:
        """It writes into the current folder. `frames` are the first of theirs."""
        if self.is_peer:
            return [sys.executable, peers.__file__, self.name, *map(str, frames)]
        call = [*FLOWBRUSH, "render", str(frames[0].parent), "-o", ".", "--overwrite"]
        call += ["--frames", f"1-{len(frames)}", "--progress=json"]
        if self.look:
            return [*call, f"--look-file={self.look}"]
        call += ["--style", self.style, "--preset", self.preset]
        if STYLES[self.style].keyed:
            call += ["--keys", str(keys_for(frames[0], frames[-1]))]
        return [*call, *(f"--set={k}={v}" for k, v in self.settings.items())]

    def run(self, frames: list[Path], *options: str) -> Outcome:
        """On at least two frames. `options` are for a style's command."""
        with tempfile.TemporaryDirectory() as folder:
            call = [sys.executable, "-c", _METER, *self.call(frames), *options]
            finished = subprocess.run(call, stdout=subprocess.PIPE, cwd=folder, check=False)
            if finished.returncode:
                sys.exit(f"{self.name} failed, so nothing was measured.")
            *said, peak = finished.stdout.splitlines()
            written = sorted(Path(folder).glob("*.png"))
            if self.is_peer:
                seconds = (written[-1].stat().st_mtime - written[0].stat().st_mtime) / (
                    len(frames) - 1
                )
            else:
                # Not from the first result, by when later frames are already half done.
                seconds = json.loads(said[-1])["seconds"] / len(frames)
            results = [cv2.imread(str(path)) for path in written]
        return Outcome(
            results, seconds, int(peak) / (1e6 if sys.platform == "darwin" else 1e6 / 1024)
        )
