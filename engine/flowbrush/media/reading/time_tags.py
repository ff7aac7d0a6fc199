"""The frame rate, timecode and reel that a still's header gives."""

from fractions import Fraction
from pathlib import Path
from typing import Any

from flowbrush.media.reading.header import TimeTags
from flowbrush.media.timecode import unpacked, unrounded

_RATES = "FramesPerSecond", "dpx:FrameRate", "dpx:TemporalFrameRate", "cineon:FrameRate"
_SLOWEST_RATE, _FASTEST_RATE = 1, 1000
_WHOLE_DPX_HEADER = 2048


def time_tags(path: Path, spec: Any) -> TimeTags:
    """`spec` is OpenImageIO's."""
    if _lacks_industry_header(path):
        return TimeTags()
    rates = (_rate(spec.getattribute(name)) for name in _RATES)
    packed = spec.getattribute("smpte:TimeCode")
    timecode = unpacked(packed[0]) if isinstance(packed, tuple) else ""
    return TimeTags(
        next(filter(None, rates), None), timecode, spec.get_string_attribute("reelName")
    )


def _rate(value: object) -> Fraction | None:
    """From a number or a ratio. A field that was left unset holds 0, or no number at all."""
    match value:
        case (int(above), int(below)) if below:
            value = above / below
    if isinstance(value, int | float) and _SLOWEST_RATE <= value <= _FASTEST_RATE:
        return unrounded(Fraction(value).limit_denominator(1001))
    return None


def _lacks_industry_header(path: Path) -> bool:
    """In a DPX from FFmpeg, pixels are where OpenImageIO looks for the rate and the timecode."""
    with path.open("rb") as file:
        magic, start = file.read(4), file.read(4)
    start = start[::-1] if magic == b"XPDS" else start
    return magic in (b"SDPX", b"XPDS") and int.from_bytes(start, "big") < _WHOLE_DPX_HEADER
