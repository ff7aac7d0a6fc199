"""The frame at which a shot's marks began, which a bake of another frame range keeps.

Carried marks go forward and backward from that frame, so a trim or a new handle changes no frame.
"""

import json
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from flowbrush.host import Job, digest_of

from ..blender.image_sequences import checked_frame
from ..identity.bake_records import Record
from ..keys.key_sets import keyed_layer

RECEIPT = "finished.json"


class Beginning(NamedTuple):
    frame: int
    family: str
    """Shared by the bakes that differ only in their frames."""
    reach: list[int]
    """The bake's frames, and those outside them that decide its marks."""

    def added_to(self, record: Record) -> Record:
        """A bake that begins on its own first frame has the record that it always had."""
        return record if self.frame == record["frames"][0][0] else record | {"from": self.frame}

    def noted(self, numbers: list[int]) -> dict[str, Any]:
        """For the receipt of the bake of these frames."""
        return {"family": self.family, "from": self.frame, "span": [numbers[0], numbers[-1]]}


def family_of(record: Record) -> str:
    return digest_of([record.get(part) for part in ("settings", "input", "view")])


def beginning_for(
    job: Job,
    numbers: list[int],
    family: str,
    parent: Path,
    shown: dict[str, Any] | None = None,
    bounds: range | None = None,
) -> Beginning | None:
    """None if the marks have no history.

    `parent` holds the earlier bakes, and `shown` is what is `noted` of the one that a node shows.
    `bounds` are the frames that the input can give, if it cannot give all.
    """
    if job.motion == "surface" or keyed_layer(job):
        return None
    earlier = [*filter(None, [shown]), *_noted_in(parent)]
    frames = [
        each["from"] for each in earlier if each["family"] == family and _meets(each, numbers)
    ]
    # With another look nothing is approved, so it is not worth making frames that are not wanted.
    frames += [shown["from"]] if shown and shown["from"] in numbers else []
    step = numbers[1] - numbers[0] if len(numbers) > 1 else 1
    frames = [each for each in frames if each in numbers or (each - numbers[0]) % step == 0]
    frame = next((each for each in frames if bounds is None or each in bounds), numbers[0])
    frame = frame if job.marks_from is None else checked_frame(job.marks_from)
    # Before the beginning, a hold may start outside the range.
    hold = max(layer.hold for layer in job.layers)
    first = frame if frame <= numbers[0] else numbers[0] - (hold - 1) * step
    outside = *range(first, numbers[0], step), *range(frame, numbers[-1], -step), frame
    usable = (each for each in outside if each >= 0 and (bounds is None or each in bounds))
    return Beginning(frame, family, sorted({*numbers, *usable}))


def _meets(noted: dict[str, Any], numbers: list[int]) -> bool:
    """Whether a bake's frames overlap these, or join them."""
    first, last = noted["span"]
    return bool(first <= numbers[-1] + 1 and numbers[0] <= last + 1)


def _noted_in(parent: Path) -> list[dict[str, Any]]:
    """Those of the most frames first, so that a short trial does not displace the whole shot."""
    found = []
    for path in sorted(parent.glob(f"*/{RECEIPT}")):
        with suppress(OSError, ValueError, KeyError):  # Another Blender may have removed it.
            found.append(json.loads(path.read_bytes())["beginning"])
    return sorted(found, key=lambda each: each["span"][0] - each["span"][1])
