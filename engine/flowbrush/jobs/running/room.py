"""Whether what a job has left to write is likely to fit on the disk."""

import math
from collections.abc import Collection

from flowbrush.jobs.inputs.for_stacks import layers_in
from flowbrush.jobs.pipeline.both_ways import SPOOLED_FRAMES
from flowbrush.jobs.running.plan import Plan
from flowbrush.system.disks import shortage

# In bytes for each pixel of a frame, from pencil and paint-over on footage at 540p and 1080p.
_MOVIES = {"libx264": 0.2, "libvpx-vp9": 0.2, "prores_ks": 0.5, "ffv1": 1.2, "gif": 1.8}
_PICTURES = {"jpeg": 0.5, "png": 1.5, "tiff": 1.7, "openexr": 3.5}
_FOR_A_FURTHER_BYTE, _PARTS, _GUESSES, _SPOOLED, _BETWEEN_STAGES = 3, 9, 1, 5, 8
_WAITING_FRAMES = 30
"""A movie's, which are not compressed before they are encoded."""


def lack_of_room(plan: Plan, finished: Collection[int], on_farm: bool = False) -> str | None:
    """A warning, if it is not."""
    left = [number for number in plan.outputs if number not in finished]
    encoding, pixels = plan.encoding, math.prod(plan.shape)
    size = encoding.dtype.itemsize
    deeper = _FOR_A_FURTHER_BYTE * (size - (2 if encoding.format == "openexr" else 1))
    if plan.movie:
        codec = plan.movie.kind.codec
        needed = len(left) * (_MOVIES[codec] + deeper * (codec == "ffv1"))
        needed += min(len(left), _WAITING_FRAMES) * 3 * size
    else:  # A result that is replaced makes room for the new one.
        new = sum(not plan.outputs[number].exists() for number in left)
        needed = new * (_PICTURES[encoding.format] + deeper)
    for paths, each in ((plan.parts, _PARTS * len(plan.job.layers)), (plan.guesses, _GUESSES)):
        needed += each * sum(not paths[number].exists() for number in left if paths)
    longest = max((len(stretch.frames) for stretch in plan.inputs.stretches), default=0)
    needed += _SPOOLED * min(longest, SPOOLED_FRAMES) * bool(left)
    carried = sum(each.marks_from is not None for each in layers_in(plan.inputs))
    needed += _BETWEEN_STAGES * carried * len(left) * on_farm
    sizes = shortage(needed * pixels, plan.folder)
    return sizes and f"this job needs {sizes}; free some space, or choose another output"
