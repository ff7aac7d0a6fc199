"""The current frame of one node, drawn small by an engine that stays warm."""

import dataclasses
import shutil
from pathlib import Path
from typing import Any

import bpy

from flowbrush.host import EXPECTED_ERRORS, Job, as_user_error

from ..work.engine_client import EngineClient
from ..work.running import redraw
from ..work.steps import Steps, finish
from .inputs import NodeInputs

IMAGE_NAME = "Flowbrush Preview"


class Preview:
    def __init__(self) -> None:
        self.following = False
        self.status = ""
        self._unframed = True
        self._made: set[Path] = set()
        self._workshop = EngineClient(blocking=False)
        self._steps: Steps[None] | None = None
        self._asked: tuple[Job, tuple[str, int]] | None = None

    @property
    def busy(self) -> bool:
        return self._steps is not None

    def draw_now(self, job: Job, inputs: NodeInputs, number: int) -> None:
        self.interrupt()
        self._workshop.blocking = True
        try:
            finish(self._draw(job, inputs, number))
        finally:
            self._workshop.blocking = False

    def ask(self, job: Job, inputs: NodeInputs, number: int) -> bool:
        """False if an earlier request has to finish first."""
        asked = job, (inputs.key, number)
        # Undo can take the image away.
        if asked == self._asked and (self.busy or self.status or IMAGE_NAME in bpy.data.images):
            return True
        # A render of what is no longer there can take minutes. The engine takes a moment.
        if self._asked and self._asked[1] != asked[1] and self.status.startswith("Rendering"):
            self.interrupt()
        if self.busy:
            return False
        self._asked, self._steps = asked, self._draw(job, inputs, number)
        self.advance()
        return True

    def advance(self) -> None:
        steps, self._steps = self._steps, None
        if steps is None:
            return
        try:
            text, self._steps = next(steps).text, steps
            # Drawing is over in a moment, and redrawing the window to say so would slow it.
            self.status = "" if text == "Drawing" else text
        except StopIteration:
            self.status = ""
        except EXPECTED_ERRORS as failure:
            self.status = str(as_user_error(failure))

    def interrupt(self) -> None:
        steps, self._steps, self._asked, self.status = self._steps, None, None, ""
        if steps:
            steps.close()

    def stop(self) -> None:
        self.following, self._unframed = False, True
        self.interrupt()
        self._workshop.close()

    def _draw(self, job: Job, inputs: NodeInputs, number: int) -> Steps[None]:
        job.params().files()
        self._workshop.warm_up()
        # Each edit of the scene makes a new folder. Those that only a preview used are not kept.
        for folder in self._made - set(inputs.folders):
            if len(list(folder.glob("*.exr"))) <= 1:
                shutil.rmtree(folder, ignore_errors=True)
        self._made = set(inputs.folders)
        job = yield from inputs.make(self._workshop, job, [number])
        path = Path(bpy.app.tempdir, "flowbrush_preview.png")
        job = dataclasses.replace(job, output=str(path), frames=str(number), motion="auto")
        yield from self._workshop.ask("Drawing", "preview", job=dataclasses.asdict(job))
        image = preview_image()
        image.source, image.filepath = "FILE", str(path)
        image.reload()
        _show_in_editors(image, fit=self._unframed)
        self._unframed = False
        redraw()


preview = Preview()


def preview_image() -> Any:
    return bpy.data.images.get(IMAGE_NAME) or bpy.data.images.new(IMAGE_NAME, 960, 540)


def _show_in_editors(image: Any, *, fit: bool) -> None:
    for window in [] if bpy.app.background else bpy.context.window_manager.windows:
        for area in (area for area in window.screen.areas if area.ui_type == "IMAGE_EDITOR"):
            space = area.spaces.active
            if space.image is None or (fit and space.image == image):
                space.image = image
                region = next(region for region in area.regions if region.type == "WINDOW")
                with bpy.context.temp_override(window=window, area=area, region=region):
                    bpy.ops.image.view_all(fit_view=True)


def open_in_editor(context: Any) -> None:
    """Show the preview in an Image Editor, splitting one off the compositor if none is open."""
    editor = next((area for area in context.screen.areas if area.ui_type == "IMAGE_EDITOR"), None)
    if editor is None:
        before = list(context.screen.areas)
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.42)
        editor = next((area for area in context.screen.areas if area not in before), None)
    if editor:
        editor.ui_type = "IMAGE_EDITOR"
        editor.spaces.active.image = preview_image()
