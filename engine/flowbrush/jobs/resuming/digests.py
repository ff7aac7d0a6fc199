"""Hashes of all that decides a result's pixels. Each result holds its own, in its Software tag."""

import dataclasses
import hashlib
from pathlib import Path

from flowbrush import __version__
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.reading.sources import Source
from flowbrush.media.writing.pictures import Encoding
from flowbrush.styles.registry import find_style


class FrameDigests:
    """A frame's digest covers the settings and the inputs up to that frame, and none after it.

    So when a damaged frame has stopped a job and is replaced, the frames before it still count.
    """

    def __init__(
        self, job: Job, sources: list[Source], numbers: list[int], encoding: Encoding
    ) -> None:
        style, params = find_style(job.style), job.params()
        options = job.motion, job.hold, job.scale, job.layer, _view_facts(job.view)
        facts = job.style, dataclasses.asdict(params), options, encoding
        masks = [bool(mask) for mask in (job.mask, job.size_mask, job.coherence_mask)]
        extras = style.revision, job.animation, job.cut_frames(), job.view.working_space, masks
        # Not the folders of the settings' files, which machines may mount in different places.
        look = [getattr(params, s.name) for s in params.settings() if s.kind != "file"]
        named = job.style, look, [path.name for path in params.files()], options, encoding, extras
        running, so_far = hashlib.sha256(ascii(named).encode()), []
        for number in numbers:
            files = [_file_facts(_file_for(source, number)) for source in sources]
            running.update(ascii((number, files)).encode())
            so_far.append(running.hexdigest()[:16])
        ahead = style.load(params).lookahead
        self._hashes = {n: so_far[min(i + ahead, len(so_far) - 1)] for i, n in enumerate(numbers)}
        self.whole = so_far[-1]
        """The hash of the job with all its frames."""
        plain = extras == (0, {}, None, None, [masks[0], False, False])
        self._of_release_0_1 = _whole_job_hash(facts, sources, numbers) if plain else None

    def of(self, number: int) -> str:
        return f"Flowbrush {__version__} {self._hashes[number]}"

    def fit(self, number: int, digest: str) -> bool:
        """Whether `digest` is this job's for the frame. The release that it names is ignored."""
        found = digest.rpartition(" ")[2]
        return number in self._hashes and found in (self._hashes[number], self._of_release_0_1)


def _file_for(source: Source, number: int) -> Path:
    return source.files.get(number) or next(iter(source.files.values()))


def _file_facts(path: Path) -> tuple[str, int, int]:
    status = path.stat()
    return path.name, status.st_size, status.st_mtime_ns


def _view_facts(view: View) -> object:
    config: object = view.config
    if view.config and Path(view.config).is_file():
        config = hashlib.sha256(Path(view.config).read_bytes()).hexdigest()
    return config, view.display, view.view, view.look, float(view.exposure), float(view.gamma)


def _whole_job_hash(facts: tuple[object, ...], sources: list[Source], numbers: list[int]) -> str:
    """The one hash that release 0.1 wrote into every frame, so that its jobs still resume."""
    used = set(numbers)
    files = [
        _file_facts(path)
        for source in sources
        for number, path in source.files.items()
        if number in used or len(source.files) == 1
    ]
    return hashlib.sha256(ascii((*facts, numbers, files)).encode()).hexdigest()[:16]
