"""Run a job from files to files."""

import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import cv2
import OpenImageIO as oiio

from flowbrush.jobs.checkpoints import Checkpoint, checkpoint_path, load_checkpoint, save_checkpoint
from flowbrush.jobs.compiling import announcing_compiles
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.job import Job
from flowbrush.jobs.overlap import finish_behind, read_ahead
from flowbrush.jobs.plan import Plan, make_plan
from flowbrush.jobs.runner import Result, draw, link_frames
from flowbrush.kernels import limit_threads
from flowbrush.media.sources import describe_size
from flowbrush.media.writing import write_picture
from flowbrush.styles.registry import find_style

_SECONDS_BETWEEN_CHECKPOINTS = 3.0


def run_job(job: Job, report: Reporter) -> None:
    plan = make_plan(job)
    if job.threads:
        limit_threads(job.threads)
        cv2.setNumThreads(job.threads)
        oiio.attribute("threads", job.threads)
    progress = _Progress(job, plan, report)
    writer = _Writer(plan)
    numbers, checkpoint = _where_to_start(plan, writer)
    if numbers:
        params = job.params()
        frames = plan.inputs.frames(numbers)
        method = find_style(job.style).load(params)
        resumed = checkpoint.marks if checkpoint else None
        linked = link_frames(frames, job.motion, params, job.scale, job.hold, job.animation)
        with ThreadPoolExecutor(2) as pool, announcing_compiles(report):
            alone = job.threads == 1
            linked = linked if alone else read_ahead(linked, pool)
            results = draw(linked, method, params, job.hold, resumed, job.animation)
            written = (
                map(writer.write, results) if alone else finish_behind(writer.write, results, pool)
            )
            for result in written:
                progress.frame(result)
    writer.checkpoint.unlink(missing_ok=True)
    progress.done()


def _where_to_start(plan: Plan, writer: "_Writer") -> tuple[list[int], Checkpoint | None]:
    """The frames to go through, and the marks of the first if they are known."""
    missing = [number for number in plan.outputs if number not in plan.finished]
    if not missing:
        return [], None
    checkpoint = load_checkpoint(writer.checkpoint, plan.stamp)
    if checkpoint is None or checkpoint.number > missing[0]:
        return list(plan.outputs), None
    return [number for number in plan.outputs if number >= checkpoint.number], checkpoint


class _Writer:
    """Saves results, and now and then the marks."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._saved_at = -_SECONDS_BETWEEN_CHECKPOINTS
        self.checkpoint = checkpoint_path(next(iter(plan.outputs.values())))

    def write(self, result: Result) -> Result:
        plan = self._plan
        if result.number not in plan.finished:
            path = plan.outputs[result.number]
            write_picture(path, result.rgb, result.alpha, plan.encoding, plan.stamp)
        due = time.monotonic() - self._saved_at >= _SECONDS_BETWEEN_CHECKPOINTS
        if due and result.marks is not None and len(plan.outputs) > 1:
            save_checkpoint(self.checkpoint, plan.stamp, Checkpoint(result.number, result.marks))
            self._saved_at = time.monotonic()
        return result


class _Progress:
    """Turns results into events."""

    def __init__(self, job: Job, plan: Plan, report: Reporter) -> None:
        self._job, self._plan, self._report = job, plan, report
        self._started = self._first_done = time.monotonic()
        self._written = 0
        self._motion: Counter[str] = Counter()
        self._said: set[str] = set()
        report(
            {
                "event": "start",
                "style": job.style,
                "input": plan.inputs.source.name,
                "size": describe_size(plan.inputs.source.header.shape),
                "total": len(plan.outputs),
                "done": len(plan.finished),
            }
        )

    def frame(self, result: Result) -> None:
        if result.number in self._plan.finished:
            return
        self._written += 1
        self._motion[result.link.kind] += 1
        self._explain_motion(result)
        done, total = len(self._plan.finished) + self._written, len(self._plan.outputs)
        # The first frame may have waited for the compiler, so it says nothing of the pace.
        if self._written == 1:
            self._first_done, left = time.monotonic(), None
        else:
            pace = (time.monotonic() - self._first_done) / (self._written - 1)
            left = round(pace * (total - done), 1)
        self._report(
            {
                "event": "frame",
                "number": result.number,
                "path": str(self._plan.outputs[result.number]),
                "motion": result.link.kind,
                "done": done,
                "total": total,
                "seconds_left": left,
            }
        )

    def done(self) -> None:
        numbers = list(self._plan.outputs)
        self._report(
            {
                "event": "done",
                "output": self._job.output,
                "first": numbers[0],
                "last": numbers[-1],
                "first_path": str(self._plan.outputs[numbers[0]]),
                "written": self._written,
                "seconds": round(time.monotonic() - self._started, 2),
                "motion": dict(self._motion),
            }
        )

    def _explain_motion(self, result: Result) -> None:
        message = {
            "cut": f"cut at frame {result.number}: the marks start afresh",
            "pass": "motion: from the Vector pass",
            "estimate": f"motion: estimated by optical flow ({result.link.reason})",
        }.get(result.link.kind)
        if message and message not in self._said:
            self._said.add(message)
            self._report({"event": "note", "number": result.number, "message": message})
