"""`edge="painted"` and `mask_as="alpha"`, for every style."""

import cv2
import numpy as np
import pytest

import flowbrush
from flowbrush.jobs.pipeline.cutting_out import Mattes, cut_out
from flowbrush.marks.finishing.painted_edges import overshooting
from flowbrush.media.frame import FAR, Edges, Frame
from flowbrush.media.mattes import with_edges
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from pipeline_steps import draw, link_frames
from support.pictures import save, save_sequence, scene
from support.styles import needed_by, stylize

SHAPE, RADIUS, STEP = (432, 400), 130, 4
PAINTED = Edges(painted=True)
every_style = pytest.mark.parametrize("style", AUTOMATIC_STYLES)


def inside():
    """Each pixel's distance into the disc."""
    y, x = np.indices(SHAPE, np.float32)
    return RADIUS - np.hypot(x - 185, y - 216)


def ball(shift=0):
    """An orange disc on nothing, with the passes of a render in which it moves to the right."""
    alpha = (inside() + 0.5).clip(0, 1)
    solid = alpha > 0.5
    rgb = (np.float32([0.6, 0.3, 0.1]) + 0.2 * scene(SHAPE)) * (alpha > 0)[..., None]
    vector = np.float32([-STEP, 0, -STEP, 0]) * solid[..., None]
    depth = np.where(solid, np.float32(5), np.float32(FAR))
    planes = rgb, alpha, depth, solid.astype(np.int32), vector
    rgb, alpha, depth, ids, vector = (np.roll(plane, shift, axis=1) for plane in planes)
    return Frame(shift // STEP, rgb, alpha).having(depth=depth, object_id=ids, vector=vector)


def drawn(style, frames, **settings):
    params = STYLES[style].resolve(None, needed_by(style) | settings)
    linked = link_frames([with_edges(frame, PAINTED) for frame in frames], "pass", params)
    return list(draw(linked, STYLES[style].load(params), params))


@every_style
@pytest.mark.slow
def test_marks_draw_the_edge_in_the_objects_colour_and_move_with_it(style):
    first, second = drawn(style, [ball(), ball(STEP)])
    within = inside()
    assert first.alpha[within > 40].min() > 0.99 and first.alpha[within < -40].max() < 0.01
    # In pixels, on average along the outline.
    redrawn, trembling = (
        np.abs(first.alpha - other).sum() / (2 * np.pi * RADIUS)
        for other in (ball().alpha, np.roll(second.alpha, -STEP, axis=1))
    )
    assert redrawn > 0.4 and trembling < max(0.4, 0.3 * redrawn)
    if style not in ("stained-glass", "cloisonne", "ink"):  # Their edge is lead, wire or a line.
        beyond = np.average(first.rgb.reshape(-1, 3), 0, (first.alpha * (within < -0.5)).ravel())
        assert np.abs(beyond - first.rgb[within > 5].mean(axis=0)).max() < 0.25


@every_style
def test_a_half_transparent_picture_stays_so(style):
    picture = np.dstack([scene(), np.full((135, 240), 0.4, np.float32)])
    assert np.allclose(stylize(picture, style, edge="painted")[..., 3], 0.4, atol=0.01)


@every_style
@pytest.mark.slow
def test_without_alpha_a_painted_edge_changes_nothing(style):
    assert np.array_equal(stylize(scene(), style, edge="painted"), stylize(scene(), style))


@pytest.mark.parametrize("offset", [-10, 6])
def test_an_offset_moves_a_border_that_far(offset):
    moved = overshooting(np.full(SHAPE, offset, np.float32), 0.5)(ball().alpha)
    assert np.sqrt(moved.sum() / np.pi) == pytest.approx(RADIUS + offset / 2, abs=0.3)


@pytest.mark.parametrize("style", ["pencil", "oil", "tile", "beads"])
def test_a_thin_rope_is_not_lost(style):
    picture = np.dstack([scene(SHAPE), np.zeros(SHAPE, np.float32)])
    picture[:, 200:202, 3] = 1
    assert stylize(picture, style, edge="painted")[:, 200:202, 3].mean() > 0.9


def test_hidden_colour_does_not_show_where_marks_overshoot_under_a_mask():
    frame, red = ball(), np.full((*SHAPE, 3), (1, 0, 0), np.float32)
    mattes = Mattes(frame.alpha, (np.full(SHAPE, 0.5, np.float32), frame.rgb), True, 1.0)
    rgb, alpha = cut_out(red, mattes, overshooting(np.full(SHAPE, 8, np.float32), 1.0))
    beyond = (inside() < -2) & (inside() > -6)
    assert np.allclose(alpha[beyond], 0.5) and np.allclose(rgb[beyond], (1, 0, 0))


@pytest.mark.parametrize("style", ["pencil", "paint-over"])
def test_the_mask_becomes_the_alpha_also_on_black_bars(cli, tmp_path, style):
    picture = np.pad(np.uint8(60 + 190 * scene((72, 128))), ((12, 12), (0, 0), (0, 0)))
    mask = np.tile(np.linspace(0, 255, 128).astype(np.uint8), (96, 1))
    folder = save_sequence(tmp_path / "in", [picture])
    keys = ["--keys", save_sequence(tmp_path / "keys", [255 - picture])] * (style == "paint-over")
    call = "render", folder, "--style", style, *keys, "-o"
    masked = "--mask", save(tmp_path / "mask.png", mask), "--mask-as", "alpha"
    assert cli(*call, tmp_path / "whole")[0] == cli(*call, tmp_path / "cut", *masked)[0] == 0
    whole, cut = (cv2.imread(str(next((tmp_path / n).glob("*.png"))), -1) for n in ("whole", "cut"))
    assert np.array_equal(cut[..., 3], mask) and np.array_equal(cut[..., :3], whole)


def test_options_that_find_nothing_to_work_on_say_so(cli, sequence, tmp_path):
    call = "render", sequence, "--style", "pencil", "--frames", "11", "-o", tmp_path / "out"
    status, *printed = cli(*call, "--edge", "painted", "--mask-as", "alpha")
    assert status == 0 and "no edge to paint" in str(printed) and "no mask to" in str(printed)
    assert cli(*call, "--resume")[0] == 1


def test_paint_over_refuses_a_painted_edge():
    with pytest.raises(flowbrush.UsageError, match="set edge to sharp"):
        flowbrush.stylize_shot([scene()], "paint-over", keys={0: scene()}, edge="painted")
