"""Stylized frames in a folder that is named after all that decides them.

A bake is never changed once it is finished, so a stopped bake spoils no earlier one, and going back
to earlier settings finds their frames again. The folder holds the painted frames as PNG, and, for
each view that would not show those truly, a folder of EXR that it does show truly.
"""

import dataclasses
import json
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from flowbrush.host import (
    Job,
    Pattern,
    Style,
    View,
    changed_look_note,
    describe_numbers,
    find_style,
    save_document,
)

from ..fingerprints.digests import digest
from ..scene.views import view_facts
from ..settings.jobs import first_revision
from .engine_client import EngineClient
from .steps import Steps

VERSION = 1
RECEIPT = "finished.json"
_BEGUN = "begun.json"


def frames_in(folder: Path, suffix: str) -> Pattern:
    return Pattern(folder, "frame_", 4, suffix)


def has_frames(files: Pattern, numbers: list[int]) -> bool:
    """Whether all these frames are there. One listing is quicker than many looks on a network."""
    try:
        present = {path.name for path in files.folder.iterdir()}
    except OSError:
        return False
    return all(files.path(number).name in present for number in numbers)


def view_folder_name(facts: object) -> str:
    return f"view_{digest(facts)}"


@dataclass(frozen=True)
class Bake:
    folder: Path
    numbers: list[int]
    view: View | None
    """What Blender will put the frames through, unless that is plain sRGB."""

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

    def aimed(self, job: Job) -> Job:
        frames = describe_numbers(self.numbers)
        return dataclasses.replace(job, output=str(self.painted), frames=frames, existing="update")

    def draw(self, engine: EngineClient, job: Job, notes: list[str]) -> Steps[None]:
        style = find_style(job.style)
        present = sum(self.painted.path(number).exists() for number in self.numbers)
        is_earlier = self._revision(style) < style.revision
        self.begin(job)
        done = yield from engine.draw(self.aimed(job))
        # The engine knows an earlier look's frames only if their input files are the same too.
        note = changed_look_note(job.style, self.numbers[0])
        replaced = done["written"] > len(self.numbers) - present
        if is_earlier and replaced and note not in engine.events:
            engine.report(note)
        receipt = {"notes": notes + engine.notes, "revision": style.revision}
        save_document(self.folder / RECEIPT, VERSION, receipt)
        (self.folder / _BEGUN).unlink(missing_ok=True)

    def begin(self, job: Job) -> None:
        """Note which revision of the style is about to draw."""
        save_document(self.folder / _BEGUN, VERSION, {"revision": find_style(job.style).revision})

    def match_view(self, engine: EngineClient) -> Steps[None]:
        if self.view is None or self._receipt(self.shown) is not None:
            return
        files = [(self.painted.path(number), self.shown.path(number)) for number in self.numbers]
        view = dataclasses.asdict(self.view)
        missed = yield from engine.ask("Matching the view", "undo_view", files=files, view=view)
        save_document(self.shown.folder / RECEIPT, VERSION, {"missed": round(missed, 1)})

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
