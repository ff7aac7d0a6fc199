"""Names and paths as people type them."""

import os
import re
from collections.abc import Iterable
from typing import Any

# Windows would take any name that begins with ~ for a user's, without asking if there is one.
_HOME = re.compile(r"~($|[/\\])" if os.name == "nt" else r"~($|[^/]*/)")


def as_listed(name: Any, known: Iterable[str]) -> Any:
    """The one of `known` that is `name` but for case and for `-`, `_` or a space; else `name`."""
    if not isinstance(name, str) or name in (names := list(known)):
        return name
    return next((each for each in names if _folded(each) == _folded(name)), name)


def with_home(path: str) -> str:
    """With the home folder in place of a leading `~/`."""
    return os.path.expanduser(path) if _HOME.match(path) and "\0" not in path else path  # noqa: PTH111


def literal(path: str) -> str:
    """The same path, written so that `with_home` leaves it alone."""
    return f"./{path}" if _HOME.match(path) else path


def _folded(name: str) -> str:
    return re.sub(r"[\s_-]+", "-", name.strip().casefold())
