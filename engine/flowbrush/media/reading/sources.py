"""Whatever a user names as input, as a stream of frames."""

import statistics
from collections.abc import Callable, Container, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame
from flowbrush.media.movies.animations import Animation, is_animation, open_animation
from flowbrush.media.naming.key_files import ShotNames
from flowbrush.media.naming.sequences import (
    MOVIE_SUFFIXES,
    ORIGINAL_SUFFIXES,
    PICTURE_SUFFIXES,
    Pattern,
    files_of,
    parse_pattern,
    refuse_unread,
    sequence_of,
    sequences_in,
    split_number,
)
from flowbrush.media.planes import PASSES
from flowbrush.media.reading.folders import sequence_in
from flowbrush.media.reading.header import Header
from flowbrush.media.reading.heif import is_heif
from flowbrush.media.reading.integrity import is_cut_short
from flowbrush.media.reading.pictures import read_frame, read_header

if TYPE_CHECKING:
    from flowbrush.media.movies.reading import Movie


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
    movie: "Movie | Animation | None" = None
    space: str | None = None
    """What the values mean, if not what the files say."""

    def frames(
        self, numbers: list[int], view: View, passes: Container[str] = PASSES
    ) -> Iterator[Frame]:
        """Read these frames, one at a time, with those of the `passes` that they have."""
        if self.movie:
            yield from self.movie.frames(numbers, view, self.space)
            return
        for number in numbers:
            yield read_frame(
                self.files[number], number, view, self.header.layer or None, self.space, passes
            )

    def file_for(self, number: int) -> Path:
        """A single picture serves every frame."""
        return self.files.get(number) or next(iter(self.files.values()))

    @property
    def names(self) -> ShotNames:
        """What the names of keys are matched against."""
        title = self.naming.prefix if isinstance(self.naming, Pattern) else ""
        return ShotNames(self.files, self.files[1].stem if self.movie else title)

    def check_picture(self) -> None:
        """Refuse a file in which it is not clear which layer is the picture."""
        if self.header.is_in_doubt:
            raise UsageError(
                f"{self.name} has no layer that is plainly the picture; choose one of "
                f"{', '.join(self.header.other_pictures)} with --layer."
            )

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
    if movie := _movie_at(found):
        files = dict.fromkeys(range(1, movie.timing.count + 1), found)
        naming = Pattern(found.parent, f"{found.stem}_", 4, found.suffix or ".png")
        return Source("movie", str(found), files, movie.header, naming, movie=movie)
    _, number = split_number(found) or (None, 1)
    return Source("picture", str(found), {number: found}, read_header(found, layer), found)


def _movie_at(path: Path) -> "Movie | Animation | None":
    """None for a picture. The content decides, and the name only which is tried first."""
    refuse_unread([path])
    if is_heif(path):
        return None
    if is_animation(path):
        return open_animation(path)
    is_named_a_picture = path.suffix.lower() in PICTURE_SUFFIXES
    is_original = path.suffix.lower() in ORIGINAL_SUFFIXES
    if path.stat().st_size == 0 or is_original or (is_named_a_picture and _is_picture(path)):
        return None
    # FFmpeg's libraries are large, and most jobs do without them.
    from flowbrush.media.movies.containers import NotAMovieError
    from flowbrush.media.movies.reading import open_movie

    try:
        return open_movie(path)
    except NotAMovieError:
        if is_named_a_picture or _is_picture(path):
            return None
        if path.suffix.lower() in MOVIE_SUFFIXES:
            raise
        raise FlowbrushError(
            f"{path} is neither a picture nor a movie that can be read; export it as PNG or MP4."
        ) from None


def _is_picture(path: Path) -> bool:
    try:
        read_header(path)
    except FlowbrushError:
        return False
    return True


def _find(path: Path, choose: Choice | None) -> Pattern | Path:
    if path.is_dir():
        return sequence_in(path)
    if path.is_file():
        pattern = sequence_of(path) if choose and not is_animation(path) else None
        return pattern if pattern and choose and choose(files_of(pattern)) else path
    if pattern := parse_pattern(path):
        if "*" in path.name and path.parent.is_dir():
            return next(
                (each for each in sequences_in(path.parent) if str(each) == str(path)), pattern
            )
        return pattern
    raise FlowbrushError(f"{path} does not exist; check the path.")


def describe_size(shape: Shape) -> str:
    return f"{shape[1]}x{shape[0]}"
