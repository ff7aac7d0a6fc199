"""Ink lines over a node's layers, and as a Grease Pencil object."""

import bpy
import numpy as np
from bench import (
    add_node,
    bake,
    composited,
    failure,
    module,
    painted,
    rendered,
    short_shot,
    status,
    tree,
)

_OPERATORS = bpy.ops.flowbrush


def _blue_lines(node):
    ink = node.node_tree.flowbrush.layers[-1].ink
    ink.preset = "technical"
    ink.width, ink.ink_color = 40, (0, 0, 0.8)
    ink.color_edges = ink.shadow_edges = False
    return ink


def _drawing(thing, number):
    return next(each.drawing for each in thing.data.layers[0].frames if each.frame_number == number)


def _heights(thing):
    return [point.position[2] for stroke in _drawing(thing, 2).strokes for point in stroke.points]


def _assert_on_the_lines(thing, lines):
    """Renders it alone, and returns its mean colour. `lines` is their coverage, from 0 to 1."""
    scene, thing.hide_render = bpy.context.scene, False
    bpy.data.objects["wall"].hide_render = bpy.data.objects["slider"].hide_render = True
    scene.render.film_transparent, scene.render.use_compositing = True, False
    picture = composited(2)
    own, lines = (each * (each > 0.1) for each in (picture[..., 3] / 255, lines))
    assert lines.sum() > 200 and abs(own.sum() / lines.sum() - 1) < 0.05, "as wide"
    assert (np.abs(own - lines) > 0.5).sum() < 0.02 * lines.sum(), "in the same places"
    offset = (np.indices(own.shape) * (own / own.sum() - lines / lines.sum())).sum(axis=(1, 2))
    assert np.abs(offset).max() < 0.3, offset
    return picture[own > 0.5, :3].mean(axis=0)


def grease_pencil_lies_on_the_lines_of_a_layer_and_leaves_the_bake_alone():
    scene = short_shot()
    node, camera, render = add_node("pencil"), scene.camera, scene.render
    lens = camera.data
    lens.type, lens.lens, lens.shift_x, lens.shift_y = "PERSP", 9, -0.1, 0.05
    lens.sensor_fit, camera.scale, render.resolution_percentage = "VERTICAL", (2, 2, 2), 110
    render.use_border = render.use_crop_to_border = True
    render.border_min_x, render.border_min_y, render.border_max_y = 0.13, 0.05, 0.8
    for number in (1, 2):
        camera.rotation_euler.z = 0.1 * number
        camera.keyframe_insert("rotation_euler", frame=number)
    assert "use the style ink" in failure(_OPERATORS.make_grease_pencil) and not rendered
    _OPERATORS.add_ink_lines(node=node.name)
    layers = node.node_tree.flowbrush.layers
    assert [each.style for each in layers] == ["pencil", "ink"]
    assert _blue_lines(node).ground == "transparent" and not layers[1].limit_objects
    bake()
    assert _OPERATORS.make_grease_pencil() == {"FINISHED"}

    thing = bpy.data.objects["Flowbrush Ink"]
    assert np.allclose(_heights(thing), 20, atol=0.01), "on the card, and not on the wall"
    _drawing(thing, 1).remove_strokes(indices=[0])
    assert status(node).stale is None
    bake()
    assert rendered == [1, 2]
    thing.hide_render = False
    assert status(node).stale == "scene or input changed"
    picture = painted(node, 2)
    colour = _assert_on_the_lines(thing, (picture[..., 2] - picture[..., 0]).clip(0) / 204)
    assert np.allclose(colour, (0, 0, 204), atol=2)


def ink_lines_bring_their_own_node_and_fit_an_orthographic_camera():
    scene = short_shot()
    scene.frame_start, lens = 2, scene.camera.data
    lens.shift_x, lens.clip_start = -0.1, 5
    _OPERATORS.add_ink_lines(as_node=True)
    node = tree().nodes.active
    assert node.outputs[0].is_linked and node.node_tree.flowbrush.ink.ground == "source"
    ink = _blue_lines(node)
    ink.color, ink.ground = 1, "transparent"
    lens.type = "PANO"
    assert "perspective or orthographic" in failure(_OPERATORS.make_grease_pencil)
    lens.type = "ORTHO"
    _OPERATORS.make_grease_pencil()
    bake()
    thing = bpy.data.objects["Flowbrush Ink"]
    assert np.allclose(_heights(thing), 20, atol=0.01)
    picture = painted(node, 2)
    colour = _assert_on_the_lines(thing, picture[..., 3] / 255)
    assert np.allclose(colour, picture[picture[..., 3] > 127, :3].mean(axis=0), atol=6)


def a_stroke_without_a_depth_borrows_one_and_is_parted_where_that_jumps():
    scene = short_shot()
    view = module("blender.camera_views").camera_views(scene, [1])[1]
    line = [(80 + x, 60, 2, depth) for x, depth in enumerate((0, 30, 30, 50, view.clipping[1]))]
    pieces = [line, [(1, 1, 2, 0), (5, 1, 2, 0)]]
    strokes = [module("blender.grease_pencil").Stroke(2**32 - 1, (0, 0, 0), pieces)]
    drawing = module("blender.grease_pencil").drawing_of(strokes, (120, 160), view)
    assert drawing.sizes == [4, 2, 2] and np.allclose(drawing.radii, 1)
    assert np.allclose(drawing.positions[:, 0], [0, 1, 2, 3, 3, 4, -79, -75], atol=1e-3)
    assert np.allclose(drawing.positions[:, 2], [20] * 4 + [0] * 4, atol=1e-3)
