"""Tell apart the sequences of a folder: the picture, its passes, and our own results."""

import re
from contextlib import suppress
from pathlib import Path

from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.sequences import (
    UNREAD_SUFFIXES,
    Pattern,
    exports_among,
    files_in,
    files_of,
    pictures_in,
    refuse_unread,
    sequences_in,
)
from flowbrush.media.planes import PASSES
from flowbrush.media.reading.pictures import read_software_tag

# As File Output nodes name them, after the socket, or as people do.
_WORDS = {"picture": "image|combined|beauty|rgba?"} | {n: p.file_words for n, p in PASSES.items()}
_ROLES = {role: re.compile(f"(?<![a-z])({words})(?![a-z])") for role, words in _WORDS.items()}


def sequence_in(folder: Path) -> Pattern | Path:
    """The one sequence of pictures in a folder, or its only picture."""
    sequences, pictures = sequences_in(folder), pictures_in(folder)
    if len(sequences) > 1:
        sequences = _without_passes_and_results(sequences)
    if len(sequences) > 1:
        names = ", ".join(Path(str(pattern)).name for pattern in list(sequences)[:6])
        raise FlowbrushError(f"{folder} holds several sequences ({names}); name the one you want.")
    for pattern, members in sequences.items():
        if strays := set(members) - set(files_of(pattern).values()):
            raise FlowbrushError(
                f"{min(strays)} is padded unlike {pattern}; rename it, or give a pattern."
            )
        return pattern
    if len(pictures) == 1:
        return pictures[0]
    inner = [path for path in _subfolders(folder) if _ROLES["picture"].fullmatch(path.name.lower())]
    if len(inner) == 1 and not pictures:
        return sequence_in(inner[0])
    refuse_unread(files_in(folder, UNREAD_SUFFIXES))
    raise FlowbrushError(f"{folder} holds no numbered pictures; name a picture or a sequence.")


def passes_in(folder: Path) -> dict[str, Pattern]:
    """The passes that have a sequence each in this folder or its subfolders."""
    found = [pattern for each in (folder, *_subfolders(folder)) for pattern in sequences_in(each)]
    return {role: pattern for pattern in found if (role := _pass_of(pattern, folder))}


def passes_beside(picture: Pattern) -> dict[str, Pattern]:
    """The pass sequences named like `picture`, such as `shot_depth` beside `shot_image`."""
    apart = _ROLES["picture"].fullmatch(picture.folder.name.lower())
    root = picture.folder.parent if apart else picture.folder
    folders = [each for each in _subfolders(root) if _names_a_pass(each)]
    return {
        role: pattern
        for pattern in (pattern for each in (root, *folders) for pattern in sequences_in(each))
        if pattern != picture
        and (role := _pass_of(pattern, root))
        and _rest(pattern, role) == _rest(picture, "picture")
    }


def _without_passes_and_results(sequences: dict[Pattern, list[Path]]) -> dict[Pattern, list[Path]]:
    others = {each: files for each, files in sequences.items() if not _is_result(files[0])}
    exports = exports_among([files[0] for files in others.values()])
    others = {each: files for each, files in others.items() if files[0] in exports}
    with_passes = [pattern for pattern in others if passes_beside(pattern)]
    if len(with_passes) == 1:
        (picture,) = with_passes
        # Beside `Image`, `Mist` and `AO` are passes too. Beside `shot`, `other` is not.
        named = _ROLES["picture"].search(picture.prefix.lower())
        passes = passes_beside(picture).values()
        rivals = [each for each in others if each not in passes and each != picture]
        if not rivals or (named and all(each.suffix.lower() == ".exr" for each in rivals)):
            return {picture: others[picture]}
    return others or sequences


def _is_result(path: Path) -> bool:
    with suppress(FlowbrushError):
        return read_software_tag(path).startswith("Flowbrush")
    return False


def _pass_of(pattern: Pattern, root: Path) -> str | None:
    folder = "" if pattern.folder == root else pattern.folder.name
    name = f"{folder} {pattern.prefix} {pattern.suffix}".lower()
    roles = [role for role, words in _ROLES.items() if role != "picture" and words.search(name)]
    return roles[-1] if roles and pattern.suffix.lower().endswith(".exr") else None


def _names_a_pass(folder: Path) -> bool:
    return any(words.fullmatch(folder.name.lower()) for words in _ROLES.values())


def _rest(pattern: Pattern, role: str) -> str:
    name = f"{pattern.prefix} {pattern.suffix.rpartition('.')[0]}".lower()
    return re.sub(r"[\W_]", "", _ROLES[role].sub("", name))


def _subfolders(folder: Path) -> list[Path]:
    with suppress(OSError):
        return sorted(path for path in folder.iterdir() if path.is_dir())
    return []
