"""No change to a scene leaves Render with the old frames."""

import collections
import contextlib
from pathlib import Path
from unittest import mock

import bpy
import numpy as np
import rich_scene
from bench import (
    add_node,
    apart,
    bake,
    composited,
    enable,
    flat_picture,
    module,
    reload,
    rendered,
    save,
    short_shot,
    status,
    tree,
)


def _mute_a_group():
    curves = module("blender.fcurves").curves_of(bpy.data.objects["keyed"])
    for curve in curves:
        curve.group.mute = True
        curve.mute = bpy.app.version >= (4, 4)  # These ignore the group's switch.
    bpy.data.objects["keyed"].rotation_euler.y = 0


def _pin_another_shape_key():
    bpy.data.objects["keyed"].active_shape_key_index = 2


def _change_the_texture_space():
    bpy.data.objects["keyed"].data.texspace_size = 3, 3, 3


def _change_a_skin_radius():
    bpy.data.meshes["skinned"].skin_vertices[0].data[0].radius = 0.8, 0.8


def _change_the_normals():
    bpy.data.objects["rigged"].data.normals_split_custom_set_from_vertices([(-0.8, 0, 0.6)] * 4)


def _move_weights_to_another_group():
    first, second = bpy.data.objects["rigged"].vertex_groups
    first.remove([0, 1])
    second.add([0, 1], 1, "REPLACE")


def _edit_the_rest_pose():
    bpy.context.view_layer.objects.active = rig = bpy.data.objects["rig"]
    bpy.ops.object.mode_set(mode="EDIT")
    rig.data.edit_bones[0].head.x = rig.data.edit_bones[0].tail.x = 2
    bpy.ops.object.mode_set(mode="OBJECT")


_CHANGES = (
    _mute_a_group,
    _pin_another_shape_key,
    _change_the_texture_space,
    _change_a_skin_radius,
    _change_the_normals,
    _edit_the_rest_pose,
    _move_weights_to_another_group,
)


def _baked_rich_scene():
    enable()
    rich_scene.build()
    node = add_node()
    save()
    bake()
    return node


def the_panel_sees_changes_that_no_plain_property_shows():
    node = _baked_rich_scene()
    for change in _CHANGES:
        change()
        module("node.status").monitor.changed()
        assert status(node).stale == "scene or input changed", change.__name__
        bake()


def render_catches_the_changes_that_the_fingerprint_misses():
    with mock.patch.object(module("identity.fingerprints").Fingerprints, "of", return_value=""):
        name = _baked_rich_scene().name
        frames = [composited(3)]
        for change in _CHANGES:
            change()
            assert status(tree().nodes[name]).stale is None
            if len(frames) % 2:
                bake()
            frames.append(composited(3))
            bake()
            assert apart(*frames[-2:]) > 20, change.__name__
        assert len(rendered) == 1 + len(_CHANGES)

        # A Blender that loads the file as it was before the bake finds that bake again.
        bpy.data.objects["keyed"].active_shape_key_index = 0
        save()
        bake()
        count, latest = len(rendered), composited(3)
        reload()
        assert apart(composited(3), latest) == 0 and len(rendered) == count


def what_is_simulated_random_or_only_in_the_viewport_outdates_nothing():
    scene = short_shot(last=3)
    wall, slider = bpy.data.objects["wall"], bpy.data.objects["slider"]
    wall.modifiers.new("cloth", "CLOTH")
    slider.constraints.new("COPY_SCALE").target = wall
    driver = scene.camera.driver_add("rotation_euler", 2).driver
    variable, driver.expression = driver.variables.new(), "var / 100"
    variable.targets[0].id_type, variable.targets[0].id = "SCENE", scene
    variable.targets[0].data_path = "frame_current"
    add_node()
    bake()
    slider.hide_viewport = True
    for number in (3, 1, 2):
        composited(number)
    bake()
    assert rendered == [1, 2, 3]

    bpy.app.driver_namespace["chance"] = np.random.default_rng(0).random
    driver.expression = "chance()"
    bake()
    composited(2)
    assert rendered == [1, 2, 3] * 2


def the_files_of_tiles_and_of_modifiers_count_by_their_content():
    enable()
    image, cube = bpy.data.images.new("tiles", 2, 2, tiled=True), bpy.data.objects["Cube"]
    image.filepath_raw = str(Path.cwd() / "skin.<UDIM>.png")
    cube.modifiers.new("cache", "MESH_CACHE").filepath = str(Path.cwd() / "skin.1001.png")
    digests = []
    for level in (0, 255, 0):
        flat_picture("skin.1001.png", [level] * 3)
        digests.append(
            [module("identity.fingerprints").Fingerprints().of(each) for each in (image, cube)]
        )
    assert digests[0] == digests[2] and not set(digests[0]) & set(digests[1])


def every_property_that_changes_the_render_changes_the_verdict():
    enable()
    scene, fingerprints = rich_scene.build(), module("identity.fingerprints").Fingerprints()
    script, path = module("rendering.layer_script"), Path.cwd() / "3.exr"
    request = script.LayerRequest(scene.view_layers[0].name, [], [], False, 1)
    module("blender.paths").expose_bundled_modules()

    def render():
        import OpenImageIO as oiio

        path.unlink(missing_ok=True)
        script.render_layer(scene, request, str(path.with_stem("#")), (3, 4, 1), [3])
        return oiio.ImageInput.open(str(path)).read_image(0, 0, 0, 4, "float")

    def verdict(changed):
        fingerprints.forget(changed)
        return fingerprints.of(scene)

    @contextlib.contextmanager
    def changed(way, members):
        """Gives whether a change was possible, and whether the verdict is still the same."""
        nonlocal scene
        struct = rich_scene.follow(scene, way)
        owner, values = struct.id_data, {}
        for member in members:
            value = rich_scene.plain(getattr(struct, member.identifier))
            with contextlib.suppress(TypeError, AttributeError, ValueError):  # It is not on offer.
                if value != "":  # A choice that is not in use cannot be set back.
                    setattr(struct, member.identifier, rich_scene.another_value(value, member))
            if rich_scene.plain(getattr(struct, member.identifier)) != value:
                values[member.identifier] = value
        yield bool(values), bool(values) and verdict(owner) == usual
        for name, value in reversed(values.items()):
            setattr(struct, name, value)
        if values and verdict(owner) != usual:  # It has changed another property for good.
            scene = reload()
            assert verdict(None) == usual

    def wrongly_unseen(way, members):
        """One render clears many properties at once. If it does not, they are halved."""
        with changed(way, members) as (_, is_unseen):
            is_right = is_unseen and np.abs(render() - picture).max() < 1e-3
            if is_right or (len(members) == 1 and verdict(None) != usual):
                return []
        if len(members) == 1:
            return [(way, members[0].identifier)]
        halves = members[: len(members) // 2], members[len(members) // 2 :]
        return [each for half in halves for each in wrongly_unseen(way, half)]

    save()
    scene = reload()
    picture, usual, tried, unseen = render(), verdict(None), 0, collections.defaultdict(list)
    for way, member in list(rich_scene.properties(scene)):
        with changed(way, [member]) as (is_changed, is_unseen):
            tried += is_changed
            if is_unseen:
                unseen[way].append(member)
    missed = [each for item in unseen.items() for each in wrongly_unseen(*item)]
    assert np.array_equal(render(), picture) and picture[..., :3].std() > 0.02
    assert not missed and tried > 2000 and len(unseen) > 50, (missed, tried, len(unseen))
