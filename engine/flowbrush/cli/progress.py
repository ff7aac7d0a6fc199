"""Show a job's events: a bar on a terminal, plain lines in a log, JSON lines for programs."""

import json
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from flowbrush.jobs.events import Event, Reporter, describe_event

MODES = ("auto", "bar", "lines", "json", "none")
_STEPS, _STEPS_TO_A_LINE = ("sweep", "encoding"), 20


@contextmanager
def reporter(mode: str) -> Iterator[Reporter]:
    if mode == "auto":
        mode = "bar" if sys.stderr.isatty() else "lines"
    with ExitStack() as stack:
        reporters: dict[str, Reporter] = {"bar": _Bar(stack), "lines": _line, "json": json_line}
        yield reporters.get(mode, lambda _: None)


def json_line(event: Event) -> None:
    # One write, because the notice of compiling can come from another thread.
    print(json.dumps(event) + "\n", end="", flush=True)


def _line(event: Event) -> None:
    if event["event"] not in _STEPS or event["done"] % _STEPS_TO_A_LINE == 1:
        print(describe_event(event), flush=True)


class _Bar:
    def __init__(self, stack: ExitStack) -> None:
        self._stack = stack
        self._bar: Any = None

    def __call__(self, event: Event) -> None:
        # Imported here because the extension, which reads JSON, does not ship it.
        from tqdm import tqdm

        if event["event"] == "frame":
            self._bar.set_postfix_str("", refresh=False)
            self._bar.update()
            return
        if event["event"] in _STEPS:
            self._bar.set_postfix_str(describe_event(event))
            return
        if event["event"] == "done":
            self._bar.close()
        tqdm.write(describe_event(event))
        if event["event"] == "start":
            layout = "{percentage:3.0f}% |{bar}| {n}/{total} frames, {remaining} left{postfix}"
            bar = tqdm(total=event["total"], initial=event["done"], bar_format=layout, leave=False)
            self._bar = self._stack.enter_context(bar)
