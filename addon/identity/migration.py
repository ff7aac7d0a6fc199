"""Keep valid what releases 0.3 and 0.4 stored. No other module of the add-on knows of them.

They named a folder by 10 digits of a hash of Python's repr, in which a file counted by its name,
size and time. The functions here work out those former digests. When one still matches, the folder
is adopted: a note in it gives its present name, by which it is found from then on. It is never
renamed, because saved files and exported farm jobs hold its path.
"""

import dataclasses
import glob
import hashlib
import itertools
import json
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import bpy
import numpy as np

from flowbrush.host import (
    OPTIONS,
    SETTINGS_OF_0_3,
    SETTINGS_OF_0_4,
    FlowbrushError,
    Job,
    View,
    find_style,
    save_document,
    split_number,
)

from ..blender.families import Families
from ..compositor.graph import NodeInstance, feeding_nodes, is_plain_group, live_link, upstream
from ..compositor.group import (
    FIXED_INPUTS,
    SHOT,
    Slot,
    is_flowbrush,
    painted_folder,
    shown_files,
    slot_at,
    store_record,
    stored_record,
)
from ..compositor.picture_sources import cropped_size
from ..keys.key_sets import Keys, keys_of
from ..settings.job_building import job_of
from ..settings.properties import settings_of, style_group
from ..settings.stack import drawn_layers
from ..settings.view_transforms import bundled_config, own_config, scene_view, showing_view
from ..storage.file_digests import files_at
from .conditional_facts import has_weights
from .external_files import files_read_by
from .fingerprints import Fingerprints, Form, link_facts

FORMER_DIGITS = 10
UNRECORDED_PASSES = ("depth", "normal", "vector", "object_id")
"""Those of a kept render that does not list its passes."""

_NOTE, _NOTE_VERSION = "adopted.json", 1
_DIGITS = 16
_LARGEST_STEP = 100

_JOB_KEYS_OF_0_3 = (
    "input output style preset settings frames motion mask hold scale layer view bit_depth threads "
    "existing size_mask coherence_mask passes passes_offset animation cuts chunk"
)
_OTHER_JOB_KEYS = "motion_quality bars edge mask_as mask_channel keys guesses input_space fps audio"
_LIMIT_KEYS = "objects", "collection", "invert"
_VIEW_KEYS = "config display view look exposure gamma working_space"

_unwritten_notes: dict[Path, dict[str, Any]] = {}
"""Those of folders that are read-only."""


class Former(NamedTuple):
    """What an earlier release called some work."""

    digest: str
    lineage: str = ""
    record: dict[str, str] | None = None
    """That of a node's bake."""


Formers: TypeAlias = Callable[[], list[Former]]
"""It is called only if there is something to adopt, since it reads the scene a second time."""


def located(folder: Path, former: Formers = list, lineage: str = "") -> Path:
    """The folder that has the work of this name: an adopted one, or else `folder` itself."""
    if folder.exists():
        return folder
    prefix = folder.name[:-_DIGITS]
    found = folder.parent.glob(glob.escape(prefix) + "[0-9a-f]" * FORMER_DIGITS)
    names = {each: _note_in(each).get("name") for each in sorted(found)}
    if adopted := [each for each, name in names.items() if name == folder.name]:
        return adopted[0]
    waiting = [each for each, name in names.items() if name is None]
    for candidate in former() if waiting else ():
        for each in waiting:
            _adopt_lineage(each, candidate, lineage)
        if (match := folder.with_name(prefix + candidate.digest)) in waiting:
            _add_to_note(match, name=folder.name, record=candidate.record)
            return match
    return folder


def adopted_record(
    tree: Any, slot: Slot, record: dict[str, Any], name: str, lineage: str, former: Formers
) -> dict[str, Any]:
    """The node's stored record, with each part that is still true as `record` has it.

    If all are, the node gets `record`, and its folder the `name`, wherever that folder lies.
    """
    stored = stored_record(tree, slot)
    if not _is_former(stored):
        return stored
    parts: dict[str, Any] = {}
    for candidate in former():
        assert candidate.record is not None
        _adopt_lineage(painted_folder(tree, slot), candidate, lineage)
        if candidate.record == stored:
            _add_to_note(painted_folder(tree, slot), name=name, record=stored)
            store_record(tree, slot, record)
            return record
        parts |= {
            key: record[key] for key, old in candidate.record.items() if stored.get(key) == old
        }
    return stored | parts


def may_be_a_copy(tree: Any, slot: Slot) -> bool:
    """Whether a bake may seem out of date only because copying has changed its files' times."""
    ours = ("frame_", "flowbrush_")
    paths = bpy.utils.blend_paths(packed=False)
    reads_files = any(not bpy.path.basename(path).startswith(ours) for path in paths)
    is_adopted = "name" in _note_in(painted_folder(tree, slot))
    return _is_former(stored_record(tree, slot)) and reads_files and not is_adopted


def awaits_adoption(tree: Any) -> bool:
    return tree.is_editable and _is_former(stored_record(tree, SHOT))


def frame_runs(record: dict[str, Any], image_node: Any) -> list[list[int]]:
    """A record's frames. Of a former one with uneven gaps, only the first and last are known."""
    if not _is_former(record):
        return record["frames"]
    first, last = image_node.frame_start, image_node.frame_start + image_node.frame_duration - 1
    steps = range(1, _LARGEST_STEP + 1)
    fitting = (n for n in steps if _digest(list(range(first, last + 1, n))) == record["frames"])
    return [[first, last, next(fitting, max(last - first, 1))]]


def upgraded_receipt(folder: Path, receipt: dict[str, Any], style: str) -> dict[str, Any]:
    """A bake's begun.json or finished.json as it is written now. `receipt` is empty without one."""
    if receipt.get("version", 1) > 1:
        return receipt
    revision_in_0_3 = {"revision": _revision_in_0_3(style)}
    return revision_in_0_3 | receipt | {"lineage": _note_in(folder).get("lineage")}


def is_unmarked_result(strip: Any, source: Any) -> bool:
    """0.3 left no mark on a strip that it drew, but named it and its folder after the source."""
    is_named = strip.name in (f"{source.name} {style}" for style in SETTINGS_OF_0_3)
    return is_named and "strips" in Path(getattr(strip, "directory", "").replace("\\", "/")).parts


# The former digests of each kind of work. `inputs` are a node's `NodeInputs`.


def render(owner: Any, scene: Any, layer: str, fingerprints: Fingerprints) -> list[Former]:
    return [Former(_digest(fingerprints.of(scene, form=_FORM), layer, settings_of(owner).take))]


def feed(
    instance: NodeInstance,
    inputs: Any,
    socket: str,
    fingerprints: Fingerprints,
    frame: int | None,
    limit: object = None,
) -> list[Former]:
    """A `limit` to objects was collected as a part of the Mask."""
    owner, footage = inputs.scene(), inputs.footage
    facts = _socket_facts(instance, socket, inputs, fingerprints, frame)
    if feeding_nodes(instance) and _resampled_bakes(owner.render):
        facts = "never adopted"
    if limit and socket == "Mask":
        facts = facts, limit, _render_name(owner, inputs.passes, fingerprints)
    output = owner.render
    size = footage.size if footage else (output.resolution_x, output.resolution_y)
    canvas = size, output.resolution_percentage, cropped_size(output), settings_of(owner).take
    return [Former(_digest(facts, canvas, socket == "Image"))]


def shown_view(view: View) -> list[Former]:
    return [Former(_digest(facts)) for facts in _views(view)]


def node_bake(
    instance: NodeInstance,
    inputs: Any,
    job: Job,
    numbers: list[int],
    fingerprints: Fingerprints,
    frame: int | None,
) -> list[Former]:
    scene, settings = inputs.scene(), settings_of(instance.node.node_tree)
    if settings.write_parts or not _was_possible(job, settings, *_LIMIT_KEYS):
        return []
    if not _was_possible(saved := job_of(settings, view=job.view), settings, *_LIMIT_KEYS):
        return []
    sockets, limit = list(inputs.captures), None
    if job.top.names_objects:
        if not inputs.passes or set(sockets) - set(FIXED_INPUTS):
            return []
        limit = tuple(Families().named_by(job.top)), job.top.invert
        sockets = [name for name in FIXED_INPUTS if name in (*sockets, "Mask")]
    look = _look(settings, saved, fingerprints)
    looks = _overridden_looks(look, job) if job != saved else [look]
    renders = {_render_name(scene, each, fingerprints) for each in inputs.renders.values()}
    feeds = [feed(instance, inputs, name, fingerprints, frame, limit)[0] for name in sockets]
    source = _digest(sockets, sorted(renders) + [f"feed_{f.digest}" for f in feeds])
    formers = []
    for look, is_of_0_3 in itertools.product(looks, range(len(_views(job.view)))):
        record = {"settings": look, "input": source, "frames": _digest(numbers)}
        record["view"], lineage = _digest(_views(job.view)[is_of_0_3]), ""
        if find_style(job.top.style).keyed:
            lineage = _digest(look, source, record["view"])
            record["keys"] = _digest(_key_facts(keys_of(job)))
        digest = _digest(record)
        if is_of_0_3 or showing_view(scene):
            record["shown"] = f"view_{shown_view(scene_view(scene))[is_of_0_3].digest}"
        else:
            record["shown"] = f"{job.top.style}_{digest}"
        formers.append(Former(digest, lineage, record))
    return formers


def shot_bake(scene: Any, job: Job, keys: Keys, numbers: list[int], source: Any) -> list[Former]:
    """`source` is the kept render, or None for footage."""
    if source:
        facts: object = _render_name(scene, source, Fingerprints())
    else:
        paths = sorted(files_at(job.input), key=lambda path: (split_number(path) or (None, 0))[1])
        files = [[path.name, path.stat().st_size, path.stat().st_mtime_ns] for path in paths]
        facts = [*files, *filter(None, [job.input_space])]
    scale = round(settings_of(scene).scale, 5)
    return _editor_bake(scene, job, keys, lambda look: (facts, look, scale, numbers))


def image_bake(scene: Any, job: Job, keys: Keys, image: Any, saved: Path | None) -> list[Former]:
    """`saved` is the file that stands for an image which is only in memory."""
    facts = _sha256(saved) if saved else Fingerprints().of(image, form=_FORM)
    values: object = _known_values(job.top.settings, job.top.style)
    if image.source in ("SEQUENCE", "MOVIE"):
        values = {
            name: {number: _as_list(value) for number, value in frames.items()}
            for name, frames in job.top.animation.items()
        }
    return _editor_bake(scene, job, keys, lambda look: (facts, (look, values)))


def strip_bake(
    scene: Any, job: Job, keys: Keys, strips: list[Any], numbers: list[int]
) -> list[Former]:
    picture = strip_frames(scene, strips, numbers)[0].digest
    return _editor_bake(scene, job, keys, lambda look: (picture, look))


def strip_frames(scene: Any, strips: list[Any], numbers: list[int]) -> list[Former]:
    output = scene.render
    size = output.resolution_x, output.resolution_y, output.resolution_percentage, output.fps
    return [Former(_digest(Fingerprints().of(*strips, form=_FORM), size, numbers))]


def strip_cache(name: str) -> list[Former]:
    return [Former(_digest(name))]


class _FormerForm(Form):
    def counts(self, struct: Any, member: Any) -> bool:
        style = struct.identifier.removeprefix("FLOWBRUSH_PG_").replace("_", "-")
        if style in SETTINGS_OF_0_3 and member.is_runtime:
            return member.identifier in ("preset", *_first_settings(style))
        return super().counts(struct, member)

    def is_muted(self, curve: Any) -> bool:
        return curve.mute

    def more_facts(self, struct: Any, deadline: float | None) -> list[object]:
        if isinstance(struct, bpy.types.Mesh) and has_weights(struct):
            return [[[group.weight for group in vertex.groups] for vertex in struct.vertices]]
        return []

    def of_values(self, values: list[Any]) -> str:
        hasher = hashlib.sha256()
        for value in values:
            hasher.update(
                value.tobytes() if isinstance(value, np.ndarray) else ascii(value).encode()
            )
        return hasher.hexdigest()

    def of_files(self, data: Any, deadline: float | None) -> object:
        if packed := getattr(data, "packed_file", None):
            return packed.size
        return [_file_facts(path) for path in files_read_by(data).values()]

    def of_parts(self, parts: list[object]) -> str:
        return _digest(parts)


_FORM = _FormerForm()


class _Dataclass(NamedTuple):
    """Has the repr of a dataclass as it was then."""

    name: str
    values: dict[str, Any]

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(f'{k}={v!r}' for k, v in self.values.items())})"


def _digest(*facts: object) -> str:
    return hashlib.sha256(ascii(facts).encode()).hexdigest()[:FORMER_DIGITS]


def _resampled_bakes(render: Any) -> bool:
    """Whether a node gave its bake resampled, and with a broken edge, to the nodes that it fed."""
    sizes = render.resolution_x, render.resolution_y
    is_fractional = any(size * render.resolution_percentage % 100 for size in sizes)
    return is_fractional and bpy.app.version < (4, 5)


def _is_former(record: dict[str, Any]) -> bool:
    return bool(record) and "version" not in record


def _read_json(path: Path) -> dict[str, Any]:
    with suppress(OSError, ValueError):
        return json.loads(path.read_bytes())
    return {}


def _note_in(folder: Path) -> dict[str, Any]:
    return _unwritten_notes.get(folder) or _read_json(folder / _NOTE)


def _add_to_note(folder: Path, **entries: object) -> None:
    note = _note_in(folder)
    if folder.is_dir() and note | entries != note:
        try:
            save_document(folder / _NOTE, _NOTE_VERSION, note | entries)
        except (OSError, FlowbrushError):
            _unwritten_notes[folder] = note | entries


def _adopt_lineage(folder: Path, former: Former, lineage: str) -> None:
    """A bake of other keys still spares the next one the stretches that have not changed."""
    if former.lineage and _read_json(folder / "finished.json").get("lineage") == former.lineage:
        _add_to_note(folder, lineage=lineage)


def _revision_in_0_3(style: str) -> int:
    return int(style in ("quilt", "bubbles", "cloisonne", "color-sketch"))


def _first_settings(style: str) -> list[str]:
    return ["seed", "coherence", *SETTINGS_OF_0_3[style].split()]


def _known_settings(style: str) -> list[str]:
    return _first_settings(style) + SETTINGS_OF_0_4.get(style, [])


def _known_values(values: Any, style: str) -> dict[str, object]:
    return {name: value for name, value in values.items() if name in _known_settings(style)}


def _as_list(value: object) -> object:
    return list(value) if isinstance(value, tuple) else value


def _was_possible(job: Job, settings: Any, *also_known: str) -> bool:
    """Whether the job uses nothing that is newer, and that a former digest would overlook."""
    if drawn_layers(settings) != [settings] or job.top.style not in SETTINGS_OF_0_3:
        return False
    if (
        any(getattr(settings, name) for name in ("mask", "size_mask", "coherence_mask"))
        or settings.mask_channel != "auto"
    ):
        return False
    params, values = job.top.params(), job.values()
    changed = [
        each.name for each in params.settings() if getattr(params, each.name) != each.default
    ]
    options = {name for name, option in OPTIONS.items() if values[name] != option.default}
    known = {*_JOB_KEYS_OF_0_3.split(), *_OTHER_JOB_KEYS.split()}
    known |= {"auto_motion", "unmatched", "name", *also_known}  # The three change no such bake.
    return {*changed, *job.top.animation} <= {*_known_settings(job.top.style)} and options <= known


def _changed_options(job: Job, names: str) -> list[tuple[str, object]]:
    values = job.values()
    return [(name, values[name]) for name in names.split() if values[name] != OPTIONS[name].default]


def _look(settings: Any, job: Job, fingerprints: Fingerprints) -> str:
    style, values = find_style(job.top.style), job.top.settings
    declared = [
        each for each in style.params.settings() if each.name in _known_settings(style.name)
    ]
    files = [str(values[each.name]) for each in declared if each.kind == "file"]
    return _digest(
        style.name,
        _revision_in_0_3(style.name),
        fingerprints.of(style_group(settings, style), form=_FORM),
        [_file_facts(Path(text)) for text in files if text],
        job.motion,
        job.top.hold,
        *_changed_options(job, "motion_quality bars mask_as edge"),
        *(
            (each.name, values[each.name])
            for each in declared
            if each.name not in _first_settings(style.name) and values[each.name] != each.default
        ),
    )


def _overridden_looks(look: str, job: Job) -> list[str]:
    """For a job that the command line has changed: that of 0.4, and that of 0.3."""
    values = job.values() | {"view": _view(job.view), "animation": {}}
    values = {name: values[name] for name in _JOB_KEYS_OF_0_3.split()}
    added = _changed_options(job, "motion_quality bars edge mask_as")
    looks = []
    for known in (_known_settings(job.top.style), _first_settings(job.top.style)):
        settings = {name: value for name, value in job.top.settings.items() if name in known}
        looks.append(_digest(look, _Dataclass("Job", values | {"settings": settings}), *added))
    return looks


def _view(view: View) -> _Dataclass:
    return _Dataclass("View", {name: getattr(view, name) for name in _VIEW_KEYS.split()})


def _views(view: View) -> list[_Dataclass]:
    """As 0.4 saw it, and as 0.3 did if that differs.

    0.3 took the OCIO variable, which Blender sets from 5.1 on, for a studio's config.
    """
    differs = bpy.app.version >= (5, 1) and not own_config() and not view.working_space
    configs = [Path(own_config()).name] + [bundled_config().name] * differs
    return [_view(dataclasses.replace(view, config=config)) for config in configs]


def _file_facts(path: Path) -> object:
    try:
        status = path.stat()
    except OSError:
        return path.name
    return path.name, status.st_size, int(status.st_mtime)


def _sha256(path: Path) -> str:
    return hashlib.sha256(path.read_bytes()).hexdigest()


def _key_facts(keys: Keys) -> list[tuple[int, str]]:
    return [(number, _sha256(path)) for number, path in keys.files.items()]


def _editor_bake(
    scene: Any, job: Job, keys: Keys, facts_with: Callable[[str], tuple[object, ...]]
) -> list[Former]:
    if not _was_possible(job, settings_of(scene)):
        return []
    facts, formers = facts_with(_look(settings_of(scene), job, Fingerprints())), []
    for view in _views(job.view):
        plain = _digest(*facts, view)
        keyed = Former(_digest(*facts, view, _key_facts(keys)), plain)
        formers.append(keyed if keys else Former(plain))
    return formers


def _render_name(owner: Any, kept: Any, fingerprints: Fingerprints) -> str:
    return f"render_{render(owner, kept.scene(), kept.layer, fingerprints)[0].digest}"


def _shown_record(tree: Any, frame: int | None) -> dict[str, Any]:
    """What a node upstream held, or would have held, for the bake that it shows."""
    if (slot := slot_at(tree, frame)) is None:
        return {}
    stored = stored_record(tree, slot)
    if not _is_former(stored):
        stored = _note_in(painted_folder(tree, slot)).get("record") or stored
    return stored | {"shown": shown_files(tree, slot).folder.name}


def _socket_facts(
    instance: NodeInstance, name: str, inputs: Any, fingerprints: Fingerprints, frame: int | None
) -> object:
    socket, of = instance.node.inputs[name], partial(fingerprints.of, form=_FORM)
    if (link := live_link(socket)) is None:
        return of(socket)
    facts: list[object] = [link.from_node.name, link.from_socket.identifier]
    for other in upstream(instance, socket):
        node, kept = other.node, inputs.renders.get(other.names, False)
        links = [link_facts(link) for each in node.inputs if (link := live_link(each))]
        kept = kept and _render_name(inputs.scene(), kept, fingerprints)
        if node.type == "R_LAYERS":
            own = kept
        elif other.is_effect_input:
            own = kept, (values := other.effect.input_values) and of(values)
        elif is_flowbrush(node):
            own = _shown_record(node.node_tree, frame)
        else:
            own = of(*node.inputs) if is_plain_group(node) else of(node)
        facts.append((other.names, node.mute, links, own))
    return facts
