import os
import shutil

import numpy as np
import pytest

from flowbrush import FlowbrushError, stylize_shot
from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.pipeline import shot as shot_module
from flowbrush.jobs.running import run_job as rendering
from flowbrush.jobs.spec.job import Job
from flowbrush.kernels.kernel_cache import cache_folder
from flowbrush.media.colour.view import View
from flowbrush.processes.child_processes import start_child, stop_child
from support.jobs import events_of, interrupt
from support.pictures import load_folder, save, save_sequence, scene


@pytest.fixture
def job(sequence, tmp_path):
    return Job.of(str(sequence), str(tmp_path / "out"), "pencil")


def test_files_give_the_pixels_of_the_python_interface(job, sequence, tmp_path):
    events_of(job, frames="11-14")
    assert sorted(path.name for path in (tmp_path / "out").iterdir()) == [
        f"shot_00{number}.png" for number in range(11, 15)
    ]
    renumbered = save_sequence(tmp_path / "from 1", load_folder(sequence))
    events_of(job, input=str(renumbered), output=str(tmp_path / "again"))
    expected = list(stylize_shot(load_folder(sequence), "pencil"))
    assert np.array_equal(load_folder(tmp_path / "again"), expected)


@pytest.mark.parametrize("changes", [{}, {"preset": "published"}, {"hold": 2}])
@pytest.mark.parametrize("checkpoint", ["kept", "damaged"])
@pytest.mark.slow
def test_resuming_gives_the_pixels_of_an_unbroken_run(
    job, tmp_path, monkeypatch, changes, checkpoint
):
    monkeypatch.setattr(rendering, "_SECONDS_BETWEEN_CHECKPOINTS", 0)
    job = job.changed(**changes)
    events_of(job, output=str(tmp_path / "unbroken"))
    interrupt(job, 13)
    (saved,) = (tmp_path / "out").glob(".*")
    if checkpoint == "damaged":
        saved.write_bytes(saved.read_bytes()[:100])

    read, frames = [], Inputs.frames
    monkeypatch.setattr(
        Inputs, "frames", lambda self, some: read.extend(some) or frames(self, some)
    )
    # A frame that was being written when the job stopped is finished too.
    missing = 6 - len(load_folder(tmp_path / "out"))
    assert events_of(job, existing="resume")[-1]["written"] == missing >= 2
    assert min(read) == (13 if checkpoint == "kept" else 11)
    assert np.array_equal(load_folder(tmp_path / "out"), load_folder(tmp_path / "unbroken"))
    assert not saved.exists()


def test_results_are_replaced_only_when_asked_and_never_mixed(job, sequence):
    events_of(job)
    with pytest.raises(FlowbrushError, match="already exists"):
        events_of(job)
    assert events_of(job, existing="resume")[-1]["written"] == 0
    with pytest.raises(FlowbrushError, match="other settings or input"):
        events_of(job, existing="resume", settings={"seed": 2})
    save(sequence / "shot_0012.png", np.zeros((72, 96, 3), np.uint8))
    with pytest.raises(FlowbrushError, match="other settings or input"):
        events_of(job, existing="resume")
    assert events_of(job, existing="overwrite")[-1]["written"] == 6


def test_the_input_is_never_replaced(job):
    with pytest.raises(FlowbrushError, match="would replace the input"):
        events_of(job, output=job.input, existing="overwrite")


def test_a_frame_of_another_size_is_named_before_any_work(job, sequence, tmp_path):
    save(sequence / "shot_0015.png", np.zeros((9, 9, 3), np.uint8))
    with pytest.raises(FlowbrushError, match=r"shot_0015\.png is 9x9"):
        events_of(job)
    assert not (tmp_path / "out").exists()


def test_a_mask_keeps_the_source_where_it_is_black(job, sequence, tmp_path):
    mask = np.zeros((36, 48), np.uint8)
    mask[:, 24:] = 255
    events_of(job, mask=str(save(tmp_path / "mask.png", mask)))
    events_of(job, output=str(tmp_path / "whole"))
    masked = load_folder(tmp_path / "out")
    assert np.array_equal(masked[:, :, :46], load_folder(sequence)[:, :, :46])
    assert np.array_equal(masked[:, :, 50:], load_folder(tmp_path / "whole")[:, :, 50:])


def test_a_short_mask_is_refused(job, tmp_path):
    masks = save_sequence(tmp_path / "masks", [np.zeros((72, 96), np.uint8)] * 3, first=11)
    with pytest.raises(FlowbrushError, match="has no frame 14-16"):
        events_of(job, mask=str(masks))


def test_cuts_and_the_source_of_motion_are_reported(tmp_path):
    pictures = [(scene(seed=seed) * 255).astype(np.uint8) for seed in (1, 1, 2)]
    events = events_of(
        Job.of(str(save_sequence(tmp_path / "in", pictures)), str(tmp_path), "pencil")
    )
    assert [event["message"] for event in events if event["event"] == "note"] == [
        "motion: estimated by optical flow (there is no Vector pass)",
        "cut at frame 3: the marks start afresh",
    ]


def test_the_motion_quality_reaches_the_measurement(cli, job, sequence, tmp_path, monkeypatch):
    asked, measure = [], shot_module.measure_motion

    def noted(*arguments):
        asked.append(arguments[-1])
        return measure(*arguments)

    monkeypatch.setattr(shot_module, "measure_motion", noted)
    call = sequence, "--style", "pencil", "--frames", "11-12", "--motion-quality", "fine", "-o"
    assert cli("render", *call, job.output)[0] == 0
    assert cli("farm", "export", *call, tmp_path / "farm", "--to", tmp_path)[0] == 0
    assert cli("farm", "analyse", tmp_path / "job.json")[0] == 0
    list(stylize_shot(load_folder(sequence)[:2], "pencil", motion_quality="fine"))
    list(stylize_shot(load_folder(sequence)[:2], "pencil"))
    assert asked == ["fine", "fine", "fine", "normal"]
    with pytest.raises(FlowbrushError, match="other settings or input"):
        events_of(job, existing="resume")
    with pytest.raises(FlowbrushError, match="give normal or fine"):
        stylize_shot([], "pencil", motion_quality="best")


def test_an_interrupted_overwrite_can_be_resumed(job, tmp_path):
    events_of(job)
    job = job.changed(settings={"seed": 2})
    interrupt(job, 12, existing="overwrite")
    assert events_of(job, existing="resume", view=View(exposure=0))[-1]["written"] in (3, 4)
    events_of(job, output=str(tmp_path / "unbroken"))
    assert np.array_equal(load_folder(tmp_path / "out"), load_folder(tmp_path / "unbroken"))


@pytest.mark.slow
def test_what_is_compiled_ahead_is_what_a_job_needs(sequence, tmp_path):
    shared = ("_read_splines", "_blend_pieces", "_lay_and_light", "_move")
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "kernels")}

    def compiled_after(*call):
        child = start_child(*map(str, call), env=environment)
        assert child.wait() == 0
        stop_child(child)
        return [len(list(tmp_path.rglob(f"{name}-*.nbc"))) for name in shared]

    assert compiled_after("flowbrush.jobs.compiling.shared_kernels", "carried", tmp_path) == [1] * 4
    # The kernels that these tests have compiled so far spare the job its own.
    others = shutil.ignore_patterns(*(f"{name}-*" for name in shared))
    own = tmp_path / "kernels" / "flowbrush-kernels"
    cache_folder().mkdir(parents=True, exist_ok=True)
    shutil.copytree(cache_folder(), own, ignore=others, dirs_exist_ok=True)
    job = "render", sequence, "-o", tmp_path / "out", "--style", "oil", "--frames", "11-12"
    assert compiled_after("flowbrush", *job) == [1] * 4
