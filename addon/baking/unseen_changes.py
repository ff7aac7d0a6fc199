"""Catch the changes to a scene that its fingerprint has missed, before stored frames are used."""

import tempfile
import weakref
from collections.abc import Callable, Iterable
from contextlib import closing
from pathlib import Path
from typing import Any

from flowbrush.host import digest_of

from ..blender.references import IdReference
from ..compositor.graph import Names, instance_named
from ..identity.fingerprints import Fingerprints, flush_edits
from ..rendering.evaluation import record_evaluation
from ..rendering.kept_render import KeptRender
from ..rendering.missing_frames import render_failure
from ..rendering.node_inputs import inputs_of
from ..rendering.second_blender import call_on_scene
from ..running.engine_client import EngineClient
from ..running.work_steps import Progress, Steps
from ..settings.properties import settings_of
from ..storage.evaluation_records import Sums, add_sums, are_alike, recorded_sums

_evaluated: weakref.WeakKeyDictionary[EngineClient, dict[object, Sums]] = (
    weakref.WeakKeyDictionary()
)
"""For each piece of work, so that it evaluates a view layer only once."""


def check_node_renders(
    engine: EngineClient, scene: Any, nodes: list[Names], numbers: list[int]
) -> Steps[None]:
    """`check_renders`, for those that feed these nodes."""
    owner = IdReference(scene)

    def renders() -> Iterable[KeptRender]:
        fingerprints = Fingerprints()
        for names in nodes:
            inputs = inputs_of(owner(), instance_named(owner(), names), fingerprints)
            yield from inputs.renders.values()

    return check_renders(engine, owner, renders, numbers)


def check_renders(
    engine: EngineClient,
    owner: IdReference,
    renders: Callable[[], Iterable[KeptRender]],
    numbers: list[int],
) -> Steps[None]:
    """If Blender now evaluates these frames otherwise, do what Render Again does.

    The scene's next take follows from its last, so another Blender finds the new bake in the same
    way, also if the file was not saved.
    """
    flush_edits()
    for render in list(renders()):
        if (yield from _has_changed(engine, render, numbers)):
            settings = settings_of(owner())
            settings.take = int(digest_of(settings.take), 16) % 2**31
            yield from check_renders(engine, owner, renders, numbers)
            return


def _has_changed(engine: EngineClient, render: KeptRender, numbers: list[int]) -> Steps[bool]:
    recorded = render.recorded_sums()
    # An earlier release kept no record. Its render is taken on trust now, and checked from then on.
    wanted = numbers if render.is_adopted else [each for each in numbers if each in recorded]
    known = _evaluated.setdefault(engine, {}).setdefault((render.scene, render.layer), {})
    if lacking := [number for number in wanted if number not in known]:
        known |= yield from _evaluate(engine, render, lacking)
    if not all(are_alike(known[number], recorded.get(number)) for number in wanted):
        return True
    if render.records and not known.keys() <= recorded_sums(render.records[0]).keys():
        add_sums(render.records[0], known | recorded)
    return False


def _evaluate(engine: EngineClient, render: KeptRender, numbers: list[int]) -> Steps[Sums]:
    with tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True) as folder:
        path = Path(folder, "evaluated.json")
        arguments = render.scene(), render.layer, numbers, str(path)
        try:
            with closing(call_on_scene(engine, record_evaluation, *arguments)) as waits:
                for _ in waits:
                    yield Progress("Checking the scene")
        except RuntimeError as error:
            raise render_failure(error) from error
        return dict.fromkeys(numbers) | recorded_sums(path)
