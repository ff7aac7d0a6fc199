"""Which picture is the painted key of which frame."""

from collections.abc import Mapping
from pathlib import Path

from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.sequences import split_number


def keys_by_frame(
    pictures: list[Path],
    unnumbered: int | None = None,
    frames: Mapping[int, str] | None = None,
    what: str = "key",
) -> dict[int, Path]:
    """In order of the numbers in their names. A picture without one is for frame `unnumbered`.

    One that is named like a file of `frames` is for that frame.
    """
    by_name = {Path(name).stem: number for number, name in (frames or {}).items()}
    # A painter's layered TIFF may lie beside the PNG that was exported from it.
    exported = {path.stem for path in pictures if path.suffix.lower() == ".png"}
    files: dict[int, Path] = {}
    for path in pictures:
        if path.stem in exported and path.suffix.lower() != ".png":
            continue
        _, number = split_number(path) or (None, unnumbered)
        number = by_name.get(path.stem, number)
        if number is None:
            raise FlowbrushError(
                f"The {what} {path} has no frame number; "
                f"put it in the name, as in {path.stem}_0012{path.suffix}."
            )
        if (other := files.setdefault(number, path)) != path:
            raise FlowbrushError(
                f"{other} and {path.name} are {what}s for one frame; move one away."
            )
    return dict(sorted(files.items()))
