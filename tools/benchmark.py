"""Measure the styles and their peers, and print Markdown tables. Runs on Linux and macOS.

The peers are Blender's Kuwahara node if bpy is installed, OpenCV's two filters, and G'MIC if it is
on the PATH.
"""

import argparse
from pathlib import Path

from benchmarks.action import report_action
from benchmarks.contenders import Contender
from benchmarks.cores import report_cores
from benchmarks.farm import report_farm
from benchmarks.focus import report_focus
from benchmarks.material import EXAMPLE
from benchmarks.movies import report_movies
from benchmarks.paint_over import report_paint_over
from benchmarks.peers import PEERS
from benchmarks.sizes import (
    report_heaviest,
    report_looks,
    report_sand_kernel,
    report_sizes,
    report_surface,
)
from benchmarks.start_up import report_start_up
from benchmarks.steadiness import report_steadiness
from benchmarks.waits import report_waits
from flowbrush.styles.registry import STYLES

SIZES = {"540p": 540, "1080p": 1080, "4k": 2160}
TABLES = [
    *SIZES,
    "surface",
    "looks",
    "heaviest",
    "cores",
    "waits",
    "start-up",
    "flicker",
    "action",
    "paint-over",
    "movies",
    "farm",
    "focus",
]
_OTHER_NAMES = {"speed": "1080p", "memory": "4k"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    peers = [name for name, peer in PEERS.items() if peer.installed]
    parser.add_argument(
        "names",
        nargs="*",
        metavar="STYLE[:PRESET]|PEER",
        default=[*STYLES, "pencil:published", *peers],
    )
    parser.add_argument("--only", action="append", choices=[*TABLES, *_OTHER_NAMES], help="a table")
    parser.add_argument(
        "--pictures",
        nargs=2,
        type=Path,
        metavar=("GROUND", "DISC"),
        default=[EXAMPLE / "shot_0001.exr", EXAMPLE / "shot_0024.exr"],
    )
    options = parser.parse_args()
    contenders = [Contender(name) for name in options.names]
    for each in contenders:
        if each.name not in peers and each.style not in STYLES:
            parser.error(f"{each.name} is not here; choose from {', '.join([*STYLES, *peers])}.")
    tables = [_OTHER_NAMES.get(name, name) for name in options.only or TABLES]
    styles = [each for each in contenders if not each.is_peer]
    defaults = [each for each in styles if each.preset == "default"]
    keyed = [each for each in styles if STYLES[each.style].keyed]

    report_sizes([SIZES[name] for name in SIZES if name in tables], contenders, options.pictures)
    if "surface" in tables:
        report_surface(styles, options.pictures)
    if "looks" in tables:
        report_looks(options.pictures)
    if "1080p" in tables and "sand" in options.names:
        report_sand_kernel(options.pictures[0])
    if "heaviest" in tables:
        report_heaviest(defaults)
    if "cores" in tables:
        report_cores([each for each in defaults if each not in keyed], options.pictures)
    if "waits" in tables:
        report_waits(defaults)
    if "start-up" in tables:
        report_start_up(defaults, options.pictures)
    if "flicker" in tables:
        report_steadiness([each for each in contenders if each not in keyed], options.pictures)
    if "action" in tables:
        report_action([each for each in defaults if each not in keyed])
    if "paint-over" in tables and keyed:
        report_paint_over(options.pictures)
    if "movies" in tables:
        report_movies(options.pictures)
    if "farm" in tables:
        report_farm([each for each in defaults if each not in keyed], options.pictures)
    if "focus" in tables:
        report_focus([each for each in defaults if each not in keyed], options.pictures)


if __name__ == "__main__":
    main()
