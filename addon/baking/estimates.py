"""How long a node's next bake will take, and how much disk it needs."""

import math
import os
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from flowbrush.host import Job, Pattern, describe_bytes

from ..rendering.missing_frames import COLLECTING, render_workload
from ..settings.machine_use import threads_and_memory
from ..storage import disk_space
from ..storage.frame_files import missing_in
from ..storage.other_caches import other_caches
from ..storage.paces import Pace, Workload, pace_of
from .bake import drawing_workload, matching_workload
from .node_plan import BakePlan

_MATCHES = "Matching the view"
_HD = 1920 * 1080
_START, _DRAWING, _MATCHING, _USEFUL_CORES = 3.0, 0.6, 0.3, 6
"""Until they have been measured: seconds, and those of one core for a 1080p frame of one layer."""


class Stage(NamedTuple):
    verb: str
    frames: int
    pace: Pace | None
    size: float
    """In bytes."""

    @property
    def seconds(self) -> float:
        return self.pace.start + self.frames * self.pace.each if self.pace else 0


@dataclass(frozen=True)
class Estimate:
    stages: list[Stage]
    """Those that have frames left to do."""
    lack_of_space: str | None
    caveats: list[str]

    @property
    def summary(self) -> str:
        paces = [stage.pace for stage in self.stages]
        time = _in_words(sum(stage.seconds for stage in self.stages))
        how = "about" if all(pace and not pace.is_rough for pace in paces) else "roughly"
        time = f"{how} {time}" if all(paces) else f"over {time}"
        size = describe_bytes(max(sum(stage.size for stage in self.stages), 1e6))
        return f"The bake will take {time}, and about {size} of disk"

    @property
    def lines(self) -> list[str]:
        """One for each stage."""
        lines = []
        for stage in self.stages:
            time = _in_words(stage.seconds) if stage.pace else "not known yet"
            guess = ", a guess" * bool(stage.pace and stage.pace.is_rough)
            frames = f"{stage.frames} frame{'s' * (stage.frames != 1)}"
            what = stage.verb if stage.verb == _MATCHES else f"{stage.verb} {frames}"
            lines.append(f"{what}: {time}{guess}")
        return lines


def estimate_of(
    scene: Any, plan: BakePlan, job: Job, read: list[int], *, awaits_feeders: bool = False
) -> Estimate | None:
    """None if nothing is left to do. `read` are the frames of its input that the bake needs."""
    bake, inputs = plan.bake, plan.inputs
    if bake.receipt() and not awaits_feeders:
        return None
    render = scene.render
    pixels = render.resolution_x * render.resolution_y * (render.resolution_percentage / 100) ** 2
    pixels = (inputs.footage and math.prod(inputs.footage.size)) or pixels
    cores = min(threads_and_memory()["threads"] or os.cpu_count() or 1, _USEFUL_CORES)

    def stage(verb: str, count: int, pace: Pace | None, per_pixel: float) -> Stage:
        return Stage(verb, count, pace, count * ((pace and pace.size) or per_pixel * pixels))

    def guessed(work: Workload, seconds: float) -> Pace:
        return pace_of(work) or Pace(_START, seconds / cores, 0, _HD, 1, True).scaled_to(work)

    def left(files: Pattern, numbers: list[int]) -> int:
        return len(numbers if awaits_feeders else missing_in(files, numbers))

    stages = []
    if awaits_feeders or not bake.drawn:
        for each in dict.fromkeys(inputs.renders.values()):
            wanted = (
                each.files_for(job, read) if each == inputs.passes else {"Rendering": each.files}
            )
            for verb, files in wanted.items():
                pace = pace_of(render_workload(verb, each.scene(), files))
                count = _unrendered(scene, files, read)
                stages.append(stage(verb, count, pace, disk_space.RENDERED))
        for socket, files in inputs.captures.items():
            pace = pace_of(render_workload(verb := f"{COLLECTING} {socket}", scene, files))
            stages.append(stage(verb, left(files, read), pace, disk_space.COLLECTED))
        # Repainted keys begin from links to the earlier frames.
        count = len(bake.numbers) if bake.lineage else left(bake.painted, bake.numbers)
        pace = guessed(drawing_workload(job, pixels, inputs.motion_folder), _DRAWING)
        drawing = stage(
            "Drawing", count, pace, disk_space.LAYER if bake.bit_depth else disk_space.PAINTED
        )
        stages.append(drawing._replace(size=drawing.size + _kept_beside(plan, job, pixels, count)))
    if bake.view:
        pace = guessed(matching_workload(pixels), _MATCHING)
        count = left(bake.shown, bake.numbers)
        stages.append(stage(_MATCHES, count, pace, disk_space.MATCHED))
    if not (stages := [each for each in stages if each.frames]):
        return None
    lack = disk_space.lack_of_space(sum(each.size for each in stages), bake.folder)
    return Estimate(stages, lack, _caveats(plan, stages, awaits_feeders))


def _unrendered(scene: Any, files: Pattern, numbers: list[int]) -> int:
    """Without the frames that another version of the file has rendered."""
    missing = missing_in(files, numbers)
    for cache in other_caches(scene) if missing else ():
        other = replace(files, folder=cache / files.folder.name)
        missing = missing_in(other, missing)
    return len(missing)


def _kept_beside(plan: BakePlan, job: Job, pixels: float, count: int) -> float:
    """The bytes of the layers, parts and motion that are kept with so many drawn frames."""
    layers, bake = len(job.layers), plan.bake
    each = layers * (disk_space.LAYER * (layers > 1) + disk_space.PARTS * bake.has_parts)
    measured = list(plan.inputs.motion_folder.glob("*.zip"))
    unmeasured = min(max(len(bake.numbers) - 1 - len(measured), 0), count)
    motion = min(pixels, disk_space.MOTION_GRID) * disk_space.MEASURED
    with suppress(OSError, IndexError):
        motion = measured[0].stat().st_size
    return count * each * pixels + unmeasured * motion


def _caveats(plan: BakePlan, stages: list[Stage], awaits_feeders: bool) -> list[str]:
    renders = [each for each in stages if each.verb.startswith("Rendering")]
    caveats = {
        "The nodes that feed this one are baked first, and are not counted": awaits_feeders,
        "Bake This Frame measures what is not known": not all(each.pace for each in stages),
        "A style's first use also waits for it to be compiled": any(
            each.verb == "Drawing" and each.pace and each.pace.is_rough for each in stages
        ),
        "It is quicker if some frames have not changed": plan.shown_record
        and (
            plan.bake.lineage
            or (renders and plan.shown_record.get("input") != plan.record["input"])
        ),
    }
    return [text for text, applies in caveats.items() if applies]


def _in_words(seconds: float) -> str:
    if seconds < 90:
        return f"{max(round(seconds), 1)} s"
    return f"{seconds / 60:.0f} min" if seconds < 90 * 60 else f"{seconds / 3600:.1f} h"
