"""Run as a process, this compiles every style at the lowest priority: first those that it is given.

With `--first-preview` before them, it compiles only their previews.
It may be killed at any time. Each kernel is stored as soon as it is ready, and a later run goes on.
"""

import os
import sys
import tempfile
import traceback
from collections import deque
from contextlib import suppress
from pathlib import Path

from flowbrush.kernels.kernel_cache import cache_fault, whole_engine_folder
from flowbrush.processes.lifeline import Lifeline, exit_at_once
from flowbrush.styles.registry import STYLES
from flowbrush.styles.style import Style


def compile_every_style(first: list[str]) -> None:
    """All that a preview needs comes before what only a bake of another style does."""
    chosen = [STYLES[name] for name in first if name in STYLES]
    order = [(style, "default", frames) for frames in (1, 3) for style in chosen]
    order += [(style, "default", frames) for frames in (1, 3) for style in STYLES.values()]
    order += [(style, preset, 3) for style in STYLES.values() for preset in style.presets]
    _compile_in_turn(order)


def _compile_in_turn(order: list[tuple[Style, str, int]]) -> None:
    for style, preset, frames in order:
        if (receipt := _receipt(style, preset, frames)).exists():
            continue
        try:
            compile_style(style, preset, frames)
        except Exception:
            # The others go on. Work that needs this style says what is wrong with it.
            traceback.print_exc()
            continue
        if cache_fault():
            return
        receipt.parent.mkdir(parents=True, exist_ok=True)
        receipt.touch()


def load_kernels(name: str) -> None:
    """Load what a style's preview needs, but only if none of it has to be compiled."""
    if _receipt(STYLES[name], "default", 1).exists():
        compile_style(STYLES[name], "default", 1)


def _receipt(style: Style, preset: str, frames: int) -> Path:
    return whole_engine_folder() / f"{style.name}-{preset}-{frames}"


def compile_style(style: Style, preset: str, frames: int) -> None:
    """Draw a trial shot of so many frames in each way that needs kernels of its own."""
    from flowbrush.jobs.compiling.trial_shot import trial_shots
    from flowbrush.jobs.pipeline.drawing import draw
    from flowbrush.jobs.pipeline.painter import Painter
    from flowbrush.jobs.pipeline.shot import Shot
    from flowbrush.media.colour.view import View
    from flowbrush.media.reading.pictures import read_frame
    from flowbrush.media.scaling import scaled
    from flowbrush.media.writing.pictures import choose_encoding, write_picture

    with tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True) as folder:
        shots, reference = trial_shots(3 if style.keyed else frames), Path(folder, "reference.png")
        # Reading and reducing a frame have kernels too.
        for path in (reference.with_suffix(".exr"), reference):
            write_picture(path, shots[0][0].rgb, None, choose_encoding(path.suffix))
            scaled(read_frame(path, 0, View()), 0.7)
        files = {each.name: reference for each in style.params.settings() if each.required}
        params = style.resolve(preset, files)
        painter = Painter(style.load(params), params, focus_strength=None if style.keyed else 0.5)
        if style.draws_alone(params):
            deque(draw(Shot.in_memory(shots[0], motion="surface"), painter), maxlen=0)
        for shot in shots:
            for end in (0, -1) if style.keyed else ():
                shot[end] = shot[end].having(key=shot[0].rgb[..., [2, 1, 0, 0]].copy())
            deque(draw(Shot.in_memory(shot), painter), maxlen=0)


def _give_way() -> None:
    """On Windows the parent has seen to this."""
    if hasattr(os, "nice"):
        os.nice(19)
    with suppress(AttributeError, OSError):
        os.sched_setscheduler(0, os.SCHED_IDLE, os.sched_param(0))


if __name__ == "__main__":
    _give_way()
    Lifeline(exit_at_once)
    if sys.argv[1:2] == ["--first-preview"]:
        _compile_in_turn([(STYLES[name], "default", 1) for name in sys.argv[2:]])
    else:
        compile_every_style(sys.argv[1:])
