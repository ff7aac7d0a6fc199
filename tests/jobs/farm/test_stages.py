from pathlib import Path

import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from support.pictures import load_folder, save, save_sequence, scene, shot
from support.styles import EVERY_METHOD, needed_by

CHUNKS = ["1-3", "4-6", "7-9", "10-10"]


@pytest.fixture(scope="module")
def two_shots(tmp_path_factory):
    """Ten frames, with a cut at frame 6."""
    other = scene((100, 150), seed=7)
    second = [(other[:72, step : step + 96] * 255).astype(np.uint8) for step in range(0, 10, 2)]
    pictures = [*shot("move", 5, (72, 96)).frames(), *second]
    return save_sequence(tmp_path_factory.mktemp("two shots"), pictures)


def job_for(folder, tmp_path, style="pencil", **options):
    options["settings"] = needed_by(style) | options.get("settings", {})
    return Job.of(str(folder), str(tmp_path / "farm"), style, chunk=3, **options)


def run(job, stage, *chunks):
    return [done[0] for frames in chunks or [None] for done in run_stage(job, stage, frames)]


def assert_equals_a_single_run(job, chunks=CHUNKS):
    for stage in ("analyse", "track", "paint"):
        run(job, stage, *reversed(chunks))
    run(job, "clean")
    single = Path(job.output).with_name("single")
    run_job(job.changed(output=str(single)), lambda _: None)
    assert np.array_equal(load_folder(Path(job.output)), load_folder(single))
    assert not list(Path(job.output).glob(".*"))


@pytest.mark.parametrize(("style", "preset"), EVERY_METHOD)
@pytest.mark.slow
def test_chunks_have_the_pixels_of_a_single_run(two_shots, tmp_path, style, preset):
    assert_equals_a_single_run(job_for(two_shots, tmp_path, style, preset=preset))


@pytest.mark.parametrize(
    "options",
    [
        {"hold": 2},
        {"hold": 7, "cuts": "none"},
        {"settings": {"coherence": 0}},
        {"settings": {"coherence": 0}, "hold": 2},
        {"settings": {"coherence": 0.6}, "scale": 1.5},
        {"animation": {"stroke_length": {3: 40, 4: 200, 9: 150}}},
    ],
    ids=str,
)
@pytest.mark.slow
def test_so_do_they_with_any_options(two_shots, tmp_path, options):
    assert_equals_a_single_run(job_for(two_shots, tmp_path, **options))


@pytest.mark.parametrize("style", ["pencil", "oil", "cloisonne", "example"])
@pytest.mark.slow
def test_and_with_passes_and_masks(renders, tmp_path, style):
    mask = str(save(tmp_path / "mask.png", (scene((120, 160)) * 255).astype(np.uint8)))
    masks = dict.fromkeys(("mask", "size_mask", "coherence_mask"), mask)
    assert_equals_a_single_run(
        job_for(renders[0] / "slide", tmp_path, style, **masks), ["1-3", "4"]
    )


def test_each_shot_is_tracked_by_the_task_in_which_it_begins(two_shots, tmp_path):
    job = job_for(two_shots, tmp_path)
    run(job, "analyse")
    assert [run(job, "track", frames) for frames in CHUNKS] == [
        [1, 2, 3, 4],
        [6, 7, 8, 9, 10],
        [],
        [],
    ]
    assert not list(tmp_path.rglob("features_*"))


@pytest.mark.slow
def test_tasks_can_be_stopped_and_repeated_in_any_order(two_shots, tmp_path):
    job = job_for(two_shots, tmp_path)
    for stage in ("analyse", "track", "paint"):
        stopped = run_stage(job, stage, "4-9")
        next(stopped), next(stopped), stopped.close()
        run(job, stage, *CHUNKS)
        assert run(job, stage, *CHUNKS) == []
        run(job, "analyse", "4-6")
    assert_equals_a_single_run(job)


def test_a_stage_that_comes_too_early_or_after_a_change_says_what_to_run(sequence, tmp_path):
    job = job_for(sequence, tmp_path)
    with pytest.raises(FlowbrushError, match="farm analyse"):
        run(job, "track")
    run(job, "analyse")
    with pytest.raises(FlowbrushError, match="farm track"):
        run(job, "paint", "14-16")
    with pytest.raises(FlowbrushError, match="11-16 are not painted"):
        run(job, "clean")
    next(tmp_path.rglob("features_12.zip")).write_bytes(b"rubbish")
    with pytest.raises(FlowbrushError, match=r"damaged; run `flowbrush farm analyse`"):
        run(job, "track")
    assert run(job, "analyse") == [12] and run(job, "track") and run(job, "paint", "11-13")
    with pytest.raises(FlowbrushError, match="from another job"):
        run(job.changed(settings={"seed": 1}), "analyse")
    save(sequence / "shot_0016.png", scene((72, 96)))
    with pytest.raises(FlowbrushError, match="present input"):
        run(job, "paint", "14-16")


def test_a_plain_render_of_a_part_says_that_it_will_not_join(cli, sequence, tmp_path):
    job = "render", sequence, "--style", "pencil", "-o", tmp_path / "out", "--frames"
    assert "flowbrush farm" not in cli(*job, "11-13")[1]
    assert "14-16 are drawn as a shot of their own" in cli(*job, "14-16")[1]
