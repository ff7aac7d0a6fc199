"""Numbered files as Blender's images."""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import UsageError, frame_spans, split_number

from ..storage.folders import relative

_LAST_FRAME = 1048574  # Blender's


def load_sequence(first: Path, *, as_data: bool = False) -> Any:
    """`as_data` is for files that already hold the scene's own linear values."""
    image: Any = bpy.data.images.load(str(first), check_existing=True)
    image.filepath = relative(first)
    image.source = "SEQUENCE"
    if as_data:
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


def strip_span(strip: Any) -> range:
    """The frames on which the timeline shows a strip."""
    if hasattr(strip, "left_handle"):
        return range(strip.left_handle, strip.right_handle)
    return range(strip.frame_final_start, strip.frame_final_end)


def content_span(strip: Any) -> range:
    """The frames on which the timeline would show a strip if its handles did not trim it."""
    if hasattr(strip, "content_start"):
        return range(
            round(strip.content_start), round(strip.content_start) + strip.content_duration
        )
    return range(round(strip.frame_start), round(strip.frame_start) + strip.frame_duration)


def source_offset(strip: Any) -> int:
    """What is added to the number of a frame of a strip's source to get its frame on the timeline.

    Pictures have the numbers in their names, and other sources count from 1.
    """
    trim = "content_trim_start" if hasattr(strip, "content_start") else "animation_offset_start"
    numbered = split_number(Path(strip.elements[0].filename)) if strip.type == "IMAGE" else None
    return content_span(strip).start - getattr(strip, trim, 0) - (numbered[1] if numbered else 1)


def slip(strip: Any, frame: int, to: int) -> None:
    """Make the strip one frame long, at `to`, and have it show what belongs on `frame`."""
    if hasattr(strip, "content_start"):
        start, left, right = "content_start", "left_handle", "right_handle"
    else:
        start, left, right = "frame_start", "frame_final_start", "frame_final_end"
    setattr(strip, start, getattr(strip, start) + to - frame)
    # A handle cannot pass the other, and either may be in the way.
    for name, value in [(left, to), (right, to + 1)] * 2:
        setattr(strip, name, value)


def all_strips(scene: Any) -> list[Any]:
    editor = scene.sequence_editor
    if editor is None:
        return []
    return list(editor.strips_all if bpy.app.version >= (4, 4) else editor.sequences_all)
