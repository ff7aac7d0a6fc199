"""How long frames have taken on this computer, kept in the user's profile for later estimates."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from flowbrush.host import FlowbrushError, digest_of, save_document

from .shot_folders import user_folder

_VERSION, _MOST_KEPT = 1, 200


class Workload(NamedTuple):
    """One frame of some kind of work."""

    kinds: Sequence[object]
    """Facts that name it, from the most exact to the loosest."""
    pixels: float
    passes: float = 1
    """How often each pixel is worked on: a render's samples, or a look's layers."""
    like: object = None
    """Facts that it shares with other work, whose pace is good for a guess."""


class Pace(NamedTuple):
    start: float
    """Seconds, apart from those of the frames."""
    each: float
    """Seconds for a frame."""
    size: float
    """Bytes for a frame."""
    pixels: float
    passes: float
    is_rough: bool
    """Whether it was measured on a single frame, or has been scaled from other work."""

    def scaled_to(self, work: Workload) -> "Pace":
        if (self.pixels, self.passes) == (work.pixels, work.passes):
            return self
        larger = work.pixels / self.pixels
        each = self.each * larger * work.passes / self.passes
        return Pace(self.start, each, self.size * larger, work.pixels, work.passes, True)


def pace_of(work: Workload) -> Pace | None:
    known = _known()
    found = [known[name] for name in map(digest_of, work.kinds) if name in known]
    if work.like and (other := known.get(digest_of(work.like))):
        found.append(other._replace(is_rough=True))
    return next((pace.scaled_to(work) for pace in found), None)


def note_pace(
    work: Workload,
    files: Iterable[Path],
    seconds: float,
    *,
    has_compiled: bool = False,
    is_uneven: bool = False,
) -> None:
    """`files` were written within so many `seconds`. Their times tell the start from the rest.

    If the work `is_uneven`, much of it comes before the first file.
    """
    with suppress(OSError, FlowbrushError):  # It is only for estimates.
        written = [path.stat() for path in files if path.exists() and path.stat().st_size]
        times = sorted(each.st_mtime for each in written)
        times = [each for each in times if each >= times[-1] - seconds]  # Others were linked.
        if len(times) <= has_compiled:
            return
        if has_compiled and len(times) > 2:  # The second frame has kernels of its own.
            times = times[1:]
        earlier = pace_of(work)
        start = earlier.start if earlier else 0.0
        if is_single := len(times) == 1:
            each = max(seconds - start, seconds / 2)
        elif is_uneven:
            start, each = 0, seconds / len(times)
        else:
            each = min((times[-1] - times[0]) / (len(times) - 1), seconds / len(times))
            start = start if has_compiled else seconds - each * len(times)
        size = sum(each.st_size for each in written) / len(written)
        known, pace = _known(), Pace(start, each, size, work.pixels, work.passes, is_single)
        for name in map(digest_of, [*work.kinds, *filter(None, [work.like])]):
            before = known.pop(name, pace)
            known[name] = before if is_single and not before.scaled_to(work).is_rough else pace
        save_document(_path(), _VERSION, {"paces": dict(list(known.items())[-_MOST_KEPT:])})


def _path() -> Path:
    return user_folder("paces") / "paces.json"


def _known() -> dict[str, Pace]:
    """The oldest first."""
    with suppress(OSError, ValueError, LookupError, TypeError, AttributeError):
        stored = json.loads(_path().read_bytes())["paces"]
        return {name: Pace._make(map(float, values)) for name, values in stored.items()}
    return {}
