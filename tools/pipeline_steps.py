"""The pipeline in two halves, so that motion that is measured once can serve many styles.

The benchmark and the tests share these.
"""

from collections.abc import Iterable, Iterator
from typing import Any

from flowbrush.jobs.pipeline import drawing
from flowbrush.jobs.pipeline.deferred import done
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Linked, Shot
from flowbrush.media.frame import Frame
from flowbrush.styles.params import Params
from flowbrush.styles.style import Method


def link_frames(
    frames: Iterable[Frame], motion: str, params: Params | None = None, **options: Any
) -> Iterator[Linked]:
    """`options` are fields of `Shot`. No motion is measured for `params` without coherence."""
    shot = Shot.in_memory(frames, motion=motion, **options)
    return map(done, shot.linked(shot.numbers, params is None or params.coherence > 0))


def draw(
    linked: Iterable[Linked], method: Method, params: Params, **options: Any
) -> Iterator[drawing.Result]:
    """`options` are fields of `Painter`."""
    pairs = list(linked)
    links = {frame.number: link for frame, link in pairs}
    shot = Shot.in_memory((frame for frame, _ in pairs), known_link=links.__getitem__)
    return drawing.draw(shot, Painter(method, params, **options))
