import weakref

import pytest

from flowbrush.jobs.pipeline import workers
from flowbrush.media.reading import sources
from flowbrush.motion import grid
from support.pictures import load, save


@pytest.mark.parametrize("style", ["sand", "paint-over"])
def test_a_single_worker_lets_go_of_each_frame_before_it_reads_the_next(
    cli, sequence, tmp_path, monkeypatch, style
):
    """At 4K, the budget has room for only one frame with its passes."""
    read, frames, alive = sources.read_frame, [], []

    def watched(*arguments):
        alive.append(sum(each() is not None for each in frames))
        frame = read(*arguments)
        frames.append(weakref.ref(frame.rgb))
        return frame

    monkeypatch.setattr(workers, "worker_count", lambda *_: 1)
    # Or the motion grid would be the small frame itself.
    monkeypatch.setattr(grid, "_GRID_PIXELS", 36 * 48)
    monkeypatch.setattr(sources, "read_frame", watched)
    for name in ("shot_0011.png", "shot_0016.png"):
        save(tmp_path / "keys" / name, 255 - load(sequence / name))
    keys = ("--keys", tmp_path / "keys") * (style == "paint-over")
    assert cli("render", sequence, "-o", tmp_path / "o", "--style", style, *keys)[0] == 0
    assert len(alive) >= 6 and max(alive) == 0
