"""The description of a view transform. Light, so that jobs can be built inside Blender."""

from dataclasses import dataclass


@dataclass(frozen=True)
class View:
    """How scene-linear values are shown, in Blender's terms. Without a config: plain sRGB."""

    config: str | None = None
    display: str | None = None
    view: str | None = None
    look: str | None = None
    exposure: float = 0.0
    gamma: float = 1.0
    working_space: str | None = None
    """The config's name for the space of the values, if it is not the config's scene-linear."""
