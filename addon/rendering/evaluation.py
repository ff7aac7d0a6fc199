"""Have Blender evaluate a scene as for a render, and sum up each frame in a number.

The number covers where each object is, its geometry after all modifiers, and every animated value.
So it changes with whatever changes those, also with a property that no fingerprint knows of.
"""

import itertools
import math
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

import bpy
import numpy as np

from ..blender.arrays import values_of
from ..blender.fcurves import curves_of
from ..blender.temporary_data import scene_copy
from ..storage.evaluation_records import add_sums, are_alike, recorded_sums
from .inner_renders import blender_render, inner_render

_ENGINE = "FLOWBRUSH_EVALUATOR"
_MOST_INSTANCES = 10_000
_WEIGHTS = np.sin(np.arange(1.0, 1022.0) ** 2)
"""Without any pattern, and of a prime length, so that changes to an array do not cancel."""
_SIMULATIONS = ("CLOTH", "SOFT_BODY", "DYNAMIC_PAINT", "FLUID", "PARTICLE_SYSTEM")

Moment = TypeVar("Moment", int, float)


def record_evaluation(scene: Any, layer: str, numbers: list[int], path: str) -> None:
    """Add to the record at `path` those of these frames that it lacks."""
    known = recorded_sums(Path(path))
    if lacking := [number for number in numbers if number not in known]:
        add_sums(Path(path), evaluate(scene, layer, lacking))


def has_simulation() -> bool:
    """Whether a frame may depend on those that were shown before it."""
    return any(scene.rigidbody_world for scene in bpy.data.scenes) or bool(_simulated())


def evaluate(
    scene: Any, layer: str, numbers: Sequence[Moment], *, with_choices: bool = False
) -> dict[Moment, float | None]:
    """Only a render engine is given the render's depsgraph, so a copy of the scene gets ours.

    `with_choices` also counts the animated values that are no numbers, as stored records do not.
    """
    sums: dict[Moment, float | None] = {}
    failures: list[Exception] = []
    summer = _FrameSummer(_simulated(), with_choices)

    class Evaluator(bpy.types.RenderEngine):
        bl_idname, bl_label = _ENGINE, "Flowbrush"

        def render(self, depsgraph: Any) -> None:  # type: ignore[override]
            try:
                for number in numbers:
                    # What is random, or lags by a frame, does not come out the same twice.
                    first, second = (summer.at(self, depsgraph, number) for _ in range(2))
                    sums[number] = first if are_alike(first, second) else None
            except Exception as failure:  # Blender would only print it.
                failures.append(failure)

    frame, subframe = scene.frame_current, scene.frame_subframe
    bpy.utils.register_class(Evaluator)
    copy = scene_copy(scene)
    try:
        # Drivers may read the original's frame, which the copy's does not move.
        scene.frame_current = 1
        render, copy.frame_current = copy.render, max(int(numbers[0]), 0)
        render.engine, render.resolution_percentage = _ENGINE, 100
        render.resolution_x = render.resolution_y = 16  # The least for a movie.
        for name in ("compositing", "sequencer", "multiview", "freestyle", "border", "stamp"):
            setattr(render, f"use_{name}", False)
        with inner_render(is_3d=False):
            blender_render(scene=copy.name, layer=layer)
    finally:
        bpy.data.batch_remove([copy])
        bpy.utils.unregister_class(Evaluator)
        scene.frame_set(frame, subframe=subframe)
    if failures:
        raise failures[0]
    return sums


class _FrameSummer:
    def __init__(self, left_out: set[Any], with_choices: bool) -> None:
        self._left_out, self._with_choices = left_out, with_choices
        self._shapes: dict[Any, dict[int, float]] = {}
        """For each object, the sums of its geometry and of what it instances, by their address."""

    def at(self, engine: Any, depsgraph: Any, number: float) -> float:
        engine.frame_set(math.floor(number), number % 1)
        for update in depsgraph.updates:
            if update.is_updated_geometry:
                self._shapes.pop(update.id.original, None)
        return sum(self._objects(depsgraph)) + sum(self._animated_values(depsgraph))

    def _objects(self, depsgraph: Any) -> Iterator[float]:
        for each in depsgraph.objects:
            if each.original not in self._left_out:
                yield self._object(each, each, each.matrix_world)
        for each in itertools.islice(depsgraph.object_instances, _MOST_INSTANCES):
            if each.is_instance and each.parent.original not in self._left_out:
                yield self._object(each.parent, each.object, each.matrix_world)

    def _object(self, owner: Any, thing: Any, matrix: Any) -> float:
        known, data = self._shapes.setdefault(owner.original, {}), thing.data
        if (address := data and data.as_pointer()) not in known:
            known[address] = sum(_geometry(data))
        return _salt(owner.name) * (known[address] + _weighted_sum(np.array(matrix)))

    def _animated_values(self, depsgraph: Any) -> Iterator[float]:
        for data in depsgraph.ids:
            # The copy's name may vary, and the original's frame stands still.
            name = "" if isinstance(data, bpy.types.Scene) else data.name
            for owner in filter(None, (data, getattr(data, "node_tree", None))):
                is_ours = isinstance(owner, bpy.types.CompositorNodeTree)
                curves = () if is_ours or data.original in self._left_out else curves_of(owner)
                for path in {curve.data_path for curve in curves}:
                    with suppress(ValueError, TypeError):  # It leads nowhere, or to no number.
                        if not path.startswith("flowbrush."):
                            yield _salt(name + path) * self._number(owner.path_resolve(path))

    def _number(self, value: Any) -> float:
        if self._with_choices and isinstance(value, str | set):
            return _salt(value if isinstance(value, str) else " ".join(sorted(value)))
        return _weighted_sum(np.array(value, float))


def _geometry(data: Any) -> Iterator[float]:
    for attribute in getattr(data, "attributes", ()):
        is_read = not attribute.name.startswith(".") and attribute.data_type != "STRING"
        if is_read and len(attribute.data):
            members = attribute.data[0].bl_rna.properties
            name = next(each for each in ("vector", "color", "value") if each in members)
            yield _salt(attribute.name) * _weighted_sum(values_of(attribute.data, name))
    if isinstance(data, bpy.types.Mesh):
        yield _weighted_sum(np.array([data.texspace_location, data.texspace_size]))
        yield _weighted_sum(values_of(data.loops, "vertex_index"))
        if data.has_custom_normals:
            yield _weighted_sum(values_of(data.corner_normals, "vector"))


def _weighted_sum(values: Any) -> float:
    """About 1 in size, however many and however large the values are, so rounding stays small."""
    flat = np.arcsinh(np.nan_to_num(values.ravel().astype(float)))
    return float(flat @ np.resize(_WEIGHTS, len(flat))) / max(len(flat), 1) ** 0.5


def _salt(name: str) -> float:
    """From 1 to 2."""
    return 1 + zlib.crc32(name.encode(errors="replace")) / 2**32


def _simulated() -> set[Any]:
    """The data-blocks that depend on a simulation, and so on the frames that were shown before."""
    waiting: list[Any] = [
        each for each in bpy.data.objects if any(m.type in _SIMULATIONS for m in each.modifiers)
    ]
    waiting += [
        tree
        for tree in bpy.data.node_groups
        if any(node.type == "SIMULATION_OUTPUT" for node in tree.nodes)
    ]
    users = bpy.data.user_map() if waiting else {}
    found = set()
    while waiting:
        if (data := waiting.pop()) not in found and not isinstance(data, bpy.types.Scene):
            found.add(data)
            waiting += users.get(data, ())
    return found
