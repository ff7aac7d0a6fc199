"""A style from another package, and a file that has lost it."""

import sys
from importlib import metadata

import bpy
from bench import (
    add_node,
    apart,
    bake,
    enable,
    failure,
    forget_extension,
    open_shot,
    painted,
    reload,
    save,
    status,
    tree,
)
from panels import _draw_all


def a_packages_style_is_in_the_panel_bakes_and_outlasts_a_blender_without_it(own_style):
    enable()
    registry = sys.modules["flowbrush.styles.registry"]

    def restart(*, has_package):
        forget_extension()
        registry.STYLES.pop("embroidery", None)
        sys.path[:] = [each for each in sys.path if each != own_style] + [own_style] * has_package
        for entry in metadata.entry_points(group=registry.ENTRY_POINTS):
            registry._add(entry)
        enable(share_engine=False)

    try:
        restart(has_package=True)
        open_shot(share_engine=False).frame_end = 2
        node = add_node("embroidery")
        name, own = node.name, node.node_tree.flowbrush.own_embroidery
        assert "looseness | gloss" in _draw_all(set(), "NODE_EDITOR")
        bake()
        before, own.preset = painted(node, 2), "seed-stitch"
        assert status(node).stale and own.spacing == 12
        bake()
        assert apart(painted(node, 2), before) > 0.1
        save()

        restart(has_package=False)
        reload()
        assert "not installed" in status(tree().nodes[name]).problem
        assert "Its package is not installed" in _draw_all(set(), "NODE_EDITOR")
        assert "not installed" in failure(bpy.ops.flowbrush.bake)
        save()

        restart(has_package=True)
        reload()
        node = tree().nodes[name]
        assert node.node_tree.flowbrush.own_embroidery.spacing == 12
        assert not status(node).stale and "Embroidery: baked" in node.label
    finally:
        restart(has_package=False)
