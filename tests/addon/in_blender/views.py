"""The node shows what was painted, under any colour management."""

import os

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    composited,
    look,
    module,
    open_shot,
    painted,
    rendered,
    status,
)


def shows_what_was_painted_under_any_view():
    scene = open_shot()
    scene.frame_end, scene.render.film_transparent = 1, True
    bpy.data.objects.remove(bpy.data.objects["wall"])
    bpy.data.objects["slider"].rotation_euler.z = 0.3
    node = add_node()
    views = scene.view_settings
    for view, exposure, gamma in (("Standard", 0, 1), ("Filmic", 1, 1.2), ("AgX", 0, 1)):
        views.view_transform, views.exposure, views.gamma = view, exposure, gamma
        bake()
        wanted, shown = painted(node, 1), composited(1)
        seen = wanted[..., 3] > 8
        assert (wanted[seen, 3] < 250).any(), "an edge"
        assert apart(wanted[seen], shown[seen]) <= 2, view
        assert status(node).missed <= 2
    assert rendered == [1]

    look(node).paper_color = (1, 1, 0)
    bake()
    wanted = painted(node, 1)
    assert status(node).missed > 10, "AgX has no pure yellow"
    assert bpy.ops.flowbrush.exact_view() == {"FINISHED"} and views.view_transform == "Standard"
    assert status(node).stale is None and status(node).missed == 0
    assert apart(wanted[seen], composited(1)[seen]) <= 1


def shows_what_was_painted_under_a_studio_config():
    scene = open_shot(view=None)
    scene.frame_end = 1
    node = add_node(color=0.5)
    bake()
    assert apart(painted(node, 1), composited(1)) <= 2


def shows_what_was_painted_in_another_working_space():
    scene = open_shot(view="AgX", share_engine=False)
    scene.frame_end = 1
    if bpy.app.version < (5, 0):
        assert not hasattr(bpy.data, "colorspace")
        return
    bpy.ops.wm.set_working_color_space(working_space="ACEScg", convert_colors=False)
    plain, node = composited(1), add_node()
    node.inputs["Mask"].default_value = 0
    # Blender's executable sets this, and the bpy module does so behind Python's back.
    os.environ["OCIO"] = str(module("settings.view_transforms").bundled_config())
    try:
        bake()
        assert np.abs(painted(node, 1) - plain).mean() < 1
        assert np.percentile(np.abs(composited(1) - painted(node, 1)), 99.9) <= 2
    finally:
        del os.environ["OCIO"]
