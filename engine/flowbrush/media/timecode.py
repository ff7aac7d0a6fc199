"""The usual frame rates, and SMPTE timecode, by which an editor finds a frame again."""

import re
from dataclasses import dataclass, replace
from fractions import Fraction

USUAL_RATES = (
    *map(Fraction, (24, 25, 30, 48, 50, 60, 72, 90, 96, 100, 120, 144, 240, 12, 15, 18)),
    *(Fraction(1000 * rate, 1001) for rate in (24, 30, 48, 60, 120, 240, 15)),
)
_ROUNDED = 2e-4
"""Takes 23.98 for 24000/1001, which is five times as far from 24."""
_TEXT = re.compile(r"(\d\d?)[:;.](\d\d)[:;.](\d\d)([:;.,])(\d{1,3})")
_DROP_FRAME, _SECOND_OF_PAIR = 1 << 6, 1 << 15
MOST_PACKED_FRAMES = 30
"""In a second. At a higher rate, the 32 bits of SMPTE ST 12-1 count pairs of frames."""


def unrounded(rate: Fraction) -> Fraction:
    """The usual rate that a stated one, such as 29.97 or Matroska's 19001/317, stands for."""
    return next((usual for usual in USUAL_RATES if abs(rate / usual - 1) < _ROUNDED), rate)


@dataclass(frozen=True)
class Timecode:
    frame: int
    """Counted from midnight."""
    base: int
    """The labels in a second: 30 at 29.97 frames a second."""
    is_drop_frame: bool

    @classmethod
    def parse(cls, text: str, rate: Fraction) -> "Timecode | None":
        """From 10:20:30:12, or 10:20:30;12 for drop-frame. None if no frame has that label."""
        if not (match := _TEXT.fullmatch(text.strip())) or not (base := round(rate)):
            return None
        hours, minutes, seconds, frames = fields = tuple(map(int, match.group(1, 2, 3, 5)))
        midnight = cls(0, base, match[4] != ":")
        if midnight.is_drop_frame and base % 30:
            return None
        minutes += 60 * hours
        skipped = midnight._skipped * (minutes - minutes // 10)
        found = midnight + ((60 * minutes + seconds) * base + frames - skipped)
        return found if found._fields == fields else None

    def __add__(self, frames: int) -> "Timecode":
        return replace(self, frame=(self.frame + frames) % (144 * self._in_ten_minutes))

    def __str__(self) -> str:
        return _text(*self._fields, self.is_drop_frame)

    @property
    def packed(self) -> int | None:
        """As an EXR holds it. None if the rate is too high for that."""
        if self.base > 2 * MOST_PACKED_FRAMES:
            return None
        *time, frames = self._fields
        frames, is_second = divmod(frames, 2 if self.base > MOST_PACKED_FRAMES else 1)
        digits = int("".join(f"{field:02}" for field in (*time, frames)), 16)
        return digits | _DROP_FRAME * self.is_drop_frame | _SECOND_OF_PAIR * is_second

    @property
    def _skipped(self) -> int:
        """The labels left out at the start of each minute but every tenth."""
        return self.base // 15 * self.is_drop_frame

    @property
    def _in_ten_minutes(self) -> int:
        return 600 * self.base - 9 * self._skipped

    @property
    def _fields(self) -> tuple[int, int, int, int]:
        tens, rest = divmod(self.frame, self._in_ten_minutes)
        minutes = max(rest - self._skipped, 0) // (60 * self.base - self._skipped)
        seconds, frames = divmod(self.frame + self._skipped * (9 * tens + minutes), self.base)
        return seconds // 3600, seconds // 60 % 60, seconds % 60, frames


def unpacked(bits: int) -> str:
    """The text of a timecode in an EXR or a DPX. Empty if it is none, as when all bits are set."""
    digits = f"{bits & 0x3F7F7F3F:08x}"
    if not digits.isdecimal():
        return ""
    hours, minutes, seconds, frames = (int(digits[i : i + 2]) for i in range(0, 8, 2))
    return _text(hours, minutes, seconds, frames, bool(bits & _DROP_FRAME))


def _text(hours: int, minutes: int, seconds: int, frames: int, is_drop_frame: bool) -> str:
    return f"{hours:02}:{minutes:02}:{seconds:02}{';' if is_drop_frame else ':'}{frames:02}"
