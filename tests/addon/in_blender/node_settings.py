"""The node's options, masks and keyframes reach the engine."""

import dataclasses
from unittest import mock

from bench import (
    add_node,
    apart,
    bake,
    baked_path,
    command,
    composited,
    first,
    link,
    load_extension_anew,
    look,
    module,
    open_shot,
    painted,
    status,
    tree,
)


def the_options_of_a_job_are_settings_of_the_bake():
    added = {"motion_quality": "fine", "bars": "draw", "edge": "painted", "mask_as": "alpha"}
    open_shot().frame_end = 2
    node = add_node()
    settings = node.node_tree.flowbrush
    bake()
    for name, value in added.items():
        setattr(settings, name, value)
        assert module("settings.job_building").job_of(settings).values()[name] == value
        assert status(node).stale == "settings changed"
        settings.property_unset(name)
        assert status(node).stale is None
    first_bake = baked_path(node)
    assert command("--motion-quality", "fine") == 0
    assert baked_path(node) != first_bake


def a_mask_becomes_a_painted_alpha():
    scene = open_shot()
    scene.frame_end = 1
    node = add_node()
    link(tree().nodes.new("CompositorNodeBoxMask").outputs[0], node.inputs["Mask"])
    node.node_tree.flowbrush.mask_as = "alpha"
    alphas = []
    for edge in ("sharp", "painted"):
        node.node_tree.flowbrush.edge = edge
        bake()
        alphas.append(composited(1)[..., 3])
        assert alphas[-1][60, 80] == 255 and alphas[-1][5, 5] == 0
    assert apart(*alphas) > 50


def size_and_coherence_masks_reach_the_engine():
    scene = open_shot()
    scene.frame_start, scene.frame_end = 5, 6
    node = add_node(stroke_length=300, stroke_spacing=30)
    bake()
    still = painted(node, 5)
    assert apart(still, painted(node, 6)) == 0
    box = tree().nodes.new("CompositorNodeBoxMask")
    link(box.outputs[0], node.inputs["Coherence"])
    bake()
    assert apart(painted(node, 5), still) == 0 and apart(painted(node, 6), still) > 30
    link(box.outputs[0], node.inputs["Size"])
    bake()
    assert apart(painted(node, 5), still) > 30


def keyframes_drivers_and_hold_take_effect_per_frame():
    scene = open_shot()
    scene.frame_start, scene.frame_end = 5, 8
    node = add_node(darkness=0.2)
    look(node).keyframe_insert("darkness", frame=5)
    look(node).darkness = 2
    look(node).keyframe_insert("darkness", frame=7)
    look(node).driver_add("paper_color", 2).driver.expression = "frame < 8"
    scene.frame_set(6)
    bake()
    assert scene.frame_current == 6
    tones = [painted(node, number).mean(axis=(0, 1)) for number in range(5, 9)]
    assert tones[0][0] > tones[1][0] + 10 > tones[2][0] + 20
    assert tones[2][2] > 50 and tones[3][2] == 0
    scene.frame_set(8)
    assert status(node).stale is None
    node.node_tree.flowbrush.hold = 2
    bake()
    assert (
        apart(painted(node, 5), painted(node, 6)) == 0 < apart(painted(node, 6), painted(node, 7))
    )


def a_duplicate_gets_settings_of_its_own():
    open_shot().frame_end = 1
    node = add_node()
    copy = tree().nodes.new("CompositorNodeGroup")
    copy.node_tree = node.node_tree
    link(first("R_LAYERS").outputs[0], copy.inputs["Image"])
    status(node)
    look(copy).color = 1
    bake()
    assert look(node).color == 0 and apart(painted(node, 1), painted(copy, 1)) > 30


def a_newly_declared_option_is_a_property_a_part_of_the_job_and_a_row_of_the_panel():
    import panels

    open_shot().frame_end = 1
    name = add_node().name
    bake()
    options = module("settings.properties").OPTIONS
    declared = dataclasses.replace(options["cuts"], in_blender="look")
    with mock.patch.dict(options, cuts=declared):
        load_extension_anew()
        node = tree().nodes[name]
        assert status(node).stale is None
        assert "| cuts |" in panels._draw_all(set(), "NODE_EDITOR")
        node.node_tree.flowbrush.cuts = "none"
        assert module("settings.job_building").job_of(node.node_tree.flowbrush).cuts == "none"
        assert status(node).stale == "settings changed"


def hold_can_be_keyframed():
    scene = open_shot()
    node = add_node()
    settings = node.node_tree.flowbrush
    for frame, settings.hold in ((2, 1), (3, 2)):
        settings.keyframe_insert("hold", frame=frame)
    bake()
    assert (
        apart(painted(node, 3), painted(node, 4)) == 0 < apart(painted(node, 1), painted(node, 2))
    )
    for frame in (1, 4):
        scene.frame_set(frame)
        assert status(node).stale is None
    settings.keyframe_insert("hold", frame=2)
    assert status(node).stale == "settings changed"


def a_group_that_lacks_a_guides_socket_gets_it_and_keeps_its_bake():
    open_shot().frame_end = 1
    node = add_node()
    interface = node.node_tree.interface
    bake()
    interface.remove(interface.items_tree["Coherence"])
    assert status(node).stale is None
    assert node.inputs.keys() == ["Image", "Mask", "Size", "Focus", "Coherence"]
    assert node.inputs["Coherence"].default_value == 1
