"""Turn finished frames into events."""

import time
from collections import Counter

from flowbrush.jobs.events import Reporter, changed_look_note
from flowbrush.jobs.running.plan import Plan
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.reading.sources import describe_size

_PART = (
    "frames {} are drawn as a shot of their own, and will not join the rest of {} without a jump; "
    "`flowbrush farm` draws parts that do"
)
_NO_VIEW = "the view transform is not applied, because the input is not scene-linear"

_BARS = "black bars ({}) are kept as they are"


class Progress:
    def __init__(self, job: Job, plan: Plan, finished: frozenset[int], report: Reporter) -> None:
        self._job, self._plan, self._report = job, plan, report
        self._started = self._first_done = time.monotonic()
        self._finished, self._written = finished, 0
        self._motion: Counter[str] = Counter()
        self._said: set[str] = set()
        report(
            {
                "event": "start",
                "style": job.style,
                "input": plan.inputs.source.name,
                "size": describe_size(plan.inputs.source.header.shape),
                "total": len(plan.outputs),
                "done": len(finished),
            }
        )
        numbers, whole = list(plan.outputs), list(plan.inputs.source.files)
        if numbers != whole[: len(numbers)] and job.params().coherence > 0:
            message = _PART.format(describe_numbers(numbers), describe_numbers(whole))
            report({"event": "note", "number": numbers[0], "message": message, "part": True})
        if job.view != View() and not plan.inputs.source.header.linear:
            first = next(iter(plan.outputs))
            report({"event": "note", "number": first, "message": _NO_VIEW})
        if bars := plan.inputs.bars:
            message = _BARS.format(bars.describe())
            report({"event": "note", "number": numbers[0], "message": message})
        replaced = (n for n in numbers if n not in finished and plan.outputs[n].exists())
        if job.existing == "update" and any(map(plan.has_earlier_look, replaced)):
            report(changed_look_note(job.style, numbers[0]))

    def frame(self, number: int, kind: str, reason: str) -> None:
        """Report a written frame. `kind` and `reason` are those of its `Link`."""
        if number in self._finished:
            return
        self._written += 1
        self._motion[kind] += 1
        self._explain_motion(number, kind, reason)
        done, total = len(self._finished) + self._written, len(self._plan.outputs)
        # The first frame may have waited for the compiler, so the time estimate leaves it out.
        if self._written == 1:
            self._first_done, left = time.monotonic(), None
        else:
            pace = (time.monotonic() - self._first_done) / (self._written - 1)
            left = round(pace * (total - done), 1)
        self._report(
            {
                "event": "frame",
                "number": number,
                "path": str(self._plan.outputs[number]),
                "motion": kind,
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

    def _explain_motion(self, number: int, kind: str, reason: str) -> None:
        message = {
            "cut": f"cut at frame {number}: the marks start afresh",
            "pass": "motion: from the Vector pass",
            "estimate": f"motion: estimated by optical flow ({reason})",
        }.get(kind)
        if message and message not in self._said:
            self._said.add(message)
            self._report({"event": "note", "number": number, "message": message})
