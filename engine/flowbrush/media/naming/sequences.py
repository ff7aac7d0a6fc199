"""Numbered file names: `name_####.exr`, `name_%04d.exr` and folders of frames."""

import dataclasses
import re
import unicodedata
from collections import defaultdict
from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

from flowbrush.errors import FlowbrushError

ORIGINAL_SUFFIXES = frozenset(
    {".psd", ".psb", ".kra", ".ora", ".heic", ".heif", ".hif", ".avif", ".cin"}
)
"""What painters, phones and scanners save. These give way to a picture exported beside them."""
PICTURE_SUFFIXES = ORIGINAL_SUFFIXES.union(
    {".png", ".jpg", ".jpeg", ".tif", ".tiff", ".exr", ".hdr", ".bmp", ".tga", ".dpx", ".webp"}
)
UNREAD_SUFFIXES = frozenset(
    {".xcf", ".clip", ".lip", ".procreate", ".afphoto", ".afdesign", ".af", ".sai", ".sai2", ".mdp"}
    | {".pdn", ".krz", ".rif", ".riff", ".reb", ".ptg", ".pxd", ".pxm", ".pspimage", ".tvpp", ".ai"}
    | {".ase", ".aseprite", ".ipv", ".psdc", ".cpt", ".sketch", ".cdr"}
)
"""The working files that only their own programs read."""
SWATCH_SUFFIXES = (".gpl", ".ase", ".hex", ".txt")
MOVIE_SUFFIXES = frozenset(
    {".mp4", ".m4v", ".mov", ".mkv", ".avi", ".webm", ".mpg", ".mpeg", ".ogv", ".mxf", ".mts"}
    | {".ts", ".m2ts", ".wmv", ".flv", ".3gp"}
)
"""These only choose the words of a refusal. A movie is known by its content."""

_PLACEHOLDER = re.compile(r"#+(?![#0-9])|%(\d*)d(?![a-z])")
# A hyphen is a sign only where it cannot be the separator.
NUMBER = re.compile(r"(?:(?<![^._ -])-)?[0-9]+")
_DELAY = re.compile(r"(?<=delay-)[0-9.]+(?=s$)")
"""As programs that split a GIF name its frames."""
_HIDDEN = re.compile(r"^\.|-autosave\.kra$")
_VERSION = re.compile(r"(?<![a-z])(v|ver|version)$", re.IGNORECASE)


@dataclass(frozen=True)
class Pattern:
    """The names of a sequence's files."""

    folder: Path
    prefix: str
    padding: int
    suffix: str
    names: Mapping[int, str] | None = dataclasses.field(default=None, repr=False, compare=False)
    """Each frame's file, where other numbers in the names change too. A `*` stands for those."""

    def path(self, number: int) -> Path:
        if self.names and number in self.names:
            return self.folder / self.names[number]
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
    fields = _fields(path)
    return (_pattern_at(path, fields[-1]), int(fields[-1][0])) if fields else None


def files_of(pattern: Pattern) -> dict[int, Path]:
    """The existing files of a pattern by frame number, in order."""
    if pattern.names:
        return {number: pattern.path(number) for number in sorted(pattern.names)}
    middle, dot, extension = _composed(pattern.suffix).rpartition(".")
    start, end = re.escape(_composed(pattern.prefix)), re.escape(middle + dot)
    name = re.compile(f"{start}(-?[0-9]+){end}(?i:{re.escape(extension)})")
    files: dict[int, Path] = {}
    for path in _listing(pattern.folder):
        if not (match := name.fullmatch(_composed(path.name))):
            continue
        number, width = int(match[1]), pattern.padding
        # Blender pads the digits of a negative number, and printf the whole.
        if match[1] in (f"{number:0{width}}", f"{number:0{width + (number < 0)}}"):
            if number in files:
                raise FlowbrushError(f"{files[number]} and {path.name} are one frame; remove one.")
            files[number] = path
    return dict(sorted(files.items()))


def pictures_in(folder: Path) -> list[Path]:
    """Those of a shot or a brush, without any originals that lie beside them."""
    return exports_among(files_in(folder))


def pictures_at(path: Path) -> list[Path]:
    """One file, or all the pictures of a folder of keys. Raises if none of them can be read."""
    pictures = files_in(path) if path.is_dir() else [path]
    refuse_unread(pictures or files_in(path, UNREAD_SUFFIXES))
    return pictures


def files_in(folder: Path, suffixes: Container[str] = PICTURE_SUFFIXES) -> list[Path]:
    return [path for path in _listing(folder) if path.suffix.lower() in suffixes]


def exports_among(paths: list[Path]) -> list[Path]:
    """All of them if there are only originals."""
    return [path for path in paths if path.suffix.lower() not in ORIGINAL_SUFFIXES] or paths


def refuse_unread(paths: Iterable[Path]) -> None:
    for path in paths:
        if path.suffix.lower() in UNREAD_SUFFIXES:
            raise FlowbrushError(f"{path} can be read only by its own program; export it as PNG.")


def sequences_in(folder: Path) -> dict[Pattern, list[Path]]:
    """Each sequence of a folder, with the files that seem to belong to it."""
    alike: dict[tuple[str, str], list[Path]] = defaultdict(list)
    for path in filter(_fields, files_in(folder)):
        alike[NUMBER.sub("0", _DELAY.sub("0", _composed(path.stem))), path.suffix.lower()].append(
            path
        )
    members: dict[tuple[str, str], dict[Path, re.Match[str]]] = defaultdict(dict)
    sequences = {}
    for paths in alike.values():
        if varied := _with_other_numbers(paths):
            sequences[varied] = paths
            continue
        index = _frame_field(paths)
        for path in paths:
            field = _fields(path)[index]
            name = _pattern_at(path, field)
            members[_composed(name.prefix), _composed(name.suffix).lower()][path] = field
    _join_negatives(members)
    for fields in members.values():
        shortest = min(fields, key=lambda path: (_is_negative(fields[path]), len(fields[path][0])))
        sequences[_pattern_at(shortest, fields[shortest])] = list(fields)
    return sequences


def sequence_of(picture: Path) -> Pattern | None:
    """The sequence that one file is a frame of."""
    sequences = sequences_in(picture.parent)
    return next((pattern for pattern in sequences if picture in sequences[pattern]), None)


def _fields(path: Path) -> list[re.Match[str]]:
    """The numbers in a name that could be its frame's: a version's only if it is alone."""
    delay = _DELAY.search(path.stem)
    numbers = list(NUMBER.finditer(path.stem, 0, delay.start() if delay else len(path.stem)))
    return [n for n in numbers if not _VERSION.search(path.stem, 0, n.start())] or numbers


def _frame_field(paths: list[Path]) -> int:
    """Which of their numbers counts the frames: the last, unless another is plainly it."""
    columns = zip(*([field[0] for field in _fields(path)] for path in paths), strict=True)
    values = [set(column) for column in columns]
    if len(values[-1]) > 1 and min(map(len, values[-1])) >= 3:
        return -1
    return max(range(len(values)), key=lambda index: (len(values[index]), index))


def _with_other_numbers(paths: list[Path]) -> Pattern | None:
    """The sequence of files whose names hold a seed, a delay or a second counter, if they do.

    The counter differs in each file. It is padded, or has few gaps or even ones. A number before it
    that stays for some files is a shot's, and parts the sequences.
    """
    columns = list(zip(*([int(each[0]) for each in _fields(path)] for path in paths), strict=True))
    changing = [index for index, column in enumerate(columns) if len(set(column)) > 1]
    unique = [index for index in changing if len(set(columns[index])) == len(paths)]
    delays = {found[0] for path in paths if (found := _DELAY.search(path.stem))}
    if len(changing) + (len(delays) > 1) < 2 or changing[0] not in unique:
        return None
    # Seeds may count up too, but not from near 0.
    counter = min(unique, key=lambda at: (max(columns[at]) - min(columns[at]), min(columns[at])))
    numbers = sorted(columns[counter])
    is_padded = all(_fields(path)[counter][0].startswith("00") for path in paths)
    is_even = len({b - a for a, b in pairwise(numbers)}) == 1
    if not (
        (len(paths) > 2 and (is_padded or is_even)) or numbers[-1] - numbers[0] < 2 * len(paths)
    ):
        return None
    first, fields = paths[0], _fields(paths[0])
    name = _DELAY.sub("*", first.stem) + first.suffix
    for index in reversed(changing):
        mark = "\0" if index == counter else "*"
        name = name[: fields[index].start()] + mark + name[fields[index].end() :]
    prefix, _, suffix = name.partition("\0")
    names = {number: path.name for number, path in zip(columns[counter], paths, strict=True)}
    return Pattern(first.parent, prefix, len(fields[counter][0].lstrip("-")), suffix, names)


def _join_negatives(members: dict[tuple[str, str], dict[Path, re.Match[str]]]) -> None:
    """`shot-0001` comes before `shot0000`, and is no sequence of its own."""
    for prefix, suffix in list(members):
        own, others = members.get((prefix, suffix), {}), members.get((f"{prefix}-", suffix), {})
        zeros = [any(int(field[0]) == 0 for field in each.values()) for each in (own, others)]
        if others and zeros == [True, False]:
            own |= members.pop((f"{prefix}-", suffix))


def _is_negative(field: re.Match[str]) -> bool:
    return field.string[max(field.start() - 1, 0)] == "-" or field[0][0] == "-"


def _pattern_at(path: Path, field: re.Match[str]) -> Pattern:
    prefix, suffix = path.name[: field.start()], path.name[field.end() :]
    return Pattern(path.parent, prefix, len(field[0].lstrip("-")), suffix)


def _composed(name: str) -> str:
    """macOS stores an accent or a dakuten apart from its letter, and keyboards do not."""
    return unicodedata.normalize("NFC", name)


def require_text(path: Path | str) -> None:
    """OpenCV and OpenImageIO crash on a name whose bytes are not UTF-8."""
    try:
        str(path).encode()
    except UnicodeEncodeError:
        raise FlowbrushError(f"The path {str(path)!a} is not valid UTF-8; rename it.") from None


def _listing(folder: Path) -> list[Path]:
    try:
        return sorted(path for path in folder.iterdir() if not _HIDDEN.search(path.name))
    except OSError as error:
        raise FlowbrushError(f"Cannot list {folder} ({error.strerror}); check the path.") from error
