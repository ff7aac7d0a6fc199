"""Scene-linear light to display values and back, through OpenColorIO."""

import functools
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from flowbrush.arrays import Array, Floats
from flowbrush.errors import UsageError, unknown_name
from flowbrush.kernels import lean_kernel
from flowbrush.media.colour.configs import opened_config
from flowbrush.media.colour.view import View
from flowbrush.media.frame import clipped, unit_floats

_BRIGHTEST = 65504.0
_SPARE_BITS = 13
_SHORT_FLOATS = 1 << (32 - _SPARE_BITS)
"""A render's half floats leave so many low bits of a float 0, and so many floats have none set."""


def to_display(linear: Floats, view: View) -> Floats:
    """Straight scene-linear RGB as display values in 0..1."""
    if linear.size > _SHORT_FLOATS and (table := _table_of_halves(view)) is not None:
        pixels, bits = np.empty(linear.shape, np.float32), np.ascontiguousarray(linear, np.float32)
        if _look_up(pixels.reshape(-1, 3), bits.view(np.uint32).reshape(-1, 3), table):
            return pixels
    return _through(linear, view)


@functools.lru_cache(maxsize=2)
def _table_of_halves(view: View) -> Floats | None:
    """(_SHORT_FLOATS, 3): what the view makes of each, if it treats the channels apart."""
    if _processor(view).hasChannelCrosstalk():
        return None
    values = (np.arange(_SHORT_FLOATS, dtype=np.uint32) << _SPARE_BITS).view(np.float32)
    with np.errstate(invalid="ignore"):
        return _through(values[:, None].repeat(3, axis=1), view)


@lean_kernel
def _look_up(pixels: Array, bits: Array, table: Array) -> bool:
    """Fill `pixels`, (n, 3). Gives up, with False, at the first value that was no half float."""
    for index in range(len(pixels)):
        for channel in range(3):
            if bits[index, channel] % (1 << _SPARE_BITS):
                return False
            pixels[index, channel] = table[np.uint64(bits[index, channel] >> _SPARE_BITS), channel]
    return True


def _through(linear: Floats, view: View) -> Floats:
    pixels = clipped(linear, -_BRIGHTEST, _BRIGHTEST)
    if view.exposure:
        pixels *= np.float32(2.0**view.exposure)
    _processor(view).applyRGB(pixels)
    pixels = unit_floats(pixels)
    return pixels if view.gamma == 1 else pixels ** np.float32(1 / view.gamma)


def to_linear(display: Floats) -> Floats:
    """The linear values that plain sRGB shows as `display`."""
    pixels = np.array(display, np.float32, order="C")
    _srgb(ocio.TRANSFORM_DIR_FORWARD).applyRGB(pixels)
    return pixels


@functools.cache
def _srgb(direction: Any) -> Any:
    curve = ocio.ExponentWithLinearTransform(
        gamma=[2.4, 2.4, 2.4, 1], offset=[0.055, 0.055, 0.055, 0], direction=direction
    )
    return ocio.Config.CreateRaw().getProcessor(curve).getDefaultCPUProcessor()


@functools.cache
def _processor(view: View) -> Any:
    if view.config is None:
        if view.display or view.view or view.look:
            raise UsageError("A display, view or look needs its config; add --ocio-config.")
        return _srgb(ocio.TRANSFORM_DIR_INVERSE)
    with opened_config(view.config) as config:
        return _configured(config, view)


def working_space_of(view: View, config: Any) -> str:
    """The name in the view's `config` of the space that scene-linear values are in."""
    if view.working_space and not config.getColorSpace(view.working_space):
        raise unknown_name("working_space", view.working_space, config.getColorSpaceNames())
    return view.working_space or str(ocio.ROLE_SCENE_LINEAR)


def _configured(config: Any, view: View) -> Any:
    display = view.display or config.getDefaultDisplay()
    if display not in config.getDisplays():
        raise unknown_name("display", display, config.getDisplays())
    name = view.view or config.getDefaultView(display)
    if name not in config.getViews(display):
        raise unknown_name("view", name, config.getViews(display))

    source = working_space_of(view, config)
    pipeline = ocio.LegacyViewingPipeline()
    pipeline.setDisplayViewTransform(
        ocio.DisplayViewTransform(src=source, display=display, view=name)
    )
    if view.look not in (None, "", "None"):
        if view.look not in config.getLookNames():
            raise unknown_name("look", view.look, config.getLookNames())
        pipeline.setLooksOverrideEnabled(True)
        pipeline.setLooksOverride(view.look)
    return pipeline.getProcessor(config).getDefaultCPUProcessor()
