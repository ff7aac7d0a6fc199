"""Hashes of all that decides a result's pixels. Each result holds its own, in its Software tag."""

import dataclasses
import hashlib
import itertools
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path

from flowbrush import __version__
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.jobs.spec.stretches import Stretch
from flowbrush.media.colour.view import View
from flowbrush.media.reading.sources import Source
from flowbrush.media.writing.pictures import Encoding
from flowbrush.styles.registry import find_style


class FrameDigests:
    """A frame's digest covers the settings and the inputs up to that frame, and none after it.

    So when a damaged frame has stopped a job and is replaced, the frames before it still count.
    """

    def __init__(
        self,
        job: Job,
        sources: list[Source],
        numbers: list[int],
        encoding: Encoding,
        readings: Iterable[tuple[str, object]] = (),
    ) -> None:
        style, params = find_style(job.top.style), job.top.params()
        self._job, self._encoding, self._revision = job, encoding, style.revision
        self._sources, self._numbers = sources, numbers
        self._files: dict[int, str] = {}
        # What release 0.3 lacked counts only when it is in use, so that its digests still hold.
        later = [(s, getattr(params, s.name)) for s in params.settings() if s.since]
        self._added = [(s.name, v) for s, v in later if s.kind != "file" and v != s.default]
        self._added += [
            *[
                (n, v)
                for n in ("motion_quality", "bars", "edge", "mask_as")
                if (v := job.values()[n]) != OPTIONS[n].default
            ],
            *readings,
        ]
        self._hashes, self._borrowing = self._by_frame(style.revision)
        self.whole = (self._borrowing or self._hashes)[numbers[-1]]
        """The hash of the job with all its frames."""

    def of(self, number: int, borrows: bool = False) -> str:
        """`borrows` is for a frame whose paint is from a key of another shot."""
        return f"Flowbrush {__version__} {(self._borrowing if borrows else self._hashes)[number]}"

    def hashes(self, numbers: list[int]) -> list[str]:
        """Of these frames, with all that they could borrow."""
        return [(self._borrowing or self._hashes)[number] for number in numbers]

    def fit(self, number: int, digest: str) -> bool:
        """Whether `digest` is this job's for the frame. The release that it names is ignored."""
        return digest.rpartition(" ")[2] in (self._hashes.get(number), self._borrowing.get(number))

    def has_other_keys(self, digest: str) -> bool:
        """Whether `digest` is from this job with, at most, other keys."""
        return False

    def is_of_earlier_look(self, digest: str) -> bool:
        """Whether `digest`, or a bare hash, is this job's with an earlier revision of its style."""
        return digest.rpartition(" ")[2] in self._of_earlier_looks

    @cached_property
    def _of_earlier_looks(self) -> set[str]:
        # For any frame, because an earlier revision may have looked more or less far ahead.
        earlier = itertools.product(range(self._revision), ([], self._added))
        hashes = {each for revision, added in earlier for each in self._chain(revision, added)}
        return hashes | {self._of_release_0_1()}

    def _by_frame(self, revision: int) -> tuple[dict[int, str], dict[int, str]]:
        """Each frame's hash, and the one that it has if it borrows a key."""
        method = find_style(self._job.top.style).one_way(self._job.top.params())
        so_far = self._chain(revision, self._added)
        last = len(so_far) - 1
        return {n: so_far[min(i + method.lookahead, last)] for i, n in enumerate(self._numbers)}, {}

    def _chain(self, revision: int, added: list[tuple[str, object]]) -> list[str]:
        """For each frame, the hash of the settings and of the inputs up to it."""
        running, so_far = hashlib.sha256(self._settings(revision, added).encode()), []
        for number in self._numbers:
            running.update(self._inputs_of(number).encode())
            so_far.append(running.hexdigest()[:16])
        return so_far

    def _inputs_of(self, number: int) -> str:
        if number not in self._files:
            facts = [file_facts(_file_for(source, number)) for source in self._sources]
            self._files[number] = ascii((number, facts))
        return self._files[number]

    def _settings(self, revision: int, added: list[tuple[str, object]]) -> str:
        job, params = self._job, self._job.top.params()
        masks = [bool(mask) for mask in (job.top.mask, job.top.size_mask, job.top.coherence_mask)]
        extras = revision, job.top.animation, job.cut_frames(), job.view.working_space, masks
        # Not the folders of the settings' files, which machines may mount in different places.
        look = [
            getattr(params, s.name) for s in params.settings() if s.kind != "file" and not s.since
        ]
        files = [path.name for path in params.files()]
        return ascii((job.top.style, look, files, _options(job), self._encoding, extras, *added))

    def _of_release_0_1(self) -> str:
        """The one hash that release 0.1 wrote into every frame."""
        job, params, used = self._job, self._job.top.params(), set(self._numbers)
        later = {setting.name for setting in params.settings() if setting.since}
        values = {name: v for name, v in dataclasses.asdict(params).items() if name not in later}
        files = [
            file_facts(path)
            for source in self._sources
            for number, path in source.files.items()
            if number in used or len(source.files) == 1
        ]
        return _hash(job.top.style, values, _options(job), self._encoding, self._numbers, files)


class StretchDigests(FrameDigests):
    """With keys, a frame's digest covers its own stretch and the keys at its ends.

    So a key that is painted again outdates the two stretches beside it, and shots that borrow.
    """

    def __init__(
        self,
        job: Job,
        sources: list[Source],
        stretches: list[Stretch],
        encoding: Encoding,
        keys: dict[int, Path],
        readings: Iterable[tuple[str, object]] = (),
    ) -> None:
        self._stretches = stretches
        self._keys = {number: file_facts(path) for number, path in keys.items()}
        super().__init__(
            job, sources, [n for each in stretches for n in each.own], encoding, readings
        )
        frames = [self._inputs_of(number) for number in list(sources[0].files)[:1]]
        self._but_for_keys = f"job={_hash(self._settings(self._revision, self._added), frames)}"

    def of(self, number: int, borrows: bool = False) -> str:
        name, _, own = super().of(number, borrows).rpartition(" ")
        return f"{name} {self._but_for_keys} {own}"

    def has_other_keys(self, digest: str) -> bool:
        return self._but_for_keys in digest.split()

    @cached_property
    def _of_earlier_looks(self) -> set[str]:
        kinds = itertools.chain.from_iterable(map(self._by_frame, range(self._revision)))
        return {each for hashes in kinds for each in hashes.values()}

    def _by_frame(self, revision: int) -> tuple[dict[int, str], dict[int, str]]:
        def facts(numbers: Iterable[int]) -> list[object]:
            return [(self._inputs_of(number), self._keys.get(number)) for number in numbers]

        settings, all_keys = self._settings(revision, self._added), _hash(facts(self._keys))
        hashes, borrowing = {}, {}
        for frames, own in self._stretches:
            shared = _hash(settings, facts(frames))
            for number in own:
                whole = _hash(settings, facts([number])) if number in self._keys else shared
                hashes[number], borrowing[number] = (
                    _hash(whole, number),
                    _hash(whole, number, all_keys),
                )
        return hashes, borrowing


def _hash(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def is_of_another_release(digest: str) -> bool:
    return digest.startswith("Flowbrush ") and not digest.startswith(f"Flowbrush {__version__} ")


def _options(job: Job) -> tuple[object, ...]:
    return job.motion, job.top.hold, job.scale, job.layer, _view_facts(job.view)


def _file_for(source: Source, number: int) -> Path:
    return source.files.get(number) or next(iter(source.files.values()))


def file_facts(path: Path) -> tuple[str, int, int]:
    """Its name, size and time of change, which tell that it has been replaced."""
    status = path.stat()
    return path.name, status.st_size, status.st_mtime_ns


def _view_facts(view: View) -> object:
    config: object = view.config
    if view.config and Path(view.config).is_file():
        config = hashlib.sha256(Path(view.config).read_bytes()).hexdigest()
    return config, view.display, view.view, view.look, float(view.exposure), float(view.gamma)
