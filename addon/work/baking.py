"""Stylized frames in a folder that is named after all that decides them.

A bake is never changed once it is finished, so a stopped bake spoils no earlier one, and going back
to earlier settings finds their frames again. The folder holds the painted frames as PNG, and, for
each view that would not show those truly, a folder of EXR that it does show truly.

After a key has been repainted, the new bake starts from links to the last one's frames. The engine
then replaces only those that the key reaches.
"""

import dataclasses
import filecmp
import json
import shutil
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.host import (
    Job,
    Pattern,
    Style,
    View,
    changed_look_note,
    describe_numbers,
    files_of,
    find_style,
    save_document,
)

from ..fingerprints.digests import digest
from ..scene.views import view_facts
from ..settings.jobs import first_revision
from ..storage.earlier_versions import link_or_copy
from ..storage.folders import cache_folder
from ..storage.keys import Keys
from .engine_client import EngineClient
from .steps import Steps

VERSION = 1
RECEIPT = "finished.json"
_BEGUN = "begun.json"


def frames_in(folder: Path, suffix: str) -> Pattern:
    return Pattern(folder, "frame_", 4, suffix)


def motion_folder(scene: Any, *subject: object) -> Path:
    """For the motion of footage, which `subject` names. The engine knows when it has changed."""
    return cache_folder(scene) / f"motion_{digest(subject)}"


def has_frames(files: Pattern, numbers: list[int]) -> bool:
    return not count_missing(files, numbers)


def count_missing(files: Pattern, numbers: list[int]) -> int:
    """One listing is quicker than many looks on a network."""
    try:
        present = {path.name for path in files.folder.iterdir()}
    except OSError:
        return len(numbers)
    return sum(files.path(number).name not in present for number in numbers)


def keyed_digests(keys: Keys, *facts: object) -> tuple[str, str]:
    """The digest that names a bake of these facts and keys, and its lineage."""
    return (digest(*facts, keys.facts), digest(*facts)) if keys else (digest(*facts), "")


def view_folder_name(facts: object) -> str:
    return f"view_{digest(facts)}"


class Suggestion(NamedTuple):
    """Where another key would help most."""

    number: int
    guessed: float
    """The share of that frame for which no key has the paint."""


@dataclass(frozen=True)
class Bake:
    folder: Path
    numbers: list[int]
    view: View | None
    """What Blender will put the frames through, unless that is plain sRGB."""
    lineage: str = ""
    """For a style with keys: a digest of all that decides the frames, apart from the keys."""
    forerunner: Path | None = None
    """The bake that it replaces. After Save As, that lies in another file's folder."""

    @property
    def staging(self) -> Path:
        """For files that are needed only until the frames are drawn."""
        return self.folder / "staged"

    @property
    def painted(self) -> Pattern:
        return frames_in(self.folder, ".png")

    @property
    def shown(self) -> Pattern:
        """The files for Blender to read."""
        if self.view is None:
            return self.painted
        return frames_in(self.folder / view_folder_name(view_facts(self.view)), ".exr")

    def receipt(self) -> dict[str, Any] | None:
        """The drawing's `notes` and `revision`, and the levels `missed` by the view, or None."""
        painted, shown = self._receipt(self.painted), self._receipt(self.shown)
        return None if painted is None or shown is None else {"missed": 0} | painted | shown

    @property
    def drawn(self) -> bool:
        return self._receipt(self.painted) is not None

    @property
    def suggestion(self) -> Suggestion | None:
        receipt = (self.lineage and self._receipt(self.painted)) or {}
        number = receipt.get("next_key")
        return None if number is None else Suggestion(number, receipt["guessed"])

    def aimed(self, job: Job) -> Job:
        frames = describe_numbers(self.numbers)
        return job.changed(output=str(self.painted), frames=frames, existing="update")

    def draw(self, engine: EngineClient, job: Job, notes: list[str], motion: Path) -> Steps[None]:
        """`motion` is the folder in which measured motion is kept for the next bake."""
        style = find_style(job.top.style)
        present = sum(self.painted.path(number).exists() for number in self.numbers)
        is_earlier = self._revision(style) < style.revision
        self.begin(job)
        done = yield from engine.draw(self.aimed(job), motion)
        # The engine knows an earlier look's frames only if their input files are the same too.
        note = changed_look_note(job.top.style, self.numbers[0])
        replaced = done["written"] > len(self.numbers) - present
        if is_earlier and replaced and note not in engine.events:
            engine.report(note)
        receipt = {"notes": notes + engine.notes, "revision": style.revision}
        if self.lineage:
            receipt |= {name: done.get(name) for name in ("next_key", "guessed")}
            receipt["lineage"] = self.lineage
        save_document(self.folder / RECEIPT, VERSION, receipt)
        (self.folder / _BEGUN).unlink(missing_ok=True)
        shutil.rmtree(self.staging, ignore_errors=True)

    def begin(self, job: Job) -> None:
        """Note which revision of the style is about to draw."""
        if job.existing != "overwrite" and (earlier := self._latest_relative()):
            for number in set(self.numbers) & set(earlier.numbers):
                if not self.painted.path(number).exists():
                    link_or_copy(earlier.painted.path(number), self.painted.path(number))
        save_document(
            self.folder / _BEGUN, VERSION, {"revision": find_style(job.top.style).revision}
        )

    def match_view(self, engine: EngineClient) -> Steps[None]:
        if self.view is None or self._receipt(self.shown) is not None:
            return
        taken, missed = self._take_matched_frames()
        left = [number for number in self.numbers if number not in taken]
        if files := [(self.painted.path(number), self.shown.path(number)) for number in left]:
            view = dataclasses.asdict(self.view)
            worst = yield from engine.ask("Matching the view", "undo_view", files=files, view=view)
            missed = max(missed, worst)
        save_document(self.shown.folder / RECEIPT, VERSION, {"missed": round(missed, 1)})

    def _take_matched_frames(self) -> tuple[set[int], float]:
        """Link the matches of frames that were not drawn again. Also returns the levels missed."""
        earlier = self._latest_relative()
        if earlier is None or (receipt := earlier._receipt(earlier.shown)) is None:
            return set(), 0
        same = {
            number
            for number in set(self.numbers) & set(earlier.numbers)
            if filecmp.cmp(earlier.painted.path(number), self.painted.path(number))
        }
        for number in same:
            link_or_copy(earlier.shown.path(number), self.shown.path(number))
        return same, receipt["missed"] if same else 0

    def _latest_relative(self) -> "Bake | None":
        """The newest finished bake that has this one's lineage."""
        found, receipts = {}, [self.forerunner / RECEIPT] if self.forerunner else []
        for path in [*receipts, *self.folder.parent.glob(f"*/{RECEIPT}")] if self.lineage else []:
            with suppress(OSError, ValueError):
                if json.loads(path.read_bytes()).get("lineage") == self.lineage:
                    found[path.parent] = path.stat().st_mtime_ns
        found.pop(self.folder, None)
        if not found:
            return None
        folder = max(found, key=found.__getitem__)
        return Bake(folder, list(files_of(frames_in(folder, ".png"))), self.view)

    def _revision(self, style: Style) -> int:
        """The style's revision in the frames that are there."""
        for name in (_BEGUN, RECEIPT):
            with suppress(OSError, ValueError, KeyError):
                return int(json.loads((self.folder / name).read_bytes())["revision"])
        return first_revision(style)

    def _receipt(self, files: Pattern) -> dict[str, Any] | None:
        try:
            whole = has_frames(files, self.numbers)
            return json.loads((files.folder / RECEIPT).read_bytes()) if whole else None
        except (OSError, ValueError):
            return None
