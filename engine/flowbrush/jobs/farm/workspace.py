"""What the stages hand on to each other, in a hidden folder beside the results."""

import copy
import shutil
from contextlib import suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from flowbrush.errors import FlowbrushError
from flowbrush.jobs.identity.migration import upgraded_index
from flowbrush.jobs.running.plan import Plan, make_plan, plan_of
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.json_files import load_document, save_document
from flowbrush.jobs.storage.archives import VERSION, read_archive, save_archive
from flowbrush.system.atomic import hidden_beside

START_AFRESH = "export or render it with --overwrite"
_MADE_BY = {"link": "analyse", "features": "analyse", "marks": "track"}


def farm_plan(job: Job, *, is_task: bool = False) -> Plan:
    """As `make_plan`, but `auto` also keeps to carried marks that only a workspace shows yet.

    A task goes on with what is there, even if its job may overwrite other work.
    """
    plan = make_plan(job)
    goes_on = is_task or job.existing in ("resume", "update")
    if goes_on and job.motion == "auto" and plan.inputs.is_anchored:
        with suppress(FlowbrushError):
            carried = plan_of(job, was_carried=True)
            if Workspace(carried).has_any_look or carried.is_begun():
                return carried
    return plan


class Workspace:
    """Holds a `link` and `features` for each frame, `marks` for some, and `tracked` for a shot.

    They lie in a folder that is named after the job's digest and its style's revision, so the files
    of other settings or inputs are never used.
    """

    def __init__(self, plan: Plan) -> None:
        first = next(iter(plan.outputs.values()))
        self.root = hidden_beside(first, ".farm")
        self._plan, self._identity = plan, plan.identity
        with suppress(FlowbrushError, KeyError, TypeError, ValueError):  # It only saves time.
            noted = load_document(self.root / "identity.json", "record", VERSION, dict)
            self._identity.contents.known.update(noted["contents"])
        self._noted, self._prefix = len(self._identity.contents.known), ""

    def of_layer(self, place: int) -> "Workspace":
        """The same folder, in which each layer above the lowest has files of its own."""
        own = copy.copy(self)
        own._prefix = f"layer_{place}_" if place else ""
        return own

    @cached_property
    def folder(self) -> Path:
        revision = self._identity.revision
        begun = (folder for folder, its in self._begun().items() if its == revision)
        return next(begun, None) or self.root / f"{self._identity.whole}-{revision}"

    @property
    def is_begun(self) -> bool:
        return self._identity.revision in self._begun().values()

    @property
    def has_any_look(self) -> bool:
        return bool(self._begun())

    def note_identity(self) -> None:
        """Read each input file once, so that the tasks need not, and record the job's recipe."""
        identity = self._identity
        record = {"digest": identity.whole, "recipe": identity.recipe}
        self._noted = len(identity.contents.known)
        save_document(
            self.root / "identity.json", VERSION, record | {"contents": identity.contents.known}
        )

    def settle_earlier_look(self, existing: str) -> None:
        """Remove what an earlier revision of the style left, if `existing` allows it, or raise."""
        if existing not in ("overwrite", "update"):
            self.refuse_earlier_look()
        for folder in self._of_earlier_looks():
            shutil.rmtree(folder, ignore_errors=True)

    def refuse_earlier_look(self) -> None:
        if self._of_earlier_looks():
            raise self._plan.changed_look(START_AFRESH)

    def has(self, name: str, number: int) -> bool:
        return self._path(name, number).exists()

    def save(self, name: str, number: int, value: Any) -> None:
        save_archive(self._path(name, number), value)
        # The job was not exported, or its files have got new times.
        if len(self._identity.contents.known) > self._noted:
            self.note_identity()

    def load(self, name: str, number: int, *kinds: Any, arrays: bool = True) -> Any:
        """`kinds` and `arrays` are as for `read_archive`."""
        path = self._path(name, number)
        remedy = f"run `flowbrush farm {_MADE_BY[name]}` on it"
        try:
            return read_archive(path, *kinds, arrays=arrays, upgrade=upgraded_index)
        except FileNotFoundError:
            raise FlowbrushError(
                f"Frame {number} has no {name} for this job and its present input; {remedy} first."
            ) from None
        except ValueError as error:
            path.unlink(missing_ok=True)
            raise FlowbrushError(f"{path} was damaged; {remedy} again.") from error

    def remove(self, name: str, number: int) -> None:
        self._path(name, number).unlink(missing_ok=True)

    def remove_all(self) -> None:
        shutil.rmtree(self.root, ignore_errors=True)

    def _of_earlier_looks(self) -> list[Path]:
        return [folder for folder, its in self._begun().items() if its < self._identity.revision]

    def _begun(self) -> dict[Path, int]:
        """The folders of this job, each with the revision of the style that has filled it."""
        found = {}
        for folder in filter(Path.is_dir, sorted(self.root.glob("*"))):
            digest, _, revision = folder.name.partition("-")
            if revision.isdecimal() and digest == self._identity.whole:
                found[folder] = int(revision)
            elif (its := self._identity.earlier.revision_in(None, folder.name)) is not None:
                found[folder] = its
        return found

    def _path(self, name: str, number: int) -> Path:
        return self.folder / f"{self._prefix}{name}_{number}.zip"
