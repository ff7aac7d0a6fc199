"""The strips of the Video Sequencer, whose properties Blender has renamed twice."""

from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import split_number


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


def uncover(strip: Any, first: int, last: int) -> None:
    """Move the strip's handles outward until it shows these frames."""
    left, right = "frame_final_start", "frame_final_end"
    if hasattr(strip, "left_handle"):
        left, right = "left_handle", "right_handle"
    span = strip_span(strip)
    if first < span.start:
        setattr(strip, left, first)
    if last >= span.stop:
        setattr(strip, right, last + 1)


def all_strips(scene: Any) -> list[Any]:
    editor = scene.sequence_editor
    if editor is None:
        return []
    return list(editor.strips_all if bpy.app.version >= (4, 4) else editor.sequences_all)


def siblings_of(scene: Any, strip: Any) -> Any:
    owner = strip.parent_meta() or scene.sequence_editor
    return owner.strips if bpy.app.version >= (4, 4) else owner.sequences


def sequencer_scene(context: Any) -> Any:
    return getattr(context, "sequencer_scene", None) or context.scene


def editor_scene(context: Any) -> Any:
    """The scene that the current editor works on. The Sequencer can have one of its own."""
    in_sequencer = getattr(context.space_data, "type", "") == "SEQUENCE_EDITOR"
    return sequencer_scene(context) if in_sequencer else context.scene
