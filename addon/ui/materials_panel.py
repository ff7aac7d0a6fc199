"""The Materials panel, the same in each editor. It shows the active layer."""

from typing import Any

from flowbrush.host import MATERIALS, FlowbrushError, Layer, describe_numbers

from ..baking.material_checks import refusal_of
from ..blender.strips import editor_scene
from ..keys.guides import guides_at
from ..settings.job_building import materials_taken
from ..settings.materials import material_of
from .keys_panel import draw_dabs
from .layer_panels import draw_objects
from .look_panels import OfLayer, in_each_editor, layer_in
from .widgets import paragraph, properties_column

_LACKS = {
    "swatches": "There are no colours yet; choose a palette, or press New",
    "image": "There are no colours yet; choose an image",
    "picture": "There are no guides yet; press Draw Guides",
    "viewport": "There are no guides yet; annotate in the 3D Viewport",
    "objects": "There are no guides yet; choose curves, or Grease Pencil that has strokes",
}
"""By source."""


class _Materials(OfLayer):
    bl_order = 3
    bl_label = "Materials"

    @classmethod
    def poll(cls, context: Any) -> bool:
        return super().poll(context) and bool(materials_taken(layer_in(context)))

    def draw(self, context: Any) -> None:
        draw_materials(self.layout, context, layer_in(context))


def draw_materials(layout: Any, context: Any, layer: Any) -> None:
    drawers = {"palette": _draw_palette, "direction": _draw_direction, "reseed": _draw_retouch}
    for name in (each for each in MATERIALS if each in materials_taken(layer)):
        column = layout.column()
        if name in drawers:
            drawers[name](column, context, layer)
        else:
            _draw_row(column, layer, name)
        _draw_state(column, context, layer, name)


def _draw_row(layout: Any, layer: Any, name: str, **options: Any) -> None:
    """With a narrow label, since a path needs the room."""
    row = layout.split(factor=0.28)
    row.label(text=options.pop("text", layer.bl_rna.properties[name].name))
    row.prop(layer, name, text="", **options)


def _draw_palette(layout: Any, context: Any, layer: Any) -> None:
    _draw_row(layout, layer, "palette_source")
    match layer.palette_source:
        case "none":
            return
        case "swatches":
            layout.template_ID(layer, "palette_swatches", new="flowbrush.new_palette")
            if layer.palette_swatches:
                _draw_swatches(layout, layer.palette_swatches)
        case "image":
            layout.template_ID(layer, "palette_image", open="image.open")
        case "file":
            layout.prop(layer, "palette", text="", placeholder=".gpl, .ase or a picture")
    row = layout.row()
    row.prop(layer, "palette_strength", text="Strength")
    row.prop_decorator(layer, "palette_strength")


def _draw_swatches(layout: Any, palette: Any) -> None:
    """Blender's own template edits only the palette of a paint mode."""
    row = layout.row()
    grid = row.grid_flow(row_major=True, columns=6, even_columns=True, align=True)
    for swatch in palette.colors:
        grid.prop(swatch, "color", text="")
    buttons = row.row(align=True)
    for icon, step in (("ADD", 1), ("REMOVE", -1)):
        buttons.operator("flowbrush.resize_palette", text="", icon=icon).step = step


def _draw_direction(layout: Any, context: Any, layer: Any) -> None:
    _draw_row(layout, layer, "direction_source")
    match layer.direction_source:
        case "picture":
            layout.operator("flowbrush.draw_guides", icon="GREASEPENCIL")
        case "objects":
            draw_objects(layout.column(align=True), layer, "guide")
            properties_column(layout.column()).prop(layer, "guide_frame")
        case "file":
            layout.prop(layer, "direction", text="", placeholder="guides_0012.svg, or a folder")


def _draw_retouch(layout: Any, context: Any, layer: Any) -> None:
    if layer.reseed:
        _draw_row(layout, layer, "reseed", text="Retouch")
    else:
        draw_dabs(layout, context, layer)


def _draw_state(layout: Any, context: Any, layer: Any, name: str) -> None:
    if name == "reseed" and not layer.reseed:
        return
    try:
        value = material_of(layer, name, editor_scene(context))
        fault = refusal_of(Layer(layer.style, **{name: value}), name)  # type: ignore[arg-type]
    except FlowbrushError as error:
        value, fault = None, str(error)
    if fault:
        paragraph(layout, context, fault, "ERROR")
    elif guides := guides_at(value):
        frames = "frame" + "s" * (len(guides.files) > 1)
        paragraph(layout, context, f"Guides on {frames} {describe_numbers(list(guides.files))}")
    elif not value and (lack := _LACKS.get(getattr(layer, f"{name}_source", ""))):
        paragraph(layout, context, lack, "ERROR")


CLASSES = in_each_editor("materials", _Materials)
