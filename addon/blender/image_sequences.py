"""A scene's frame numbers, and numbered files as Blender's images."""

from pathlib import Path
from typing import Any

import bpy
import numpy as np

from flowbrush.host import UsageError, frame_spans

from .paths import relative

_LAST_FRAME = 1048574  # Blender's


def load_sequence(first: Path) -> Any:
    """A bake's EXR files hold the scene's own linear values, which Blender must not convert."""
    image: Any = bpy.data.images.load(str(first), check_existing=True)
    image.filepath = relative(first)
    image.source = "SEQUENCE"
    if first.suffix == ".exr":
        image.colorspace_settings.is_data = True
    image.reload()
    return image


def play(user: Any, first: int, last: int) -> None:
    """Make a node or an image user show file n on frame n."""
    user.frame_start, user.frame_offset, user.frame_duration = first, first - 1, last - first + 1
    user.use_auto_refresh = True


def scene_frames(scene: Any, frames: str | None = None) -> list[int]:
    """The scene's frames, or those of `--frames` at the scene's step."""
    if frames is None:
        return list(range(scene.frame_start, scene.frame_end + 1, scene.frame_step))
    spans = frame_spans(frames)
    first = max(min(span.start for span in spans), 0)
    last = min(max(span[-1] for span in spans), _LAST_FRAME)
    steps = range(first, last + 1, scene.frame_step)
    if numbers := [number for number in steps if any(number in span for span in spans)]:
        return numbers
    raise UsageError("No frame is left to render; check --frames and the frame step.")


def checked_frame(frame: int) -> int:
    if frame < 0:
        raise UsageError(f"Flowbrush cannot draw frame {frame}; go to frame 0 or a later one.")
    return frame


def pixels_of(image: Any) -> Any:
    """All its channels as one float32 array, with any paint that has not been saved."""
    pixels = np.empty(len(image.pixels), np.float32)
    image.pixels.foreach_get(pixels)
    return pixels
