"""The current frame of one node, drawn small by an engine that stays warm."""

import secrets
import shutil
import time
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import bpy

from flowbrush.host import EXPECTED_ERRORS, Job, as_user_error, find_style

from ..baking.cleanup import remove_unused_folders
from ..baking.keyed_jobs import make_keyed_job, needed_keys
from ..baking.material_checks import material_versions
from ..baking.node_bakes import bake_still
from ..baking.node_plan import node_job, plan_bake, shows_frame
from ..blender.editor_areas import show_in_editor
from ..compositor.graph import NodeInstance, feeding_nodes, instance_named
from ..compositor.group import STILL
from ..identity.fingerprints import Fingerprints
from ..identity.job_facts import covered_facts, marks_facts
from ..keys.key_sets import keys_of
from ..keys.marks import marks_of, marks_reaching
from ..rendering.node_inputs import NodeInputs, inputs_of
from ..running.current_work import redraw
from ..running.engine_client import EngineClient
from ..running.work_steps import Progress, Steps, finish
from ..settings.job_building import showing_focus, showing_guesses
from ..storage import claims
from ..storage.shot_folders import cache_folder
from .sliders import with_moved_sliders

PREVIEW_IMAGE = "Flowbrush Preview"
_REST = 0.25
"""In seconds: how long the settings must stay as they are before the preview sharpens."""
_FOCUS, _GUESSES = "flowbrush_show_focus", "flowbrush_show_guesses"
_SWITCHES = {
    _FOCUS: (
        "Show Focus",
        "the focus in place of the drawing: white on the subject, and grey where it is even",
    ),
    _GUESSES: ("Show Guesses", "the paint in grey, and in red where it had to be guessed"),
}
"""The label of each, and what it shows. One is on at a time."""


class Request(NamedTuple):
    """What a preview of a node draws."""

    job: Job
    inputs: NodeInputs
    number: int
    lacking: list[object]
    """The record of each still that a node upstream has to draw first."""
    shows: str | None
    """As `shown_in_place` gives it."""
    marks: list[object]
    """The facts of each set."""


class _Shown(NamedTuple):
    """What the latest picture was drawn from."""

    asked: Job
    """As in its `Request`."""
    number: int
    prepared: Job
    """The same with its inputs, as the engine has had it."""


class Preview:
    def __init__(self) -> None:
        self.following = False
        self.status = ""
        self.notes: list[str] = []
        self._is_first = True
        self._made: set[Path] = set()
        self._frames_made = 1
        self._staging_name = f"preview_{secrets.token_hex(8)}"
        self._engine = EngineClient(blocking=False, is_for_preview=True)
        self._steps: Steps[None] | None = None
        self._is_resting = self._is_feeding = False
        self._asked: tuple[object, object] | None = None
        self._shown: _Shown | None = None

    @property
    def busy(self) -> bool:
        return self._steps is not None

    @property
    def is_drawing(self) -> bool:
        """Whether a picture is about to come."""
        return self.busy and not (self.status or self._is_resting)

    def follow_slider(self, job: Job, number: int) -> bool:
        """Draft the node's job at once, if only its numbers have changed since the last picture.

        False if there is no more to follow. The caller then has to `ask`, which looks at all else.
        """
        shown = self._shown
        if shown is None or shown.number != number or (self.busy and not self._is_resting):
            return False
        if job == shown.asked:
            return self._is_resting
        if (prepared := with_moved_sliders(shown.prepared, shown.asked, job)) is None:
            return False
        self.interrupt()
        self._steps = self._draft(_Shown(job, number, prepared), has_same_files=True)
        self.advance()
        return True

    def draw_now(self, request: Request) -> None:
        self.interrupt()
        self._engine.blocking = True
        try:
            finish(self._draw(request))
        finally:
            self._engine.blocking = False

    def ask(self, request: Request) -> bool:
        """False if an earlier request has to finish first."""
        job, inputs, number, lacking, shows, marks = request
        look = (
            job,
            keys_of(job).facts,
            marks,
            material_versions(job),
            covered_facts(job),
            lacking,
            shows,
        )
        # The inputs' facts change as the nodes upstream are drawn, which must not stop that.
        asked = (
            look,
            (inputs.facts["renders"] if lacking or self._is_feeding else inputs.facts, number),
        )
        # Undo can take the image away.
        if asked == self._asked and (self.busy or self.status or PREVIEW_IMAGE in bpy.data.images):
            return True
        # A render of an outdated scene can take minutes, so it is stopped. A drawing may finish.
        if self._asked and self._asked[1] != asked[1] and self.status.startswith("Rendering"):
            self.interrupt()
        is_adjusted = self._asked is not None and self._asked[1] == asked[1]
        if self._is_resting:
            self.interrupt()
        if self.busy:
            return False
        self._asked, self._shown, self._steps = asked, None, self._draw(request, is_adjusted)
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
            self.status, self.notes = str(as_user_error(failure)), []

    def interrupt(self) -> None:
        steps, self._steps, self._asked, self.status = self._steps, None, None, ""
        self._shown = None
        if steps:
            steps.close()

    def stop(self) -> None:
        self.following, self._is_first = False, True
        self.interrupt()
        self._engine.close()

    def _draw(self, request: Request, rough: bool = False) -> Steps[None]:
        """With `rough`, a quick drawing comes first, and the sharp one when the settings rest."""
        self._engine.warm_up(*(layer.style for layer in request.job.layers))
        job, inputs, number, *_ = (yield from self._feed(request)) if request.lacking else request
        keys = needed_keys(job)
        # With rest positions, any key may lend its paint to this frame.
        keys = keys if inputs.passes and inputs.passes.needs_rest(job) else keys.around([number])
        # Each edit of the scene makes a new folder. Those that only a preview used are not kept.
        for folder in self._made - set(inputs.folders):
            if len(list(folder.glob("*.exr"))) <= self._frames_made:
                claims.remove_unless_held(folder)
        marked = (n for each in marks_reaching(job, [number]).values() for n in each.files)
        self._made, self._frames_made = set(inputs.folders), len({number, *keys.files, *marked})
        staging = cache_folder(inputs.scene()) / self._staging_name
        shutil.rmtree(staging, ignore_errors=True)
        claims.hold(staging)
        make = partial(inputs.as_input, self._engine)
        job = yield from make_keyed_job(self._engine, job, keys, [number], staging, make)
        job = showing(job, request.shows)
        path = Path(bpy.app.tempdir, "flowbrush_preview.tif")
        motion = "surface" if job.motion == "surface" else "auto"
        job = job.changed(output=str(path), frames=str(number), motion=motion)
        shown = _Shown(request.job, number, job)
        if rough:
            yield from self._draft(shown)
        yield from self._show(shown, rough=False)

    def _feed(self, request: Request) -> Steps[Request]:
        """Have the nodes upstream show this frame as they are set now, and not an old bake."""
        scene, names, self._is_feeding = request.inputs.scene, request.inputs.names, True
        feeding = feeding_nodes(instance_named(scene(), names))
        try:
            local = [each for each in feeding if each.node.node_tree.is_editable]
            yield from bake_still(self._engine, scene(), local, request.number)
        finally:
            self._is_feeding = False
        remove_unused_folders(scene(), keep_whole_renders=True)
        return preview_request(scene(), instance_named(scene(), names), Fingerprints())

    def _draft(self, shown: _Shown, *, has_same_files: bool = False) -> Steps[None]:
        """Show a rough picture, and wait for the settings to rest."""
        yield from self._show(shown, rough=True, has_same_files=has_same_files)
        self._is_resting, until = True, time.monotonic() + _REST
        try:
            while time.monotonic() < until:
                yield Progress("Drawing")
        finally:
            self._is_resting = False

    def _show(self, shown: _Shown, **how: bool) -> Steps[None]:
        job = shown.prepared
        yield from self._engine.ask("Drawing", "preview", job=job.values(), **how)
        self.notes, self._shown = self._engine.notes, shown
        image = bpy.data.images.get(PREVIEW_IMAGE) or bpy.data.images.new(PREVIEW_IMAGE, 1, 1)
        image.source, image.filepath = "FILE", job.output
        image.reload()
        if self.following:
            show_in_editor(image, is_first=self._is_first)
        self._is_first = False
        redraw()


def preview_request(scene: Any, instance: NodeInstance, fingerprints: Fingerprints) -> Request:
    """For the current frame."""
    frame = max(scene.frame_current, 0)
    lacking: list[object] = [
        plan_bake(scene, other, [frame], fingerprints, slot=STILL).record
        for other in feeding_nodes(instance)
        if not shows_frame(scene, other, frame, fingerprints)
    ]
    inputs = inputs_of(scene, instance, fingerprints, frame)
    job = node_job(scene, instance, frame=frame)
    marks = [marks_facts(each, fingerprints) for each in marks_of(job).values()]
    return Request(job, inputs, frame, lacking, shown_in_place(job), marks)


def switched_on() -> list[str]:
    """Which of `_SWITCHES`. They are the window's, so no file keeps them, and no bake can."""
    return [name for name in _SWITCHES if getattr(bpy.context.window_manager, name)]


def shown_in_place(job: Job) -> str | None:
    """The switch whose picture takes the place of this job's drawing, if there is one."""
    usable = {_GUESSES if find_style(layer.style).keyed else _FOCUS for layer in job.layers}
    return next((name for name in switched_on() if name in usable), None)


def showing(job: Job, switch: str | None) -> Job:
    if switch is None:
        return job
    return showing_focus(job) if switch == _FOCUS else showing_guesses(job)


def _switch(name: str) -> Any:
    def switched(manager: Any, _context: Any) -> None:
        if getattr(manager, name):
            preview.following |= not bpy.app.background
            for other in set(_SWITCHES) - {name}:
                setattr(manager, other, False)

    label, shown = _SWITCHES[name]
    description = f"Have the preview and drafts show {shown}. Bakes are not changed"
    return bpy.props.BoolProperty(name=label, description=description, update=switched)


def register() -> None:
    for name in _SWITCHES:
        setattr(bpy.types.WindowManager, name, _switch(name))


def unregister() -> None:
    for name in _SWITCHES:
        delattr(bpy.types.WindowManager, name)


preview = Preview()
