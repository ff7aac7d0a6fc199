"""The JSON files that users keep and edit: jobs and presets."""

import json
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from flowbrush.errors import UsageError, unknown_name
from flowbrush.media.writing.atomic import atomic_write

Content = TypeVar("Content")


def save_document(path: Path, version: int, content: Mapping[str, object]) -> None:
    text = json.dumps({"version": version, **content}, indent=2, default=str)
    with atomic_write(path) as partial:
        partial.write_text(text + "\n", encoding="utf-8")


def load_document(
    path: Path, kind: str, newest: int, build: Callable[[dict[str, Any]], Content]
) -> Content:
    """What `build` makes of the file's keys. Any error names the file."""
    try:
        # Given bytes, json detects UTF-8, UTF-16 and a byte-order mark.
        data = json.loads(path.read_bytes())
        version = data.pop("version", None) if isinstance(data, dict) else None
        if not isinstance(version, int) or version < 1:
            raise UsageError(
                f'a {kind} is a JSON object with a version; write "version": {newest}.'
            )
        if version > newest:
            raise UsageError(
                f"this {kind} has format version {version}; update Flowbrush to use it."
            )
        return build(data)
    except OSError as error:
        raise UsageError(f"Cannot read {path} ({error.strerror}); check the path.") from error
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid JSON ({error}); mend it, in UTF-8.") from error


def check_keys(kind: str, values: Mapping[str, object], known: Iterable[str]) -> None:
    names = list(known)
    for name in values:
        if name not in names:
            raise unknown_name(f"{kind} key", name, names)
