"""The options that describe a job. Blender's `--command flowbrush` takes the same ones."""

import argparse
import re
import sys
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.job import OPTIONS, VIEW_OPTIONS, Job
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.jobs.spec.layer import LAYER_KEYS, Layer
from flowbrush.jobs.spec.looks import layers_of, load_look
from flowbrush.jobs.spec.option import Option, options_of
from flowbrush.jobs.spec.overrides import directed
from flowbrush.jobs.spec.presets import is_preset_file, style_of_preset
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from flowbrush.system.typed_text import as_listed, with_home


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
        text = each.help.replace("%", "%%")
        details: dict[str, Any] = {"metavar": each.metavar or None, "choices": each.choices or None}
        if each.choices:
            details["type"] = partial(as_listed, known=each.choices)
        elif each.name == "style":
            details["type"] = partial(as_listed, known=STYLES)
        elif each.is_path and each.kind == "text":
            details["type"] = with_home
        if each.kind == "bool":
            details = {"action": "store_const", "const": True}
        elif each.kind == "pairs":
            details["action"] = "append"
        elif each.default is not None:
            text += f" (default: {each.default})"
        if each.all_flags:
            parser.add_argument(*each.all_flags, dest=each.name, help=text, **details)


def add_input(parser: argparse.ArgumentParser, **details: Any) -> None:
    text = OPTIONS["input"].help.replace("%", "%%")
    parser.add_argument("input", metavar="INPUT", type=with_home, help=text, **details)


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
    parser.add_argument(
        "--job", metavar="FILE", type=with_home, help="a JSON job, which the options override"
    )
    add_job_options(parser)
    add_view_options(parser)


def whole_job(options: argparse.Namespace, command: str) -> Job:
    if options.job:
        return apply_options(load_job(Path(options.job)), options)
    preset = options.preset if is_preset_file(options.preset) else None
    style = options.style or options.look_file or (preset and style_of_preset(Path(preset)))
    needed = {"INPUT": options.input, "-o OUTPUT": options.output, "--style": style}
    if missing := " and ".join(name for name, value in needed.items() if not value):
        raise UsageError(f"{command} needs {missing}; see flowbrush {command} --help.")
    look = {"look_file": options.look_file} if options.look_file else {"style": style}
    return apply_options(Job.of(options.input, options.output, **look), options)


def add_view_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("view transform for scene-linear input")
    add_options(group, VIEW_OPTIONS.values())


def apply_options(job: Job, options: argparse.Namespace) -> Job:
    """`job` with whatever the command line gives."""
    given = {name: value for name, value in vars(options).items() if value is not None}
    values = {name: value for name, value in job.values().items() if name not in LAYER_KEYS}
    values["layers"] = job.layers
    if look_file := given.pop("look_file", None):
        values |= load_look(Path(look_file))
    if "named_masks" in given:
        pairs = (_split("--named-mask", text, "INPUT") for text in given["named_masks"])
        given["named_masks"] = dict(job.named_masks or {}) | dict(pairs)
    fixed = {
        name.replace("-", "_"): value
        for name, value in (_split("--set", text, "VALUE") for text in options.set)
    }
    fixed |= _among(given, (each.name for each in Params.settings()))
    layers = [layer for layer in layers_of(values["layers"]) if not layer.mute]
    values["layers"] = directed(layers, _among(given, options_of(Layer)), fixed) or values["layers"]
    values["view"] |= _among(given, VIEW_OPTIONS)
    return Job.of(**values | _among(given, options_of(Job)))


def _among(given: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    return {name: given[name] for name in names if name in given}


def _split(flag: str, text: str, missing: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not equals:
        raise UsageError(f"{flag} {text} has no value; write {flag} {text}={missing}.")
    return name.strip(), value.strip()
