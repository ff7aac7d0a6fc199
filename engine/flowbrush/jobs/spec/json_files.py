"""The JSON files that users keep and edit: jobs, presets and looks."""

import json
import os
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, TypeVar

from flowbrush.errors import UsageError, unknown_name
from flowbrush.jobs.spec.file_notes import note
from flowbrush.system.atomic import atomic_write
from flowbrush.system.typed_text import literal

Content = TypeVar("Content")
_ESCAPE = re.compile(r"\\.")
_SPELLED_OUT = {json.dumps(each)[1:-1]: f"\\u{ord(each):04x}" for each in "\b\f\n\r\t"}


def save_document(path: Path, version: int, content: Mapping[str, object]) -> None:
    text = json.dumps({"version": version, **content}, indent=2, default=str)
    # Spelled out, a control character cannot be taken for a Windows path's slip.
    text = _ESCAPE.sub(lambda found: _SPELLED_OUT.get(found[0], found[0]), text)
    with atomic_write(path) as unfinished:
        unfinished.write_text(text + "\n", encoding="utf-8")


def load_document(
    path: Path, kind: str, newest: int, build: Callable[[dict[str, Any]], Content]
) -> Content:
    """What `build` makes of the file's keys. Any error names the file."""
    try:
        # Given bytes, json detects UTF-8, UTF-16 and a byte-order mark.
        data = json.loads(path.read_bytes(), object_pairs_hook=partial(_noting_repeats, path))
        version = data.pop("version", None) if isinstance(data, dict) else None
        if isinstance(version, str) and re.fullmatch(r"\s*[0-9]{1,9}(\.0*)?\s*", version):
            version = float(version)
        if not isinstance(version, int | float) or not version >= 1 or version % 1:
            raise UsageError(
                f'a {kind} is a JSON object with a version; write "version": {newest}.'
            )
        if version > newest:
            raise UsageError(
                f"this {kind} has format version {version:g}; update Flowbrush to use it."
            )
        return build(data)
    except OSError as error:
        raise UsageError(f"Cannot read {path} ({error.strerror}); check the path.") from error
    except UsageError as error:
        raise UsageError(f"{path}: {error}") from error
    except json.JSONDecodeError as error:
        raise UsageError(f"{path} is not valid JSON: {_cause(error)}.") from error
    except (ValueError, RecursionError) as error:
        raise UsageError(f"{path} is not valid JSON ({error}); mend it, in UTF-8.") from error


def _noting_repeats(path: Path, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for key, value in pairs:
        if key in values:
            note(
                f"{path.absolute()} gives {_brief(key)} twice, as {_brief(values[key])} and as "
                f"{_brief(value)}, and only the last counts; remove one"
            )
        values[key] = value
    return values


def _brief(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 40 else f"{text[:37]}..."


def has_short_escapes(path: Path) -> bool:
    """Whether a valid file has a backslash that makes a control character of a letter."""
    data = path.read_bytes()
    text = data.decode(json.detect_encoding(data), "replace")
    return any(escape in _SPELLED_OUT for escape in _ESCAPE.findall(text))


def unless_escaped(path: str) -> str:
    """In JSON, the backslash of `results\\take1` makes a tab of the `t`."""
    for part in (Path(path), *Path(path).parents):
        if (found := re.search(r"[\t\n\r\f\x08]", part.name)) and not part.exists():
            raise UsageError(
                f"the backslash in {json.dumps(part.name, ensure_ascii=False)} makes "
                f"{json.dumps(found[0])[1:-1]} a control character; write / or two backslashes."
            )
    return path


def relative_path(path: str, folder: Path) -> str:
    """The way from `folder` to `path`, which holds on machines that mount the two elsewhere."""
    whole = Path(path).parent.resolve() / Path(path).name
    with suppress(ValueError):  # Windows has no relative path to another drive.
        return literal(Path(os.path.relpath(whole, folder.resolve())).as_posix())
    return str(whole)


def _cause(error: json.JSONDecodeError) -> str:
    """What is wrong in the text, and how to mend it."""
    before, rest = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    line = f"line {error.lineno}"
    if not error.doc.strip():
        return "it is empty; save it again"
    if rest.startswith("```"):
        return f"{line} has the backticks of a code block; remove them"
    if "escape" in error.msg:
        return f"{line} has a single backslash; write / or two backslashes"
    if rest.startswith(("//", "/*", "#")):
        return f"{line} has a comment; remove it"
    if re.match(r",\s*[]}]", rest) or (before.endswith(",") and rest.startswith(("]", "}"))):
        line = line if rest[0] == "," else f"line {before.count(chr(10)) + 1}"
        return f"{line} has a trailing comma, after the last entry; remove it"
    if rest.startswith(tuple("'\u2018\u2019\u201c\u201d")):
        return f'{line} has the quote {rest[0]}; write the plain double quote "'
    if word := re.match(r"(True|False|None)\b", rest):
        return f"{line} has {word[0]}; write {word[0].lower().replace('none', 'null')}"
    # The backslash that ends "results\" has taken the closing quote into the text.
    if (
        '\\"'
        in error.doc[error.doc.rfind("\n", 0, error.pos) + 1 : error.pos + 1 + rest.find("\n")]
    ):
        return f"{line} has a single backslash before a quote; write / or two backslashes"
    if "',' delimiter" in error.msg and rest.startswith('"'):
        return f"a comma is missing before column {error.colno} of {line}; add it"
    return f"{error.msg.lower().removesuffix(' at')} at column {error.colno} of {line}; mend it"


def check_keys(kind: str, values: Mapping[str, object], known: Iterable[str]) -> None:
    names = list(known)
    for name in values:
        if name not in names:
            raise unknown_name(f"{kind} key", name, names)
