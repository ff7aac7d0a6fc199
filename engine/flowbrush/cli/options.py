"""The options that describe a job. Blender's `--command flowbrush` takes the same ones."""

import argparse
import dataclasses
import re
import sys
from pathlib import Path
from typing import Any, NoReturn

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.job import (
    BARS,
    CHUNK,
    EDGE,
    HOLD,
    MASK_AS,
    MASK_CHANNEL,
    MOTION,
    MOTION_QUALITY,
    SCALE,
    Job,
    load_job,
)
from flowbrush.styles.registry import find_style

INPUT_HELP = "a picture, a folder, a name_####.exr or %%04d pattern, or a movie"
INPUT_SPACE_HELP = (
    "what the input's values mean: srgb, linear, log, hlg, pq or an OpenColorIO colour space "
    "(default: what its files say)"
)


class Parser(argparse.ArgumentParser):
    """Reports a wrong call like any other error: in one sentence."""

    def __init__(self, **options: Any) -> None:
        # A script that abbreviates a flag would break when a later release adds a similar one.
        super().__init__(allow_abbrev=False, **options)

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        # argparse would take the value in `--frames -5-5` for another option.
        joined: list[str] = []
        for word in sys.argv[1:] if args is None else args:
            if joined[-1:] in (["--frames"], ["--cuts"]) and re.match("-[0-9]", word):
                word = f"{joined.pop()}={word}"
            joined.append(word)
        return super().parse_known_args(joined, namespace)

    def error(self, message: str) -> NoReturn:
        raise UsageError(f"{message}; see {self.prog} --help.")


def add_job_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("-o", "--output", help="a folder, a pattern such as out_####.exr, a picture, or a movie")
    add("--style", metavar="NAME", help="see `flowbrush styles`")
    add("--preset", metavar="NAME", help="see `flowbrush styles NAME`; or a .json file")
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="change one setting")
    add("--keys", metavar="INPUT", help="for paint-over: painted frames, numbered like the input")
    add("--guesses", metavar="OUTPUT", help="for paint-over: also show where paint was guessed")
    add("--frames", metavar="1-24", help="the frames to draw (default: all)")
    add("--seed", metavar="N", help="pick another set of random marks")
    add("--coherence", metavar="0..1", help="share of the marks that last (default: 1)")
    add("--motion", choices=MOTION.choices, help=MOTION.help)
    add("--motion-quality", choices=MOTION_QUALITY.choices, help=MOTION_QUALITY.help)
    add("--bars", choices=BARS.choices, help=f"{BARS.help} (default: {BARS.default})")
    add("--cuts", metavar="25,60", help="the first frame of each new shot, or none (default: auto)")
    add(
        "--passes",
        metavar="INPUT",
        help="multilayer EXR, or a folder with a sequence for each pass",
    )
    add("--mask", metavar="INPUT", help="stylize where it is white, keep the source where black")
    add("--mask-as", choices=MASK_AS.choices, help=f"{MASK_AS.help} (default: {MASK_AS.default})")
    add("--mask-channel", choices=MASK_CHANNEL.choices, help=MASK_CHANNEL.help)
    add("--edge", choices=EDGE.choices, help=f"{EDGE.help} (default: {EDGE.default})")
    add("--size-mask", metavar="INPUT", help="darker makes the marks smaller, down to a quarter")
    add("--coherence-mask", metavar="INPUT", help="where it is dark, marks are redrawn each frame")
    add("--hold", metavar="N", help=HOLD.help)
    add("--scale", metavar="FACTOR", help=f"{SCALE.help}; marks are drawn sharp at that size")
    add("--layer", metavar="NAME", help="the view layer or pass of an EXR (default: the picture)")
    add("--input-space", metavar="NAME", help=INPUT_SPACE_HELP)
    add("--fps", metavar="N", help="a movie's frames a second (default: the input's, or else 24)")
    add("--audio", metavar="FILE|none", help="a movie's sound (default: the input's)")
    add("--bit-depth", choices=("8", "16", "32"), help="default: 8, and 16 (half float) for EXR")
    add("--chunk", metavar="N", help=f"{CHUNK.help} (default: {CHUNK.default})")
    add("--threads", metavar="N", help="default: one for each core")
    existing = parser.add_mutually_exclusive_group()
    for name, text in (("resume", "finish an interrupted job"), ("overwrite", "replace results")):
        existing.add_argument(
            f"--{name}", dest="existing", action="store_const", const=name, help=text
        )


def add_whole_job(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("input", nargs="?", metavar="INPUT", help=INPUT_HELP)
    parser.add_argument("--job", metavar="FILE", help="a JSON job, which the options override")
    add_job_options(parser)
    add_view_options(parser)


def whole_job(options: argparse.Namespace, command: str) -> Job:
    if options.job:
        job = load_job(Path(options.job))
    elif options.input and options.output and options.style:
        job = Job(options.input, options.output, options.style)
    else:
        needed = {"INPUT": options.input, "-o OUTPUT": options.output, "--style": options.style}
        missing = " and ".join(name for name, value in needed.items() if not value)
        raise UsageError(f"{command} needs {missing}; see flowbrush {command} --help.")
    return apply_options(job, options)


def add_view_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("view transform for scene-linear input (default: plain sRGB)")
    group.add_argument("--ocio-config", dest="config", metavar="FILE", help="OpenColorIO config")
    for name in ("display", "view", "look"):
        group.add_argument(f"--{name}", metavar="NAME", help=f"one of the config's {name}s")
    group.add_argument("--exposure", type=float, metavar="STOPS", help="default: 0")


def apply_options(job: Job, options: argparse.Namespace) -> Job:
    """`job` with whatever the command line gives."""
    given = {name: value for name, value in vars(options).items() if value is not None}

    def among(instance: Any) -> dict[str, Any]:
        return {f.name: given[f.name] for f in dataclasses.fields(instance) if f.name in given}

    # The job's own settings belong to its style and preset, and would hide another's.
    restyled = given.get("style", job.style) != job.style
    settings = dict(job.settings)
    animation = dict(job.animation)
    if restyled or "preset" in given:
        declared = find_style(given.get("style", job.style)).params.settings()
        kept = [setting.name for setting in declared if not setting.part_of_look]
        settings = {name: value for name, value in settings.items() if name in kept}
        animation = {name: keys for name, keys in animation.items() if name in kept}
    fixed = dict(map(_split_setting, options.set))
    fixed |= {name: given[name] for name in ("seed", "coherence") if name in given}
    settings |= fixed
    changes: dict[str, Any] = dict.fromkeys(("preset", "keys", "guesses") if restyled else ())
    changes |= among(job)
    changes["animation"] = {name: keys for name, keys in animation.items() if name not in fixed}
    changes |= {"settings": settings, "view": dataclasses.replace(job.view, **among(job.view))}
    return dataclasses.replace(job, **changes)


def _split_setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"--set {text} has no value; write --set {text}=VALUE.")
    return name.strip().replace("-", "_"), value.strip()
