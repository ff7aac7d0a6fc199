"""Everything about a job that can be settled, or refused, before the work starts."""

import dataclasses
import hashlib
from dataclasses import dataclass
from pathlib import Path

from flowbrush import __version__
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.checkpoints import checkpoint_path, load_checkpoint, same_job
from flowbrush.jobs.inputs import Inputs, open_inputs
from flowbrush.jobs.job import Job
from flowbrush.media.atomic import check_writable
from flowbrush.media.destinations import output_paths
from flowbrush.media.pictures import read_note
from flowbrush.media.scaling import scaled_shape
from flowbrush.media.sources import Source, open_source
from flowbrush.media.view import View
from flowbrush.media.writing import Encoding, choose_encoding
from flowbrush.styles.registry import find_style


@dataclass(frozen=True)
class Plan:
    inputs: Inputs
    outputs: dict[int, Path]
    """The file for each frame, in order."""
    encoding: Encoding
    stamp: str
    """Stands for all that decides the pixels. It is written into every result."""
    finished: frozenset[int]
    """The frames that an earlier run of this job has written."""


def make_plan(job: Job) -> Plan:
    extras = [open_source(str(path)) for path in job.params().files()]
    inputs = open_inputs(job)
    source, numbers = inputs.source, inputs.numbers
    outputs = output_paths(job.output, source.naming, numbers)
    encoding = choose_encoding(outputs[numbers[0]].suffix, job.bit_depth)
    scaled_shape(source.header.shape, job.scale)

    read = [source, *extras, *inputs.sources[1:]]
    stamp = _stamp(job, read, numbers, encoding)
    present = {number: path for number, path in outputs.items() if path.exists()}
    _protect_inputs(read, list(present.values()))
    finished = _finished(present, job.existing, stamp, checkpoint_path(outputs[numbers[0]]))
    check_writable(outputs[numbers[0]])
    return Plan(inputs, outputs, encoding, stamp, finished)


def _stamp(job: Job, inputs: list[Source], numbers: list[int], encoding: Encoding) -> str:
    used = set(numbers)
    files = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for source in inputs
        for number, path in source.files.items()
        if number in used or len(source.files) == 1
    ]
    settings = dataclasses.asdict(job.params())
    options = job.motion, job.hold, job.scale, job.layer, _view_facts(job.view)
    facts: tuple[object, ...] = job.style, settings, options, encoding, numbers, files
    # Left out when unused, so that results which were stamped without them still resume.
    extras = job.size_mask, job.coherence_mask, job.passes, job.view.working_space
    if job.animation or any(extras):
        facts += job.animation, [*map(bool, extras)], job.view.working_space, job.passes_offset
    if revision := find_style(job.style).revision:
        facts += (revision,)
    return f"Flowbrush {__version__} {hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]}"


def _view_facts(view: View) -> object:
    config: object = view.config
    if view.config and Path(view.config).is_file():
        config = hashlib.sha256(Path(view.config).read_bytes()).hexdigest()
    return config, view.display, view.view, view.look, float(view.exposure), float(view.gamma)


def _protect_inputs(inputs: list[Source], outputs: list[Path]) -> None:
    def identity(path: Path) -> object:
        status = path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()

    if outputs:
        read = {identity(path) for source in inputs for path in set(source.files.values())}
        for path in outputs:
            if identity(path) in read:
                raise UsageError(f"The output would replace the input {path}; choose another.")


def _finished(
    present: dict[int, Path], existing: str, stamp: str, checkpoint: Path
) -> frozenset[int]:
    if existing == "overwrite" or not present:
        return frozenset()
    if existing == "refuse":
        raise FlowbrushError(
            f"{present[min(present)]} already exists; add --resume or --overwrite."
        )
    finished = frozenset(
        number for number, path in present.items() if same_job(read_note(path), stamp)
    )
    if existing == "update":
        return finished
    # With a checkpoint of its own, this job was stopped while it was overwriting the others.
    if len(finished) < len(present) and load_checkpoint(checkpoint, stamp) is None:
        raise FlowbrushError(
            f"{present[min(present.keys() - finished)]} was made from other settings or input, "
            "so this job cannot resume; use --overwrite or another output."
        )
    return finished
