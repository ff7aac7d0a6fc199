"""Run jobs, and see what they have written."""

import pytest

from flowbrush.jobs.farm.export import export_job
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.farm.tasks import stages_for
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job_files import load_job


def events_of(job, **changes):
    events = []
    run_job(job.changed(**changes), events.append)
    return events


def drawn(job, **changes):
    """The numbers of the frames that the job writes."""
    return [event["number"] for event in events_of(job, **changes) if event["event"] == "frame"]


def notes(job, **changes):
    return [event["message"] for event in events_of(job, **changes) if event["event"] == "note"]


def interrupt(job, number, **changes):
    """Run the job until it has written this frame."""

    def stop(event):
        if event["event"] == "frame" and event["number"] == number:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        run_job(job.changed(**changes), stop)


def results(folder):
    """Each file's bytes, which hold its stamp too, by its frame."""
    return {int(path.stem[-4:]): path.read_bytes() for path in sorted(folder.glob("*.png"))}


def on_farm(job, bundle):
    """Export the job and run its tasks, the last chunk's first. Returns the chunks."""
    chunks = export_job(job, bundle)
    job = load_job(bundle / "job.json")
    for stage in stages_for(job):
        for chunk in [None] if stage == "clean" else reversed(chunks):
            list(run_stage(job, stage, chunk))
    return chunks
