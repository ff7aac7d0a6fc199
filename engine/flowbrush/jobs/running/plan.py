"""Everything about a job that can be settled, or refused, before the work starts."""

import dataclasses
import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from flowbrush.arrays import Shape
from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.identity.digests import Identity, noted_in
from flowbrush.jobs.identity.stack_digests import StackIdentity
from flowbrush.jobs.inputs.for_stacks import StackInputs, layers_in, open_job
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.pipeline.memory_budget import pixels_in_work
from flowbrush.jobs.running.material_checks import check_materials
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.storage.checkpoints import (
    Checkpoint,
    checkpoint_path,
    contents_in,
    load_checkpoint,
)
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.media.naming.outputs import movie_path, output_paths
from flowbrush.media.naming.sequences import require_text
from flowbrush.media.naming.stroke_files import stamp_of
from flowbrush.media.reading.integrity import check_memory
from flowbrush.media.reading.pictures import read_software_tag
from flowbrush.media.reading.sources import Source, open_source
from flowbrush.media.scaling import scaled_shape
from flowbrush.media.writing.pictures import FORMATS, Encoding, choose_encoding
from flowbrush.system.atomic import check_writable

if TYPE_CHECKING:
    from flowbrush.jobs.running.movie_output import MovieOutput


@dataclass(frozen=True)
class Plan:
    job: Job
    inputs: Inputs
    outputs: dict[int, Path]
    """The file for each frame, in order."""
    shape: Shape
    """The results' (height, width)."""
    encoding: Encoding
    identity: Identity
    guesses: dict[int, Path]
    """The file for each frame's picture of where paint was guessed, if those are asked for."""
    movie: "MovieOutput | None"
    """What the `outputs` are encoded into, if the job ends in a movie."""
    sound_files: list[Path]
    parts: dict[int, Path]
    strokes: dict[int, Path]
    """The files for each frame's parts and strokes, if those are asked for."""

    @property
    def settled_job(self) -> Job:
        """The job with its choices written in, for tasks that must all make the same."""
        motion = "surface" if self.inputs.is_anchored else self.job.motion
        return dataclasses.replace(self.job, motion=motion, marks_from=self.inputs.marks_from)

    @property
    def pixels_in_work(self) -> int:
        pixels = max(map(math.prod, (self.shape, self.inputs.source.header.shape)))
        return pixels_in_work(pixels, len(self.job.layers), self.job.is_stack)

    @property
    def checkpoint_path(self) -> Path:
        return checkpoint_path(next(iter(self.outputs.values())))

    def checkpoint(self) -> Checkpoint | None:
        return load_checkpoint(self.checkpoint_path, self.identity.fits)

    @property
    def folder(self) -> Path:
        """Where the results go."""
        return (self.movie.path if self.movie else self.checkpoint_path).parent

    @property
    def locked(self) -> list[Path]:
        """What no other job may write meanwhile."""
        return [self.movie.path] if self.movie else list(self.outputs.values())

    def stamp_of(self, number: int) -> str | None:
        """That of the frame's result, whichever job has drawn it. None if there is no result."""
        if self.outputs[number].exists():
            return tag_of(self.outputs[number])
        return self.movie.stamp_of(number) if self.movie else None

    def is_finished(self, number: int) -> bool:
        """Whether this very job has written the frame."""

        def fits(paths: dict[int, Path]) -> bool:
            return self.identity.fits(number, tag_of(paths[number]))

        # In this order, because another task encodes a picture before it deletes it.
        is_there = fits(self.outputs) or (self.movie is not None and self.movie.is_encoded(number))
        return is_there and all(map(fits, filter(None, (self.guesses, self.parts, self.strokes))))

    def is_begun(self) -> bool:
        """Whether anything that is there is this job's, in any look."""

        def is_own(number: int, stamp: str | None) -> bool:
            return self.identity.revision_in(number, stamp or "") is not None

        if self.movie and (self.movie.is_finished or self.movie.has_earlier_look):
            return True
        has_result = any(is_own(number, self.stamp_of(number)) for number in self.outputs)
        return has_result or load_checkpoint(self.checkpoint_path, is_own) is not None

    def is_foreign(self, number: int) -> bool:
        """Whether the frame's result is there, and is another job's."""
        stamp = self.stamp_of(number)
        return stamp is not None and not self.identity.fits(number, stamp)

    def has_earlier_look(self, number: int) -> bool:
        """Whether this job has written the frame, but with an earlier revision of its style."""
        return self.identity.is_of_earlier_look(number, self.stamp_of(number) or "")

    def changed_look(self, how: str) -> FlowbrushError:
        """The error for work that an earlier revision began. `how` says how to start afresh."""
        is_whole = all(map(self.has_earlier_look, reversed(self.outputs)))
        keep = (
            "keep its finished frames" if is_whole else "finish it with the release that began it"
        )
        return FlowbrushError(
            f"This release changed the look of {self.job.title}, so the job in "
            f"{self.folder} cannot go on; {keep}, or {how} to draw it all again."
        )


def tag_of(result: Path) -> str:
    """A result's Software tag, or nothing if it is missing or damaged."""
    try:
        return stamp_of(result) if result.suffix == ".svg" else read_software_tag(result)
    except FlowbrushError:
        return ""


def make_plan(job: Job) -> Plan:
    """A job that goes on from earlier results keeps the choices that those began with."""
    plan = plan_of(job)
    if job.existing not in ("resume", "update"):
        return plan
    for origin, was_carried in _other_beginnings(plan):
        with suppress(FlowbrushError):
            other = plan_of(dataclasses.replace(job, marks_from=origin), was_carried)
            if other.is_begun():
                return plan if plan.is_begun() else other
    return plan


def _other_beginnings(plan: Plan) -> Iterator[tuple[int | None, bool]]:
    """How else the results that are there may have begun: at which frame, and whether carried."""
    job, inputs = plan.job, plan.inputs
    if inputs.keys or (inputs.is_anchored and job.motion == "surface"):
        return
    origins = [job.marks_from]
    present = (number for number in plan.outputs if plan.stamp_of(number) is not None)
    if job.marks_from is None and (first := next(present, None)) is not None:
        noted = noted_in(plan.stamp_of(first) or "", "from") or ""
        if noted.removeprefix("-").isdecimal():
            origins = [int(noted)]
        else:  # Releases up to 0.4.0 noted nothing, and began at their first result.
            origins += [first, *_earliest_result(plan)]
    for origin in dict.fromkeys(origins):
        if inputs.is_anchored or origin not in (job.marks_from, inputs.marks_from):
            yield origin, inputs.is_anchored


def _earliest_result(plan: Plan) -> list[int]:
    """Its number, even if the job does not ask for it. None if the output is a single picture."""
    source = plan.inputs.source
    with suppress(UsageError):
        paths = output_paths(plan.job.output, source.naming, list(source.files))
        return [next(number for number, path in paths.items() if path.exists())]
    return []


def plan_of(job: Job, was_carried: bool = False) -> Plan:
    """Whatever results are there. `was_carried` is as for `chosen_motion`."""
    extras = [open_source(str(path)) for each in job.layers for path in each.params().files()]
    for layer in job.layers:
        check_materials(layer)
    materials = [path for each in job.layers for _, path in each.material_files()]
    inputs = open_job(job, was_carried)
    source, numbers = inputs.source, inputs.numbers
    outputs = output_paths(job.output, source.naming, numbers)
    path, encoding = movie_path(job.output), _encoding(job, outputs[numbers[0]], source)
    shape = scaled_shape(source.header.shape, job.scale)
    check_memory(source.name, shape)
    marks = [path for own in layers_in(inputs) for _, files in own.carried for path in files]
    marks += [*materials, *(path for own in layers_in(inputs) for path in own.dabs.paths)]
    for direction in (own.direction for own in layers_in(inputs) if own.direction):
        marks += {path for number in numbers for path in direction.files_of(number).values()}
    read = [source, *extras, *inputs.sources[1:]]
    guessed = next((layer.guesses for layer in job.layers if layer.guesses), None)
    if guessed and movie_path(guessed):
        raise UsageError(f"The guesses cannot be the movie {guessed}; give a folder.")
    guesses = output_paths(guessed, source.naming, numbers) if guessed else {}
    parts = _side_paths("parts", ".exr", job.parts, source, outputs)
    strokes = _side_paths("strokes", ".svg", job.strokes, source, outputs)
    written = [
        *([path] if path else outputs.values()),
        *guesses.values(),
        *parts.values(),
        *strokes.values(),
    ]
    sound_files = [Path(job.audio)] if job.audio and job.audio != "none" else []
    _protect_inputs(
        read, list(filter(Path.exists, written)), [*inputs.key_files, *marks, *sound_files]
    )
    for keys in filter(None, (layer.keys for layer in job.layers)):
        _check_keyed_outputs(keys, outputs[numbers[0]], guesses.get(numbers[0]))
    known = contents_in(checkpoint_path(outputs[numbers[0]]))
    if isinstance(inputs, StackInputs):
        identity: Identity = StackIdentity(job, inputs, encoding, known)
    else:
        identity = Identity(job, inputs, encoding, known)
    check_writable(written[0])
    movie = None
    if path:
        # FFmpeg's libraries are large, and most jobs do without them.
        from flowbrush.jobs.running.movie_output import check_movie_size, plan_movie

        check_movie_size(path, shape)
        movie = plan_movie(job, path, source, outputs, identity)
    return Plan(
        job, inputs, outputs, shape, encoding, identity, guesses, movie, sound_files, parts, strokes
    )


def _side_paths(
    what: str, suffix: str, location: str | None, source: Source, outputs: dict[int, Path]
) -> dict[int, Path]:
    """For the parts or the strokes, if they are wanted. In a folder, they take the input's name."""
    if not location:
        return {}
    given, (first, *_) = Path(location).suffix, outputs
    if given.lower() == suffix:
        location = f"{location.removesuffix(given)}.png"
    elif given.lower() in (*FORMATS, ".svg") or movie_path(location):
        raise UsageError(f"The {what} cannot be {given} files; end {location} with {suffix}.")
    try:
        paths = output_paths(location, source.naming, list(outputs))
    except UsageError as error:
        raise UsageError(str(error).replace(".png", suffix)) from None
    paths = {number: path.with_suffix(suffix) for number, path in paths.items()}
    if paths[first].resolve() == outputs[first].resolve():
        raise UsageError(
            f"The {what} would replace the result {paths[first]}; choose another place."
        )
    check_writable(paths[first])
    return paths


def _encoding(job: Job, first: Path, source: Source) -> Encoding:
    """Of the pictures that the job writes, of which `first` is one."""
    path = movie_path(job.output)
    if path and job.bit_depth not in (
        None,
        *(depths := MOVIE_FORMATS[path.suffix.lower()].bit_depths),
    ):
        allowed = " or ".join(map(str, depths))
        raise UsageError(
            f"A {path.suffix} cannot hold {job.bit_depth} bits; use --bit-depth {allowed}."
        )
    encoding = choose_encoding(first.suffix, job.bit_depth)
    # Compressing a movie's frames would take as long as encoding it, and grain hardly shrinks.
    return dataclasses.replace(
        encoding, pixel_aspect=source.header.pixel_aspect, is_compressed=path is None
    )


def _check_keyed_outputs(keys: str, result: Path, guess: Path | None) -> None:
    """`result` and `guess` are the two files of one frame."""
    for path in filter(None, (result, guess)):
        if path.parent.resolve() == Path(keys).resolve():
            raise UsageError(f"Results in {keys} would be taken for keys; choose another folder.")
    if guess:
        if guess.resolve() == result.resolve():
            raise UsageError(
                f"The guesses would replace the result {result}; choose another place."
            )
        choose_encoding(guess.suffix)
        check_writable(guess)


def check_extra_output(
    path: Path, inputs: list[Source], existing: str, others: Iterable[Path] = ()
) -> None:
    """Raise unless a side product, such as a preview movie, may be written to `path`."""
    if path.exists():
        _protect_inputs(inputs, [path], others)
    refuse_overwrite(path, existing, "name")
    require_text(path)
    check_writable(path)


def refuse_overwrite(path: Path, existing: str, instead: str) -> None:
    """Raise if `path` exists and may not be replaced. `instead` is what the user could change."""
    if existing == "refuse" and path.exists():
        raise FlowbrushError(f"{path} already exists; add --overwrite or choose another {instead}.")


def _protect_inputs(inputs: list[Source], outputs: list[Path], others: Iterable[Path] = ()) -> None:
    def identities(path: Path) -> set[object]:
        # The inode finds links, but some network drives have none, or a new one each time.
        status = path.stat()
        return {path.resolve(), *[(status.st_dev, status.st_ino)] * bool(status.st_ino)}

    if outputs:
        files = {path for source in inputs for path in source.files.values()}
        read = set().union(*map(identities, files | set(filter(Path.exists, others))))
        for path in outputs:
            if identities(path) & read:
                raise UsageError(f"The output would replace the input {path}; choose another.")
