"""Scene-linear light to display values and back, through OpenColorIO."""

import functools
from typing import Any

import numpy as np
import PyOpenColorIO as ocio

from flowbrush.arrays import Floats
from flowbrush.errors import UsageError, unknown_name
from flowbrush.media.colour.configs import opened_config
from flowbrush.media.colour.view import View
from flowbrush.media.frame import clipped, unit_floats

_BRIGHTEST = 65504.0


def to_display(linear: Floats, view: View) -> Floats:
    """Straight scene-linear RGB as display values in 0..1."""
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
