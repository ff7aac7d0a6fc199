"""Notice when a key is saved, by Blender or by another program. Blender reports neither.

Marks are saved here after each stroke, so that the preview follows the brush.
"""

import time

import bpy

from flowbrush.host import FlowbrushError

from ..keys.key_folders import all_holders, key_folder
from ..keys.key_images import follow_files, key_images, path_of, save_paint, unsaved_keys
from ..keys.key_sets import keys_at
from ..keys.marks import folders_within, holds_marks
from ..node.status import monitor
from ..running.current_work import redraw, show_warnings

_BETWEEN_LOOKS = 0.5
"""In seconds."""


class KeyWatcher:
    def __init__(self) -> None:
        self._looked_at = 0.0
        self._seen: list[object] = []
        self._unsavable: set[int] = set()

    def tick(self) -> None:
        if time.monotonic() - self._looked_at > _BETWEEN_LOOKS and not _is_in_stroke():
            self.save_marks()
            self.look()

    def save_marks(self) -> None:
        """One that cannot be saved is reported once, and then waits for Save Keys."""
        painted = [each for each in key_images() if each.is_dirty]
        self._unsavable &= {image.session_uid for image in painted}
        for image in painted:
            if holds_marks(path_of(image).parent) and image.session_uid not in self._unsavable:
                try:
                    save_paint([image])
                except FlowbrushError as error:
                    self._unsavable.add(image.session_uid)
                    show_warnings([str(error)])

    def look(self) -> None:
        seen: list[object] = []
        for holder in all_holders():
            try:
                for keys in map(keys_at, folders_within(key_folder(holder))):
                    seen.append((keys.facts, unsaved_keys(keys)))
            except FlowbrushError as error:
                seen.append(str(error))
        follow_files()
        if seen != self._seen:
            monitor.changed(())
            redraw()
        self._seen, self._looked_at = seen, time.monotonic()


def _is_in_stroke() -> bool:
    windows = bpy.context.window_manager.windows
    running = (each.bl_idname for window in windows for each in window.modal_operators)
    return "PAINT_OT_image_paint" in running


key_watcher = KeyWatcher()
