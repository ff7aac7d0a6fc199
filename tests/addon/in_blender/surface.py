"""Marks that are anchored to the surface, so that any frame can be drawn alone."""

import shutil
import sys
from pathlib import Path
from unittest import mock

import bpy
import numpy as np
from bench import (
    FROM_THE_PASS,
    apart,
    artists_data,
    bake,
    composited,
    console,
    failure,
    first,
    link,
    module,
    open_shot,
    painted,
    path_traced,
    reload,
    rendered,
    save,
    short_shot,
    start_blender,
    status,
    tree,
    written,
)


def _surface_node():
    """As the artist gets it."""
    assert bpy.ops.flowbrush.add_node(connect=True) == {"FINISHED"}
    return tree().nodes.active


def _kept(name, number=1, folder="render-rest_*"):
    """A pass of the kept render, rows downward, and the type in which it is stored."""
    module("blender.paths").expose_bundled_modules()
    import OpenImageIO as oiio

    (path,) = Path().rglob(f"{folder}/frame_{number:04}.exr")
    source, part = oiio.ImageInput.open(str(path)), 0
    while source.seek_subimage(part, 0):
        spec = source.spec()
        found = [spec.channelindex(f"ViewLayer.{name}.{each}") for each in "RGB"]
        if min(found) >= 0:
            values = source.read_image(part, 0, 0, spec.nchannels, "float")
            return values[..., found], str(spec.channelformat(found[0]))
        part += 1
    raise AssertionError(f"It has no {name}.")


def _fingerprint():
    return module("identity.fingerprints").Fingerprints().of(bpy.context.scene)


def _all_data():
    kinds = "materials", "worlds", "libraries", "objects"
    return artists_data(), _fingerprint(), [getattr(bpy.data, kind).keys() for kind in kinds]


def _plane(x, y):
    bpy.ops.mesh.primitive_plane_add(size=20, location=(x, y, 0))
    return bpy.context.object


def _instancer(x, y):
    """Geometry nodes that instance a square without a material."""
    group = bpy.data.node_groups.new("square", "GeometryNodeTree")
    group.interface.new_socket("Geometry", in_out="OUTPUT", socket_type="NodeSocketGeometry")
    kinds = "GeometryNodeMeshGrid", "GeometryNodeGeometryToInstance", "NodeGroupOutput"
    grid, instance, output = map(group.nodes.new, kinds)
    grid.inputs[0].default_value, grid.inputs[1].default_value = 30, 16
    link(grid.outputs[0], instance.inputs[0])
    link(instance.outputs[0], output.inputs[0])
    thing = _plane(x, y)
    thing.modifiers.new("square", "NODES").node_group = group
    return thing


def _render_layer(has_rest):
    scene, script = bpy.context.scene, module("rendering.layer_script")
    request = script.LayerRequest("ViewLayer", [], [], False, 1, has_rest=has_rest)
    pattern = str(Path.cwd() / ("render-rest_0" if has_rest else "plain") / "frame_####")
    script.render_layer(scene, request, pattern, (1, 3), [1, 2])


def every_surface_gets_even_rest_positions_and_the_file_stays():
    scene = open_shot()
    for name in ("wall", "slider"):
        bpy.data.objects.remove(bpy.data.objects[name])
    scene.world, scene.cycles.filter_width = None, 0.01
    scene.cycles.samples, scene.cycles.use_adaptive_sampling = 1, False
    bpy.ops.object.light_add(type="SUN")
    far = [_plane(-60, -30), _instancer(-20, -30)]
    far[0].data.materials.append(bpy.data.materials.new("plain"))
    bpy.data.libraries.write(library := str(Path.cwd() / "library.blend"), set(far))
    bpy.data.batch_remove(far)
    with bpy.data.libraries.load(library, link=True) as (offered, wanted):
        wanted.objects = offered.objects
    for thing in wanted.objects:
        scene.collection.objects.link(thing)
    _plane(-60, 30).scale = 1.6, 0.6, 1
    _plane(20, -30).data.attributes.new("material_index", "INT", "FACE")
    squashed, keyed, rigged = _plane(-20, 30), _plane(20, 30), _plane(60, 30)
    keyed.shape_key_add()
    for point in (key := keyed.shape_key_add()).data:
        point.co.x *= 0.5
    bpy.ops.object.armature_add()
    rigged.modifiers.new("rig", "ARMATURE").object = rig = bpy.context.object
    rigged.vertex_groups.new(name="Bone").add(range(4), 1, "REPLACE")
    for frame in (1, 2):
        key.value, squashed.scale.x, rig.pose.bones[0].location.x = frame - 1, 1 / frame, frame * 5
        key.keyframe_insert("value", frame=frame)
        squashed.keyframe_insert("scale", frame=frame)
        rig.pose.bones[0].keyframe_insert("location", frame=frame)
    scene.frame_set(2)
    before = _all_data()
    _render_layer(has_rest=False)
    _render_layer(has_rest=True)
    assert _all_data() == before
    (colour, kind), (plain, _) = _kept("Combined"), _kept("Combined", folder="plain")
    assert kind == "half" and plain.max() > 0.1 and np.allclose(colour, plain, atol=0.002)

    (start, kind), (end, _) = _kept("RestPosition"), _kept("RestPosition", 2)
    assert kind == "float"

    def steps(rest, x, y):
        """How far the rest position moves for a pixel to the right, and for one down."""
        here = rest[60 - y, 80 + x]
        return np.linalg.norm([rest[60 - y, 81 + x] - here, rest[61 - y, 80 + x] - here], axis=1)

    for x, y in [(x, y) for x in (-60, -20, 20) for y in (-30, 30)] + [(65, 30)]:
        across, down = steps(start, x, y)
        assert across > 0.5 and abs(across / down - 1) < 0.03, (x, y)
    for x in (-20, 20):
        assert np.allclose(steps(end, x, 30), (2, 1), rtol=0.03)
    assert np.allclose(end[30, 150], start[30, 145], atol=0.03)
    assert np.allclose(start[90, 140], (0, 0, -1))  # The sky, in the direction of view.

    script = module("rendering.layer_script")
    with mock.patch.object(script, "blender_render", side_effect=RuntimeError("no memory")):
        failure(lambda: _render_layer(has_rest=True))
    assert _all_data() == before


def the_artists_own_aov_of_that_name_stays_theirs():
    scene = short_shot(last=1)
    scene.view_layers[0].aovs.add().name = "RestPosition"
    output = bpy.data.objects["wall"].active_material.node_tree.nodes.new("ShaderNodeOutputAOV")
    output.aov_name, output.inputs["Color"].default_value = "RestPosition", (0.25, 0.5, 1, 1)
    node = _surface_node()
    before = _fingerprint()
    bake()
    assert np.allclose(_kept("RestPosition")[0][0, 0], (0.25, 0.5, 1)) and _fingerprint() == before
    assert np.allclose(_kept("FlowbrushRestPosition")[0][0, 0], (-79.5, 59.5, 0), atol=0.3)
    assert status(node).history is None and rendered == [0, 1, 2, 3]

    # A node on Auto needs no other render, and is not moved by the artist's pass.
    node.node_tree.flowbrush.motion, scene.frame_end = "auto", 2
    bake()
    assert status(node).notes == ["focus: what is near", FROM_THE_PASS] and len(rendered) == 4
    job = module("settings.job_building").job_of(node.node_tree.flowbrush)
    choice = sys.modules["flowbrush.jobs.spec.motion_choice"]
    assert choice.chosen_motion(job, has_rest_position=True) == "auto"


def what_cannot_be_anchored_is_named():
    short_shot(last=1)
    node, slider = _surface_node(), bpy.data.objects["slider"]
    assert status(node).restless is None
    square = _instancer(0, 40)
    square.name, group = "grid", square.modifiers[0].node_group
    square.location.z, square.scale.x = 1, 30
    clock, turn = map(
        group.nodes.new, ("GeometryNodeInputSceneTime", "GeometryNodeRotateInstances")
    )
    link(clock.outputs[0], turn.inputs["Rotation"])
    assert status(node).restless is None
    link(clock.outputs["Frame"], group.nodes["Grid"].inputs["Size X"])
    slider.modifiers.new("remesh", "REMESH").voxel_size = 5
    assert "'grid' (geometry nodes that" in status(node).restless
    with console() as printed:
        bake()
    assert "'slider' (remeshed)" in printed() and rendered == [0, 1, 2, 3]
    rest = _kept("RestPosition")[0]
    assert not rest[16:24, 70:90].any() and rest[:8].any(axis=2).all()
    square.hide_render = True
    assert status(node).restless.endswith("no rest position: on 'slider' (remeshed)")
    assert status(node).history is None
    node.node_tree.flowbrush.style = "stained-glass"
    assert status(node).history.endswith("Stained Glass needs a history")


def two_blenders_each_render_half_of_a_file_that_was_never_baked():
    scene = short_shot(last=4)
    scene.view_settings.view_transform, scene.render.resolution_percentage = "AgX", 50
    _surface_node()
    save()
    halves = start_blender("-f", "1..2"), start_blender("-s", "3", "-e", "4", "-a")
    for half in halves:
        errors = half.communicate()[1]
        assert half.returncode == 0, errors
    by_two = [written(number) for number in (1, 2, 3, 4)]
    shutil.rmtree("flowbrush")
    reload()
    with console() as printed:
        still = composited(3)
    assert "still" not in printed() and rendered == [1, 2, 3, 4, 5] == path_traced
    shutil.rmtree("flowbrush")
    reload()
    bpy.ops.render.render(animation=True)
    assert max(apart(written(number), each) for number, each in enumerate(by_two, 1)) == 0
    assert apart(written(3), still) == 0


def _drawn_files(node):
    folder = module("compositor.group").painted_folder(node.node_tree)
    return {int(path.stem[-4:]): path.stat().st_ino for path in folder.glob("*.png")}


def only_frames_that_are_new_or_changed_are_made():
    scene = short_shot(last=8)
    scene.render.resolution_percentage, scene.frame_start = 50, 2
    slider = bpy.data.objects["slider"]
    for frame in (9, 10, 11):
        slider.keyframe_insert("location", frame=frame)
    node, invert = _surface_node(), tree().nodes.new("CompositorNodeInvert")
    link(first("R_LAYERS").outputs[0], invert.inputs["Color"])
    link(invert.outputs[0], node.inputs["Image"])
    bake()
    approved = _drawn_files(node)
    scene.frame_start = 3
    assert status(node).stale is None
    scene.frame_start, scene.frame_end = 1, 10
    bake()
    assert rendered == list(range(13)) and approved.items() < _drawn_files(node).items()

    rendered.clear()
    approved, before = _drawn_files(node), painted(node, 10)
    slider.location.x = 30
    slider.keyframe_insert("location", frame=10)
    bake()
    assert rendered == [9, 10, 11] and apart(painted(node, 10), before) > 50
    kept = [number for number, each in _drawn_files(node).items() if approved[number] == each]
    assert sorted(kept) == [1, 2, 3, 4, 5, 6]

    rendered.clear()
    scene.frame_end, bpy.data.objects["wall"].location.x = 1, 3
    bake()
    assert rendered == [0, 1, 2, 3]


def with_motion_blur_a_key_between_frames_counts():
    scene = short_shot(last=1)
    scene.render.resolution_percentage, scene.render.use_motion_blur = 25, True
    wall = bpy.data.objects["wall"]
    for frame in (3, 3.5, 4):
        wall.keyframe_insert("location", frame=frame)
    _surface_node()
    bake()
    assert rendered == [0, 1, 2, 3] * 2
    wall.location.x = 9
    wall.keyframe_insert("location", frame=3.5)
    bake()
    assert rendered[8:] == [3, 3]


def a_node_gets_its_neighbours_from_the_node_that_feeds_it():
    short_shot(last=4).render.resolution_percentage = 50
    feeder, node = _surface_node(), _surface_node()
    still = composited(4)
    assert sorted(_drawn_files(feeder)) == [2, 3, 4, 5, 6]
    bpy.ops.flowbrush.bake(render_again=True)
    assert apart(composited(4), still) == 0 and status(node).stale is None
    bpy.ops.flowbrush.preview()
    bpy.ops.flowbrush.draft()
    feeder.node_tree.flowbrush.motion = "auto"
    assert f"'{feeder.name}'" in status(node).history
