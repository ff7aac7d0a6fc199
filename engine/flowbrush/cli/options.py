"""The options that describe a job. Blender's `--command flowbrush` takes the same ones."""

import argparse
import re
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any, NoReturn

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.job import OPTIONS, VIEW_OPTIONS, Job
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.jobs.spec.option import Option
from flowbrush.styles.params import Params
from flowbrush.styles.registry import find_style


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


def add_options(parser: Any, options: Iterable[Option]) -> None:
    for each in options:
        default = "" if each.default is None else f" (default: {each.default})"
        details = {"help": each.help.replace("%", "%%") + default, "metavar": each.metavar or None}
        if each.all_flags:
            parser.add_argument(
                *each.all_flags, dest=each.name, choices=each.choices or None, **details
            )


def add_input(parser: argparse.ArgumentParser, **details: Any) -> None:
    text = OPTIONS["input"].help.replace("%", "%%")
    parser.add_argument("input", metavar="INPUT", help=text, **details)


def add_job_options(parser: argparse.ArgumentParser) -> None:
    add_options(parser, OPTIONS.values())
    add = parser.add_argument
    add("--set", metavar="KEY=VALUE", action="append", default=[], help="change one setting")
    for shared in Params.settings():
        add(f"--{shared.name}", metavar="N", help=f"{shared.help} (default: {shared.default})")
    existing = parser.add_mutually_exclusive_group()
    for name, text in (("resume", "finish an interrupted job"), ("overwrite", "replace results")):
        existing.add_argument(
            f"--{name}", dest="existing", action="store_const", const=name, help=text
        )


def add_whole_job(parser: argparse.ArgumentParser) -> None:
    add_input(parser, nargs="?")
    parser.add_argument("--job", metavar="FILE", help="a JSON job, which the options override")
    add_job_options(parser)
    add_view_options(parser)


def whole_job(options: argparse.Namespace, command: str) -> Job:
    if options.job:
        job = load_job(Path(options.job))
    elif options.input and options.output and options.style:
        job = Job.of(options.input, options.output, options.style)
    else:
        needed = {"INPUT": options.input, "-o OUTPUT": options.output, "--style": options.style}
        missing = " and ".join(name for name, value in needed.items() if not value)
        raise UsageError(f"{command} needs {missing}; see flowbrush {command} --help.")
    return apply_options(job, options)


def add_view_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("view transform for scene-linear input")
    add_options(group, VIEW_OPTIONS.values())


def apply_options(job: Job, options: argparse.Namespace) -> Job:
    """`job` with whatever the command line gives."""
    given = {name: value for name, value in vars(options).items() if value is not None}

    def among(names: Iterable[str]) -> dict[str, Any]:
        return {name: given[name] for name in names if name in given}

    values = job.values()
    restyled = given.get("style", values["style"]) != values["style"]
    if restyled or "preset" in given:
        # The job's own settings belong to its style and preset, and would hide another's.
        declared = find_style(given.get("style", values["style"])).params.settings()
        kept = [*OPTIONS, *(setting.name for setting in declared if not setting.part_of_look)]
        for part in ("settings", "animation"):
            values[part] = {name: each for name, each in values[part].items() if name in kept}
    if restyled:
        values |= dict.fromkeys(("preset", "keys", "guesses"))
    fixed = dict(map(_split_setting, options.set)) | among(each.name for each in Params.settings())
    values["settings"] |= fixed
    values["view"] |= among(VIEW_OPTIONS)
    keyframed = values["animation"].items()
    values["animation"] = {name: keys for name, keys in keyframed if name not in fixed | given}
    return Job.of(**values | among(OPTIONS))


def _split_setting(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"--set {text} has no value; write --set {text}=VALUE.")
    return name.strip().replace("-", "_"), value.strip()
