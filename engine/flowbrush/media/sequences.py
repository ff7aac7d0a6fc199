"""Numbered file names: `name_####.exr`, `name_%04d.exr` and folders of frames."""

import re
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from pathlib import Path

from flowbrush.errors import FlowbrushError

PICTURE_SUFFIXES = frozenset(
    {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".exr", ".hdr", ".bmp", ".tga", ".dpx", ".webp"}
)
MOVIE_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".mkv", ".avi", ".webm", ".mpg", ".mpeg", ".ogv", ".mxf", ".mts"}
)

_PLACEHOLDER = re.compile(r"#+(?![#0-9])|%(\d*)d(?![a-z])")
# The last run of digits. A hyphen is a sign only where it cannot be the separator.
_LAST_NUMBER = re.compile(r"((?:(?<![^._ -])-)?[0-9]+)[^0-9]*$")


@dataclass(frozen=True)
class Pattern:
    """The names of a sequence's files."""

    folder: Path
    prefix: str
    padding: int
    suffix: str

    def path(self, number: int) -> Path:
        digits = str(abs(number)).zfill(self.padding)
        return self.folder / f"{self.prefix}{'-' * (number < 0)}{digits}{self.suffix}"

    def __str__(self) -> str:
        return str(self.folder / f"{self.prefix}{'#' * self.padding}{self.suffix}")


def parse_pattern(path: Path) -> Pattern | None:
    """The pattern in a name with `#` or `%d` where the number goes, if it has one."""
    placeholders = list(_PLACEHOLDER.finditer(path.name))
    if not placeholders:
        return None
    last = placeholders[-1]
    padding = len(last[0]) if last[0][0] == "#" else int(last[1] or 1)
    return Pattern(path.parent, path.name[: last.start()], padding, path.name[last.end() :])


def split_number(path: Path) -> tuple[Pattern, int] | None:
    """The pattern and the frame number of one file, if its name holds a number."""
    match = _LAST_NUMBER.search(path.stem)
    if not match:
        return None
    prefix, suffix = path.name[: match.start(1)], path.name[match.end(1) :]
    return Pattern(path.parent, prefix, len(match[1].lstrip("-")), suffix), int(match[1])


def files_of(pattern: Pattern) -> dict[int, Path]:
    """The existing files of a pattern by frame number, in order."""
    name = re.compile(f"{re.escape(pattern.prefix)}(-?[0-9]+){re.escape(pattern.suffix)}")
    matches = ((name.fullmatch(path.name), path) for path in _listing(pattern.folder))
    numbered = ((int(match[1]), path) for match, path in matches if match)
    return dict(sorted(item for item in numbered if pattern.path(item[0]) == item[1]))


def sequence_in(folder: Path) -> Pattern | Path:
    """The one sequence in a folder, or its only picture."""
    pictures = [path for path in _listing(folder) if path.suffix.lower() in PICTURE_SUFFIXES]
    paddings: dict[tuple[str, str], set[int]] = defaultdict(set)
    for pattern, _ in filter(None, map(split_number, pictures)):
        paddings[pattern.prefix, pattern.suffix].add(pattern.padding)
    patterns = [
        Pattern(folder, prefix, min(widths), suffix)
        for (prefix, suffix), widths in paddings.items()
    ]
    if len(patterns) > 1:
        names = ", ".join(Path(str(pattern)).name for pattern in patterns[:6])
        raise FlowbrushError(f"{folder} holds several sequences ({names}); name the one you want.")
    if patterns:
        members = set(files_of(patterns[0]).values())
        if stray := next((p for p in pictures if split_number(p) and p not in members), None):
            raise FlowbrushError(
                f"{stray} is padded unlike {patterns[0]}; rename it, or give the pattern you want."
            )
        return patterns[0]
    if len(pictures) == 1:
        return pictures[0]
    raise FlowbrushError(f"{folder} holds no numbered pictures; name a picture or a sequence.")


def describe_numbers(numbers: Iterable[int]) -> str:
    """Ascending frame numbers as ranges: `1-12, 14, 20-24`."""
    runs = groupby(enumerate(numbers), lambda pair: pair[1] - pair[0])
    spans = ([number for _, number in run] for _, run in runs)
    return describe_spans((run[0], run[-1]) for run in spans)


def even_runs(numbers: Iterable[int]) -> list[range]:
    """Ascending frame numbers as a few ranges, each with a step of its own."""
    runs: list[range] = []
    for number in numbers:
        last = runs[-1] if runs else None
        if last and (len(last) == 1 or number - last[-1] == last.step):
            runs[-1] = range(last.start, number + 1, number - last[-1])
        else:
            runs.append(range(number, number + 1))
    return runs


def describe_spans(spans: Iterable[tuple[int, int]]) -> str:
    return ", ".join(f"{first}-{last}" if last > first else str(first) for first, last in spans)


def require_text(path: Path | str) -> None:
    """OpenCV and OpenImageIO crash on a name whose bytes are not UTF-8."""
    try:
        str(path).encode()
    except UnicodeEncodeError:
        raise FlowbrushError(f"The path {str(path)!a} is not valid UTF-8; rename it.") from None


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not path.name.startswith("."))
    except OSError as error:
        raise FlowbrushError(f"Cannot list {folder} ({error.strerror}); check the path.") from error
