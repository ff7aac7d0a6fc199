"""Turn a scene's Flowbrush settings into a job."""

import os
from pathlib import Path
from typing import Any

import bpy

from flowbrush.errors import UsageError
from flowbrush.jobs.job import Job
from flowbrush.media.sequences import PICTURE_SUFFIXES, split_number
from flowbrush.media.view import View
from flowbrush.styles.registry import find_style

from .folders import user_folder
from .properties import settings_of, style_values

SCENE = "<scene>"
"""A job's input until the scene has been rendered."""


def job_from(scene: Any, style_name: str | None = None) -> Job:
    """The job for the scene's chosen style, or for another with that style's saved settings."""
    settings = settings_of(scene)
    style = find_style(style_name or settings.style)
    from_files = settings.source == "FILES"
    name = f"{shot_name(scene)}_{style.name}_####.png"
    return Job(
        input=_footage(settings.input) if from_files else SCENE,
        output=str(_output_folder(settings.output) / name),
        style=style.name,
        settings=style_values(settings, style),
        motion=settings.motion,
        hold=settings.hold,
        scale=round(settings.scale, 5),
        view=_view(scene),
    )


def shot_name(scene: Any) -> str:
    """Tells apart the results of files and scenes that share an output folder."""
    name = Path(bpy.data.filepath).stem or "untitled"
    return bpy.path.clean_name(name if scene.name == "Scene" else f"{name}_{scene.name}")


def _absolute(path: str) -> Path:
    return Path(os.path.normpath(Path(bpy.path.abspath(path)).absolute()))


def _footage(text: str) -> str:
    if not text:
        raise UsageError("Flowbrush's Input is empty; choose a sequence or a movie.")
    path = _absolute(text)
    # The file browser picks one frame, which stands for its sequence.
    numbered = split_number(path) if path.suffix.lower() in PICTURE_SUFFIXES else None
    return str(numbered[0] if numbered and path.is_file() else path)


def _output_folder(text: str) -> Path:
    if not text:
        raise UsageError("Flowbrush's Output is empty; choose a folder.")
    if text.startswith("//") and not bpy.data.filepath:
        return user_folder("unsaved")
    return _absolute(text)


def _view(scene: Any) -> View:
    utils: Any = bpy.utils  # the stubs lack system_resource
    bundled = Path(utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")
    settings = scene.view_settings
    return View(
        config=os.environ.get("BLENDER_OCIO") or os.environ.get("OCIO") or str(bundled),
        display=scene.display_settings.display_device,
        view=settings.view_transform,
        look=settings.look,
        exposure=settings.exposure,
        gamma=max(settings.gamma, 0.001),
    )
