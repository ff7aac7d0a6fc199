"""Whatever a user names as input, as a stream of frames."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.frame import Frame
from flowbrush.media.movies import read_movie, survey_movie
from flowbrush.media.pictures import Header, read_frame, read_header
from flowbrush.media.sequences import (
    MOVIE_SUFFIXES,
    Pattern,
    files_of,
    parse_pattern,
    sequence_in,
    split_number,
)
from flowbrush.media.view import View


@dataclass(frozen=True)
class Source:
    """A picture, a sequence or a movie. It holds no pixels."""

    kind: str
    """picture, sequence or movie"""
    name: str
    files: dict[int, Path]
    """The file that holds each frame, in order."""
    header: Header
    naming: Pattern | Path
    """What results are named after."""

    def frames(self, numbers: list[int], view: View) -> Iterator[Frame]:
        """Read these frames, one at a time."""
        if self.kind == "movie":
            yield from read_movie(self.files[1], numbers)
            return
        for number in numbers:
            yield read_frame(self.files[number], number, view, self.header.layer or None)

    def check(self, numbers: list[int]) -> None:
        """Refuse now what the headers show would fail in the middle of a job."""
        if self.kind != "sequence":
            return
        for path in (self.files[number] for number in numbers):
            shape = read_header(path, self.header.layer or None).shape
            if shape != self.header.shape:
                raise FlowbrushError(
                    f"{path} is {describe_size(shape)} but the sequence starts at "
                    f"{describe_size(self.header.shape)}; render it again at that size."
                )


def open_source(location: str, layer: str | None = None) -> Source:
    """Open a picture, a folder, a `####` or `%04d` pattern, or a movie."""
    path = Path(location)
    if path.is_dir():
        found = sequence_in(path)
    elif path.is_file():
        found = path
    elif pattern := parse_pattern(path):
        found = pattern
    else:
        raise FlowbrushError(f"{path} does not exist; check the path.")

    if isinstance(found, Pattern):
        files = files_of(found)
        if not files:
            raise FlowbrushError(f"No file matches {location}; check the name and its padding.")
        header = read_header(files[min(files)], layer)
        return Source("sequence", str(found), files, header, found)
    if found.suffix.lower() in MOVIE_SUFFIXES:
        header, count = survey_movie(found)
        naming = Pattern(found.parent, f"{found.stem}_", 4, found.suffix)
        return Source(
            "movie", str(found), dict.fromkeys(range(1, count + 1), found), header, naming
        )
    _, number = split_number(found) or (None, 1)
    return Source("picture", str(found), {number: found}, read_header(found, layer), found)


def describe_size(shape: Shape) -> str:
    return f"{shape[1]}x{shape[0]}"
