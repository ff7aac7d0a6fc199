"""Open the files that direct a layer: a focus, marks that are carried, and guide lines."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from pathlib import Path

from flowbrush.arrays import Floats
from flowbrush.errors import FlowbrushError
from flowbrush.jobs.inputs import focus_maps
from flowbrush.jobs.inputs.carried_masks import AUDITION, CarriedMask
from flowbrush.jobs.inputs.direction.files import open_direction
from flowbrush.jobs.inputs.direction.sources import Direction, Footage
from flowbrush.jobs.inputs.focus_maps import Focus, Material
from flowbrush.jobs.inputs.foreknowledge import Foreknowledge
from flowbrush.jobs.inputs.masks import Mask, open_mask
from flowbrush.jobs.inputs.object_names import ObjectNames
from flowbrush.jobs.inputs.painted_keys import open_keys
from flowbrush.jobs.pipeline.deferred import Deferred, ready
from flowbrush.jobs.pipeline.stretches import stretches_of
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import FOCUS_WORDS
from flowbrush.media.frame import Frame
from flowbrush.media.naming.key_files import frame_of
from flowbrush.media.naming.object_names import literal_name
from flowbrush.media.naming.sequences import MOVIE_SUFFIXES
from flowbrush.media.reading.sources import Source, open_source


@dataclass
class Director:
    """`passes` opens those in files of their own. `read` gives frames with the named passes."""

    job: Job
    source: Source
    asked: list[int]
    passes: Callable[[], list[Source]]
    read: Callable[[list[Source], list[int], Collection[str]], Iterator[Frame]]
    carried: list[tuple[Foreknowledge, list[Path]]] = field(default_factory=list)
    """Each that has been made, with the files that it reads."""

    def focus_mask(self) -> str | None:
        """The mask that the focus reads on each frame, if it has one."""
        layer = self.job.top
        if not layer.has_focus:
            return None
        if layer.subjects:
            masks = self._names.subject_of(layer, layer.subjects).masks
            if len(masks) > 1:
                raise FlowbrushError("The focus takes only one named mask; join them into one.")
            return self._names.masks[masks[0]] if masks else None
        return None if layer.focus in FOCUS_WORDS or self._is_sparse else layer.focus

    def focus(self, reach: list[int], origin: int, mask: Mask | None) -> Focus | None:
        """`mask` is the `focus_mask`, opened."""
        layer = self.job.top
        if not layer.has_focus:
            return None
        if layer.subjects:
            cover = self._names.subject_of(layer, layer.subjects)
            remarks = self._names.remarks(cover, self.job.unmatched == "refuse")
            if self._names.source is None and cover.patterns:
                return Focus(lambda frame, own: own, lambda: remarks, "none")
            return focus_maps.of_objects(cover, ", ".join(layer.subjects), remarks)
        if mask:
            return focus_maps.of_mask(next(mask.coverages(list(mask.source.files)[:1])))
        if layer.focus not in FOCUS_WORDS:
            return focus_maps.of_carried(self.marked(layer.focus, reach))
        choose = focus_maps.of_depth if layer.focus == "depth" else focus_maps.automatic
        return choose(layer, self._material(partial(self._looking, reach, origin)))

    def direction(
        self, reach: list[int], passes: list[Source], *, is_anchored: bool, lazily: bool
    ) -> Direction | None:
        """`passes` are those in files of their own."""
        if not (location := self.job.top.material("direction")):
            return None

        def read(numbers: list[int], needed: Collection[str]) -> Iterator[Frame]:
            for each in passes:
                for number in sorted(set(numbers) - each.files.keys()):
                    raise FlowbrushError(
                        f"The passes {each.name} have no frame {number}, which the guide lines "
                        "need; render it."
                    )
            return self.read(passes, numbers, needed)

        source, sources = self.source, [self.source, *passes]
        there = {name for each in sources for name in (*each.header.passes, each.only_pass)}
        shape, cuts = source.header.shape, self.job.cut_frames()
        footage = Footage(source.files, reach, shape, there, read, is_anchored, cuts)
        direction = open_direction(location, footage, source.names, lazily=lazily)
        if carried := direction.carried:
            files = [each.file_for(number) for each in sources for number in carried.numbers]
            files += [path for number in reach for path in direction.files_of(number).values()]
            self.carried.append((carried, list(dict.fromkeys(files))))
        return direction

    def marked(self, location: str, reach: list[int]) -> CarriedMask:
        """From the rough masks at `location`, which are named by their frames as keys are."""
        files = open_keys(location, self.source)

        def mark(path: Path) -> Floats:
            channel, shape = self.job.top.mask_channel, self.source.header.shape
            return open_mask(str(path), channel, shape, [], None).mark()

        numbers = {n for each in stretches_of(self.source.files, files, reach) for n in each.frames}
        marks = {number: partial(mark, path) for number, path in files.items() if number in numbers}
        return self._carried(sorted(numbers), marks, reach[0], [files[number] for number in marks])

    def _looking(self, reach: list[int], origin: int) -> CarriedMask:
        """It reads on beyond the job's frames, so that their number does not decide the subject."""
        last = reach[-1] + AUDITION
        return self._carried(
            [n for n in self.source.files if reach[0] <= n <= last], {}, origin, []
        )

    def _carried(
        self, numbers: list[int], marks: dict[int, partial[Floats]], origin: int, files: list[Path]
    ) -> CarriedMask:
        def read(some: Sequence[int]) -> Iterator[Deferred[Frame]]:
            if self.source.movie:
                return map(ready, self.read([], list(some), ()))
            return (partial(next, self.read([], [number], ())) for number in some)

        cuts, shape = self.job.cut_frames(), self.source.header.shape
        carried = CarriedMask(read, numbers, marks, cuts, origin, shape)
        self.carried.append((carried, [*dict.fromkeys(map(self.source.file_for, numbers)), *files]))
        return carried

    def _material(self, look_for_subject: Callable[[], CarriedMask]) -> Material:
        sources, notes = self._sources, self._names.notes
        passes = {name for each in sources for name in (*each.header.passes, each.only_pass)}
        characters = None
        if notes.characters is not None and self._names.source:
            characters = self._names.subject_of(
                self.job.top, list(map(literal_name, notes.characters))
            )
        numbers = [n for n in self.source.files if all(n in each.files for each in sources)]
        read = partial(self.read, list(sources[1:]))
        followed = self.job.top.focus_objects
        distances = notes.object_distances.get(followed[0], {}) if followed else notes.distances
        return Material(passes, numbers, read, look_for_subject, characters, distances)

    @cached_property
    def _sources(self) -> Sequence[Source]:
        return [self.source, *self.passes()]

    @cached_property
    def _names(self) -> ObjectNames:
        return ObjectNames.of(self.job, self._sources)

    @cached_property
    def _is_sparse(self) -> bool:
        """Whether the focus names marks on a few frames, and not a mask for all of them."""
        if self.job.top.focus_as != "auto":
            return self.job.top.focus_as == "marks"
        path = Path(self.job.top.focus)
        if path.is_file():
            is_picture = path.suffix.lower() not in MOVIE_SUFFIXES
            return is_picture and frame_of(path, self.source.names) in self.source.files
        try:
            own = open_source(str(path)).files
        except FlowbrushError:
            return path.is_dir()  # An artist's files may differ in name and format.
        between = [number for number in self.source.files if min(own) <= number <= max(own)]
        return len(own) == 1 or not own.keys() >= {*between, *self.asked}
