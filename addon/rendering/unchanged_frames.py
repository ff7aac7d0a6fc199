"""After an edit of keyframes, find the frames of an earlier kept render that are still right.

Two renders of a frame are the same if their scenes differ only in keyframes, and Blender evaluates
both alike at every moment that the frame shows. Where that cannot be told, the frame is rendered.
"""

import math
from contextlib import suppress
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import FlowbrushError, digest_of

from ..identity.fingerprints import Fingerprints, Form
from ..storage.evaluation_records import Sums, add_sums, recorded_sums
from ..storage.frame_files import frames_in, link_or_copy
from .evaluation import evaluate, has_simulation
from .rest_pass import fixed_scales

_ROUNDING = 1e-9
"""That of adding up the same numbers in another order."""
_MOMENTS_WITH_BLUR = 4
"""In each frame."""


class _WithoutKeys(Form):
    def counts(self, struct: Any, member: Any) -> bool:
        return member.identifier != "keyframe_points" and super().counts(struct, member)


_WITHOUT_KEYS = _WithoutKeys()


def take_unchanged(scene: Any, layer: str, kind: str, target: Path, numbers: list[int]) -> None:
    """Link into `target`, a kept render's unfinished folder, what its neighbours have of these.

    `kind` stands for all that decides the frames besides the scene and the layer. The frames'
    states are noted in the kept render, for later ones.
    """
    if has_simulation() or scene.render.use_freestyle:  # Evaluation does not see these.
        return
    scales = sorted((thing.name_full, scale) for thing, scale in fixed_scales().items())
    unkeyed = Fingerprints().of(scene, form=_WITHOUT_KEYS)
    name = f"states_{digest_of([unkeyed, scales, layer, kind, bpy.app.version_string])}.json"
    own, states = target.parent / name, _states(scene, layer, numbers)
    add_sums(own, states)
    for record in set(own.parent.parent.glob(f"*/{name}")) - {own}:
        files, earlier = frames_in(record.parent, ".exr"), recorded_sums(record)
        for number, state in states.items():
            before, path = earlier.get(number), files.path(number)
            is_same = state is not None and before is not None and abs(state - before) < _ROUNDING
            if is_same and path.exists() and not (target / path.name).exists():
                with suppress(OSError, FlowbrushError):  # Then the frame is rendered.
                    link_or_copy(path, target / path.name)


def _states(scene: Any, layer: str, numbers: list[int]) -> Sums:
    """A frame also shows those beside it, in its Vector pass, and with blur the time between."""
    blurred = scene.render.use_motion_blur
    steps = _MOMENTS_WITH_BLUR if blurred else 1
    reach = max(math.ceil(scene.render.motion_blur_shutter * blurred), 1) * steps
    offsets = [step / steps for step in range(-reach, reach + 1)]
    moments = sorted({number + offset for number in numbers for offset in offsets})
    sums = evaluate(scene, layer, moments, with_choices=True)

    def state(number: int) -> float | None:
        parts = [sums[number + offset] for offset in offsets]
        weighted = [part * rank**0.5 for rank, part in enumerate(parts, 1) if part is not None]
        return math.fsum(weighted) if len(weighted) == len(parts) else None

    return {number: state(number) for number in numbers}
