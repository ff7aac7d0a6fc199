"""A view layer with its passes, kept so that only a change to the scene renders it again."""

import dataclasses
import json
import re
from collections import ChainMap
from dataclasses import dataclass
from functools import partial
from itertools import pairwise
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import PASSES, Job, Pattern, UsageError, digest_of, find_style, save_document

from ..blender.families import Families
from ..blender.references import IdReference
from ..compositor.graph import NodeInstance
from ..compositor.picture_sources import rendered_layer
from ..identity import migration
from ..identity.fingerprints import Fingerprints
from ..identity.migration import Formers
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..settings.properties import settings_of
from ..storage import claims
from ..storage.evaluation_records import Sums, recorded_sums
from ..storage.frame_files import frames_in, has_frames
from ..storage.other_caches import other_caches, take_frames
from ..storage.shot_folders import EVALUATED, MOTION, cache_folder
from .evaluation import has_simulation
from .layer_script import LayerRequest
from .missing_frames import check_layer, render_view_layer
from .restless import why_no_rest
from .scene_notes import note_scene

_PASSES_FILE, _PASSES_VERSION = "passes.json", 1

local_cameras: dict[IdReference, str] = {}
"""By scene: the camera of the viewport from which the render that is being prepared was started."""


@dataclass(frozen=True)
class KeptRender:
    scene: IdReference
    layer: str
    files: Pattern
    sharp_files: Pattern
    """The same frames without motion blur, if they have been needed."""
    digest: str = ""
    """Of all that decides the frames. Without one, they are not shared with the file's versions."""
    shrink: float = 1.0
    """Below 1 it is a draft: by this factor smaller, with few samples and no motion blur."""
    caches: tuple[Path, ...] = ()
    """The file's own cache, and then those of its other versions, which may have the frames."""
    camera: str = ""
    """A viewport's local camera, if it is not the scene's."""
    has_rest: bool = False
    """Whether its frames also have the AOV RestPosition. Those lie in folders of their own."""
    take: int = 0

    def with_rest(self) -> "KeptRender":
        files, sharp_files = (
            dataclasses.replace(each, folder=_rest_folder(each.folder))
            for each in (self.files, self.sharp_files)
        )
        return dataclasses.replace(self, files=files, sharp_files=sharp_files, has_rest=True)

    def needs_rest(self, job: Job) -> bool:
        """Marks are anchored by rest positions, and paint is looked up in the keys by them."""
        is_keyed = job.motion == "auto" and any(find_style(each.style).keyed for each in job.layers)
        # A repainted key must not cost the render that an earlier release has kept.
        is_keyed &= self.has_rest or not self.is_adopted
        return job.motion == "surface" or (is_keyed and not why_no_rest(self.scene()))

    @property
    def records(self) -> list[Path]:
        """Where each version of the file notes what Blender evaluated. It outlasts the cache."""
        caches = self.caches if self.digest else ()
        return [cache.with_name(EVALUATED) / f"{self.digest}.json" for cache in caches]

    def recorded_sums(self) -> Sums:
        return dict(ChainMap(*map(recorded_sums, self.records)))

    @property
    def is_adopted(self) -> bool:
        return not self.files.folder.name.endswith(self.digest)

    @property
    def motion_folder(self) -> Path:
        return self.files.folder / MOTION

    @property
    def folders(self) -> list[Path]:
        own = [self.files.folder, self.sharp_files.folder]
        return list(dict.fromkeys([*own, *map(_rest_folder, own)]))

    def is_whole(self, numbers: list[int]) -> bool:
        return has_frames(self.files, numbers) and _has_every_pass(self.files.folder)

    def make(self, engine: EngineClient, numbers: list[int], *, sharp: bool = False) -> Steps[None]:
        """Render what is missing, with the artist's passes and those that the engine uses."""
        files = self.sharp_files if sharp else self.files
        claims.hold(files.folder)
        if not _has_every_pass(files.folder):
            for path in list(files.folder.rglob("*.exr")):
                path.unlink(missing_ok=True)
        if has_frames(files, numbers):
            return
        save_document(files.folder / _PASSES_FILE, _PASSES_VERSION, {"passes": _switched_passes()})
        for cache in self.caches if self.digest else ():
            plain = migration.located(cache / f"render_{self.digest}")
            plain = _sharp_folder(plain) if sharp else plain
            for other in filter(_has_every_pass, [plain, _rest_folder(plain)][self.has_rest :]):
                take_frames(other, files, numbers)
        passes = [PASSES[name] for name in _switched_passes()]
        halves = [name for each in passes if each.kept_as_half for name, _ in each.channel_names]
        switches = [each.blender_switch for each in passes]
        record = str(self.records[0]) if self.records and not sharp else ""
        facts = [self.take, self.camera, sharp, switches]
        kind = digest_of(facts) if self.has_rest and self.digest else ""
        request = LayerRequest(
            self.layer,
            switches,
            halves,
            sharp,
            self.shrink,
            self.camera,
            record,
            self.has_rest,
            kind,
        )
        # A simulation starts with the range that is rendered, which neighbours must not move.
        start = self.scene().frame_start if self.has_rest and has_simulation() else 0
        for part in ([n for n in numbers if n < start], [n for n in numbers if n >= start]):
            if part:
                yield from render_view_layer(engine, self.scene, request, files, part)

    def make_passes(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Pattern]:
        """The files with the passes for `job`: the layer's own, unless they lack its vectors."""
        if self.shrink < 1 or not _needs_sharp_render(self.scene(), job, numbers):
            return self.files
        yield from self.make(engine, numbers, sharp=True)
        return self.sharp_files

    def files_for(self, job: Job, numbers: list[int]) -> dict[str, Pattern]:
        """All that is rendered for a job which uses its passes, by the words of its progress."""
        files, families = {"Rendering": self.files}, Families()
        if _needs_sharp_render(self.scene(), job, numbers):
            files["Rendering vectors"] = self.sharp_files
        for layer in job.layers:
            if layer.shadows and (casters := families.named_by(layer)):
                files["Rendering shadows"] = self._shadow_files(casters)
        return files

    def _shadow_files(self, casters: object) -> Pattern:
        return frames_in(self.files.folder / f"shadows_{digest_of(casters)}", ".exr")

    def as_input(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Job]:
        """Render what is missing, and have the job draw it."""
        render = self.with_rest() if self.needs_rest(job) else self
        yield from render.make(engine, numbers)
        passes = yield from render.make_passes(engine, job, numbers)
        job = yield from render.with_objects(engine, job, numbers)
        job = job.changed(input=str(render.files), layer=self.layer)
        return job if passes == render.files else job.changed(passes=str(passes))

    def with_objects(self, engine: EngineClient, job: Job, numbers: list[int]) -> Steps[Job]:
        """Give the job what its layers find their subject, their objects and their shadows by.

        The notes beside the frames let `flowbrush render` find the same.
        """
        families = Families()
        masks: dict[str, str] = {}
        # Without Cycles, the engine says that the layer has no shadows.
        for layer in job.layers if hasattr(self.scene(), "cycles") else ():
            if layer.shadows and (casters := families.named_by(layer)):
                files = self._shadow_files(casters)
                if masks.setdefault(f"{layer.title} shadows", str(files)) != str(files):
                    raise UsageError(f"Two layers with shadows are called {layer.title}; name one.")
                request = LayerRequest(
                    self.layer, [], [], False, self.shrink, self.camera, casters=casters
                )
                yield from render_view_layer(engine, self.scene, request, files, numbers)
        where = self.files.folder, self.scene, self.layer, self.camera
        yield from note_scene(*where, job, numbers, masks)
        # Auto does without a Cryptomatte, which only these two engines write.
        has_ranks = any(name in self.scene().render.engine for name in ("CYCLES", "EEVEE"))
        is_limited = any(
            each.names_objects or (has_ranks and each.reads_scene) for each in job.layers
        )
        masks |= job.named_masks or {}
        ranks = job.cryptomatte or str(self.files)
        return job.changed(cryptomatte=ranks, named_masks=masks) if is_limited else job


def kept_render(owner: Any, scene: Any, layer: str, fingerprints: Fingerprints) -> KeptRender:
    """A view layer of `scene` as it is now, in the cache of the scene `owner`."""
    check_layer(scene, layer)
    facts = {"scene": fingerprints.of(scene), "layer": layer, "take": settings_of(owner).take}
    former: Formers = partial(migration.render, owner, scene, layer, fingerprints)
    if camera := local_cameras.get(IdReference(scene), ""):
        facts["camera"], former = fingerprints.of(bpy.data.objects[camera]), list
    digest, cache = digest_of(facts), cache_folder(owner)
    folder = migration.located(cache / f"render_{digest}", former)
    # The panel's status has a deadline, and no need of frames that lie elsewhere.
    others = [] if fingerprints.deadline else other_caches(owner)
    for other in () if folder.exists() else others:
        migration.located(other / folder.name, former)
    files, sharp_files = frames_in(folder, ".exr"), frames_in(_sharp_folder(folder), ".exr")
    return KeptRender(
        IdReference(scene),
        layer,
        files,
        sharp_files,
        digest,
        caches=(cache, *others),
        camera=camera,
        take=settings_of(owner).take,
    )


def render_read_by(
    instance: NodeInstance, scene: Any, fingerprints: Fingerprints
) -> KeptRender | None:
    """The kept render that stands for what a node reads, if it reads a render."""
    found = rendered_layer(instance, scene)
    return found and kept_render(scene, *found, fingerprints)


def _sharp_folder(folder: Path) -> Path:
    return folder.with_name(folder.name.replace("render_", "sharp_"))


def _rest_folder(folder: Path) -> Path:
    """As `render-rest_<digest>` for `render_<digest>`."""
    return folder.with_name(re.sub(r"(render|sharp)(_[0-9a-f]+)$", r"\1-rest\2", folder.name))


def _switched_passes() -> list[str]:
    return [name for name, each in PASSES.items() if each.blender_switch]


def _has_every_pass(folder: Path) -> bool:
    try:
        held = json.loads((folder / _PASSES_FILE).read_bytes())["passes"]
    except (OSError, ValueError, KeyError):
        held = migration.UNRECORDED_PASSES
    return set(_switched_passes()) <= set(held)


def _needs_sharp_render(scene: Any, job: Job, numbers: list[int]) -> bool:
    """Whether the job would use a pass that motion blur spoils in the scene's render."""
    blurred = scene.render.use_motion_blur and scene.render.engine != "BLENDER_WORKBENCH"
    consecutive = any(after == before + 1 for before, after in pairwise(numbers))
    is_used = job.motion == "surface" or (consecutive and job.motion != "estimate")
    return bool(blurred and is_used and not job.passes)
