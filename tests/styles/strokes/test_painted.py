import cv2
import numpy as np
import pytest

from flowbrush import stylize, stylize_shot
from flowbrush.marks.placement.particles import TimeStep
from flowbrush.media.frame import Frame
from flowbrush.motion.measuring import START, Link
from flowbrush.styles.registry import STYLES
from flowbrush.styles.strokes.painted.tracking.traits import COLOUR, GROWTH, REACH, WIDTH
from known_motion import Drift, Script, Shot
from pipeline_steps import draw
from support.pictures import exact_motion, flat, line_angle_error, scene

SHAPE = (360, 400)
both = pytest.mark.parametrize("style", ["oil", "marker"])


def run(frames, style="oil", motion=None, **settings):
    params = STYLES[style].resolve(None, settings)
    links = (
        (frame, Link(motion, "pass") if index else START) for index, frame in enumerate(frames)
    )
    return draw(links, STYLES[style].load(params), params)


def test_strokes_keep_their_order_and_seed_and_change_gradually():
    frames = [Frame(number, scene(SHAPE, seed)) for number, seed in enumerate((1, 2))]
    before, after = (result.marks for result in run(frames, motion=exact_motion(SHAPE, 1 + 1j)))
    older = after["strokes 0"]["age"] > 0
    origins = after["strokes 0"]["origin"][older]
    assert older.mean() > 0.95 and (np.diff(origins) > 0).all()
    assert np.array_equal(after["strokes 0"]["key"][older], before["strokes 0"]["key"][origins])
    change = np.abs(after["strokes 0 traits"][older] - before["strokes 0 traits"][origins])
    assert (
        0 < change[:, REACH : WIDTH + 2].max() < 0.12 * before["strokes 0 traits"][:, REACH].max()
    )
    assert change[:, COLOUR].mean() > 0.05


@pytest.mark.slow
def test_their_number_is_bounded_over_300_frames_of_zoom():
    shape, params = (54, 96), STYLES["oil"].resolve(None, {"stroke_width": 120})
    method, marks, counts = STYLES["oil"].load(params), {}, []
    plan, zoom = method.analyse(Frame(0, scene(shape)), params), exact_motion(shape, factor=1.015)
    for number in range(300):
        timestep = TimeStep(number, shape, zoom if marks else None, 0, 1.0)
        marks = method.track(marks, plan, timestep, params)
        counts.append(len(marks["strokes 0"]) + len(marks["strokes 1"]))
    assert 0.7 * counts[0] < min(counts) and max(counts) < 1.25 * counts[0]


def test_fine_strokes_go_only_where_there_is_detail():
    picture = flat(0.5, (720, 400))
    picture[:, 200:] = (
        np.random.default_rng(0).random((120, 34, 3)).repeat(6, 0).repeat(6, 1)[:, :200]
    )
    marks = next(run([Frame(1, picture)])).marks
    x, grown = marks["strokes 2"]["x"], marks["strokes 2 traits"][:, GROWTH] > 0
    assert not grown[x < 170].any() and grown[x > 220].mean() > 0.9


@both
def test_a_flat_area_shows_brushwork_in_its_own_colour(style):
    painting = stylize(flat((0.3, 0.5, 0.8), SHAPE), style)
    assert painting.std(axis=(0, 1)).max() > 0.015
    assert painting.mean(axis=(0, 1)) == pytest.approx((0.3, 0.5, 0.8), abs=0.15)


@both
@pytest.mark.slow
def test_nothing_bare_opens_behind_a_fast_object(style):
    known = Shot(Script(disc=Drift(30 + 0j)), scene(SHAPE) * 0.3, scene(SHAPE, 3), 6)
    *_, last = stylize_shot(known.frames(), style)
    wake = last[140:220, 40:120].mean(axis=2)
    assert np.percentile(wake, 99.5) < 190 and cv2.Laplacian(wake, -1).std() > 2


@pytest.mark.parametrize("name", ["object_id", "depth"])
def test_passes_keep_strokes_from_crossing_a_faint_silhouette(name):
    right = np.indices(SHAPE)[1] >= 200
    picture = flat(0.5, SHAPE)
    picture[right, 0] += 0.1
    passes = {"object_id": right.astype(np.int32), "depth": np.float32(5 + 3 * right)}
    plain = {"impasto": 0, "canvas": 0, "bristles": 0, "color_variation": 0}
    frames = Frame(1, picture), Frame(1, picture).having(**{name: passes[name]})
    loose, crisp = (next(run([frame], **plain)).rgb for frame in frames)

    def step(painting):
        return np.percentile(painting[:, 202, 0] - painting[:, 197, 0], 10)

    assert step(crisp) > 0.06 > 0.02 > step(loose)


def test_normals_steer_strokes_where_the_picture_is_flat():
    turn = np.linspace(-1.2, 1.2, SHAPE[1]) * np.ones((SHAPE[0], 1))
    pillar = np.dstack([np.sin(turn), -np.cos(turn), 0 * turn]).astype(np.float32)
    for normal, wanted in ((pillar, np.pi / 2), (None, np.radians(-25))):
        strokes = next(run([Frame(1, flat(0.5, SHAPE)).having(normal=normal)])).marks["strokes 0"]
        assert np.median(line_angle_error(strokes["angle"], wanted)) < 0.1


def test_the_light_on_the_paint_comes_from_the_light_angle():
    picture = flat(0.5, SHAPE)
    level = stylize(picture, "oil", impasto=0, canvas=0)
    left, right = (stylize(picture, "oil", light_angle=a, gloss=0) - level for a in (180, 0))
    assert np.corrcoef(left.ravel(), right.ravel())[0, 1] < -0.5


def test_marker_leaves_the_lights_bare_and_overlaps_stay_clean():
    assert stylize(flat(0.95, SHAPE), "marker").min() > 0.995
    red, green, blue = stylize(flat((1, 0.8, 0.1), SHAPE), "marker").reshape(-1, 3).T
    assert np.percentile(blue, 95) > 1.5 * np.percentile(blue, 5), "overlaps are darker"
    assert red.min() > 0.95 and green.min() > 0.55, "and still yellow"
