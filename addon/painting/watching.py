"""Notice when a key is saved, by Blender or by another program. Blender reports neither."""

import time

from flowbrush.host import FlowbrushError

from ..keys.key_folders import all_holders, key_folder
from ..keys.key_images import follow_files, unsaved_keys
from ..keys.key_sets import keys_at
from ..keys.marks import folders_within
from ..node.status import monitor
from ..running.current_work import redraw

_BETWEEN_LOOKS = 0.5
"""In seconds."""


class KeyWatcher:
    def __init__(self) -> None:
        self._looked_at = 0.0
        self._seen: list[object] = []

    def tick(self) -> None:
        if time.monotonic() - self._looked_at > _BETWEEN_LOOKS:
            self.look()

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


key_watcher = KeyWatcher()
