"""Whatever a user names as input, as a stream of frames."""

import statistics
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.naming.sequences import (
    MOVIE_SUFFIXES,
    Pattern,
    files_of,
    parse_pattern,
    sequence_of,
    split_number,
)
from flowbrush.media.reading.folders import sequence_in
from flowbrush.media.reading.integrity import is_cut_short
from flowbrush.media.reading.movies import probe_movie, read_movie
from flowbrush.media.reading.pictures import Header, read_frame, read_header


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
    only_pass: str = ""
    """The pass that the files hold in place of a picture."""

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
        paths = [self.files[number] for number in numbers]
        shapes = [read_header(path, self.header.layer or None).shape for path in paths]
        usual = statistics.mode(shapes)
        for path, shape in zip(paths, shapes, strict=True):
            if shape != usual:
                raise FlowbrushError(
                    f"{path} is {describe_size(shape)} but {paths[shapes.index(usual)].name} is "
                    f"{describe_size(usual)}; render it again at that size."
                )

    @property
    def ends_early(self) -> bool:
        """Whether it is a movie that has lost its end."""
        return self.kind == "movie" and is_cut_short(self.files[1])


Choice = Callable[[Iterable[int]], list[int]]


def open_source(
    location: str | Pattern, layer: str | None = None, choose: Choice | None = None
) -> Source:
    """Open a picture, a folder, a `####` or `%04d` pattern, or a movie.

    With `choose`, which picks frames by number, one frame stands for its sequence, and files that
    are not picked are not opened.
    """
    found = location if isinstance(location, Pattern) else _find(Path(location), choose)
    if isinstance(found, Pattern):
        files = files_of(found)
        if not files:
            raise FlowbrushError(f"No file matches {location}; check the name and its padding.")
        first = min((choose and choose(files)) or files)
        return Source("sequence", str(found), files, read_header(files[first], layer), found)
    if found.suffix.lower() in MOVIE_SUFFIXES:
        header, count = probe_movie(found)
        naming = Pattern(found.parent, f"{found.stem}_", 4, found.suffix)
        return Source(
            "movie", str(found), dict.fromkeys(range(1, count + 1), found), header, naming
        )
    _, number = split_number(found) or (None, 1)
    return Source("picture", str(found), {number: found}, read_header(found, layer), found)


def _find(path: Path, choose: Choice | None) -> Pattern | Path:
    if path.is_dir():
        return sequence_in(path)
    if path.is_file():
        pattern = sequence_of(path) if choose else None
        return pattern if pattern and choose and choose(files_of(pattern)) else path
    if pattern := parse_pattern(path):
        return pattern
    raise FlowbrushError(f"{path} does not exist; check the path.")


def describe_size(shape: Shape) -> str:
    return f"{shape[1]}x{shape[0]}"
