"""Digests of all that decides a result's pixels, for each layer of each frame.

A result holds its own in its stamp, the Software tag: `Flowbrush 0.5.0 look=2 motion=pass DIGEST`.
`look` is the style's revision. It is beside the digest, so that a job knows its own frames in an
earlier look. For carried marks, `from` is the frame at which they began. A setting or an option
counts only where it differs from its default, so a release can add one without putting anything out
of date.
"""

import dataclasses
import os
import re
import threading
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from pathlib import Path
from typing import Any

from flowbrush import __version__
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.identity.canonical import digest_of, file_digest
from flowbrush.jobs.identity.migration import EarlierDigests
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.spec.animation import value_at
from flowbrush.jobs.spec.history import holds_before
from flowbrush.jobs.spec.job import VIEW_OPTIONS, Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.neighbours import frames_for
from flowbrush.jobs.spec.option import options_of
from flowbrush.media.materials import MATERIALS, is_a_path
from flowbrush.media.movies.animations import Animation
from flowbrush.media.reading.sources import Source
from flowbrush.media.writing.pictures import Encoding
from flowbrush.styles.params import Setting
from flowbrush.styles.registry import find_style


def noted_in(stamp: str, name: str) -> str | None:
    """What a stamp says after `name=`."""
    found = re.search(rf" {name}=(\S+) ", stamp)
    return found and found[1]


def is_of_another_release(stamp: str) -> bool:
    return stamp.startswith("Flowbrush ") and not stamp.startswith(f"Flowbrush {__version__} ")


class Contents:
    """The digests of files as they were when the job was planned. Each is read when first asked."""

    def __init__(
        self, paths: Iterable[Path], known: dict[str, str], shots: Iterable[Source]
    ) -> None:
        self._planned = {path: _described(path) for path in set(paths)}
        self._movies = {each.files[1]: each.movie for each in shots if each.kind == "movie"}
        self.known = known
        """By a file's name, size and time. Checkpoints and a farm's tasks hand it on."""

    def of(self, path: Path) -> str:
        # What was drawn from a file that has changed meanwhile will fit no later job.
        return self._found(path, "", lambda: file_digest(path)) or self._planned[path]

    def of_frame(self, path: Path, number: int) -> str:
        """Of a movie, only what leads up to the frame counts, so that a later one can be mended."""
        if (movie := self._movies.get(path)) is None or isinstance(movie, Animation):
            return self.of(path)
        from flowbrush.media.movies.frame_digests import DIGITS, frame_digests

        digests = self._found(path, " by frame", partial(frame_digests, movie))
        return digests[(number - 1) * DIGITS : number * DIGITS] or self.of(path)

    def _found(self, path: Path, how: str, digest: Callable[[], str]) -> str:
        if (name := self._planned[path] + how) not in self.known:
            with suppress(OSError, FlowbrushError):
                found = digest()
                if _described(path) == self._planned[path]:
                    self.known[name] = found
        return self.known.get(name, "")


class Identity:
    """A frame's digest covers the recipe, and the inputs up to that frame but none after it.

    So when a damaged frame has stopped a job and is replaced, the frames before it still count.
    Before the frame at which the marks began, it covers the inputs from there back. With keys it
    covers the frame's own stretch instead, so a key that is painted again outdates the two
    stretches beside it, and the shots that borrow. With rest positions, every frame borrows. For
    anchored marks it covers only the frame's neighbours: their files, their keyframed values and
    the cuts among them.
    """

    def __init__(self, job: Job, inputs: Inputs, encoding: Encoding, known: dict[str, str]) -> None:
        """`known` is as in `Contents`, and is added to."""
        job = dataclasses.replace(job, motion=inputs.motion)
        self._job, self._inputs, self._encoding = job, inputs, encoding
        self._asked = dict.fromkeys(inputs.numbers)
        self._place = {number: place for place, number in enumerate(inputs.reach)}
        self._chains: dict[int, list[str]] = {1: [], -1: []}
        """Forward and backward from the frame at which the marks began."""
        self._of_stretches: dict[int, str] = {}
        self._lock = threading.Lock()
        self.revision = find_style(job.top.style).revision
        self.earlier = EarlierDigests(job, inputs, encoding)
        read = {*inputs.read, *list(inputs.source.files)[:1]}
        frames = (path for number in read for path in inputs.files_of(number).values())
        self.contents = Contents(
            [*frames, *job.top.files(), *inputs.dabs.paths], known, inputs.sources
        )
        for carried, files in inputs.carried:
            carried.known, carried.name = (
                self.contents.known,
                partial(self._name_of, carried, files),
            )

    def _name_of(self, carried: Foreknowledge, files: list[Path]) -> str:
        """Checkpoints and a farm's tasks hand it on, with the digests of the files."""
        job, where = self._job, carried.extent
        how = [__version__, job.input_space, job.layer, job.top.mask_channel, vars(job.view)]
        return digest_of([where, how, list(map(_described, files))])

    @cached_property
    def recipe(self) -> dict[str, Any]:
        """All but the frames' files: the options, what each `auto` chose, and the layers."""
        job, encoding = self._job, self._encoding
        view = _changes(job.view, VIEW_OPTIONS.values())
        if config := job.view.config:
            view["config"] = file_digest(Path(config)) if Path(config).is_file() else config
        options = _changes(job, options_of(Job).values()) | {"view": view}
        cuts = [] if self._inputs.is_anchored and job.cut_frames() else job.cut_frames()
        return {
            "options": options | {"cuts": cuts},
            "chosen": self._inputs.choices(),
            "encoding": [encoding.format, encoding.dtype.name],
            "layers": [self._recipe_of(layer) for layer in job.layers],
        }

    def digest(self, number: int, borrows: bool = False) -> str:
        """`borrows` is for a frame whose paint is from a key of another shot."""
        if self._inputs.is_anchored:
            inputs = self._neighbours_of(number)
        else:
            inputs = self._stretch_of(number) if self._inputs.keys else self._inputs_up_to(number)
        borrows |= self._inputs.recalls_paint and number not in self._inputs.keys
        facts = {"number": number, "inputs": inputs, "keys": self._all_keys if borrows else None}
        facts |= {"dabs": self._dabs} if self._inputs.dabs.files else {}
        return digest_of([digest_of(facts | {"layer": layer}) for layer in self._layers])

    def stamp(self, number: int, borrows: bool = False, **notes: object) -> str:
        notes = {"look": self.revision} | notes
        origin = self._inputs.marks_from
        notes |= {"job": self._but_for_inputs} if origin is None else {"from": origin}
        words = (f"{name}={value}" for name, value in notes.items())
        return " ".join(["Flowbrush", __version__, *words, self.digest(number, borrows)])

    @cached_property
    def whole(self) -> str:
        """The digest of all the job's frames."""
        return digest_of(
            [self.digest(number, bool(self._inputs.key_files)) for number in self._asked]
        )

    def revision_in(self, number: int, stamp: str) -> int | None:
        """The revision in which this job has drawn the frame, or None if it is another job's."""
        if not stamp or number not in self._asked:
            return None
        look, digest = noted_in(stamp, "look"), stamp.rpartition(" ")[2]
        if not (look and look.isdecimal()):
            return self.earlier.revision_in(number, digest)
        if int(look) == self.revision:
            return self.revision if digest in self._digests_of([number]) else None
        # Another revision may have looked more or less far ahead.
        return int(look) if digest in self._of_all_frames else None

    def fits(self, number: int, stamp: str) -> bool:
        return self.revision_in(number, stamp) == self.revision

    def is_of_earlier_look(self, number: int, stamp: str) -> bool:
        return self.revision_in(number, stamp) in range(self.revision)

    def has_other_inputs(self, stamp: str) -> bool:
        """Whether the stamp is from this job with, at most, other keys or other anchored frames."""
        if self._inputs.marks_from is not None or not (noted := noted_in(stamp, "job")):
            return False
        return noted in (self._but_for_inputs, self.earlier.but_for_keys)

    def _digests_of(self, numbers: Iterable[int]) -> set[str]:
        ways = (False, True) if self._inputs.key_files else (False,)
        return {self.digest(number, borrows) for number in numbers for borrows in ways}

    @cached_property
    def _of_all_frames(self) -> set[str]:
        return self._digests_of(self._asked)

    def _recipe_of(self, layer: Layer) -> dict[str, Any]:
        params = layer.params()
        settings = _changes(params, params.settings())
        files = [each.name for each in params.settings() if each.kind == "file"]
        contents = {n: self.contents.of(Path(settings[n])) for n in files if n in settings}
        parts = {
            "options": _changes(layer, options_of(Layer).values()) | self._materials_of(layer),
            "settings": settings | contents,
        }
        if not self._inputs.is_anchored:
            return parts | {"animation": layer.animation}
        return {
            part: {name: value for name, value in values.items() if name not in layer.animation}
            for part, values in parts.items()
        } | {"animation": sorted(layer.animation)}

    def _materials_of(self, layer: Layer) -> dict[str, Any]:
        """Files count by their content, and words as they are."""
        words = {name: layer.material(name) for name in MATERIALS}
        found: dict[str, Any] = {
            name: word for name, word in words.items() if word and not is_a_path(name, word)
        }
        for name, path in layer.material_files():
            found.setdefault(name, []).append(self.contents.of(path))
        return found

    @cached_property
    def _layers(self) -> list[str]:
        """A digest for each layer, which a change to another leaves as it is."""
        return [digest_of(self.recipe | {"layers": layer}) for layer in self.recipe["layers"]]

    def _files_of(self, numbers: Iterable[int]) -> dict[int, dict[str, object]]:
        files = {number: self._inputs.files_of(number).items() for number in numbers}
        contents = {
            n: {role: self.contents.of_frame(path, n) for role, path in files[n]} for n in files
        }
        return {n: {**contents[n], **self._inputs.facts_of(n)} for n in files}

    def _inputs_up_to(self, number: int) -> str:
        numbers, origin = self._inputs.reach, self._place[self._inputs.onward[0]]
        place = self._place[self._drawn_on.get(number, number)]
        way, most = (1, len(numbers) - 1 - origin) if place >= origin else (-1, origin)
        steps, chain = min(abs(place - origin) + self._lookahead, most), self._chains[way]
        with self._lock:
            for step in range(len(chain), steps + 1):
                files = self._files_of([numbers[origin + way * step]])
                chain.append(digest_of({"before": chain[-1:], "files": files}))
        return chain[steps]

    @cached_property
    def _drawn_on(self) -> dict[int, int]:
        earlier = self._inputs.reach[: -len(self._inputs.onward)]
        return holds_before(earlier, self._job.top.hold_at)

    def _neighbours_of(self, number: int) -> str:
        layer = self._job.top
        near = [each for each in frames_for(number, layer.hold_at(number)) if each in self._place]
        facts = {
            "files": self._files_of(near),
            "values": {
                name: [value_at(keys, each) for each in near]
                for name, keys in layer.animation.items()
            },
            "cuts": [cut for cut in self._job.cut_frames() or () if cut in near[1:]],
        }
        return digest_of(facts)

    @cached_property
    def _lookahead(self) -> int:
        return find_style(self._job.top.style).load(self._job.top.params()).lookahead

    def _stretch_of(self, number: int) -> str:
        if number in self._inputs.keys:
            return digest_of(self._files_of([number]))
        if number not in self._of_stretches:
            frames, own = next(each for each in self._inputs.stretches if number in each.own)
            self._of_stretches |= dict.fromkeys(own, digest_of(self._files_of(frames)))
        return self._of_stretches[number]

    @cached_property
    def _dabs(self) -> str:
        """All that decides which marks are reseeded. Any frame may show one of those."""
        dabs, job = self._inputs.dabs, self._job
        masks = {number: sorted(map(self.contents.of, own)) for number, own in dabs.files.items()}
        return digest_of([masks, self._files_of(dabs.numbers), job.top.animation, job.cut_frames()])

    @cached_property
    def _all_keys(self) -> str:
        return digest_of(self._files_of(self._inputs.keys))

    @cached_property
    def _but_for_inputs(self) -> str:
        if self._inputs.is_anchored:
            return digest_of([self._layers, self.revision])
        (first,) = self._files_of(list(self._inputs.source.files)[:1]).values()
        return digest_of([self._layers, self.revision, first | {"key": None}])


def _changes(holder: object, declared: Iterable[Setting]) -> dict[str, Any]:
    """The values that decide pixels and differ from their defaults. A path is none of them."""
    values: Mapping[Setting, Any] = {each: getattr(holder, each.name) for each in declared}
    return {
        each.name: value
        for each, value in values.items()
        if value != each.default
        and getattr(each, "decides_pixels", True)
        and not getattr(each, "is_path", None)
    }


def _described(path: Path) -> str:
    status = path.stat()
    folder = Path(os.path.normpath(path.absolute())).parent.name
    return f"{folder}/{path.name} {status.st_size} {status.st_mtime_ns}"
