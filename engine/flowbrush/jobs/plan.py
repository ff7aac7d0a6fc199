"""Everything about a job that can be settled, or refused, before the work starts."""

import dataclasses
import hashlib
from dataclasses import dataclass
from pathlib import Path

from flowbrush import __version__
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.job import Job
from flowbrush.jobs.masks import check_mask
from flowbrush.media.atomic import check_writable
from flowbrush.media.destinations import output_paths
from flowbrush.media.pictures import read_note
from flowbrush.media.sequences import describe_numbers
from flowbrush.media.sources import Source, open_source
from flowbrush.media.writing import Encoding, choose_encoding


@dataclass(frozen=True)
class Plan:
    source: Source
    mask: Source | None
    outputs: dict[int, Path]
    """The file for each frame, in order."""
    encoding: Encoding
    stamp: str
    """Stands for all that decides the pixels. It is written into every result."""
    finished: frozenset[int]
    """The frames that an earlier run of this job has written."""


def make_plan(job: Job) -> Plan:
    source = open_source(job.input, job.layer)
    numbers = job.choose_frames(source.files)
    if not numbers:
        available = describe_numbers(source.files)
        raise UsageError(f"{source.name} has no frame {job.frames}; choose from {available}.")
    outputs = output_paths(job.output, source.naming, numbers)
    encoding = choose_encoding(outputs[numbers[0]].suffix, job.bit_depth)
    source.check(numbers)
    if job.motion == "pass" and "vector" not in source.header.passes:
        raise FlowbrushError(f"{source.name} has no Vector pass; render one or use --motion auto.")
    mask = open_source(job.mask) if job.mask else None
    if mask:
        check_mask(mask, source.header.shape, numbers)

    inputs = [source, mask] if mask else [source]
    stamp = _stamp(job, inputs, numbers, encoding)
    present = {number: path for number, path in outputs.items() if path.exists()}
    _protect_inputs(inputs, list(present.values()))
    finished = _finished(present, job.existing, stamp)
    check_writable(outputs[numbers[0]])
    return Plan(source, mask, outputs, encoding, stamp, finished)


def _stamp(job: Job, inputs: list[Source], numbers: list[int], encoding: Encoding) -> str:
    used = set(numbers)
    files = [
        (path.name, path.stat().st_size, path.stat().st_mtime_ns)
        for source in inputs
        for number, path in source.files.items()
        if number in used or len(source.files) == 1
    ]
    settings = dataclasses.asdict(job.params())
    facts = job.style, settings, job.motion, job.hold, job.layer, job.view, encoding, numbers, files
    return f"Flowbrush {__version__} {hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]}"


def _protect_inputs(inputs: list[Source], outputs: list[Path]) -> None:
    def identity(path: Path) -> object:
        status = path.stat()
        return (status.st_dev, status.st_ino) if status.st_ino else path.resolve()

    if outputs:
        read = {identity(path) for source in inputs for path in set(source.files.values())}
        for path in outputs:
            if identity(path) in read:
                raise UsageError(f"The output would replace the input {path}; choose another.")


def _finished(present: dict[int, Path], existing: str, stamp: str) -> frozenset[int]:
    if existing == "overwrite":
        return frozenset()
    for path in present.values():
        if existing == "refuse":
            raise FlowbrushError(f"{path} already exists; add --resume or --overwrite.")
        if read_note(path) != stamp:
            raise FlowbrushError(
                f"{path} was made from other settings or input, so this job cannot resume; "
                "use --overwrite or another output."
            )
    return frozenset(present)
