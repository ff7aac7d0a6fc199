"""The one piece of work that is running, and how the window shows it."""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import bpy

from ..keys.key_sets import Suggestion
from .engine_client import EngineClient
from .work_steps import Progress, Steps

STARTING = Progress("Starting")


@dataclass
class Activity:
    """The running work, and what the panels show of it or of the latest."""

    steps: Steps[str] | None = None
    engine: EngineClient | None = None
    on_success: Callable[[], None] | None = None
    on_failure: Callable[[], None] | None = None
    """What the work leaves for when it is over, so that this may start other work."""
    progress: Progress = STARTING
    notes: list[str] = field(default_factory=list)
    suggestions: dict[Path | None, Suggestion | None] = field(default_factory=dict)
    """For work without a node, by folder of keys."""
    exported: str = ""
    """The folder of the latest template for a farm."""
    before_start: list[Callable[[], None]] = field(default_factory=list)
    is_rendering: bool = False
    """Whether the compositor is changed for Blender's own render, and so must not be judged."""

    @property
    def is_busy(self) -> bool:
        return self.steps is not None or self.is_rendering

    def stop(self) -> None:
        steps, engine, on_failure = self.steps, self.engine, self.on_failure
        self.steps = self.engine = self.on_success = self.on_failure = None
        try:
            if steps:
                steps.close()
        finally:
            if engine:
                engine.close()
                show_in_status_bar(None)
            redraw()
            if on_failure:
                on_failure()

    def advance(self) -> str | None:
        """Take the next step. After the last, returns the closing message."""
        assert self.steps is not None
        try:
            progress = next(self.steps)
        except StopIteration as end:
            self.conclude()
            return end.value or ""
        except BaseException:
            self.stop()
            raise
        if progress != self.progress:
            self.progress = progress
            show_in_status_bar(progress.text)
            redraw()
        return None

    def conclude(self) -> None:
        """Stop work that has reached its end."""
        on_success, self.on_failure = self.on_success, None
        self.stop()
        if on_success:
            on_success()


activity = Activity()


def redraw() -> None:
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            if area.type in ("NODE_EDITOR", "IMAGE_EDITOR", "SEQUENCE_EDITOR", "PREFERENCES"):
                area.tag_redraw()


def show_warnings(warnings: list[str]) -> None:
    """Print each sentence. With a window, also show them over it until the mouse moves away."""
    for warning in warnings:
        print(f"flowbrush: {warning}", file=sys.stderr, flush=True)
    windows = [] if bpy.app.background else bpy.context.window_manager.windows
    if warnings and windows:

        def draw(menu: Any, _context: Any) -> None:
            for warning in warnings:
                menu.layout.label(text=warning)

        with bpy.context.temp_override(window=windows[-1]):
            bpy.context.window_manager.popup_menu(draw, title="Flowbrush", icon="ERROR")


def show_in_status_bar(text: str | None) -> None:
    """The sidebar may be closed, or in another workspace."""
    for window in [] if bpy.app.background else bpy.context.window_manager.windows:
        with bpy.context.temp_override(window=window):
            window.workspace.status_text_set(text and f"Flowbrush: {text}. Esc stops it")
