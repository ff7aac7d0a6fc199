"""A look: a stack of layers in a file that a person can read and edit."""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from flowbrush.errors import UsageError, unknown_name
from flowbrush.jobs.spec.json_files import (
    check_keys,
    has_short_escapes,
    load_document,
    relative_path,
    save_document,
    unless_escaped,
)
from flowbrush.jobs.spec.layer import Layer, with_layer_paths
from flowbrush.jobs.spec.option import options_of
from flowbrush.system.typed_text import as_listed, with_home

if TYPE_CHECKING:
    from flowbrush.jobs.spec.job import Job

VERSION = 2
"""As a preset's, which is read as a look too."""
_SHIPPED = Path(__file__).parents[2] / "looks"
_JOB_KEYS = ("motion", "motion_quality", "bars")
"""The options of a job that belong to its look."""


def shipped_looks() -> dict[str, Path]:
    """The looks that come with Flowbrush, by name. A thumbnail lies beside each, as a .jpg."""
    return {path.stem: path for path in sorted(_SHIPPED.glob("*.json"))}


def names_a_look_file(text: str) -> bool:
    return as_listed(text, shipped_looks()) not in shipped_looks()


def layers_of(values: object) -> tuple[Layer, ...]:
    """From the list `layers` of a file. Where there are several, an error says which is wrong."""
    if not isinstance(values, list | tuple) or not values:
        raise UsageError('layers must list one or more, as in "layers": [{"style": "oil"}].')
    layers = []
    for place, each in enumerate(values, 1):
        try:
            layers.append(Layer.of(each))
        except UsageError as error:
            raise UsageError(f"Layer {place}: {error}") if len(values) > 1 else error from None
    return tuple(layers)


def save_look(path: Path, job: "Job", layers: Iterable[object] | None = None) -> None:
    """Write what differs from the defaults. `layers` replace the job's, and may be muted."""

    def written(layer: Layer) -> dict[str, Any]:
        params = layer.params()
        changed = (s.name for s in params.settings() if getattr(params, s.name) != s.default)
        options = (name for name in options_of(Layer) if name != "preset" and layer.is_set(name))
        values = {"name": layer.name} | {name: getattr(layer, name) for name in options}
        values |= {"settings": {name: getattr(params, name) for name in changed} or None}
        values |= {"animation": layer.animation or None, "guesses": None}
        kept = {name: value for name, value in values.items() if value is not None}
        return with_layer_paths(kept, lambda each: relative_path(each, path.parent))

    defaults = vars(type(job))
    own = {name: getattr(job, name) for name in _JOB_KEYS}
    # Footage has no surface, and on a render auto chooses that.
    own = {n: value for n, value in own.items() if value not in (defaults[n], "surface")}
    stack = layers_of(list(job.layers if layers is None else layers))
    save_document(path, VERSION, own | {"layers": list(map(written, stack))})


def load_look(path: Path) -> dict[str, Any]:
    """The look as keys of a job. Its relative paths start at its own folder.

    `path` may be the name of one of the `shipped_looks`.
    """
    shipped = shipped_looks()
    path = shipped.get(as_listed(str(path), shipped), Path(with_home(str(path))))
    if not (path.suffix or path.exists()):
        raise unknown_name("look", path.name, shipped)

    def build(data: dict[str, Any]) -> dict[str, Any]:
        if "layers" not in data and "style" in data:  # A preset is a look of one layer.
            data = {"layers": [data]}
        check_keys("look", data, ("layers", *_JOB_KEYS))
        if isinstance(layers := data.get("layers"), list):
            layers = [with_layer_paths(each, lambda to: str(folder / to)) for each in layers]
        values = [layer.values() for layer in layers_of(layers)]
        for each in values if has_short_escapes(path) else ():
            with_layer_paths(each, unless_escaped)
        return data | {"layers": values}

    folder = path.absolute().parent
    return load_document(path, "look", VERSION, build)
