import numpy as np
import pytest

from flowbrush import stylize, stylize_shot
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.farm.tasks import STAGES
from flowbrush.jobs.running import run_job as rendering
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.styles.registry import AUTOMATIC_STYLES
from support.pictures import load_folder, save, save_sequence, scene, shot
from support.styles import needed_by

BAR, BLACK = 12, 16


def letterboxed(picture):
    return np.pad(picture, ((BAR, BAR), (0, 0), (0, 0)), constant_values=BLACK)


def bars_of(pictures):
    return np.asarray(pictures)[..., [*range(BAR), *range(-BAR, 0)], :, :]


@pytest.fixture
def pictures():
    return [letterboxed(picture) for picture in shot("move", 7, (60, 128)).frames()]


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
@pytest.mark.slow
def test_every_style_leaves_them_clean(pictures, style):
    assert (bars_of(list(stylize_shot(pictures[:2], style, **needed_by(style)))) == BLACK).all()


def test_they_do_not_change_the_drawing_inside(pictures):
    darker = pictures[0].copy()
    darker[:BAR] = darker[-BAR:] = 0
    one, other = (stylize(picture, "pencil")[BAR:-BAR] for picture in (pictures[0], darker))
    assert np.array_equal(one, other)


def test_they_can_be_drawn_too(cli, pictures, tmp_path):
    source = save(tmp_path / "in.png", pictures[0])
    call = "render", source, "--style", "pencil", "-o", tmp_path / "out"
    assert "black bars (top 12 px, bottom 12 px)" in cli(*call)[1]
    assert cli(*call, "--bars", "draw", "--resume")[0] == 1
    assert "black bars" not in cli(*call, "--bars", "draw", "--overwrite")[1]
    drawn = stylize(pictures[0], "pencil", bars="draw")
    assert np.array_equal(load_folder(tmp_path / "out")[0], drawn) and bars_of(drawn).max() > BLACK


def test_a_stream_finds_them_after_its_black_start(pictures):
    stream = iter([np.full_like(pictures[0], BLACK), *pictures[:2]])
    assert (bars_of(list(stylize_shot(stream, "pencil"))[1:]) == BLACK).all()


@pytest.mark.slow
def test_one_run_a_resumed_one_and_a_farm_agree(pictures, tmp_path, monkeypatch):
    """The shot starts black, and ends on a picture that fills the frame."""
    pictures[0][:] = BLACK
    pictures[-1] = (scene((84, 128)) * 255).astype(np.uint8)
    mask = str(save(tmp_path / "mask.png", np.full((42, 64), 230, np.uint8)))
    source = str(save_sequence(tmp_path / "in", pictures))
    job = Job.of(
        source, str(tmp_path / "one"), "pencil", scale=1.5, chunk=2, mask=mask, cuts="none"
    )
    run_job(job, lambda _: None)
    drawn = load_folder(tmp_path / "one")
    assert (drawn[:-1, :18] == BLACK).all() and (drawn[:-1, -18:] == BLACK).all()
    assert drawn[1:, 18].mean() > 100 and drawn[-1, :18].mean() > 100

    def stop(event):
        if event["event"] == "frame" and event["number"] == 3:
            raise KeyboardInterrupt

    monkeypatch.setattr(rendering, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    job = job.changed(output=str(tmp_path / "resumed"), existing="resume")
    with pytest.raises(KeyboardInterrupt):
        run_job(job, stop)
    run_job(job, lambda _: None)
    job = job.changed(output=str(tmp_path / "farm"))
    for stage in STAGES:
        for frames in [None] if stage == "clean" else ["7", "5-6", "3-4", "1-2"]:
            list(run_stage(job, stage, frames))
    for name in ("resumed", "farm"):
        assert np.array_equal(load_folder(tmp_path / name), drawn)
