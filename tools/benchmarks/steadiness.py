"""Flicker on the six shots of known motion."""

import math
from pathlib import Path

import numpy as np

from benchmarks.contenders import Contender
from benchmarks.material import saved, shot_of
from benchmarks.tables import heading, row
from flowbrush.arrays import Array
from flowbrush.media.frame import Frame, quantize, unit_floats
from flowbrush.motion.measuring import START, Link
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from known_motion import SCRIPTS, Shot, fine_texture
from pipeline_steps import draw, link_frames

_FRAMES, _PEER_FRAMES = 24, 3
Linked = list[tuple[Frame, Link]]


def report_steadiness(contenders: list[Contender], pictures: list[Path]) -> None:
    figures: dict[Contender, list[tuple[float, ...]]] = {each: [] for each in contenders}
    for script in SCRIPTS:
        shot = shot_of(pictures, script, 540, _FRAMES)
        arrays = shot.frames()
        frames = [Frame(number, unit_floats(array)) for number, array in enumerate(arrays, 1)]
        # Motion is the same for every style, and takes as long as some of them.
        linked = list(link_frames(frames, "estimate", Params()))
        with saved(arrays[-_PEER_FRAMES:]) as paths:
            for contender, rows in figures.items():
                if contender.is_peer:
                    rows.append((float(np.mean(shot.flicker(contender.run(paths).results))),))
                else:
                    rows.append(_steadiness(shot, linked, contender))

    heading("Steadiness", "", *SCRIPTS, "worst", "gain", "detail")
    for contender, rows in figures.items():
        flicker, *others = np.transpose(rows)
        summary = ["", "", ""]
        if others:
            worst, gain, detail = others
            summary = [
                f"{worst.max():.2f}",
                f"{gain.min():.1f}",
                f"{detail.min():.2f} to {detail.max():.2f}",
            ]
        row(contender.name, *(f"{value:.2f}" for value in flicker), *summary)


def _steadiness(shot: Shot, linked: Linked, contender: Contender) -> tuple[float, ...]:
    """Flicker, worst frame, gain and detail."""
    style = STYLES[contender.style]

    def drawn(frames: Linked, coherence: float) -> list[Array]:
        params = style.resolve(contender.preset, {"coherence": coherence, **contender.settings})
        results = draw(frames, style.load(params), params)
        return [quantize(result.rgb, np.dtype(np.uint8)) for result in results]

    late = _FRAMES // 3
    steady, fresh = drawn(linked, 1), drawn([(frame, START) for frame, _ in linked[-late:]], 0)
    errors = shot.flicker(steady)
    flicker = float(np.mean(errors))
    gain = float(np.mean(shot.flicker(fresh))) / flicker if flicker > 1e-3 else math.inf
    return flicker, max(errors), gain, fine_texture(steady[-late:]) / fine_texture(fresh)
