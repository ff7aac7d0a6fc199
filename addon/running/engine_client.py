"""Give tasks to the engine's process, which is started when it is first needed."""

import signal
from pathlib import Path
from typing import Any

from flowbrush.host import KEYED_FRAMES, Event, FlowbrushError, Job, describe_event

from ..settings.machine_use import threads_and_memory
from ..storage.disk_space import keep_latest
from .engine_process import EngineProcess
from .work_steps import Steps

_SPARE_LAYERS = 3


class EngineClient:
    """`blocking` is for scripts and the command, which wait for renders and print the progress."""

    def __init__(self, *, blocking: bool, is_for_preview: bool = False) -> None:
        self.blocking, self.is_for_preview = blocking, is_for_preview
        self.events: list[Event] = []
        """The events of the engine's latest task."""
        self.originals: dict[Path, Path] = {}
        """For each copy that the engine is given, the artist's file, which an error should name."""
        self._engine: EngineProcess | None = None

    def warm_up(self, *styles: str) -> EngineProcess:
        """Start the process if need be. Called before a render, it starts up meanwhile.

        It then also loads what a preview of the `styles` needs.
        """
        if self._engine is None or not self._engine.alive:
            self.close()
            self._engine = EngineProcess(*styles)
        return self._engine

    @property
    def notes(self) -> list[str]:
        notes = (describe_event(event) for event in self.events if event["event"] == "note")
        # The Keys panel lists those, and in Blender a note is a warning.
        return [note for note in notes if not note.startswith(KEYED_FRAMES)]

    def ask(self, verb: str, task: str, **arguments: object) -> Steps[Any]:
        self.events = []
        try:
            return (yield from self.warm_up().run(verb, self.report, task, **arguments))
        except FlowbrushError as error:
            message = str(error)
            for copy, original in self.originals.items():
                message = message.replace(str(copy), str(original))
            raise type(error)(message) from None

    def inspect(self, location: str, layer: str | None = None) -> Steps[dict[str, Any]]:
        """The `shape`, `passes` and frame `numbers` of footage."""
        return self.ask("Reading", "inspect", location=location, layer=layer)

    def input_shape(self, job: Job) -> Steps[list[int]]:
        """Height and width. Where passes lie apart, the job's view layer is theirs."""
        return (yield from self.inspect(job.input, None if job.passes else job.layer))["shape"]

    def draw(self, job: Job, motion_cache: Path | None = None) -> Steps[Event]:
        """Run a job, and return its `done` event. Its motion is kept in `motion_cache`.

        So are the layers of a stack, so that a change to one redraws only that one.
        """
        layers = motion_cache / "layers" if motion_cache and len(job.layers) > 1 else None
        caches = {"motion_cache": motion_cache, "layer_cache": layers}
        use = {name: getattr(job, name) or value for name, value in threads_and_memory().items()}
        yield from self.ask("Drawing", "render", job=job.values() | use, **caches)
        if layers:
            keep_latest(layers, len(job.layers) + _SPARE_LAYERS)
        return self.events[-1]

    def close(self) -> None:
        if self._engine:
            self._engine.close()
            self._engine = None

    def report(self, event: Event) -> None:
        if event.get("part"):
            return  # That the job is only a part of its input: the cache may hold other frames.
        self.events.append(event)
        if self.blocking:
            print(describe_event(event), flush=True)


class InterruptibleClient(EngineClient):
    """While the engine works, a request to stop ends it tidily. A render is not waited for."""

    def ask(self, verb: str, task: str, **arguments: object) -> Steps[Any]:
        stops = signal.SIGTERM, signal.SIGINT
        before = [signal.signal(stop, signal.default_int_handler) for stop in stops]
        try:
            return (yield from super().ask(verb, task, **arguments))
        finally:
            for stop, handler in zip(stops, before, strict=True):
                signal.signal(stop, handler or signal.SIG_DFL)
