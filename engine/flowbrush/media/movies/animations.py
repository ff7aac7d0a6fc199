"""Animated GIF, PNG and WebP, through Pillow, since FFmpeg reads no animated WebP."""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from flowbrush.media.colour.icc import in_srgb
from flowbrush.media.colour.input_spaces import as_display
from flowbrush.media.colour.view import View
from flowbrush.media.frame import Frame, unit_floats
from flowbrush.media.movies.timing import Timing
from flowbrush.media.reading.cleaning import exif_orientation, upright, without_hidden_colour
from flowbrush.media.reading.header import Header
from flowbrush.media.reading.integrity import check_size, cut_short

_UNSET_DELAY = 100
"""In milliseconds: how long browsers show a frame that has no delay."""
_ANIMATED_WEBP = 0x02


@dataclass(frozen=True)
class Animation:
    path: Path
    header: Header
    timing: Timing
    sound_tracks = 0
    has_one_clock = True

    @property
    def stated_timing(self) -> Timing:
        return self.timing

    def frames(self, numbers: list[int], view: View, space: str | None) -> Iterator[Frame]:
        with _opened(self.path) as image:
            skipped, profile = _skipped(image), image.info.get("icc_profile")
            for number in numbers:
                image.seek(number - 1 + skipped)
                pixels = upright(np.asarray(image.convert("RGBA")), _orientation(image))
                rgb = unit_floats(pixels[..., :3])
                if space:
                    rgb = as_display(rgb, space, None, view)
                elif profile:
                    rgb = in_srgb(rgb, profile)
                alpha = unit_floats(pixels[..., 3]) if self.header.has_alpha else None
                yield Frame(number, without_hidden_colour(rgb, alpha), alpha)


def is_animation(path: Path) -> bool:
    """Whether the file is any GIF, or a PNG or WebP that declares itself animated."""
    with path.open("rb") as file:
        head = file.read(32)
        if head.startswith(b"\x89PNG"):
            file.seek(8)
            while len(chunk := file.read(8)) == 8 and chunk[4:] != b"IDAT":
                if chunk[4:] == b"acTL":
                    return int.from_bytes(file.read(4), "big") > 1
                file.seek(int.from_bytes(chunk[:4], "big") + 4, 1)
    is_extended_webp = head[8:16] == b"WEBPVP8X" and len(head) > 20
    return head.startswith(b"GIF8") or (is_extended_webp and bool(head[20] & _ANIMATED_WEBP))


def open_animation(path: Path) -> Animation:
    delays, has_alpha = [], False
    with _opened(path) as image:
        shape = image.size if _orientation(image) >= 5 else image.size[::-1]
        check_size(path, shape)
        for place in range(_skipped(image), image.n_frames):
            image.seek(place)
            # Transparency is often only used to keep parts of the frame before.
            has_alpha |= image.convert("RGBA").getextrema()[3][0] < 255
            delays.append(
                Fraction(image.info.get("duration") or _UNSET_DELAY).limit_denominator(1001)
            )
    if len(set(delays)) == 1:
        timing = Timing.steady(len(delays), 1000 / delays[0])
    else:
        timing = Timing(
            Fraction(1, 1000), [0, *itertools.accumulate(max(round(d), 1) for d in delays)]
        )
    return Animation(path, Header(shape, "uint8", "srgb", has_alpha), timing)


def _orientation(image: Any) -> int:
    return exif_orientation(image) if image.format == "WEBP" else 1


def _skipped(image: Any) -> int:
    """A PNG may begin with a picture for programs that know no animation."""
    return int(bool(image.info.get("default_image")))


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    from PIL import Image

    try:
        with Image.open(path, formats=("GIF", "PNG", "WEBP")) as image:
            yield image
    except Image.DecompressionBombError:
        check_size(path, (2**31, 2**31))
    except (OSError, EOFError, SyntaxError, ValueError, IndexError) as error:
        raise cut_short(path) from error
