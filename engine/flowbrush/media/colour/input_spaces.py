"""What an input's values mean, and how they become display values."""

import functools
from typing import Any

import cv2
import numpy as np

from flowbrush.arrays import Floats
from flowbrush.errors import UsageError, unknown_name
from flowbrush.media.colour.configs import opened_config
from flowbrush.media.colour.primaries import REC_709, REC_2020, Primaries, in_working_space
from flowbrush.media.colour.transforms import to_display, to_linear, working_space_of
from flowbrush.media.colour.view import View
from flowbrush.system.libraries import old_opencolorio

SPACES = {
    "srgb": "sRGB",
    "linear": "scene-linear (gets the view transform)",
    "log": "Cineon log (gets the view transform)",
    "hlg": "HLG (is tone-mapped)",
    "pq": "PQ (is tone-mapped)",
}
_OTHER_NAMES = {"rec709": "srgb", "rec.709": "srgb", "cineon": "log", "scene_linear": "linear"}
_BUILT_IN_CONFIG, _ITS_REC_709 = "ocio://studio-config-latest", "Linear Rec.709 (sRGB)"
_HDR_WHITE, _HLG_PEAK, _PQ_PEAK = 203, 1000, 10000
"""In cd/m2, as in Report ITU-R BT.2408."""
_KNEE = 0.8
"""Up to this share of white, HDR keeps its values. White then shows at 95 % of the signal."""


def known_space(name: str, view: View) -> str:
    """The name as `as_display` takes it: ours, or else one of an OpenColorIO config's."""
    own = _OTHER_NAMES.get(name.lower(), name.lower())
    if own in SPACES:
        return own
    _to_working_space(name, view)
    return name


def takes_view(space: str) -> bool:
    return space not in ("srgb", "hlg", "pq")


def as_display(values: Floats, space: str, primaries: Primaries | None, view: View) -> Floats:
    """(height, width, 3) straight values as display values in 0..1.

    `primaries` are those that the file is tagged with. A config's space has its own.
    """
    if space == "srgb":
        if primaries is None:
            return values.clip(0, 1)
        return to_display(in_working_space(to_linear(values), primaries, View()), View())
    if space in ("hlg", "pq"):
        light = (_from_hlg if space == "hlg" else _from_pq)(values.clip(0, 1))
        light = in_working_space(light, primaries or REC_2020, View())
        return to_display(_tone_mapped(light), View())
    if space == "log":
        values, primaries = _from_cineon(values), primaries or REC_709
    elif space != "linear":
        processor, primaries = _to_working_space(space, view)
        values = np.array(values, np.float32, order="C")
        processor.applyRGB(values)
    return to_display(in_working_space(values, primaries, view) if primaries else values, view)


def _from_cineon(codes: Floats) -> Floats:
    """Kodak's conversion: black at code 95, white at 685, and 300 codes for a factor of 10."""
    black = np.float32(10 ** ((95 - 685) / 300))
    return (np.float32(10) ** ((codes * 1023 - 685) / 300) - black) / (1 - black)


def _from_hlg(signal: Floats) -> Floats:
    """The EOTF of ITU-R BT.2100 for its reference display, with diffuse white at 1.

    The system gamma is applied to each channel, as in FFmpeg's zscale, and not to the luminance.
    """
    a, b, c = 0.17883277, 0.28466892, 0.55991073
    scene = np.where(signal <= 0.5, signal * signal / 3, (np.exp((signal - c) / a) + b) / 12)
    return scene ** np.float32(1.2) * np.float32(_HLG_PEAK / _HDR_WHITE)


def _from_pq(signal: Floats) -> Floats:
    """The EOTF of SMPTE ST 2084, with diffuse white at 1."""
    root = signal ** np.float32(32 / 2523)
    ratio = np.maximum(root - np.float32(107 / 128), 0) / ((2413 - 2392 * root) / 128)
    return ratio ** np.float32(8192 / 1305) * np.float32(_PQ_PEAK / _HDR_WHITE)


def _tone_mapped(light: Floats) -> Floats:
    """Roll the highlights off towards 1. All three channels are scaled alike, which keeps hues."""
    brightest = np.maximum(functools.reduce(np.maximum, cv2.split(light)), np.float32(_KNEE))
    excess = (brightest - np.float32(_KNEE)) / np.float32(1 - _KNEE)
    shown = np.float32(_KNEE) + np.float32(1 - _KNEE) * excess / (1 + excess)
    return light * (shown / brightest)[..., None]


@functools.cache
def _to_working_space(name: str, view: View) -> tuple[Any, Primaries | None]:
    """A processor, and the primaries of what it gives if those are not the working space's."""
    names, limit = list(SPACES), old_opencolorio()
    if view.config:
        with opened_config(view.config) as config:
            if config.getColorSpace(name):
                target = working_space_of(view, config)
                return config.getProcessor(name, target).getDefaultCPUProcessor(), None
            names += config.getColorSpaceNames()
    if limit:
        raise UsageError(f"There is no input space '{name}', and {limit}")
    with opened_config(_BUILT_IN_CONFIG) as config:
        if config.getColorSpace(name):
            return config.getProcessor(name, _ITS_REC_709).getDefaultCPUProcessor(), REC_709
        raise unknown_name("input space", name, [*names, *config.getColorSpaceNames()])
