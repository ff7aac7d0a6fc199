"""What the next bake will cost, and the bakes that are kept."""

from typing import Any

from flowbrush.host import describe_bytes

from ..baking.estimates import Estimate
from ..baking.kept_bakes import KeptBake
from .widgets import paragraph


def draw_estimate(layout: Any, context: Any, estimate: Estimate | None) -> None:
    if estimate:
        column = layout.box().column(align=True)
        paragraph(column, context, estimate.summary, "TIME")
        for line in estimate.lines:
            paragraph(column, context, line, "DOT")
        for caveat in estimate.caveats:
            paragraph(column, context, caveat)


def draw_kept_bakes(layout: Any, bakes: list[KeptBake]) -> None:
    if not bakes:
        return
    row = layout.row()
    row.label(text=f"Kept bakes: {_size(sum(each.size for each in bakes))}")
    if not all(each.is_pinned or each.is_shown for each in bakes):
        row.operator("flowbrush.delete_bakes", text="", icon="TRASH")
    column = layout.column(align=True)
    for bake in bakes:
        _draw_bake(column.box().column(align=True), bake)


def _draw_bake(layout: Any, bake: KeptBake) -> None:
    layout.label(text=bake.title, icon="RADIOBUT_ON" if bake.is_shown else "RADIOBUT_OFF")
    row, name = layout.row(align=True), bake.folder.name
    frames = f"{bake.frames} frame{'s' * (bake.frames != 1)}" if bake.is_finished else "Unfinished"
    row.label(text=f"{frames}, {_size(bake.size)}")
    if not bake.is_shown:
        back = row.row(align=True)
        back.enabled = bake.has_origin
        back.operator("flowbrush.go_back_to_bake", text="", icon="LOOP_BACK").bake = name
        row.operator("flowbrush.delete_bakes", text="", icon="X").bake = name
    icon = "PINNED" if bake.is_pinned else "UNPINNED"
    pin = row.operator("flowbrush.pin_bake", text="", icon=icon, depress=bake.is_pinned)
    pin.bake, pin.pinned = name, not bake.is_pinned


def _size(size: int) -> str:
    return describe_bytes(max(size, 1e6))
