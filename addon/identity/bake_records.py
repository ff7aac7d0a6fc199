"""A bake's record: a digest of each thing that decides its frames, so a change can be named."""

from typing import Any, TypeAlias

from flowbrush.host import Job, digest_of, even_runs

from ..compositor.group import SHOT, Slot, shown_files, stored_record
from ..keys.key_sets import Keys, keyed_layer
from ..storage.frame_files import has_frames
from . import migration
from .fingerprints import Fingerprints
from .job_facts import look_facts, view_facts

_VERSION = 2

Record: TypeAlias = dict[str, Any]
"""`settings`, `input`, `view` and any `keys` are digests. `frames` holds first, last and step.

It has a `depth` if its frames have more than 8 bits, and `parts` if those are written too.
"""


def bake_record(
    job: Job,
    settings: Any,
    fingerprints: Fingerprints,
    source: object,
    numbers: list[int],
    keys: Keys,
) -> Record:
    """`source` are the facts of the job's input."""
    record = {
        "version": _VERSION,
        "settings": digest_of(look_facts(job, settings, fingerprints)),
        "input": digest_of(source),
        "frames": runs_of(numbers),
        "view": digest_of(view_facts(job.view)),
    }
    return record | ({"keys": digest_of(keys.facts)} if keyed_layer(job) else {})


def depth_for(scene: Any) -> Record:
    """What a record gains if the scene's output has more than 8 bits."""
    bits = scene.render.image_settings.color_depth
    return {"depth": 16} if int(bits or 8) > 8 else {}


def runs_of(numbers: list[int]) -> list[list[int]]:
    return [[run[0], run[-1], run.step] for run in even_runs(numbers)]


def numbers_in(runs: list[list[int]]) -> list[int]:
    return [number for first, last, step in runs for number in range(first, last + 1, step)]


def lineage_of(record: Record) -> str:
    """Shared by bakes that differ only in keys or frames. Empty for a style without keys."""
    parts = {name: record[name] for name in ("settings", "input", "view")}
    return digest_of(parts) if "keys" in record else ""


def baked_frames(tree: Any, slot: Slot = SHOT) -> list[int]:
    """The frames of the bake that a node's group shows."""
    if not (record := stored_record(tree, slot)):
        return []
    return numbers_in(migration.frame_runs(record, tree.nodes[slot.image]))


def lacks_files(tree: Any, slot: Slot = SHOT) -> bool:
    """Whether the group shows a bake of which some frame is not on the disk."""
    numbers = baked_frames(tree, slot)
    return bool(numbers) and not has_frames(shown_files(tree, slot), numbers)
