"""Stylized frames in a folder that is named after all that decides them.

A bake is never changed once it is finished, so a stopped bake spoils no earlier one, and going back
to earlier settings finds their frames again. The folder holds the painted frames as PNG, and, for
each view that would not show those truly, a folder of EXR that it does show truly.

After a key has been repainted, the new bake starts from links to the last one's frames. The engine
then replaces only those that the key reaches.
"""

import dataclasses
import filecmp
import functools
import json
import math
import shutil
import struct
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from flowbrush.host import (
    Event,
    Job,
    Pattern,
    View,
    changed_look_note,
    describe_numbers,
    digest_of,
    files_of,
    find_style,
    save_document,
)

from ..identity import migration
from ..identity.bake_records import Record, lineage_of
from ..identity.job_facts import view_facts
from ..identity.migration import Formers
from ..keys.key_sets import Suggestion
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps, in_turn
from ..settings.job_building import style_word
from ..settings.machine_use import threads_and_memory
from ..storage import claims
from ..storage.frame_files import count_missing, frames_in, has_frames, link_or_copy
from ..storage.other_caches import take_frames
from ..storage.paces import Workload, note_pace
from ..storage.pins import refuse_if_pinned
from ..storage.shot_folders import MOTION, cache_folder, writable
from .beginnings import RECEIPT, Beginning

BEGUN, PARTS = "begun.json", "parts"
RECEIPT_VERSION = 2
"""Of both that and the receipt."""


def motion_folder(scene: Any, *subject: object) -> Path:
    """For the motion of footage, which `subject` names. The engine knows when it has changed."""
    return cache_folder(scene) / f"motion_{digest_of(subject)}"


def drawing_workload(job: Job, pixels: float, motion: Path) -> Workload:
    """`motion` is the folder of kept motion, with which a frame is drawn sooner."""
    threads = job.threads or threads_and_memory()["threads"]
    look = ["drawing", job.title, job.motion == "surface", threads]
    kinds = [look, any(motion.glob("*.zip"))], look
    return Workload(kinds, pixels, len(job.layers), like=["drawing", threads])


def matching_workload(pixels: float) -> Workload:
    return Workload([["matching", threads_and_memory()["threads"]]], pixels)


def timed_drawing(engine: EngineClient, job: Job, motion: Path) -> Steps[Event]:
    """`engine.draw`, whose pace is noted even if it is stopped."""
    work, started = drawing_workload(job, 1, motion), time.monotonic()
    try:
        return (yield from engine.draw(job, motion))
    finally:
        events = {each["event"]: each for each in engine.events}
        files = [Path(each["path"]) for each in engine.events if each["event"] == "frame"]
        if "start" in events:
            pixels = math.prod(map(int, events["start"]["size"].split("x"))) * job.scale**2
            seconds, has_compiled = time.monotonic() - started, "compiling" in events
            is_uneven = "sweep" in events and "done" in events and not has_compiled
            work = work._replace(pixels=pixels)
            note_pace(work, files, seconds, has_compiled=has_compiled, is_uneven=is_uneven)


@dataclass(frozen=True)
class Bake:
    folder: Path
    style: str
    """The job's title: several styles are joined by `+`."""
    numbers: list[int]
    view: View | None
    """What Blender will put the frames through, unless that is plain sRGB."""
    lineage: str = ""
    """For a style with keys: a digest of all that decides the frames, apart from the keys."""
    forerunner: Path | None = None
    """The bake that it replaces. After Save As, that lies in another file's folder."""
    beginning: Beginning | None = None
    """Without one, marks that have a history begin on the first frame."""
    bit_depth: int | None = None
    has_parts: bool = False

    @property
    def revision(self) -> int:
        """The present one of its styles. It rises when that of any does."""
        return sum(find_style(name).revision for name in self.style.split("+"))

    @property
    def parts(self) -> Pattern:
        return frames_in(self.folder / PARTS, ".exr")

    @property
    def staging(self) -> Path:
        """For files that are needed only until the frames are drawn."""
        return self.folder / "staged"

    @property
    def reach(self) -> list[int]:
        """Its frames, and those through which the marks come to them."""
        return self.beginning.reach if self.beginning else self.numbers

    @property
    def to_draw(self) -> list[int]:
        """The frames for which `make` needs the job's input."""
        return self.reach

    @property
    def painted(self) -> Pattern:
        return frames_in(self.folder, ".png")

    @functools.cached_property
    def shown(self) -> Pattern:
        """The files for Blender to read."""
        if self.view is None:
            return self.painted
        folder = self.folder / f"view_{digest_of(view_facts(self.view))}"
        return frames_in(
            migration.located(folder, partial(migration.shown_view, self.view)), ".exr"
        )

    def receipt(self) -> dict[str, Any] | None:
        """The drawing's `notes` and `revision`, and the levels `missed` by the view, or None."""
        painted, shown = self._receipt(self.painted), self._receipt(self.shown)
        return (
            None
            if not self.drawn or painted is None or shown is None
            else {"missed": 0} | shown | painted
        )

    @property
    def drawn(self) -> bool:
        lacks_parts = self.has_parts and not has_frames(self.parts, self.numbers)
        return self._receipt(self.painted) is not None and not lacks_parts

    @property
    def suggestion(self) -> Suggestion | None:
        receipt = (self.lineage and self._receipt(self.painted)) or {}
        number = receipt.get("next_key")
        return None if number is None else Suggestion(number, receipt["guessed"])

    def aimed(self, job: Job) -> Job:
        frames = describe_numbers(self.numbers)
        job = job.changed(marks_from=self.beginning.frame) if self.beginning else job
        job = job.changed(parts=str(self.parts)) if self.has_parts else job
        job = job.changed(bit_depth=job.bit_depth or self.bit_depth)
        return job.changed(output=str(self.painted), frames=frames, existing="update")

    def make(
        self,
        engine: EngineClient,
        whole_job: Steps[Job],
        motion: Path,
        notes: list[str],
        *,
        again: bool = False,
    ) -> Steps[None]:
        """Draw and match what the folder lacks. With `again`, the engine runs in any case.

        `whole_job` makes the job's input, and is run only if there is something to draw. `motion`
        is the folder in which measured motion is kept for the next bake.
        """

        def steps() -> Steps[None]:
            if not self.drawn:
                self._take_in_earlier_look(notes)
            if again or not self.drawn:
                self.keep_pinned_look()
                engine.warm_up()
                yield from self._draw(engine, (yield from whole_job), motion, notes)
            yield from self._match_view(engine)

        # Motion that lies within a kept render is held with it.
        claims.hold(self.folder, *[motion] * (motion.name != MOTION))
        return in_turn(self._turn, steps())

    @property
    def _turn(self) -> Path:
        """What only one Blender at a time may write to."""
        return self.folder

    def keep_pinned_look(self) -> None:
        """Raise if drawing would replace pinned frames that an earlier revision has drawn."""
        if self._revision() < self.revision:
            refuse_if_pinned(self.folder, "This release's look")

    def begin(self, job: Job) -> None:
        """Note which revision of the style is about to draw."""
        if job.existing != "overwrite" and (earlier := self._latest_relative()):
            take_frames(earlier.folder, self.painted, self.numbers)
        save_document(self.folder / BEGUN, RECEIPT_VERSION, {"revision": self.revision})

    def _take_in_earlier_look(self, notes: list[str]) -> None:
        """Keep the frames of a farm that has drawn them all with an earlier revision of the style.

        With keys, only the engine can tell a drawn frame from one that `begin` has linked.
        """
        is_earlier = self._revision() < self.revision
        if is_earlier and not self.lineage and has_frames(self.painted, self.numbers):
            self._finish({"notes": notes, "revision": self._revision()})

    def _draw(self, engine: EngineClient, job: Job, motion: Path, notes: list[str]) -> Steps[None]:
        missing, revision = count_missing(self.painted, self.numbers), self.revision
        is_earlier = self._revision() < revision
        self.begin(job)
        done = yield from timed_drawing(engine, self.aimed(job), motion)
        # The engine says that the look has changed only if the input files are the same too.
        note = changed_look_note(self.style, self.numbers[0])
        if is_earlier and done["written"] > missing and note not in engine.events:
            engine.report(note)
        receipt = {"notes": notes + engine.notes, "revision": revision}
        if self.lineage:
            receipt |= {name: done.get(name) for name in ("next_key", "guessed")}
            receipt["lineage"] = self.lineage
        self._finish(receipt)

    def _finish(self, receipt: dict[str, Any]) -> None:
        if self.beginning:
            receipt = receipt | {"beginning": self.beginning.noted(self.numbers)}
        save_document(self.folder / RECEIPT, RECEIPT_VERSION, receipt)
        (self.folder / BEGUN).unlink(missing_ok=True)
        shutil.rmtree(self.staging, ignore_errors=True)

    def _match_view(self, engine: EngineClient) -> Steps[None]:
        if self.view is None or self._receipt(self.shown) is not None:
            return
        taken, missed = self._take_matched_frames()
        left = [number for number in self.numbers if number not in taken]
        if files := [(self.painted.path(number), self.shown.path(number)) for number in left]:
            more, started = {"view": dataclasses.asdict(self.view)}, time.monotonic()
            more |= threads_and_memory()
            worst = yield from engine.ask("Matching the view", "undo_view", files=files, **more)
            work = matching_workload(_pixels_of(files[0][0]))
            has_compiled = any(each["event"] == "compiling" for each in engine.events)
            seconds = time.monotonic() - started
            note_pace(work, (path for _, path in files), seconds, has_compiled=has_compiled)
            missed = max(missed, worst)
        save_document(self.shown.folder / RECEIPT, RECEIPT_VERSION, {"missed": round(missed, 1)})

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
        if not self.lineage:
            return None
        folders = {*filter(None, [self.forerunner]), *self.folder.parent.glob("*")} - {self.folder}
        found = [
            each for each in folders if self._read(each / RECEIPT).get("lineage") == self.lineage
        ]
        if not found:
            return None
        folder = max(found, key=lambda each: (each / RECEIPT).stat().st_mtime_ns)
        return Bake(folder, self.style, list(files_of(frames_in(folder, ".png"))), self.view)

    def _revision(self) -> int:
        """The style's revision in the frames that are there."""
        document = self._read(self.folder / BEGUN) or self._read(self.folder / RECEIPT)
        return (document or migration.upgraded_receipt(self.folder, {}, self.style))["revision"]

    def _receipt(self, files: Pattern) -> dict[str, Any] | None:
        return (has_frames(files, self.numbers) and self._read(files.folder / RECEIPT)) or None

    def _read(self, path: Path) -> dict[str, Any]:
        """Empty if the file is missing or damaged."""
        with suppress(OSError, ValueError):
            return migration.upgraded_receipt(
                path.parent, json.loads(path.read_bytes()), self.style
            )
        return {}


def _pixels_of(png: Path) -> int:
    with png.open("rb") as file:
        return math.prod(struct.unpack(">16x2I", file.read(24)))


def bake_in(
    parent: Path,
    label: str,
    job: Job,
    record: Record,
    numbers: list[int],
    view: View | None,
    former: Formers,
    *,
    kind: Callable[..., Bake] = Bake,
    beginning: Beginning | None = None,
) -> Bake:
    """The bake of this record, made or not. The name of its folder starts with `label`."""
    record = beginning.added_to(record) if beginning else record
    lineage, name = lineage_of(record), bake_name(label, job, record)
    folder = migration.located(parent / name, list if "from" in record else former, lineage)
    output = {"bit_depth": record.get("depth"), "has_parts": "parts" in record}
    bake = kind(folder, job.title, numbers, view, lineage, beginning=beginning, **output)
    if writable(parent) == parent or bake.receipt():
        return bake
    return dataclasses.replace(bake, folder=writable(parent) / name)


def bake_name(label: str, job: Job, record: Record) -> str:
    return "_".join(filter(None, (label, style_word(job), digest_of(record))))
