"""Turn finished frames into events."""

import time
from collections import Counter

from flowbrush.jobs.events import Reporter, changed_look_note
from flowbrush.jobs.pipeline.memory_budget import lack_of_memory
from flowbrush.jobs.running.guesses import next_key
from flowbrush.jobs.running.notes import opening_notes
from flowbrush.jobs.running.plan import Plan
from flowbrush.jobs.running.room import lack_of_room
from flowbrush.media.naming.frame_numbers import describe_numbers
from flowbrush.media.reading.sources import describe_size

_PART = (
    "frames {} are drawn as a shot of their own, and will not join the rest of {} without a jump; "
    "`flowbrush farm` draws parts that do, and so does --marks-from"
)
_LEFT_OUT = "frames {} were drawn before and are not in the movie, so they stay in {}"
_BORROWED = "the shot at frame {} has no key, so it borrows the paint of frame {}"


class Progress:
    def __init__(
        self, plan: Plan, finished: frozenset[int], report: Reporter, on_farm: bool = False
    ) -> None:
        job = plan.job
        self._job, self._plan, self._report = job, plan, report
        self._started = self._first_done = time.monotonic()
        self._finished, self._written = finished, 0
        self._motion: Counter[str] = Counter()
        self._said: set[str] = set()
        self._lender: int | None = None
        report(
            {
                "event": "start",
                "style": job.title,
                "input": plan.inputs.source.name,
                "size": describe_size(plan.inputs.source.header.shape),
                "total": len(plan.outputs),
                "done": len(finished),
            }
        )
        numbers, whole = list(plan.outputs), list(plan.inputs.source.files)
        chain = plan.inputs.reach if job.marks_from is None else []
        has_history = any(layer.params().coherence > 0 for layer in job.layers)
        is_carried = plan.inputs.marks_from is not None and has_history
        if is_carried and chain != whole[: len(chain)]:
            message = _PART.format(describe_numbers(numbers), describe_numbers(whole))
            report({"event": "note", "number": numbers[0], "message": message, "part": True})
        # On a farm, it is the tasks' memory that counts.
        memory = None if on_farm else lack_of_memory(plan.pixels_in_work)
        lacks = lack_of_room(plan, finished, on_farm), memory
        for message in filter(None, [*opening_notes(plan), *lacks]):
            report({"event": "note", "number": numbers[0], "message": message})
        replaced = (n for n in numbers if n not in finished)
        if job.existing == "update" and any(map(plan.has_earlier_look, replaced)):
            report(changed_look_note(job.title, numbers[0]))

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
        stamps = {n: self._plan.stamp_of(n) or "" for n in numbers if self._plan.inputs.key_files}
        advice = next_key(stamps) if any(stamps.values()) else {}
        if self._plan.movie and (left_out := self._plan.movie.left_out()):
            message = _LEFT_OUT.format(describe_numbers(left_out), outputs[numbers[0]].parent)
            self._report({"event": "note", "number": numbers[-1], "message": message})
        first_path = self._plan.movie.path if self._plan.movie else outputs[numbers[0]]
        self._report(
            {
                "event": "done",
                "output": self._job.output,
                "first": numbers[0],
                "last": numbers[-1],
                "first_path": str(first_path),
                "written": self._written,
                "seconds": round(time.monotonic() - self._started, 2),
                "motion": dict(self._motion),
                **advice,
            }
        )

    def _explain_motion(self, number: int, kind: str, reason: str) -> None:
        # Going backwards, the marks start afresh on the last frame before a cut.
        cut = number + (number < self._plan.inputs.onward[0])
        message = {
            "cut": f"cut at frame {cut}: the marks start afresh",
            "surface": reason,
            "pass": "motion: from the Vector pass",
            "estimate": f"motion: estimated by optical flow ({reason})",
        }.get(kind)
        if message and message not in self._said:
            self._said.add(message)
            self._report({"event": "note", "number": number, "message": message})
