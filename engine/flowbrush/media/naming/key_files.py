"""Which picture is the painted key of which frame. Marks, guide lines and dabs are named alike."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.sequences import NUMBER, ORIGINAL_SUFFIXES, UNREAD_SUFFIXES, files_in

KEYED_FRAMES = "keyed frames: "
"""How the note that lists them begins."""

# These are matched against `_plain` names.
_NO_FRAME = re.compile(
    r"""(?<![0-9])(
        (19|20)[0-9]{2}([-_])[01][0-9]\3[0-3][0-9]  # A date, and any time after it.
            ((_at_|[-_t])[0-9]{1,2}[-_h][0-9]{2}[-_m][0-9]{2}(s[0-9]*)?)?
        | 20[0-9]{2}[01][0-9][0-3][0-9]([-_t]?[0-9]{6})?
        | [0-9]{3,}x[0-9]{3,}
        | @[0-9]+(_[0-9]+)?x
        | [1-9][0-9]{0,3}(x|k|p|px|[dp]pi|[-_]?bits?|bpc|fps|%)(?![a-z])
        | (?<![a-z])(v|(ver|version|rev)_?|mp|x(?=[1-8](?![0-9])))[0-9]+
        | (copy|kopie|copie|c[oó]pia|kopia|копия|コピー|副本|拷贝|복사본|사본)_?\(?[1-9][0-9]?
    )(?![0-9])""",
    re.VERBOSE,
)
_COUNTER = re.compile(r"[(\[]([0-9]+)[)\]]|(?<=[0-9])-([1-9])$|_([0-9]{5})_$")
"""What browsers, file managers and image generators add to a name that is taken."""
_OTHER_LABEL = re.compile(
    r"(?<![a-z])((sc|scene|sh|sq|seq|ep|cam|take|tk|layer|final|edit|edited|fix|draft|wip|alt|try"
    r"|pass|of|seed)[-_]?|shot(?=[0-9]{1,3}$))-?[0-9]+$"
)
_FRAME_LABEL = re.compile(r"(?<![a-z])(frame[-_]?|fr?)-?[0-9]+$")
_KEY_LABEL = re.compile(r"(?<![a-z])(key|keyframe)[-_]?[0-9]+$")
_USUAL_PADDING = 4
_SAVED_TOGETHER = 60
"""In seconds. People export a picture and then save its working file."""


@dataclass(frozen=True)
class ShotNames:
    """What the input is called, so that the digits of its own name are not taken for a frame."""

    frames: Mapping[int, Path] = field(default_factory=dict)
    """The file that holds each frame."""
    title: str = ""
    """A movie's name, or what comes before the number in a sequence's."""


ANY_SHOT = ShotNames()


def frame_of(path: Path, shot: ShotNames = ANY_SHOT) -> int | None:
    """The frame that a file is named for, whatever was put before and after that."""
    name = _plain(path.stem)
    if (number := _frame_within(name, shot)) is not None:
        return number
    title = _plain(shot.title).strip("_-")
    if title.isdigit():
        name = re.sub(f"^{title}(?=[^0-9]+[0-9])", "~", name)
    elif re.search("[0-9]", title):
        name = re.sub(_whole(title), "~", name, count=1)
    name = _NO_FRAME.sub("~", name)
    counters = {found.end(found.lastindex or 0) for found in _COUNTER.finditer(name)}

    def likelihood(number: re.Match[str]) -> tuple[int, ...]:
        digits, lead = number[0].lstrip("-"), name[: number.end()]
        return (
            number.end() not in counters,
            bool(_FRAME_LABEL.search(lead)),
            len(digits) == _USUAL_PADDING and digits[0] == "0",
            not _OTHER_LABEL.search(lead),
            len(digits) > 2 and digits[0] == "0",
            bool(_KEY_LABEL.search(lead)),
            len(digits) == _USUAL_PADDING and int(number[0]) in shot.frames,
            number.start(),
        )

    best = max(NUMBER.finditer(name), key=likelihood, default=None)
    if best is None:
        return None
    is_doubtful = best.end() in counters or _OTHER_LABEL.search(name[: best.end()])
    return None if is_doubtful and len(shot.frames) == 1 else int(best[0])


def keys_by_frame(
    pictures: list[Path],
    unnumbered: int | None = None,
    shot: ShotNames = ANY_SHOT,
    what: str = "key",
) -> dict[int, Path]:
    """In order of their frames. A picture without a number is for frame `unnumbered`."""
    files = {}
    for number, (path, *others) in pictures_by_frame(pictures, unnumbered, shot, what).items():
        if others:
            raise FlowbrushError(
                f"{path} and {others[0].name} are {what}s for one frame, {number}; move one away."
            )
        files[number] = path
    return files


def pictures_by_frame(
    pictures: list[Path], unnumbered: int | None, shot: ShotNames, what: str
) -> dict[int, list[Path]]:
    """As `keys_by_frame`, but a frame may have several."""
    found = defaultdict(list)
    has_exports = not all(map(_is_original, pictures))
    for path in pictures:
        number = frame_of(path, shot)
        is_for_none = number is None or (bool(shot.frames) and number not in shot.frames)
        if is_for_none and has_exports and _is_original(path):
            continue
        if (number := unnumbered if number is None else number) is None:
            raise FlowbrushError(
                f"The {what} {path} has no frame number; "
                f"put it in the name, as in {path.stem}_0012{path.suffix}."
            )
        found[number].append(path)
    return {number: list(_exports_among(found[number])) for number in sorted(found)}


def unused_in(folder: Path, shot: ShotNames = ANY_SHOT) -> tuple[list[Path], list[str]]:
    """The pictures that are used, and a note on each other file whose paint may be missed."""
    pictures = files_in(folder)
    by_frame = pictures_by_frame(pictures, min(shot.frames, default=1), shot, "picture")
    used, notes = [path for own in by_frame.values() for path in own], []
    for path in sorted({*pictures, *files_in(folder, UNREAD_SUFFIXES)}.difference(used)):
        number = frame_of(path, shot)
        exports = [each for each in used if each.stem == path.stem]
        exports = exports or ([] if number is None else by_frame.get(number, []))
        if not exports:
            is_read = path in pictures
            remedy = "put its frame's number in its name" if is_read else "export it as PNG"
            notes.append(f"the file {path.name} is not used; {remedy}")
        elif path.stat().st_mtime > exports[0].stat().st_mtime + _SAVED_TOGETHER:
            notes.append(
                f"the file {exports[0].name} is used, but {path.name} is newer; export that again"
            )
        elif exports[0].stem != path.stem or _is_original(path):
            notes.append(f"the file {exports[0].name} is used in place of {path.name}")
    return used, notes


def _exports_among(paths: list[Path]) -> Iterator[Path]:
    """A painter's layered file may lie beside the picture that was exported from it."""
    paths = [path for path in paths if not _is_original(path)] or paths
    pngs = {path.stem for path in paths if path.suffix.lower() == ".png"}
    return (path for path in paths if path.stem not in pngs or path.suffix.lower() == ".png")


def _is_original(path: Path) -> bool:
    return path.suffix.lower() in ORIGINAL_SUFFIXES


def _frame_within(name: str, shot: ShotNames) -> int | None:
    """The frame whose file's whole name is part of this name."""
    if len(shot.frames) == 1 and name == _plain(next(iter(shot.frames.values())).stem):
        return next(iter(shot.frames))
    for digits in re.findall("[0-9]+", name):
        for number in (-int(digits), int(digits)):
            own = _plain(shot.frames[number].stem) if number in shot.frames else ""
            # All frames of a movie have one name, and a short number alone could be anything.
            if digits not in own or own == _plain(shot.title):
                continue
            is_telling = not own.isdigit() or len(own) >= _USUAL_PADDING
            if own == name or (is_telling and re.search(_whole(own), name)):
                return number
    return None


def _whole(part: str) -> str:
    """A pattern for a part of a name that cuts no number in two."""
    return "(?<![0-9])" * part[0].isdigit() + re.escape(part) + "(?![0-9])" * part[-1].isdigit()


def _plain(name: str) -> str:
    """Programs change the case, the separators and how an accent is stored."""
    return re.sub(r"[\s.]", "_", unicodedata.normalize("NFKC", name).lower())
