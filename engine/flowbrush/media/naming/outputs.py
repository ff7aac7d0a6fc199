"""Whatever a user names as output, as one path for each frame."""

from pathlib import Path

from flowbrush.errors import UsageError
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.media.naming.sequences import (
    MOVIE_SUFFIXES,
    PICTURE_SUFFIXES,
    Pattern,
    parse_pattern,
    require_text,
)
from flowbrush.system.atomic import hidden_beside

# An output that ends in one of these is meant as a file, even if we cannot write its format.
_FILE_SUFFIXES = PICTURE_SUFFIXES | MOVIE_SUFFIXES | {".gif", ".pdf", ".psd", ".svg", ".avif"}


def movie_path(output: str) -> Path | None:
    """The movie that an output names, if it names one."""
    path = Path(output)
    is_folder = path.is_dir() or output.endswith(("/", "\\"))
    if is_folder or path.suffix.lower() not in MOVIE_FORMATS:
        return None
    if (pattern := parse_pattern(path)) and "#" * pattern.padding + pattern.suffix in path.name:
        raise UsageError(f"The movie {output} is one file; leave the # out of its name.")
    return path


def output_paths(output: str, naming: Pattern | Path, numbers: list[int]) -> dict[int, Path]:
    """Resolve a folder, a `####` or `%04d` pattern, or one file for one picture.

    In a folder, results are named after `naming`: the input's pattern or file. A movie's frames
    are kept in a hidden folder beside it, until they are encoded.
    """
    require_text(output)
    path = Path(output)
    pattern = parse_pattern(path)
    names_files = path.suffix.lower() in _FILE_SUFFIXES
    if path.is_dir() or output.endswith(("/", "\\")) or not (names_files or pattern):
        return {number: path / _png_name(naming, number) for number in numbers}
    if movie_path(output):
        frames = Pattern(hidden_beside(path, ".frames"), "", 6, ".tif")
        return {number: frames.path(number) for number in numbers}
    if path.suffix.lower() in MOVIE_SUFFIXES:
        raise UsageError(f"Cannot write the movie {output}; use {', '.join(MOVIE_FORMATS)}.")
    if pattern:
        if not path.suffix or "#" in path.suffix:
            raise UsageError(f"The output {output} names no format; end it with .png or .exr.")
        return {number: pattern.path(number) for number in numbers}
    if len(numbers) > 1:
        raise UsageError(
            f"{output} is one file but there are {len(numbers)} frames; "
            f"give a folder or {path.stem}_####{path.suffix}."
        )
    return {numbers[0]: path}


def _png_name(naming: Pattern | Path, number: int) -> str:
    return (naming.path(number) if isinstance(naming, Pattern) else naming).with_suffix(".png").name
