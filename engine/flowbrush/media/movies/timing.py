"""When each frame of a shot is shown."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from flowbrush.media.timecode import USUAL_RATES, unrounded

USUAL_RATE = Fraction(24)
_MILLISECOND = Fraction(1, 1000)


@dataclass(frozen=True)
class Timing:
    tick: Fraction
    """In seconds."""
    starts: Sequence[int]
    """In ticks: when each frame appears, and last when the final one ends."""
    origin: Fraction = Fraction(0)
    """In seconds: the time of tick 0 on the clock of the file's sound."""

    @classmethod
    def steady(cls, count: int, rate: Fraction, origin: Fraction = Fraction(0)) -> "Timing":
        return cls(1 / Fraction(rate), range(count + 1), origin)

    @classmethod
    def of_stamps(
        cls, stamps: Sequence[int], last_duration: int, tick: Fraction, rates: Sequence[Fraction]
    ) -> "Timing":
        """Steady if the stamps are one of the `rates` but for their rounding to whole ticks."""
        first = stamps[0]
        for rate in rates:
            step = float(1 / (rate * tick))
            slack = min(1.01, 0.25 * step)
            if all(abs(stamp - first - i * step) <= slack for i, stamp in enumerate(stamps)):
                return cls.steady(len(stamps), rate, first * tick)
        step = stamps[-1] - stamps[-2] if len(stamps) > 1 else round(1 / (USUAL_RATE * tick))
        return cls(tick, [*stamps, stamps[-1] + max(last_duration or step, 1)])

    @property
    def count(self) -> int:
        return len(self.starts) - 1

    @property
    def rate(self) -> Fraction:
        """The mean number of frames a second."""
        return self.count / ((self.starts[-1] - self.starts[0]) * self.tick)

    @property
    def is_steady(self) -> bool:
        return len({later - start for start, later in itertools.pairwise(self.starts)}) == 1

    def cut(self, places: Sequence[int]) -> tuple["Timing", list[tuple[Fraction, Fraction]]]:
        """The frames at these rising places, from 0, one after the other from time 0.

        With them come the spans of the source's sound that go with them, in seconds.
        """
        lengths = (self.starts[place + 1] - self.starts[place] for place in places)
        spans: list[list[int]] = []
        for place in places:
            if spans and spans[-1][1] == self.starts[place]:
                spans[-1][1] = self.starts[place + 1]
            else:
                spans.append([self.starts[place], self.starts[place + 1]])
        seconds = [(self.origin + a * self.tick, self.origin + b * self.tick) for a, b in spans]
        return Timing(self.tick, [0, *itertools.accumulate(lengths)]), seconds


def rate_before_rounding(
    stamps: Sequence[int], tick: Fraction, stated: Sequence[Fraction], guessed: Sequence[Fraction]
) -> Fraction | None:
    """The steady rate whose times give these stamps when rounded, if there is one.

    They may have been rounded to milliseconds in an earlier container. `stated` are the container's
    and the codec's rates, and `guessed` are FFmpeg's, which in a short clip take 30 for 29.97.
    """
    ticks, millisecond = np.array(stamps) - stamps[0], _MILLISECOND / tick
    off_grid = np.abs(ticks - np.round(ticks / float(millisecond)) * float(millisecond)).max()
    rounding = 1.0
    if millisecond > 1 and off_grid < 1:
        rounding = float(millisecond) + (millisecond.denominator > 1)

    def spread(rate: Fraction) -> float:
        """Of the stamps' errors, in ticks."""
        return float(np.ptp(ticks - np.arange(len(ticks)) * float(1 / (rate * tick))))

    meant = map(unrounded, stated)
    likeliest_first = (
        *(rate for rate in meant if rate in USUAL_RATES or rate.denominator == 1),
        *(rate for rate in (*stated, *guessed) if spread(rate) == 0),
        *sorted(USUAL_RATES, key=spread),
        *guessed,
    )
    fitting = (r for r in likeliest_first if spread(r) < min(1.001 * rounding, 0.3 / (r * tick)))
    return next(fitting, None)
