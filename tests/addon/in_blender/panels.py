"""Every panel and menu is drawn, in each state, on a layout that checks its calls against bpy."""

from pathlib import Path
from types import SimpleNamespace

import bpy
from bench import (
    PACKAGE,
    add_node,
    bake,
    failure,
    flat_picture,
    look,
    module,
    open_shot,
    status,
    tree,
)

_LAYOUT = bpy.types.UILayout.bl_rna
_EDITORS = "NODE_EDITOR", "IMAGE_EDITOR", "SEQUENCE_EDITOR"


class _Operator:
    def __init__(self, idname):
        group, name = idname.split(".")
        self.__dict__["known"] = getattr(getattr(bpy.ops, group), name).get_rna_type().properties

    def __setattr__(self, name, value):
        assert name in self.known, name


class _Layout:
    """Without a window Blender makes no UILayout. This takes only what the real one takes."""

    def __init__(self, drawn):
        self.__dict__["drawn"] = drawn

    def __setattr__(self, name, value):
        assert name in _LAYOUT.properties, name

    def __getattr__(self, function):
        parameters = _LAYOUT.functions[function].parameters

        def call(*values, **options):
            options |= dict(zip(parameters.keys(), values, strict=False))
            for name, value in options.items():
                if parameters[name].type == "ENUM":
                    assert value in parameters[name].enum_items, value
                assert isinstance(value, str) == (parameters[name].type in ("STRING", "ENUM"))
            if function == "operator_menu_enum":
                assert options["property"] in _Operator(options["operator"]).known
            elif "property" in options:
                assert options["property"] in options["data"].bl_rna.properties, options
            if function == "menu":
                assert hasattr(bpy.types, options["menu"])
            self.drawn.extend(filter(None, map(options.get, ("text", "operator", "property"))))
            return _Operator(options["operator"]) if function == "operator" else self

        return call


def _draw_all(drawn_classes, editor, image=None):
    """What the editor's sidebar and menus show, as one text."""
    space = SimpleNamespace(type=editor, image=image)
    if editor == "NODE_EDITOR":
        space.tree_type, space.edit_tree = "CompositorNodeTree", tree()
    context = SimpleNamespace(
        scene=bpy.context.scene,
        view_layer=bpy.context.view_layer,
        window_manager=bpy.context.window_manager,
        space_data=space,
        region=SimpleNamespace(width=3000),
        preferences=SimpleNamespace(system=SimpleNamespace(ui_scale=1)),
    )
    drawn = []
    for cls in _drawable_classes():
        if getattr(cls, "bl_space_type", editor) == editor and _polls(cls, context):
            cls.draw(_Instance(cls, _Layout(drawn)), context)
            drawn_classes.add(cls)
    if editor == "NODE_EDITOR":
        module("ui.main_panels").add_menu_entry(SimpleNamespace(layout=_Layout(drawn)), context)
    return " | ".join(drawn)


class _Instance:
    """Stands for a panel, of which only Blender can make an instance."""

    def __init__(self, cls, layout):
        self._class, self.layout = cls, layout

    def __getattr__(self, name):
        return getattr(self._class, name).__get__(self)


def _polls(cls, context):
    return not hasattr(cls, "poll") or cls.poll(context)


def _drawable_classes():
    names = (name for name in dir(bpy.types) if name.startswith(("FLOWBRUSH_PT", "FLOWBRUSH_MT")))
    return {getattr(bpy.types, name) for name in names}


def _keys_are_listed(node, shown):
    scene = bpy.context.scene
    node.node_tree.flowbrush.style = scene.flowbrush.style = "paint-over"
    assert "no keys yet; press Paint This Frame" in shown()
    assert "select one" in shown("SEQUENCE_EDITOR") and "open one" in shown("IMAGE_EDITOR")
    bpy.ops.flowbrush.paint_frame(start="RESULT")
    key = bpy.data.images["key_0001.png"]
    assert "Frame 1 | flowbrush.go_to_frame | flowbrush.open_key | flowbrush.remove_key" in shown()
    assert "is saved" in shown("IMAGE_EDITOR", key) and "stylize" not in shown("IMAGE_EDITOR", key)
    assert "flowbrush_show_guesses" in shown()
    key.pixels[0] = 0.5
    status(node).suggestion = module("keys.key_sets").Suggestion(7, 0.25)
    assert "Frame 1 (unsaved)" in shown() and "a mark has unsaved paint" in shown()
    assert "has unsaved paint" in shown("IMAGE_EDITOR", key)
    assert "frame 7, where 25% was guessed" in shown() and "Go to Frame 7" in shown()
    node.node_tree.flowbrush.key_folder = "//gone/"
    assert "do not exist" in shown()
    node.node_tree.flowbrush.style = "pencil"
    assert "key_start" not in shown()


def _layers_are_listed(node, shown):
    bpy.ops.flowbrush.add_layer(style="pencil", node=node.name)
    assert "Pencil: slider" in shown() and "flowbrush.limit_remove" in shown()
    assert "matches nothing" not in shown()
    bpy.data.objects["slider"].hide_render = True
    bake()
    status(node)
    assert shown().count("'slider'") == 2, "beside the state, and among the bake's notes"
    node.node_tree.flowbrush.layers[1].limit_objects[0].name = "Hero*"
    bpy.ops.flowbrush.save_look(filepath="//look.json", node=node.name)
    for target in (node.name, ""):
        assert "'Hero*' matches nothing" in shown()
        bpy.ops.flowbrush.link_look(filepath="//look.json", node=target)
    assert "Pencil: Hero*" in shown() and "give a strip" in shown("SEQUENCE_EDITOR")
    bpy.ops.flowbrush.add_mask_input(name="Hero*", node=node.name)
    assert "matches nothing" not in shown()
    bpy.ops.flowbrush.unlink_look(node=node.name)
    bpy.ops.flowbrush.remove_layer(node=node.name)
    assert "Hero*" not in node.inputs
    Path("look.json").unlink()
    assert "does not exist" in shown("IMAGE_EDITOR")

    assert "Preview first" in failure(bpy.ops.flowbrush.hold_preview)
    bpy.ops.flowbrush.preview()
    module("node.preview").preview.following = True
    bpy.ops.flowbrush.hold_preview()
    assert "flowbrush_wipe" in shown()
    bpy.ops.flowbrush.release_preview()
    assert "flowbrush_wipe" not in shown()
    module("node.preview").preview.stop()


def _focus_is_offered(node, shown):
    settings, scene = node.node_tree.flowbrush, bpy.context.scene
    assert "focus_source" in shown() and "focus_strength" not in shown()
    for source in ("objects", "depth", "mask"):
        settings.focus_source = source
        assert "no subject yet" in shown() and "flowbrush_show_focus" in shown()
    settings.focus_source = scene.flowbrush.focus_source = "marks"
    assert "Mark This Frame" in shown() and "focus_source" not in shown("IMAGE_EDITOR")
    scene.flowbrush.style = "pencil"
    assert "Show Focus" in shown("IMAGE_EDITOR") and "Show Focus" in shown("SEQUENCE_EDITOR")
    settings.focus_source = scene.flowbrush.focus_source = "none"


def _materials_are_offered(node, shown):
    layer = node.node_tree.flowbrush
    layer.style = "oil"
    for layer.palette_source in ("swatches", "image"):
        assert "no colours yet" in shown() and "palette_strength" in shown()
    bpy.ops.flowbrush.new_palette(node=node.name)
    assert shown().split(" | ").count("color") == 4 and "no colours yet" not in shown()
    for layer.direction_source in ("picture", "viewport", "objects"):
        assert "no guides yet" in shown()
    layer.paper, layer.direction = "//gone.png", flat_picture("lines.png", (0, 0, 0))
    assert "gone.png does not exist" in shown() and "lines.png has no frame number" in shown()
    assert "Retouch This Frame" in shown()
    layer.oil.method = "published"
    assert "palette_source" not in shown() and "gone.png" not in shown()
    layer.paper, layer.style = "", "pencil"
    layer.palette_source = layer.direction_source = "none"


def _preferences():
    page, drawn = module("ui.preferences"), []
    page.findings[:] = [page._finding("OpenCV", "failed", "is gone")]
    module("storage.logs").Log.failed = None
    own = bpy.context.preferences.addons[PACKAGE].preferences
    page.FLOWBRUSH_AP_preferences.draw(
        SimpleNamespace(layout=_Layout(drawn), bl_rna=own.bl_rna), None
    )
    return " | ".join(drawn)


def every_panel_draws_in_every_state():
    scene, drawn_classes = open_shot(view="AgX"), set()
    scene.frame_end = 1

    def shown(editor="NODE_EDITOR", image=None):
        return _draw_all(drawn_classes, editor, image)

    assert "Add Flowbrush Node" in shown() and "Render and Stylize" in shown()
    scene.flowbrush.source = "FILES"
    assert "| input |" in shown()
    node = add_node(paper_color=(1, 1, 0))
    assert "Not baked" in shown() and all("add_ink_lines" in shown(each) for each in _EDITORS)
    bake()
    status(node)
    assert "up to date" in shown() and "flowbrush.exact_view" in shown()
    bpy.ops.flowbrush.exact_view()
    status(node)
    assert "flowbrush.forget_view" in shown()
    look(node).darkness = 2
    status(node)
    assert "Out of date" in shown()
    bpy.ops.flowbrush.save_preset(name="Dark", node=node.name)
    assert "flowbrush.remove_preset" in shown()
    bpy.ops.flowbrush.remove_preset(name="Dark", node=node.name)

    for style in scene.flowbrush.bl_rna.properties["style"].enum_items.keys():  # noqa: SIM118
        node.node_tree.flowbrush.style = scene.flowbrush.style = style
        settings = {each.identifier for each in look(node).bl_rna.properties if each.is_runtime}
        for editor in _EDITORS:
            lacking = settings - {"name", "preset", *shown(editor).split(" | ")}
            assert not lacking, (style, editor, lacking)
        assert ("make_grease_pencil" in shown()) == (style == "ink")

    _keys_are_listed(node, shown)
    _focus_is_offered(node, shown)
    _materials_are_offered(node, shown)
    _layers_are_listed(node, shown)
    node.mute = True
    assert "is muted" in shown()

    add_node()
    tree().nodes.active = None
    assert "Select a Flowbrush node" in shown()
    activity = module("running.current_work").activity
    activity.steps = (step for step in ())
    assert all("flowbrush.stop" in shown(editor) for editor in _EDITORS)
    activity.stop()
    module("storage.logs").Log("test").failure("It stopped")
    assert all("flowbrush.open_log" in shown(editor) for editor in _EDITORS)
    assert "check_installation" in _preferences() and "OpenCV: is gone" in _preferences()
    assert drawn_classes == _drawable_classes()
