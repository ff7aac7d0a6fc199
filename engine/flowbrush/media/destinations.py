"""Whatever a user names as output, as one path for each frame."""

from pathlib import Path

from flowbrush.errors import UsageError
from flowbrush.media.movies import MOVIE_SUFFIXES
from flowbrush.media.sequences import PICTURE_SUFFIXES, Pattern, parse_pattern
from flowbrush.media.sources import Source


def output_paths(output: str, source: Source, numbers: list[int]) -> dict[int, Path]:
    """Resolve a folder, a `####` or `%04d` pattern, or one file for one picture."""
    path = Path(output)
    pattern = parse_pattern(path)
    names_files = path.suffix.lower() in PICTURE_SUFFIXES | MOVIE_SUFFIXES
    if path.is_dir() or output.endswith(("/", "\\")) or not (names_files or pattern):
        return {number: path / _png_name(source, number) for number in numbers}
    if path.suffix.lower() in MOVIE_SUFFIXES:
        raise UsageError(f"Cannot write the movie {output}; give a folder or name_####.png.")
    if pattern:
        if not names_files and not Path(f"x{pattern.suffix}").suffix:
            raise UsageError(f"The output {output} names no format; end it with .png or .exr.")
        return {number: pattern.path(number) for number in numbers}
    if len(numbers) > 1:
        raise UsageError(
            f"{output} is one file but there are {len(numbers)} frames; "
            f"give a folder or {path.stem}_####{path.suffix}."
        )
    return {numbers[0]: path}


def _png_name(source: Source, number: int) -> str:
    naming = source.naming
    return (naming.path(number) if isinstance(naming, Pattern) else naming).with_suffix(".png").name
