"""What the panels of all three editors draw alike."""

import textwrap
from typing import Any

from ..running.current_work import activity
from ..settings.view_transforms import scene_view, source_view, unmatched_setting
from ..storage.logs import Log


def paragraph(layout: Any, context: Any, text: str, icon: str = "INFO") -> None:
    """Draw a text over several lines, since labels do not wrap by themselves."""
    letters = context.region.width / context.preferences.system.ui_scale / 6.0 - 11
    column = layout.column(align=True)
    column.scale_y = 0.8
    for index, line in enumerate(textwrap.wrap(text[0].upper() + text[1:], max(int(letters), 12))):
        column.label(text=line, icon="BLANK1" if index else icon)


def properties_column(layout: Any) -> Any:
    layout.use_property_split = True
    return layout.column()


def big_row(layout: Any) -> Any:
    row = layout.row(align=True)
    row.scale_y = 1.5
    return row


def draw_progress(layout: Any, context: Any) -> bool:
    """Draw the Stop button and the progress bar, or a failure. Returns whether work is running."""
    if activity.steps:
        big_row(layout).operator("flowbrush.stop", icon="X")
        layout.progress(factor=activity.progress.fraction, text=activity.progress.text)
    elif Log.failed:
        paragraph(layout, context, "The last work stopped unexpectedly", "ERROR")
        layout.operator("flowbrush.open_log", icon="TEXT")
    return activity.steps is not None


def draw_notes(layout: Any, context: Any, notes: list[str]) -> None:
    """Without those that the Focus panel shows."""
    for note in [each for each in notes if not each.startswith("focus")][:3]:
        paragraph(layout, context, note)


def draw_view(layout: Any, context: Any, scene: Any, inexact: bool) -> None:
    """`inexact` is whether the view is known or likely to miss some painted colours."""
    view, source = scene_view(scene), source_view(scene)
    if unmatched := unmatched_setting(scene):
        paragraph(layout, context, f"{unmatched} change the painted colours")
    elif inexact:
        paragraph(layout, context, f"{view.view} cannot show the strongest painted colours")
    if inexact or unmatched:
        layout.operator("flowbrush.exact_view", icon="COLOR")
    elif source != view:
        paragraph(layout, context, f"The picture is drawn as {source.view} would show it")
        layout.operator("flowbrush.forget_view", text=f"Draw It as {view.view}")
