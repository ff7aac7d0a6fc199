"""The example scene: a snail with a passenger, on the lane through a toy village."""

import math
from collections.abc import Callable

import bpy
from bpy.types import Object
from mathutils import Vector

from shapes import (
    Point,
    add_object,
    ball,
    box,
    circle,
    group,
    lathe,
    linear_colour,
    paint,
    prism,
    stripe,
    tube,
)

FRAMES = range(1, 25)
INK, WHITE, CREAM, SKIN = "#1E1826", "#F4F2EC", "#F5E6C4", "#F6CF78"
RED, ORANGE, PINK, TEAL = "#D2352B", "#EE7F2D", "#F08478", "#168C96"
BLUE, PLUM, WOOD, YELLOW = "#3A6FCB", "#7C2848", "#65402C", "#F5C325"
GRASS, LEAF, PINE = "#8CBC55", "#4C9440", "#23604A"


def animate(target: Object, path: str, axis: int, offset: Callable[[float], float]) -> None:
    """Add `offset(time)` to a transform channel; time runs from 0 to 1 over the shot."""
    channel = getattr(target, path)
    rest = channel[axis]
    # A key beyond each end gives the first and last frames true motion vectors.
    for frame in range(FRAMES.start - 1, FRAMES.stop + 1):
        channel[axis] = rest + offset((frame - FRAMES.start) / (len(FRAMES) - 1))
        target.keyframe_insert(path, index=axis, frame=frame)


def sway(target: Object, axis: int, degrees: float, phase: float = 0) -> None:
    amplitude = math.radians(degrees)
    animate(target, "rotation_euler", axis, lambda t: amplitude * math.sin(math.tau * (t + phase)))


def add_head(snail: Object) -> None:
    head = group("Head", (1.42, 0, 1.38), turn=24, parent=snail)
    centre, radii = Vector((0, 0, 0.4)), Vector((0.66, 0.58, 0.55))
    ball(head, paint(SKIN, 0.2), centre, tuple(radii))

    def outward(x: float, z: float) -> Vector:
        return Vector((x, -math.sqrt(1 - x * x - z * z), z))

    def on_face(x: float, z: float) -> Vector:
        return centre + outward(x, z) * radii

    smile = [(*on_face(i / 10, -0.3 + 0.017 * i * i), 0.04 - 0.003 * abs(i)) for i in range(-5, 6)]
    tube(head, paint("#4A1820"), *smile)
    for side in (-1, 1):
        cheek = (side * 0.66, 0.02)
        ball(head, paint(PINK), on_face(*cheek), (0.125, 0.1, 0.02), outward(*cheek))
        ball(head, paint(WOOD), on_face(side * 0.08, 0.2), 0.022)
        stalk = group("Eye", (side * 0.24, -0.08, 0.8), parent=head)
        eye = Vector((side * 0.15, -0.06, 0.66))
        spine = [(0, 0, -0.1, 0.2), (0, 0, 0.12, 0.09), (side * 0.04, 0, 0.35, 0.07), (*eye, 0.1)]
        tube(stalk, paint(SKIN, 0.2), *spine)
        ball(stalk, paint(WHITE, 0, 0.3), eye, (0.25, 0.25, 0.27))
        ball(stalk, paint(SKIN, 0.2), eye + Vector((0, 0.035, 0.025)), (0.27, 0.255, 0.285))
        gaze = Vector((-0.12 - side * 0.1, -1, -0.03)).normalized()
        ball(stalk, paint(TEAL), eye + gaze * 0.205, (0.145, 0.16, 0.06), gaze)
        ball(stalk, paint(INK), eye + gaze * 0.235, (0.105, 0.12, 0.042), gaze)
        ball(stalk, paint(WHITE, 0, 0.9), eye + gaze * 0.255 + Vector((0.04, 0, 0.06)), 0.036)
        sway(stalk, 1, 6, phase=0.1 * side)
    sway(head, 1, 4, phase=0.2)


def add_bird(shell: Object) -> None:
    bird = group("Bird", (0.1, -0.1, 1.2), turn=-8, size=1.15, parent=shell)
    ball(bird, paint(BLUE), (0, 0, 0.27), (0.24, 0.19, 0.19))
    ball(bird, paint(BLUE), (0.12, 0, 0.46), 0.145)
    ball(bird, paint(CREAM), (0.09, -0.01, 0.26), 0.165)
    ball(bird, paint("#24448F"), (-0.24, 0, 0.39), (0.08, 0.04, 0.17), (-1, 0, 0.9))
    tube(bird, paint(ORANGE), (0.2, 0, 0.46, 0.07), (0.27, 0, 0.47, 0.06), (0.41, 0, 0.48, 0.004))
    for side in (-1, 1):
        wing_at = (-0.07, side * 0.16, 0.29)
        ball(bird, paint("#24448F"), wing_at, (0.05, 0.1, 0.17), (-1, 0, 0.15))
        ball(bird, paint(WHITE), (0.16, side * 0.105, 0.5), 0.045)
        ball(bird, paint(INK), (0.17, side * 0.13, 0.502), 0.028)
        box(bird, paint(WOOD), (side * 0.045, side * 0.05, 0), (0.022, 0.022, 0.3))
    sway(bird, 1, 7, phase=0.4)


def add_snail() -> None:
    snail = group("Snail", (-0.62, 0, 0), turn=-8)
    tail = [(-2.3, 0, 0.16, 0.02), (-2, 0, 0.1, 0.13), (-1.2, 0, 0.14, 0.42), (0, 0, 0.2, 0.58)]
    neck = [(1, 0, 0.3, 0.6), (1.45, 0, 0.8, 0.52), (1.42, 0, 1.3, 0.4), (1.4, 0, 1.7, 0.38)]
    tube(snail, paint(SKIN, 0.2), *tail, *neck)
    frill = [
        (-0.15 + 1.9 * x, (0.56 + 0.14 * x + 0.05 * (-1) ** i) * y, 0.06 + 0.03 * (-1) ** i, 0.12)
        for i, (x, y) in enumerate(circle(34))
    ]
    tube(snail, paint("#EBAA4E", 0.2), *frill, *frill[:2])

    scarf = group("Scarf", (1.43, 0, 1.24), parent=snail)
    loop = [(0.44 * x, 0.44 * y, -0.05 * x, 0.14) for x, y in circle(14)]
    tube(scarf, paint(TEAL), *loop, *loop[:2])
    ball(scarf, paint(TEAL), (0.1, -0.55, -0.04), 0.135)
    for x, slant in ((-0.06, -0.6), (0.22, 0.4)):
        end = ball(scarf, paint(TEAL), (x, -0.57, -0.3), (0.125, 0.05, 0.26))
        end.rotation_euler.y = -slant

    shell = group("Shell", (-0.42, 0, 1.28), parent=snail)
    whorls = []
    for step in range(104):
        angle, size = math.tau * (step / 32 - 0.17), 0.47 ** (step / 32)
        x, z = size * math.cos(angle), size * math.sin(angle)
        whorls.append((0.95 * x - 0.08, -0.85 * (1 - size), 0.95 * z, 0.64 * size))
    bands = [paint(colour, 0.3) for colour in (RED, RED, CREAM, ORANGE, ORANGE, CREAM)]
    stripe(tube(shell, bands[0], *whorls, sides=10), bands, sides=10)
    ball(shell, paint(PLUM), (-0.08, -0.76, 0), 0.1)
    add_bird(shell)
    add_head(snail)
    sway(shell, 1, 2)
    animate(snail, "location", 0, lambda t: 1.42 * t)


def add_cottage(at: Point, turn: float, size: float, wall: str, roof: str) -> None:
    house = group("Cottage", at, turn, size)
    gable = [(-1, -1), (1, -1), (1, 1.6), (0, 2.75), (-1, 1.6)]
    prism(house, paint(wall), (0, 0, 0), 2.4, *gable)
    eaves = [(-1.25, 1.3), (0, 2.74), (1.25, 1.3), (1.34, 1.42), (0, 2.96), (-1.34, 1.42)]
    prism(house, paint(roof), (0, 0, 0), 2.8, *eaves)
    box(house, paint(wall), (0.55, 0.3, 2.6), (0.36, 0.4, 1))
    box(house, paint(WOOD), (0.55, 0.3, 3.12), (0.46, 0.5, 0.1))
    arch = [(0.3 * x, 0.85 + 0.3 * z) for x, z in circle(16)[:9]]
    prism(house, paint(PLUM), (-0.42, -1.2, 0), 0.08, (-0.3, 0), (0.3, 0), *arch)
    ball(house, paint(YELLOW), (-0.24, -1.27, 0.55), 0.04)
    windows = [((0.45, -1.2, 0.85), 0), ((0, -1.2, 1.8), 0)]
    windows += [((side, y, 0.8), 90) for side in (-1, 1) for y in (-0.55, 0.55)]
    for place, angle in windows:
        window = group("Window", place, angle, parent=house)
        window.pass_index = house.pass_index
        box(window, paint(WHITE), (0, 0, 0), (0.58, 0.06, 0.62))
        for x, z in ((-1, -1), (-1, 1), (1, -1), (1, 1)):
            box(window, paint("#27385C"), (0.125 * x, 0, 0.135 * z), (0.2, 0.07, 0.22))


def add_toadstool(at: Point, size: float, lean: float) -> None:
    toadstool = group("Toadstool", at, size=size)
    toadstool.rotation_euler.y = math.radians(lean)
    lathe(toadstool, paint(CREAM), (0.2, -0.1), (0.3, 0.1), (0.2, 0.55), (0.15, 1), (0.2, 1.1))
    ball(toadstool, paint(CREAM), (0, 0, 1), (0.66, 0.66, 0.1))
    dome = [(0.74 * x, 1 + 0.58 * z) for x, z in circle(24)[:6]]
    lathe(toadstool, paint(RED, 0.2), (0.6, 0.96), (0.74, 0.93), *dome, (0.02, 1.58))
    for i in range(17):
        # The golden angle spreads the spots evenly.
        z, angle = 0.2 + 0.046 * i, 2.4 * i
        x, y = (math.sqrt(1 - z * z) * wave(angle) for wave in (math.cos, math.sin))
        radius = 0.075 + 0.02 * (i % 3)
        spot_at = (0.7 * x, 0.7 * y, 1 + 0.565 * z)
        ball(toadstool, paint(WHITE), spot_at, (radius, radius, 0.025), (x, y, 1.25 * z))


def add_tree(at: Point, size: float, colour: str) -> None:
    tree = group("Tree", at, size=size)
    lathe(tree, paint(WOOD), (0.3, -0.5), (0.22, 0.1), (0.13, 0.6), (0.13, 2))
    ball(tree, paint(colour), (0, 0, 2.5), 0.85)
    for bough in ((-0.62, -0.1, 1.85), (0.62, 0, 1.9), (0.05, -0.45, 1.75)):
        ball(tree, paint(colour), bough, 0.64)


def add_cypress(at: Point, size: float) -> None:
    profile = [(0.2, -0.3), (0.5, 0.3), (0.55, 1.1), (0.3, 2.2), (0.02, 3)]
    lathe(group("Cypress", at, size=size), paint(PINE), *profile)


def add_daisy(at: Point, size: float) -> None:
    daisy = group("Daisy", at, size=size)
    tube(daisy, paint(PINE), (0, 0, -0.1, 0.035), (0.06, 0.05, 0.5, 0.03), (0, 0.03, 1, 0.03))
    ball(daisy, paint(YELLOW), (0, -0.03, 1), (0.12, 0.07, 0.12))
    for x, z in circle(8):
        petal = ball(
            daisy, paint(WHITE, glow=0.3), (0.22 * x, 0, 1 + 0.22 * z), (0.075, 0.025, 0.15)
        )
        petal.rotation_euler.y = math.atan2(x, z)
    for side in (-1, 1):
        ball(daisy, paint(LEAF), (side * 0.18, 0, 0.24), (0.04, 0.09, 0.3), (side, 0, 1.2))


def add_cloud(at: Point, size: float) -> None:
    cloud = group("Cloud", at, size=size)
    puffs = [(1.25, 0.36, 0.36), (0.7, 0.6, 0.52), (-0.1, 0.75, 0.72), (-0.95, 0.45, 0.45)]
    outline = [(x, 0.0) for x in (-0.95, 1.25)]
    for i, (x, z, radius) in enumerate(puffs):
        arc = [(x + radius * dx, z + radius * dz) for dx, dz in circle(48)]
        arc = arc[37:] + arc[:25] if i == 0 else arc[: 36 if i == len(puffs) - 1 else 25]
        others = puffs[:i] + puffs[i + 1 :]
        outline += [p for p in arc if all(math.dist(p, o[:2]) > o[2] for o in others)]
    prism(cloud, paint("#FBFAF6", glow=0.95), (0, 0, 0), 0.01, *outline).visible_shadow = False
    animate(cloud, "location", 0, lambda t: -1.2 * t)


def add_hill(at: Point, width: float, height: float, colour: str) -> None:
    """Hills, like clouds, are stage flats: far curved surfaces would only fatten the EXR files."""
    ridge = [(width * i / 24, height * math.cos(math.pi * i / 48) ** 2) for i in range(24, -25, -1)]
    prism(
        group("Hill", at), paint(colour, glow=0.7), (0, 0, 0), 0.01, *ridge
    ).visible_shadow = False


def add_village() -> None:
    box(group("Meadow"), paint(GRASS), (0, 20, -0.5), (120, 70, 1))
    lane = group("Lane", (0, 0, 0))
    bends = [(x / 2, 0.05 * (x / 2) ** 2 * (1 if x < 0 else -0.6)) for x in range(-30, 21)]
    verges = [(x, y - 1.3) for x, y in bends] + [(x, y + 1.35) for x, y in reversed(bends)]
    prism(lane, paint("#EEDCC2"), (0, 0, 0), 0.02, *verges).rotation_euler.x = -math.pi / 2
    add_hill((-5, 27, 0), 14, 1.7, "#B2D276")
    add_hill((10, 30, 0), 14, 2.3, "#6FB06C")
    add_hill((-1, 50, 0), 22, 2.6, "#86B8C4")
    add_cottage((-4.05, 8.5, 0), 24, 0.92, CREAM, "#4A66A4")
    add_cottage((6.45, 17, 0), 16, 0.8, "#F8E0CC", "#D25A34")
    add_tree((-6.25, 12.5, 0), 1.15, LEAF)
    add_cypress((8.5, 21, 0), 0.9)
    add_cypress((-3.3, 20, 0), 0.85)
    add_toadstool((3.6, 1.9, 0), 0.78, 6)
    add_toadstool((3.2, 1.2, 0), 0.38, -12)
    add_toadstool((-2.95, -1.5, 0), 0.42, -8)
    add_daisy((-2.3, -1.9, 0), 0.42)
    add_cloud((-5.4, 52, 3.7), 1.6)
    add_cloud((13.2, 52, 3.7), 1.8)

    fence = group("Fence", (-5.6, 5.4, 0), size=0.8)
    picket = [(-0.08, 0), (0.08, 0), (0.08, 0.66), (0, 0.78), (-0.08, 0.66)]
    for i in range(12):
        prism(fence, paint(WHITE), (0.33 * i, 0, 0), 0.04, *picket)
    for height in (0.22, 0.52):
        box(fence, paint(WHITE), (1.8, 0.04, height), (3.9, 0.04, 0.07))


def add_daylight() -> None:
    sun = add_object("Sun", bpy.data.lights.new("Sun", "SUN"))
    sun.data.energy, sun.data.color, sun.data.angle = 3.7, (1, 0.96, 0.88), math.radians(1.5)
    sun.rotation_euler = Vector((0.74, -0.46, 0.66)).to_track_quat("Z", "Y").to_euler()

    world = bpy.context.scene.world = bpy.data.worlds.new("Sky")
    world.use_nodes = True
    nodes, links = world.node_tree.nodes, world.node_tree.links
    background = nodes["Background"]
    background.inputs["Color"].default_value = linear_colour("#A9D6F2")
    # The sky looks bright but lights dimly, which keeps the shadows deep.
    ray, strength = nodes.new("ShaderNodeLightPath"), nodes.new("ShaderNodeMapRange")
    strength.inputs["To Min"].default_value = 0.26
    links.new(ray.outputs["Is Camera Ray"], strength.inputs["Value"])
    links.new(strength.outputs["Result"], background.inputs["Strength"])
    world.cycles.sampling_method = "NONE"


def add_camera() -> None:
    camera = bpy.context.scene.camera = add_object("Camera", bpy.data.cameras.new("Camera"))
    camera.location = (-0.4, -17.4, 3.1)
    camera.rotation_euler.x = math.pi / 2
    # Shifting the lens instead of tilting it keeps the walls upright, as in a drawing.
    camera.data.lens, camera.data.shift_y = 79, -0.168
    animate(camera, "location", 0, lambda t: 0.8 * t)


def build_scene() -> bpy.types.Scene:
    bpy.ops.wm.read_factory_settings(use_empty=True)
    add_snail()
    add_village()
    add_daylight()
    add_camera()
    scene = bpy.data.scenes[0]
    scene.frame_start, scene.frame_end = FRAMES[0], FRAMES[-1]
    scene.frame_set(FRAMES[0])
    return scene
