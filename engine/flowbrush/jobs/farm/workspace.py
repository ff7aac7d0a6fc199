"""What the stages hand on to each other, in a hidden folder beside the results."""

import shutil
from pathlib import Path
from typing import Any

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.archives import read_archive, save_archive
from flowbrush.jobs.running.plan import Plan

START_AFRESH = "export or render it with --overwrite"
_MADE_BY = {"link": "analyse", "features": "analyse", "marks": "track"}


class Workspace:
    """Holds a `link` and `features` for each frame, `marks` for some, and `tracked` for a shot.

    It is named after the job's digest, so the files of other settings or inputs are never used.
    """

    def __init__(self, plan: Plan) -> None:
        first = next(iter(plan.outputs.values()))
        self._root = first.with_name(f".{first.name}.farm")
        self.folder = self._root / plan.digests.whole
        self._plan = plan

    def settle_earlier_look(self, existing: str) -> None:
        """Remove what an earlier revision of the style left, if `existing` allows it, or raise."""
        if existing not in ("overwrite", "update"):
            self.refuse_earlier_look()
        for folder in self._of_earlier_looks():
            shutil.rmtree(folder, ignore_errors=True)

    def refuse_earlier_look(self) -> None:
        if self._of_earlier_looks():
            raise self._plan.changed_look(START_AFRESH)

    def has(self, kind: str, number: int) -> bool:
        return self._path(kind, number).exists()

    def save(self, kind: str, number: int, value: Any) -> None:
        save_archive(self._path(kind, number), value)

    def load(self, kind: str, number: int, *, arrays: bool = True) -> Any:
        path = self._path(kind, number)
        remedy = f"run `flowbrush farm {_MADE_BY[kind]}` on it"
        try:
            return read_archive(path, arrays=arrays)
        except FileNotFoundError:
            raise FlowbrushError(
                f"Frame {number} has no {kind} for this job and its present input; {remedy} first."
            ) from None
        except ValueError as error:
            path.unlink(missing_ok=True)
            raise FlowbrushError(f"{path} was damaged; {remedy} again.") from error

    def remove(self, kind: str, number: int) -> None:
        self._path(kind, number).unlink(missing_ok=True)

    def remove_all(self) -> None:
        shutil.rmtree(self._root, ignore_errors=True)

    def _of_earlier_looks(self) -> list[Path]:
        others = (folder for folder in self._root.glob("*") if folder != self.folder)
        return [folder for folder in others if self._plan.digests.is_of_earlier_look(folder.name)]

    def _path(self, kind: str, number: int) -> Path:
        return self.folder / f"{kind}_{number}.zip"
