"""Turn finished frames into events."""

import time
from collections import Counter

from flowbrush.jobs.events import Reporter, changed_look_note
from flowbrush.jobs.running.guesses import next_key
from flowbrush.jobs.running.plan import Plan, tag_of
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.reading.sources import describe_size

_PART = (
    "frames {} are drawn as a shot of their own, and will not join the rest of {} without a jump; "
    "`flowbrush farm` draws parts that do"
)
_NO_VIEW = "the view transform is not applied, because the input is not scene-linear"
_NO_SIZE = "the size mask is not used, because the keys decide the size of the strokes"
_NO_MASK = "there is no mask to become the alpha"
_NO_EDGE = "there is no edge to paint, because the input has no alpha and there is no mask"
_BORROWED = "the shot at frame {} has no key, so it borrows the paint of frame {}"
_BARS = "black bars ({}) are kept as they are"


class Progress:
    def __init__(self, job: Job, plan: Plan, finished: frozenset[int], report: Reporter) -> None:
        self._job, self._plan, self._report = job, plan, report
        self._started = self._first_done = time.monotonic()
        self._finished, self._written = finished, 0
        self._motion: Counter[str] = Counter()
        self._said: set[str] = set()
        self._lender: int | None = None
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
        if numbers != whole[: len(numbers)] and job.params().coherence > 0 and not job.keys:
            message = _PART.format(describe_numbers(numbers), describe_numbers(whole))
            report({"event": "note", "number": numbers[0], "message": message, "part": True})
        if job.view != View() and not plan.inputs.source.header.linear:
            first = next(iter(plan.outputs))
            report({"event": "note", "number": first, "message": _NO_VIEW})
        if job.keys and job.size_mask:
            report({"event": "note", "number": numbers[0], "message": _NO_SIZE})
        if job.mask_as == "alpha" and not job.mask:
            report({"event": "note", "number": numbers[0], "message": _NO_MASK})
        if job.edge == "painted" and not (job.mask or plan.inputs.source.header.has_alpha):
            report({"event": "note", "number": numbers[0], "message": _NO_EDGE})
        if bars := plan.inputs.bars:
            message = _BARS.format(bars.describe())
            report({"event": "note", "number": numbers[0], "message": message})
        replaced = (n for n in numbers if n not in finished and plan.outputs[n].exists())
        if job.existing == "update" and any(map(plan.has_earlier_look, replaced)):
            report(changed_look_note(job.style, numbers[0]))

    def swept(self, done: int, total: int) -> None:
        """Report the steps that come before the first result of a stretch."""
        self._report({"event": "sweep", "done": done, "total": total})

    def frame(self, number: int, kind: str, reason: str, lender: int | None = None) -> None:
        """Report a written frame, given the fields of its `Done`."""
        if number in self._finished:
            return
        if lender is not None and (kind == "cut" or lender != self._lender):
            message = _BORROWED.format(number, lender)
            self._report({"event": "note", "number": number, "message": message, "lender": lender})
        self._lender = lender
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
        numbers, outputs = list(self._plan.outputs), self._plan.outputs
        advice = next_key({n: tag_of(outputs[n]) for n in numbers}) if self._job.keys else {}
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
                **advice,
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
