"""Run a job's tasks on a Dask cluster whose workers share its files."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from flowbrush.errors import FlowbrushError, UsageError
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.farm.tasks import in_chunks, stages_for
from flowbrush.jobs.farm.workspace import Workspace, farm_plan
from flowbrush.jobs.pipeline.drawing import Done
from flowbrush.jobs.running.earlier_work import finished_frames
from flowbrush.jobs.running.plan import Plan
from flowbrush.jobs.running.reporting import Progress
from flowbrush.jobs.spec.job import OPTIONS, Job, with_paths
from flowbrush.media.writing.locks import lock_outputs

_SECONDS_TO_CONNECT = 10
_OF_A_WORKER = 0.7
"""Of its memory limit. Dask pauses a worker at 0.8, and kills it at 0.95."""


def run_on_cluster(job: Job, address: str, report: Reporter) -> None:
    job = Job.of(**with_paths(job.values(), lambda path: str(Path(path).absolute())))
    plan = farm_plan(job)
    own = plan.movie.segments.folder if plan.movie else plan.checkpoint_path
    # The exclusive lock keeps out other cluster jobs. The shared one keeps out local jobs, and
    # still lets this job's tasks write.
    with lock_outputs([own]), lock_outputs(plan.locked, shared=True):
        _run(job, plan, address, report)


def _run(job: Job, plan: Plan, address: str, report: Reporter) -> None:
    finished, numbers = finished_frames(plan), list(plan.outputs)
    job, chunks = in_chunks(plan)
    # `finished_frames` has checked what may be replaced, so the tasks need not refuse anything.
    data = json.dumps(job.values() | {"existing": "update"})
    with _connected(address) as (client, as_completed):
        if plan.movie and job.existing == "overwrite":
            plan.movie.tidy()
        workspace = Workspace(plan)
        workspace.settle_earlier_look(job.existing)
        workspace.note_identity()
        progress = Progress(plan, finished, report, on_farm=True)
        if not client.nthreads():
            report({"event": "note", "number": numbers[0], "message": "waiting for a worker"})
        # Remove frames that are to be redrawn, or the tasks would skip them as finished.
        for number in filter(plan.is_finished, set(numbers) - finished):
            plan.outputs[number].unlink(missing_ok=True)
        tasks, before = {}, None
        for stage in stages_for(job):
            parts: list[Any] = [None] if stage == "clean" else chunks
            tasks[stage] = [
                client.submit(_task, data, stage, part, before, pure=False) for part in parts
            ]
            before = client.submit(_gate, *tasks[stage], pure=False)
        reported = set(finished)
        for future in as_completed(tasks["paint"] + tasks["clean"]):
            for done in (done for done in future.result() if done[0] not in reported):
                reported.add(done[0])
                progress.frame(*done)
        # A worker that died may have written frames without reporting them.
        for number in sorted(set(numbers) - reported):
            progress.frame(number, "unknown", "")
    progress.done()


def _task(job: str, stage: str, frames: str | None, _after: None) -> list[Done]:
    import distributed

    worker, values = distributed.get_worker(), json.loads(job)
    if (limit := worker.memory_manager.memory_limit) and not values["memory"]:
        # Each of a worker's threads may be running a task.
        gigabytes = _OF_A_WORKER * limit / worker.state.nthreads / 1e9
        values["memory"] = max(gigabytes, OPTIONS["memory"].range[0])  # type: ignore[index]
    return list(run_stage(Job.of(**values), stage, frames))


def _gate(*_tasks: object) -> None:
    """A barrier: the next stage depends on this one task instead of on all of `_tasks`."""


@contextmanager
def _connected(address: str) -> Iterator[tuple[Any, Any]]:
    try:
        import distributed
    except ImportError:
        raise UsageError("--scheduler needs Dask; install flowbrush[dask].") from None
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    try:
        client = distributed.Client(address, timeout=_SECONDS_TO_CONNECT)
    except (OSError, ValueError, TypeError) as error:
        raise FlowbrushError(
            f"No Dask scheduler answers at {address}; check the address."
        ) from error
    try:
        with client:
            yield client, distributed.as_completed
    except distributed.KilledWorker as error:
        raise FlowbrushError("A task keeps killing its workers; give them more memory.") from error
    except (distributed.CancelledError, distributed.comm.CommClosedError) as error:
        raise FlowbrushError(
            f"The scheduler {address} has gone; run again with --resume."
        ) from error
