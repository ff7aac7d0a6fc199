"""What a job says about its keys, and about other pictures that are named by their frames."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path

from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.naming.key_files import KEYED_FRAMES, ShotNames, frame_of, unused_in
from flowbrush.media.naming.sequences import ORIGINAL_SUFFIXES, UNREAD_SUFFIXES, Pattern, files_in
from flowbrush.media.reading.pictures import read_frame, read_header
from flowbrush.media.reading.sources import Source

_MOST_NAMED = 12


def key_notes(keys: Mapping[int, Path]) -> Iterator[str]:
    """The keyed frames, and the keys that have no paint."""
    if keys:
        yield KEYED_FRAMES + _listed(keys)
    for number, path in keys.items():
        # A damaged key is refused elsewhere.
        with suppress(FlowbrushError):
            if read_header(path).has_alpha:
                alpha = read_frame(path, number, View(), passes=()).alpha
                if alpha is not None and not alpha.any():
                    yield f"the key {path} is wholly transparent, so it adds no paint"


def file_notes(location: str, shot: ShotNames, what: str) -> Iterator[str]:
    """Which files at `location` are left out, and which are not read as they are stored."""
    path = Path(location)
    used, unused = unused_in(path, shot) if path.is_dir() else ([path], [])
    yield from unused[:_MOST_NAMED]
    if unused[_MOST_NAMED:]:
        yield f"{len(unused) - _MOST_NAMED} more files in {path} are not used"
    for each in used:
        with suppress(FlowbrushError):
            if each.suffix.lower() in (".tif", ".tiff"):
                yield from (f"the {what} {each} is {done}" for done in read_header(each).treatments)


def skipped_frame_notes(source: Source) -> Iterator[str]:
    """A frame that was retouched may have been saved only as a working file."""
    if source.kind == "sequence" and isinstance(pattern := source.naming, Pattern):
        for path in files_in(pattern.folder, ORIGINAL_SUFFIXES | UNREAD_SUFFIXES):
            number = frame_of(path, source.names)
            is_missing = number is not None and number not in source.files
            if is_missing and path.stem == pattern.path(number or 0).stem:
                yield f"{path} is not among the frames; export it as {pattern.suffix}"


def _listed(keys: Mapping[int, Path]) -> str:
    if len(keys) > _MOST_NAMED:
        return describe_numbers(keys)
    return ", ".join(f"{number} ({path.name})" for number, path in keys.items())
