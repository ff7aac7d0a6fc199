"""Have the engine open a job's materials before any render, and remember what it says of each."""

from contextlib import suppress

from flowbrush.host import MATERIALS, OPTIONS, FlowbrushError, Job, Layer

from ..keys.guides import guides_at
from ..keys.marks import marked_options, marks_at
from ..running.engine_client import EngineClient
from ..running.work_steps import Steps
from ..storage.file_digests import material_files

_accepted: set[object] = set()
_refused: dict[object, str] = {}


def check_materials(engine: EngineClient, job: Job) -> Steps[None]:
    for layer in job.layers:
        for name in _files_named(layer):
            if (version := _version_of(layer, name)) in _accepted:
                continue
            alone = layer.values() | dict.fromkeys(set(MATERIALS) - {name})
            refusal = yield from engine.ask("Reading", "refusal_of_materials", layer=alone)
            if refusal:
                _refused[version] = refusal
                raise FlowbrushError(refusal)
            _accepted.add(version)


def refusal_of(layer: Layer, name: str) -> str | None:
    """Why this material cannot serve, as far as that is known without opening it."""
    if name not in _files_named(layer):
        return None
    try:
        if name in marked_options(layer):
            marks_at(name, getattr(layer, name))
        else:
            list(Layer(layer.style, **{name: getattr(layer, name)}).material_files())
    except FlowbrushError as error:
        return str(error)
    return _refused.get(_version_of(layer, name))


def material_versions(job: Job) -> list[object]:
    """They change with any of the files, of which Blender reports nothing."""
    return [_version_of(layer, name) for layer in job.layers for name in _files_named(layer)]


def _files_named(layer: Layer) -> list[str]:
    paths = (name for name in MATERIALS if OPTIONS[name].names_a_path(getattr(layer, name)))
    return [name for name in paths if layer.material(name) and not guides_at(getattr(layer, name))]


def _version_of(layer: Layer, name: str) -> object:
    location, found = getattr(layer, name), []
    with suppress(OSError, FlowbrushError):
        for path in material_files(name, location):
            status = path.stat()
            found.append((path.name, status.st_size, status.st_mtime_ns))
    return name, location, *found
