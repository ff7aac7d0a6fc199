"""Give a job its keys and its marks, and the frames that they were painted on."""

import os
import shutil
import uuid
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flowbrush.host import FlowbrushError, Job, UsageError, describe_numbers, digest_of

from ..identity.fingerprints import Fingerprints
from ..identity.job_facts import marks_facts
from ..keys.guides import guides_at, write_guides
from ..keys.key_folders import new_key_path
from ..keys.key_images import refuse_unsaved_paint
from ..keys.key_sets import Keys, guesses_of, keyed_layer, required_keys, with_keys_at
from ..keys.marks import marks_of, marks_reaching, refuse_missing_marks, with_marks_at
from ..rendering.missing_frames import LONGEST_RANGE
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..storage import claims
from ..storage.frame_files import copy_file, frames_in, link_or_copy
from ..storage.shot_folders import cache_folder
from .material_checks import check_materials


def needed_keys(job: Job) -> Keys:
    """The job's keys, if it takes any. Raises if they, marks or other files are missing."""
    for layer in job.layers:
        layer.params().files()
        list(layer.material_files())
    refuse_missing_marks(job)
    return required_keys(keyed.keys) if (keyed := keyed_layer(job)) else Keys()


def checked_keys(job: Job) -> Keys:
    """As `needed_keys`, and also raises if a key is unsaved or would be overwritten."""
    keys = needed_keys(job)
    refuse_unsaved_paint(keys, *marks_of(job).values())
    # The engine sees only copies, so it cannot protect the originals.
    for output in map(Path, filter(None, (job.output, guesses_of(job)))):
        folder = output.parent if output.suffix else output
        if any(folder == key.parent for key in keys.files.values()):
            raise UsageError(f"Results in {folder} would be taken for keys; choose another folder.")
    return keys


@contextmanager
def temporary_staging(scene: Any) -> Iterator[Path]:
    """A folder for work that has no bake. It lies in the cache, so that frames can be linked."""
    folder = cache_folder(scene) / f"staged_{uuid.uuid4().hex[:16]}"
    claims.hold(folder)
    try:
        yield folder
    finally:
        claims.remove_unless_held(folder)


def with_keys(engine: EngineClient, job: Job, keys: Keys, folder: Path) -> Job:
    """The job with copies of the keys in `folder`, so that the artist can paint on meanwhile."""
    if not keys:
        return job
    return with_keys_at(job, _copied(engine, keys, folder / "keys"))


def with_marks(
    engine: EngineClient, job: Job, numbers: list[int], folder: Path, offset: int = 0
) -> tuple[Job, Keys]:
    """As `with_keys`, for the marks that reach `numbers`. Also returns one for each marked frame.

    `offset` is what is added to a mark's number to get its frame.
    """
    copies: dict[str, str] = {}
    project_guides(job)
    for location, marks in marks_reaching(job, numbers, offset, for_copies=True).items():
        own = folder / f"marks_{digest_of(location)}"
        shutil.rmtree(own, ignore_errors=True)
        copies[location] = _copied(engine, marks, own)
    layers = [with_marks_at(layer, copies.__getitem__) for layer in job.layers]
    sets = marks_reaching(job, numbers, offset).values()
    return job.changed(layers=layers), Keys({n: x for each in sets for n, x in each.files.items()})


def project_guides(job: Job) -> None:
    for location in marks_of(job):
        if guides := guides_at(location):
            write_guides(guides, marks_facts(guides, Fingerprints()))


def _copied(engine: EngineClient, keys: Keys, folder: Path) -> str:
    for number, path in keys.files.items():
        copy, status = new_key_path(folder, number).with_suffix(path.suffix), path.stat()
        copy_file(path, copy)
        # Frames that were drawn before may know their key by its time.
        os.utime(copy, ns=(status.st_atime_ns, status.st_mtime_ns))
        engine.originals[copy] = path
    return str(folder)


def frames_to_render(keys: Keys, numbers: list[int]) -> list[int]:
    """`numbers` and the frames of the keys."""
    for number, path in keys.files.items():
        if not max(numbers[0] - LONGEST_RANGE, 0) <= number <= numbers[-1] + LONGEST_RANGE:
            raise FlowbrushError(
                f"The key {path} is of frame {number}, which is not in the shot; rename it."
            )
    return sorted({*numbers, *keys.files})


def notes_on_gaps(keys: Keys, numbers: list[int]) -> list[str]:
    """A note on keys outside `numbers`, whose paint has to jump the frames in between."""
    apart = [number for number in keys.around(numbers).files if number not in numbers]
    note = "keys outside the baked frames are matched across the gap: "
    return [note + describe_numbers(apart)] if apart else []


def with_only_frames(job: Job, numbers: list[int], folder: Path) -> Job:
    """The job with an input in `folder` that has just these frames of its input in the cache.

    Other work may have left frames in a gap between them. The engine would read those too, and
    find no masks for them.
    """
    if numbers[-1] - numbers[0] < len(numbers):
        return job
    cached, own = frames_in(Path(job.input).parent, ".exr"), frames_in(folder / "input", ".exr")
    for number in (number for number in numbers if not own.path(number).exists()):
        link_or_copy(cached.path(number), own.path(number))
    return job.changed(input=str(own))


def make_keyed_job(
    engine: EngineClient,
    job: Job,
    keys: Keys,
    numbers: list[int],
    folder: Path,
    make_input: Callable[[Job, list[int]], Steps[Job]] | None,
) -> Steps[Job]:
    """Have `make_input` put into the cache what `numbers`, the keys and the marks need.

    Without one, the job has its input already.
    """
    yield from check_materials(engine, job)
    job, marks = with_marks(engine, job, numbers, folder)
    if make_input is None:
        return with_keys(engine, job, keys, folder)
    wanted = frames_to_render(Keys(keys.files | marks.files), numbers)
    job = yield from make_input(with_keys(engine, job, keys, folder), wanted)
    return with_only_frames(job, wanted, folder) if keys else job
