"""What a job's files know of objects: Cryptomatte's manifests, and Blender's notes on the scene."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.arrays import Array
from flowbrush.errors import FlowbrushError, UsageError, unknown_name
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.json_files import load_document
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.stack.covers import Cover, Manifest, shadows_of
from flowbrush.media.naming.object_names import SCENE_NOTES
from flowbrush.media.planes import CRYPTOMATTE, OBJECT_ID
from flowbrush.media.reading.pictures import read_object_names, read_passes
from flowbrush.media.reading.sources import Source

VERSION = 1


@dataclass(frozen=True)
class SceneNotes:
    collections: Mapping[str, Sequence[str]] = field(default_factory=dict)
    children: Mapping[str, Sequence[str]] = field(default_factory=dict)
    masks: Mapping[str, str] = field(default_factory=dict)
    characters: Sequence[str] | None = None
    """The objects that a rig moves. None if that is not known."""
    distances: Mapping[int, float] = field(default_factory=dict)
    """The camera's focus by frame, if it has one. It is 0 where another camera has none."""
    object_distances: Mapping[str, Mapping[int, float]] = field(default_factory=dict)
    """The same for each object that a focus has followed."""


@dataclass(frozen=True)
class ObjectNames:
    source: Source | None
    """The files that tell the objects apart."""
    notes: SceneNotes
    masks: Mapping[str, str]
    """Those that can stand in for objects, by name."""

    @classmethod
    def of(cls, job: Job, sources: Sequence[Source]) -> "ObjectNames":
        """`sources` are the input and then its passes. The last that has ids is the one read."""
        if job.cryptomatte:
            for each in (each for each in sources if each.only_pass == CRYPTOMATTE.name):
                if not each.header.has_cryptomatte:
                    raise FlowbrushError(
                        f"{each.name} has no Cryptomatte of objects; render it with that pass."
                    )
        ranked = [each for each in sources if each.header.has_cryptomatte]
        labelled = [s for s in sources if OBJECT_ID.name in (*s.header.passes, s.only_pass)]
        source = next(reversed(ranked or labelled), None)
        notes = _notes_beside(next(iter((source or sources[-1]).files.values())))
        return cls(source, notes, {**notes.masks, **(job.named_masks or {})})

    def cover_of(self, job: Job, place: int) -> Cover:
        notes = self.notes
        layer = job.layers[place]
        return Cover.of(layer, self.masks, notes.collections, notes.children, self.manifest_at)

    def subject_of(self, layer: Layer, names: Sequence[str]) -> Cover:
        """The cover of a focus, whose names may be those of collections too."""
        groups = {**self.notes.children, **self.notes.collections}
        named = Layer(layer.style, name="the focus", objects=tuple(names))
        return Cover.of(named, self.masks, {}, groups, self.manifest_at)

    def manifest_at(self, number: int) -> Manifest | None:
        if (source := self.source) is None or not source.header.has_cryptomatte:
            return None
        return read_object_names(source.file_for(number), source.header.layer or None)

    def remarks(self, cover: Cover, may_refuse: bool) -> list[str]:
        """What the user must know of a layer's names. One that matches nothing may be an error."""
        layer, remarks = cover.layer, []
        for name in cover.unmatched(self._present()):
            fault = self._unmatched(name, is_collection=name == layer.collection)
            if may_refuse:
                raise UsageError(f"For {layer.title}, {fault}")
            remarks.append(f"for {layer.title}, {fault.removesuffix('.')}")
        if layer.shadows and shadows_of(layer) not in self.masks:
            remarks.append(
                f"the layer {layer.title} covers no shadows, because no mask is named "
                f"'{shadows_of(layer)}'; Blender renders one, and --named-mask gives one"
            )
        if cover.all_patterns and self.source and not self.source.header.has_cryptomatte:
            remarks.append(
                f"the outline of {layer.title} is not anti-aliased or blurred, because "
                f"{self.source.name} has only one id for each pixel; render the Cryptomatte pass"
            )
        return remarks

    def _present(self) -> Iterator[tuple[Manifest | None, Array]]:
        """For each frame in turn: the objects that it lists, or else the ids that it shows."""
        for number, path in self.source.files.items() if self.source else ():
            assert self.source is not None
            if manifest := self.manifest_at(number):
                yield manifest, np.array(list(manifest.values()), np.uint32)
                continue
            layer, only = self.source.header.layer or None, OBJECT_ID.name
            yield None, np.unique(read_passes(path, layer, only, [only])[only]).view(np.uint32)

    def _unmatched(self, name: str, is_collection: bool) -> str:
        stand_in = f'give a mask in its place, with --named-mask "{name}=FILE".'
        if is_collection and name in self.notes.collections:
            return f"nothing in the collection '{name}' is rendered; choose another."
        kind = "collection" if is_collection else "object"
        first = self.source and self.manifest_at(next(iter(self.source.files)))
        known = self.notes.collections if is_collection else [*(first or ()), *self.notes.children]
        if not known:
            return f"nothing in the input is known as the {kind} '{name}'; {stand_in}"
        sentence = str(unknown_name(kind, name, sorted(known)))
        return (
            sentence[0].lower() + sentence[1:]
            if len(sentence) < 200
            else (f"there is no {kind} '{name}'; check its spelling, or {stand_in}")
        )


def _by_frame(values: Mapping[str, Any]) -> dict[int, float]:
    return dict(sorted((int(number), float(each)) for number, each in values.items()))


def _notes_beside(file: Path) -> SceneNotes:
    def build(data: dict[str, Any]) -> SceneNotes:
        try:
            lists = (data.get(part, {}).items() for part in ("collections", "children"))
            groups = [{name: list(map(str, names)) for name, names in each} for each in lists]
            masks = {name: str(path.parent / each) for name, each in data.get("masks", {}).items()}
            characters = list(map(str, data["characters"])) if "characters" in data else None
            distances = _by_frame(data.get("focus_distance", {}))
            followed = {name: _by_frame(each) for name, each in data.get("distances", {}).items()}
        except (AttributeError, TypeError, ValueError):
            raise UsageError("this is not a list of the scene's objects; delete it.") from None
        return SceneNotes(groups[0], groups[1], masks, characters, distances, followed)

    path = file.with_name(SCENE_NOTES)
    return load_document(path, "scene", VERSION, build) if path.is_file() else SceneNotes()
