"""A bake whose marks are anchored to the surface, so that frames are added to it in any order.

Its folder's name leaves out the frame range, and any number of Blenders may fill it at once. Each
draws into a folder of its own and moves the finished frames in, so a frame that is there is right.
"""

import dataclasses
import filecmp
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from flowbrush.host import (
    Job,
    changed_look_note,
    describe_numbers,
    move_into_place,
    save_document,
)

from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..storage.frame_files import frames_in, link_or_copy
from ..storage.other_caches import take_frames
from .bake import BEGUN, RECEIPT_VERSION, Bake, timed_drawing
from .beginnings import RECEIPT


def is_open_still(folder: Path) -> bool:
    """Whether a folder holds an open bake with a single frame."""
    with suppress(OSError, ValueError):
        is_open = "look" in json.loads((folder / RECEIPT).read_bytes())
        return is_open and len(list(folder.glob("frame_*"))) == 1
    return False


@dataclass(frozen=True)
class OpenBake(Bake):
    look: str = ""
    """The digest of its settings. A bake with the same one may have frames that are still right."""

    @property
    def staging(self) -> Path:
        return self.folder / f"staged_{self.numbers[0]}-{self.numbers[-1]}"

    @property
    def to_draw(self) -> list[int]:
        return self.numbers if self._is_earlier_look else self._missing() or self.numbers

    def begin(self, job: Job) -> None:
        """For a farm, which draws into the folder itself. Until it is done, there is no receipt."""
        self._drop_earlier_look()
        super().begin(job)
        (self.folder / RECEIPT).unlink(missing_ok=True)

    @property
    def _turn(self) -> Path:
        return self.staging

    @property
    def _is_earlier_look(self) -> bool:
        return self._revision() < self.revision

    def _missing(self) -> list[int]:
        kinds = [self.painted] + [self.parts] * self.has_parts
        return [n for n in self.numbers if not all(files.path(n).exists() for files in kinds)]

    def _revision(self) -> int:
        document = self._read(self.folder / BEGUN) or self._read(self.folder / RECEIPT)
        return document.get("revision", self.revision)

    def _drop_earlier_look(self) -> bool:
        """New frames would not join those of an earlier revision. Returns whether it had any."""
        if not self._is_earlier_look:
            return False
        for path in [*self.folder.glob("frame_*"), *self.folder.glob("view_*/*")]:
            path.unlink(missing_ok=True)
        save_document(self.folder / BEGUN, RECEIPT_VERSION, {"revision": self.revision})
        return True

    def _draw(self, engine: EngineClient, job: Job, motion: Path, notes: list[str]) -> Steps[None]:
        if self._drop_earlier_look():
            engine.report(changed_look_note(self.style, self.numbers[0]))
        if missing := self._missing():
            staged = frames_in(self.staging, ".png")
            # The engine keeps a linked frame only if its stamp names the same sources.
            for earlier in self._relatives():
                take_frames(earlier.folder, staged, missing)
            job = self.aimed(job).changed(output=str(staged), frames=describe_numbers(missing))
            yield from timed_drawing(engine, job, motion)
            for number in missing:
                move_into_place(staged.path(number), self.painted.path(number))
            notes = notes + engine.notes
        self._finish({"notes": notes, "revision": self.revision, "look": self.look})

    def _take_matched_frames(self) -> tuple[set[int], float]:
        missed = self._read(self.shown.folder / RECEIPT).get("missed", 0)
        left = {number for number in self.numbers if not self.shown.path(number).exists()}
        for earlier in self._relatives():
            for number in sorted(left):
                with suppress(OSError):  # It lacks the frame, or its match.
                    match = earlier.shown.path(number)
                    is_same = filecmp.cmp(earlier.painted.path(number), self.painted.path(number))
                    if is_same and match.exists():
                        link_or_copy(match, self.shown.path(number))
                        left.remove(number)
                        missed = max(missed, self._read(match.with_name(RECEIPT)).get("missed", 0))
        return set(self.numbers) - left, missed

    def _relatives(self) -> list["OpenBake"]:
        """The bake that it replaces, and then those with the same settings, the newest first."""
        times = {}
        for receipt in self.folder.parent.glob(f"*/{RECEIPT}"):
            with suppress(OSError):  # Another Blender has just removed it.
                if self._read(receipt).get("look") == self.look:
                    times[receipt.parent] = receipt.stat().st_mtime_ns
        folders = [*filter(None, [self.forerunner]), *sorted(times, key=lambda each: -times[each])]
        return [dataclasses.replace(self, folder=each) for each in folders if each != self.folder]
