"""The view transform that the source is seen through, and the one that shows the result."""

import dataclasses
import functools
import json
import os
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import View

from ..blender.fcurves import curves_of
from ..blender.paths import expose_bundled_modules
from .properties import settings_of

# The names that Blender's and the ACES configs give to a view without tone mapping.
_EXACT_VIEWS = ("Standard", "Un-tone-mapped")
_ADJUSTMENTS = ("use_curve_mapping", "use_white_balance")


def bundled_config() -> Path:
    utils: Any = bpy.utils  # the stubs lack system_resource
    return Path(utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")


def scene_view(scene: Any) -> View:
    settings = scene.view_settings
    return View(
        config=own_config() or str(bundled_config()),
        display=scene.display_settings.display_device,
        view=settings.view_transform,
        look=settings.look,
        exposure=settings.exposure,
        gamma=max(settings.gamma, 0.001),
        working_space=_working_space(),
    )


def source_view(scene: Any) -> View:
    """The scene's view, or the one that it had before `switch_to_exact_view`."""
    view, earlier = scene_view(scene), settings_of(scene).source_view
    if earlier and view.view in _EXACT_VIEWS:
        return dataclasses.replace(view, **json.loads(earlier))
    return view


def showing_view(scene: Any) -> View | None:
    """The scene's view, or None if it shows an sRGB picture unchanged."""
    view = scene_view(scene)
    facts = view.display, view.view, view.look, view.exposure, view.gamma
    return None if facts == ("sRGB", "Standard", "None", 0, 1) and not own_config() else view


def unmatched_setting(scene: Any) -> str | None:
    """What changes the painted colours in a way that the engine does not undo."""
    output = scene.render.image_settings
    if any(getattr(scene.view_settings, name, False) for name in _ADJUSTMENTS):
        return "the view's curves or white balance"
    if any(
        curve.data_path.startswith("view_settings.") for curve in curves_of(scene) if not curve.mute
    ):
        return "the view's keyframes"
    if output.color_management == "OVERRIDE" and not output.has_linear_colorspace:
        return "the output's own color settings"
    return None


def switch_to_exact_view(scene: Any) -> bool:
    """Take the tone mapping off the scene and keep it for the source. False if the config can't."""
    settings, before = scene.view_settings, source_view(scene)
    for name in _EXACT_VIEWS:
        try:
            settings.view_transform = name
        except TypeError:
            continue
        settings.look, settings.exposure, settings.gamma = "None", 0, 1
        for adjustment in filter(lambda name: hasattr(settings, name), _ADJUSTMENTS):
            setattr(settings, adjustment, False)
        for curve in curves_of(scene):
            curve.mute |= curve.data_path.startswith("view_settings.")
        if not scene.render.image_settings.has_linear_colorspace:
            scene.render.image_settings.color_management = "FOLLOW_SCENE"
        kept = {key: getattr(before, key) for key in ("view", "look", "exposure", "gamma")}
        settings_of(scene).source_view = json.dumps(kept)
        return True
    return False


def own_config() -> str:
    """The path or address of the OpenColorIO config in use, unless that is Blender's own."""
    in_use = getattr(getattr(bpy.data, "colorspace", None), "ocio_config_path", None)
    config = in_use or os.environ.get("BLENDER_OCIO") or os.environ.get("OCIO") or ""
    return "" if not config or Path(config).resolve() == bundled_config().resolve() else config


def _working_space() -> str | None:
    """The file's working space, unless it is the config's own scene-linear space."""
    space = getattr(getattr(bpy.data, "colorspace", None), "working_space", None)
    return None if not space or space == _scene_linear_of(own_config()) else space


@functools.cache
def _scene_linear_of(config: str) -> str | None:
    if not config:
        return "Linear Rec.709"
    expose_bundled_modules()
    import PyOpenColorIO as ocio

    try:
        return ocio.Config.CreateFromFile(config).getCanonicalName(ocio.ROLE_SCENE_LINEAR)
    except (ocio.Exception, ocio.ExceptionMissingFile):
        return None  # The engine says what is wrong with it.
