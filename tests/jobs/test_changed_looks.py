"""Work that an earlier release began goes on, unless this one has changed the style's look."""

import dataclasses
from pathlib import Path

import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.farm.export import export_job
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.farm.tasks import STAGES
from flowbrush.jobs.identity import digests
from flowbrush.jobs.spec.job import Job
from flowbrush.styles.registry import STYLES
from support.jobs import events_of, interrupt
from support.pictures import load_folder

CHANGED = "This release changed the look of pencil"


@pytest.fixture
def job(sequence, tmp_path):
    return Job.of(str(sequence), str(tmp_path / "out"), "pencil", chunk=2)


@pytest.fixture
def upgrade(monkeypatch):
    def install(*, new_look):
        style = STYLES["pencil"]
        revised = dataclasses.replace(style, revision=style.revision + new_look)
        monkeypatch.setitem(STYLES, "pencil", revised)
        monkeypatch.setattr(digests, "__version__", "99.0")

    return install


def begin(job, **changes):
    interrupt(job, 12, **changes)


def farm(job, *stages):
    return [done[0] for stage in stages for done in run_stage(job, stage)]


def contents(job):
    return {path: path.read_bytes() for path in Path(job.output).rglob("*") if path.is_file()}


def test_a_render_and_a_farm_job_go_on_in_a_release_with_the_same_look(job, tmp_path, upgrade):
    on_farm = job.changed(output=str(tmp_path / "farm"))
    events_of(job, output=str(tmp_path / "unbroken"))
    begin(job)
    farm(on_farm, "analyse")
    upgrade(new_look=False)
    assert events_of(job, existing="resume")[0]["done"] >= 2
    assert farm(on_farm, "analyse") == [] and farm(on_farm, "track", "paint", "clean")
    for folder in ("out", "farm"):
        assert np.array_equal(load_folder(tmp_path / folder), load_folder(tmp_path / "unbroken"))


def test_a_half_done_render_stops_and_its_remedy_works(job, upgrade):
    begin(job)
    upgrade(new_look=True)
    before = contents(job)
    with pytest.raises(FlowbrushError, match=f"{CHANGED}.*finish it with.*--overwrite"):
        events_of(job, existing="resume")
    assert contents(job) == before
    with pytest.raises(FlowbrushError, match="other settings or input"):
        events_of(job, existing="resume", settings={"seed": 2})
    begin(job, existing="overwrite")
    assert events_of(job, existing="resume")[-1]["written"] > 0


def test_a_finished_render_is_left_alone(job, upgrade):
    events_of(job)
    upgrade(new_look=True)
    before = contents(job)
    with pytest.raises(FlowbrushError, match=f"{CHANGED}.*keep its finished frames"):
        events_of(job, existing="resume")
    for stage in STAGES:
        with pytest.raises(FlowbrushError, match=CHANGED):
            farm(job, stage)
    assert contents(job) == before


def test_so_is_a_finished_movie(job, tmp_path, upgrade):
    events_of(job := job.changed(output=str(tmp_path / "a.mkv"), frames="11-12"))
    upgrade(new_look=True)
    with pytest.raises(FlowbrushError, match=f"{CHANGED}; keep .*a.mkv"):
        events_of(job, existing="resume")


def test_an_update_draws_again_and_says_why(job, upgrade):
    begin(job)
    upgrade(new_look=True)
    events = events_of(job, existing="update")
    assert "this release changed the look of pencil" in events[1]["message"]
    assert events[-1]["written"] == 6


@pytest.mark.parametrize("existing", ["refuse", "overwrite"])
@pytest.mark.slow
def test_every_stage_stops_until_the_job_is_exported_afresh(job, tmp_path, upgrade, existing):
    job = job.changed(existing=existing)
    farm(job, "analyse", "track")
    list(run_stage(job, "paint", "11-12"))
    upgrade(new_look=True)
    before = contents(job)
    for stage in STAGES:
        with pytest.raises(FlowbrushError, match=f"{CHANGED}.*--overwrite"):
            farm(job, stage)
    with pytest.raises(FlowbrushError, match=CHANGED):
        export_job(job.changed(existing="resume"), tmp_path / "bundle")
    assert contents(job) == before
    export_job(job := job.changed(existing="overwrite"), tmp_path / "bundle")
    farm(job, *STAGES)
    assert len(contents(job)) == 6
