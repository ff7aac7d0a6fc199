"""What earlier releases stored and offered, as recorded by tests/releases/record.py.

A surface is a list of lines, one for each name that a user's program may rely on.
"""

import argparse
import inspect
import os
import tarfile
from pathlib import Path

import flowbrush
from flowbrush import own_styles
from flowbrush.cli.main import _parser
from flowbrush.styles.registry import STYLES

RELEASES = sorted(path.parent for path in Path(__file__).parents[1].glob("releases/*/surface.txt"))


def unpack(archive, folder):
    with tarfile.open(archive) as packed:
        packed.extractall(folder, filter="data")
    pin_times(folder)
    return folder


def pin_times(folder):
    """A job recognises its input by the time of each file, which archives and git do not keep."""
    for path in folder.rglob("*"):
        os.utime(path, ns=(10**18, 10**18))


def released_surface(release, *kinds):
    lines = (release / "surface.txt").read_text().splitlines()
    return {line for line in lines if line.split()[0] in kinds}


def command_line_surface(parser=None, command="command"):
    lines = []
    for action in (parser or _parser())._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                lines += command_line_surface(inner, f"{command} {name}")
            continue
        for flag in action.option_strings or [action.dest.upper()]:
            lines += [f"{command} {flag} {choice}".strip() for choice in action.choices or [""]]
    return lines


def python_surface():
    lines = [f"python {name}" for name in flowbrush.__all__]
    lines += [f"python own_styles {name}" for name in own_styles.__all__]
    for record in (own_styles.Marks, own_styles.Sheet):
        names = [*record.__annotations__, *vars(record)]
        lines += [f"python {record.__name__} {name}" for name in names if name[0] != "_"]
    own = own_styles.style, own_styles.setting, own_styles.Sheet.stamped, own_styles.Marks.random
    for function in (flowbrush.stylize, flowbrush.stylize_shot, *own):
        for place, each in enumerate(inspect.signature(function).parameters.values()):
            kind = place if each.kind == each.POSITIONAL_OR_KEYWORD else each.kind.name.lower()
            lines.append(f"python {function.__name__} {each.name} {kind}")
    for name, style in STYLES.items():
        lines += [f"preset {name} {preset}" for preset in style.preset_names]
        for each in style.params.settings():
            values = each.choices or each.range or [""]
            lines += [f"setting {name} {each.name} {each.kind} {v}".strip() for v in values]
    return lines
