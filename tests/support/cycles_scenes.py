"""Renders for the engine's tests, into the working directory."""

from pathlib import Path

import bpy
import stage

VIEWS = {
    "standard": ("Standard", "None", 0, 1),
    "agx": ("AgX", "None", 0, 1),
    "punchy": ("AgX", "AgX - Punchy", 1.5, 1),
    "filmic": ("Filmic", "High Contrast", -1, 1.4),
}


def render(name):
    scene.render.filepath = str(Path.cwd() / name / "f_####")
    bpy.ops.render.render(animation=True)


def render_through_file_outputs():
    """Each pass as a sequence in `apart`, and all in one multilayer sequence in `together`."""
    if new := bpy.app.version >= (5, 0):
        tree = scene.compositing_node_group = bpy.data.node_groups.new("", "CompositorNodeTree")
    else:
        scene.use_nodes = True
        tree = scene.node_tree
    passes = [each for each in tree.nodes.new("CompositorNodeRLayers").outputs if each.enabled]
    for name, together in (("apart", False), ("together", True)):
        node, folder = tree.nodes.new("CompositorNodeOutputFile"), f"{Path.cwd() / name}/"
        if new:
            node.directory, node.file_name = folder, "all_" * together
            node.format.media_type = "MULTI_LAYER_IMAGE" if together else "IMAGE"
        else:
            node.base_path = folder
        node.format.file_format = "OPEN_EXR_MULTILAYER" if together else "OPEN_EXR"
        node.format.color_depth = "32"
        if not new:
            node.inputs.clear()
        for output in passes:
            if new:
                node.file_output_items.new(output.type.replace("VALUE", "FLOAT"), output.name)
            else:
                (node.layer_slots if together else node.file_slots).new(output.name)
            tree.links.new(output, node.inputs[output.name])
    render("unused")
    scene.render.use_compositing = False


scene = stage.build()
bpy.ops.render.render()
for name, values in VIEWS.items():
    view = scene.view_settings
    view.view_transform, view.look, view.exposure, view.gamma = values
    bpy.data.images["Render Result"].save_render(str(Path.cwd() / f"{name}.png"))

layer = scene.view_layers[0]
layer.use_pass_z = layer.use_pass_normal = layer.use_pass_vector = True
layer.use_pass_object_index = True
if hasattr(scene.render.image_settings, "media_type"):
    scene.render.image_settings.media_type = "MULTI_LAYER_IMAGE"
scene.render.image_settings.file_format = "OPEN_EXR_MULTILAYER"
render("slide")

scene.render.use_multiview, scene.render.image_settings.views_format = True, "MULTIVIEW"
render("stereo")
scene.render.use_multiview = False

render_through_file_outputs()

scene.render.use_motion_blur = True
render("blurred")
scene.render.use_motion_blur = False

# A camera that turns to the left under a patterned sky.
bpy.data.objects.remove(bpy.data.objects["wall"])
world = scene.world.node_tree
stage.glowing_noise(world, world.nodes["Background"].inputs[0], 12, "Generated")
scene.camera.data.type, scene.camera.data.lens = "PERSP", 18
for frame in (1, 2):
    scene.camera.rotation_euler.y = 0.04 * frame
    scene.camera.keyframe_insert("rotation_euler", frame=frame)
scene.frame_end = 2
render("sky")

config = Path(bpy.utils.system_resource("DATAFILES", path="colormanagement"), "config.ocio")
stage.finish({"config": str(config), "views": VIEWS})
