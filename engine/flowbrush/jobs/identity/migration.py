"""Recognise what releases up to 0.4.0 have stored. The engine knows of them nowhere else.

Their digests were hashes of Python's text for the values, and knew a file by its name, size and
time. Nothing here may change, except to leave out what later releases add. It is light enough for
Blender, whose own stored work has a module like this.
"""

import hashlib
import itertools
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowbrush.jobs.spec.job import Job
from flowbrush.media.materials import MATERIALS
from flowbrush.styles.registry import find_style

if TYPE_CHECKING:
    from flowbrush.jobs.inputs.from_files import Inputs
    from flowbrush.media.movies.writing import Reel
    from flowbrush.media.writing.pictures import Encoding

_CELLS = "cell_size smallest_cell detail inner_detail color_variation saturation method"
_RAISED = f"{_CELLS} relief gloss light_angle"
_BORDERED = f"{_RAISED} border_width border_color texture"
_STROKES = "stroke_length stroke_width detail color_variation stroke_angle looseness saturation"
SETTINGS_OF_0_3 = {
    "pencil": "darkness highlights outline color stroke_length stroke_spacing hatch_angle "
    "follow_form cross_hatching blending looseness detail outline_width paper_grain paper_color "
    "method",
    "oil": f"{_STROKES} method impasto bristles canvas gloss light_angle",
    "marker": f"{_STROKES} method translucency highlights outline bleed paper_color",
    "watercolor": "brush_size detail wetness looseness pigment highlights granulation outline "
    "saturation paper_color",
    "stained-glass": f"{_BORDERED} glow flat",
    "quilt": f"{_BORDERED} prints stitches",
    "tile": _BORDERED,
    "beads": f"{_RAISED} ground flat",
    "bubbles": f"{_RAISED} ground inflate",
    "cloisonne": f"{_BORDERED} scrolls",
    "color-sketch": f"{_CELLS} margin pastel outline outline_width looseness paper_color",
    "sand": "thickness furrows furrow_width grain grain_size color light_color sand_color "
    "furrow_angle flow enhancement falloff selectivity method",
    "example": "reference color fidelity brush_size patch_size detail follow_form reference_mask "
    "seeds match color_weight seam_weight locality_weight method",
    "paint-over": "fidelity follow_light",
}
"""Each style's own settings, in their order. Later ones counted by name, if they were in use."""
SETTINGS_OF_0_4 = {"example": ["ground"]}
_OPTIONS_OF_0_4 = {"motion_quality": "normal", "bars": "keep", "edge": "sharp", "mask_as": "mix"}
"""With their defaults."""
_LOOKAHEAD_OF_PUBLISHED_PENCIL = 9
_FIELDS_OF_ARCHIVES = {
    "Link": ("motion", "kind", "reason"),
    "Motion": ("backward", "forward", "backward_confidence", "forward_confidence"),
}


class OutdatedArchive(Exception):
    """It holds features, in a form that has not been kept. They have to be found again."""


def upgraded_index(index: dict[str, Any]) -> dict[str, Any]:
    """An archive's index in version 2. Version 1 numbered its arrays and its records' fields."""

    def upgraded(data: Any) -> Any:
        match data:
            case {"array": number}:
                return {"array": f"{number}.npy"}
            case {"dict": items}:
                return {"dict": {key: upgraded(item) for key, item in items.items()}}
            case {"record": [_, name], "items": items} if name in _FIELDS_OF_ARCHIVES:
                fields = zip(_FIELDS_OF_ARCHIVES[name], map(upgraded, items), strict=True)
                return {"fields": dict(fields)}
            case {"record": _}:
                raise OutdatedArchive
        return data

    return {"version": 2, "value": upgraded(index["value"])} if index["version"] == 1 else index


class EarlierDigests:
    """The digests that those releases gave to a job, in any revision of its style."""

    def __init__(self, job: Job, inputs: "Inputs", encoding: "Encoding") -> None:
        self._job, self._inputs = job, inputs
        self._encoding = _Text(f"Encoding(format={encoding.format!a}, dtype={encoding.dtype!a})")
        self._revision = find_style(job.top.style).revision

    def revision_in(self, number: int | None, digest: str) -> int | None:
        """The revision in which this job gave the digest to the frame, or without one, to any."""
        if digest in self._present.get(self._inputs.onward[-1] if number is None else number, ()):
            return self._revision
        # An earlier revision may have looked more or less far ahead.
        return self._revision - 1 if digest in self._of_earlier_looks else None

    @cached_property
    def but_for_keys(self) -> str:
        frames = [self._facts_of(number) for number in list(self._inputs.source.files)[:1]]
        return _hash(self._settings(self._revision, self._added), frames)

    def of_movie(self, reel: "Reel", own_sound: Path | None, revision: int) -> str:
        # Unlike a half-done job, a finished movie cannot come to mix two framings.
        added = [each for each in self._added if each[0] != "reframings"]
        by_frame, reel = self._by_frame(revision, added), reel.former or reel
        frames = " ".join(by_frame[number][-1] for number in self._inputs.onward)
        own, spans = own_sound and _file_facts(own_sound), reel.sound and reel.sound.spans
        return _hash(frames, reel.timing.tick, list(reel.timing.starts), own, spans)

    @cached_property
    def _present(self) -> dict[int, list[str]]:
        return self._by_frame(self._revision, self._added)

    @cached_property
    def _of_earlier_looks(self) -> set[str]:
        earlier = itertools.product(range(self._revision), ([], self._added))
        found = (self._by_frame(*each).values() for each in earlier)
        return {digest for frames in found for each in frames for digest in each} | {self._of_0_1()}

    def _by_frame(self, revision: int, added: list[Any]) -> dict[int, list[str]]:
        """Each frame's digest, and with keys also the one that it has if it borrows."""
        inputs, settings = self._inputs, self._settings(revision, added)
        if inputs.keys:
            return self._by_stretch(settings)
        running, so_far = hashlib.sha256(settings.encode()), []
        for number in inputs.onward:
            running.update(self._facts_of(number).encode())
            so_far.append(running.hexdigest()[:16])
        layer = self._job.top
        looks_ahead = layer.style == "pencil" and vars(layer.params())["method"] == "published"
        ahead, last = _LOOKAHEAD_OF_PUBLISHED_PENCIL * looks_ahead, len(so_far) - 1
        return {n: [so_far[min(i + ahead, last)]] for i, n in enumerate(inputs.onward)}

    def _by_stretch(self, settings: str) -> dict[int, list[str]]:
        keys = {number: _file_facts(path) for number, path in self._inputs.keys.items()}

        def facts(numbers: Iterable[int]) -> list[object]:
            return [(self._facts_of(number), keys.get(number)) for number in numbers]

        all_keys, digests = _hash(facts(keys)), {}
        for frames, own in self._inputs.stretches:
            shared = _hash(settings, facts(frames))
            for number in own:
                whole = _hash(settings, facts([number])) if number in keys else shared
                digests[number] = [_hash(whole, number), _hash(whole, number, all_keys)]
        return digests

    def _facts_of(self, number: int) -> str:
        first, *others = (source.file_for(number) for source in self._inputs.sources)
        return ascii((number, [_file_facts(path) for path in (first, *self._references, *others)]))

    @cached_property
    def _references(self) -> list[Path]:
        return self._job.top.params().files()

    def _settings(self, revision: int, added: list[Any]) -> str:
        job, layer, params = self._job, self._job.top, self._job.top.params()
        masks = [bool(mask) for mask in (layer.mask, layer.size_mask, layer.coherence_mask)]
        extras = revision, layer.animation, job.cut_frames(), job.view.working_space, masks
        look = [getattr(params, name) for name in self._first_settings]
        files = [path.name for path in self._references]
        return ascii((layer.style, look, files, self._options, self._encoding, extras, *added))

    @cached_property
    def _first_settings(self) -> list[str]:
        style = find_style(self._job.top.style)
        files = [each.name for each in style.params.settings() if each.kind == "file"]
        names = "seed", "coherence", *SETTINGS_OF_0_3.get(style.name, "").split()
        return [name for name in names if name not in files]

    @cached_property
    def _added(self) -> list[Any]:
        """What release 0.3 lacked, where it is in use."""
        inputs, params, values = self._inputs, self._job.top.params(), self._job.values()
        later = [s for s in params.settings() if s.name not in self._first_settings]
        defaults = {s.name: s.default for s in later if s.kind != "file"} | _OPTIONS_OF_0_4
        values |= vars(params)
        source, header = inputs.source, inputs.source.header
        readings = {
            "found bars": inputs.bars and inputs.bars.sides,
            "space": source.space or (header.space in ("log", "hlg", "pq") and header.space),
            "newer than those releases": bool(
                inputs.focus or inputs.carried_mask or any(map(self._job.top.material, MATERIALS))
            ),
            "treatments": header.treatments,
            "reframings": header.reframings,
            "movie's alpha": source.movie and header.has_alpha,
            "alpha masks": [name for name, mask in inputs.masks.items() if mask.channel == "alpha"],
        }
        changed = [(name, values[name]) for name in defaults if values[name] != defaults[name]]
        return changed + [(name, value) for name, value in readings.items() if value]

    @cached_property
    def _options(self) -> tuple[object, ...]:
        job, view = self._job, self._job.view
        config = view.config
        if config and Path(config).is_file():
            config = hashlib.sha256(Path(config).read_bytes()).hexdigest()
        seen = config, view.display, view.view, view.look, view.exposure, view.gamma
        return job.motion, job.top.hold, job.scale, job.layer, seen

    def _of_0_1(self) -> str:
        """The one digest that version 0.1 wrote into every frame."""
        layer, numbers = self._job.top, self._inputs.onward
        values = {name: getattr(layer.params(), name) for name in self._first_settings}
        files = [
            _file_facts(path)
            for source in self._inputs.sources
            for number, path in source.files.items()
            if len(source.files) == 1 or number in numbers
        ]
        return _hash(layer.style, values, self._options, self._encoding, numbers, files)


class _Text(str):
    """Stands for an object whose `repr` was this."""

    __repr__ = str.__str__


def _hash(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:16]


def _file_facts(path: Path) -> tuple[str, int, int]:
    status = path.stat()
    return path.name, status.st_size, status.st_mtime_ns
