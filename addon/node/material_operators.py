"""The operators that give a layer its colours and its guides."""

from typing import Any

import bpy
from bpy import props

from flowbrush.host import FlowbrushError, UsageError, listed_colours

from ..blender.drawn_lines import ANNOTATION, CURVES, PENCILS, annotation_named
from ..blender.editor_areas import start_annotating
from ..blender.palettes import new_palette
from ..settings.materials import hide_guides
from .layer_operators import OnLayer, add_objects
from .preview import PREVIEW_IMAGE


class FLOWBRUSH_OT_new_palette(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.new_palette"
    bl_label = "New Palette"
    bl_description = "Make a palette of white, yellow, red and blue, whose colours you can change"

    def change(self, context: Any, settings: Any) -> None:
        layer, palette = self.chosen(settings), new_palette(listed_colours("primaries"))
        layer.palette_source, layer.palette_swatches = "swatches", palette


class FLOWBRUSH_OT_resize_palette(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.resize_palette"
    bl_label = "Add or Remove a Colour"
    bl_description = "Add a colour to the end of the palette, or remove its last one"

    step: props.IntProperty(default=1, options={"HIDDEN"})  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        palette = self.chosen(settings).palette_swatches
        if not (palette and palette.is_editable):
            raise FlowbrushError("The layer has no palette of this file; press New.")
        if self.step > 0:
            palette.colors.new().color = 0.5, 0.5, 0.5
        elif palette.colors:
            palette.colors.remove(palette.colors[-1])


class FLOWBRUSH_OT_guide_add(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.guide_add"
    bl_label = "Add Selected Objects"
    bl_description = (
        "Take the selected curves and Grease Pencil as guides, and hide them from renders. "
        "With nothing selected, add an empty field"
    )

    def change(self, context: Any, settings: Any) -> None:
        layer, selected = self.chosen(settings), list(context.view_layer.objects.selected)
        guides = [each for each in selected if each.type in (*PENCILS, *CURVES)]
        if selected and not guides:
            raise UsageError(f"'{selected[0].name}' has no lines; select curves or Grease Pencil.")
        layer.direction_source = "objects"
        add_objects(layer.guide_objects, guides)
        hide_guides()


class FLOWBRUSH_OT_guide_remove(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.guide_remove"
    bl_label = "Remove Object"
    bl_description = "Take this object off the list. It stays hidden from renders"

    index: props.IntProperty(options={"HIDDEN"})  # type: ignore[valid-type]

    def change(self, context: Any, settings: Any) -> None:
        self.chosen(settings).guide_objects.remove(self.index)


class FLOWBRUSH_OT_draw_guides(OnLayer, bpy.types.Operator):
    bl_idname = "flowbrush.draw_guides"
    bl_label = "Draw Guides"
    bl_description = "Draw lines over the picture in the Image Editor, for the marks to run along"

    def change(self, context: Any, settings: Any) -> None:
        layer, areas = self.chosen(settings), context.screen.areas if context.screen else ()
        editors = [each for each in areas if getattr(each.spaces.active, "image", None)]
        if not editors:
            raise FlowbrushError("No Image Editor shows the frame; press Preview, or open it.")
        editor = max(
            editors,
            key=lambda each: (each == context.area, each.spaces.active.image.name == PREVIEW_IMAGE),
        )
        # What has been drawn in this editor already is taken, unless another layer keeps it.
        drawn = getattr(editor.spaces.active, ANNOTATION)
        free = drawn if drawn and not drawn.use_fake_user else None
        own = annotation_named(layer.guide_annotation) or free
        own = start_annotating(context.window, editor, own)
        layer.direction_source, layer.guide_annotation = "picture", own.name
        own.use_fake_user = True


CLASSES = (
    FLOWBRUSH_OT_new_palette,
    FLOWBRUSH_OT_resize_palette,
    FLOWBRUSH_OT_guide_add,
    FLOWBRUSH_OT_guide_remove,
    FLOWBRUSH_OT_draw_guides,
)
