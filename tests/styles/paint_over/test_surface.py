"""Paint that is looked up in the keys by its rest position."""

import numpy as np
import pytest

from flowbrush.jobs.pipeline.drawing import draw
from flowbrush.jobs.pipeline.painter import Painter
from flowbrush.jobs.pipeline.shot import Shot
from flowbrush.jobs.running.notes import opening_notes
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.media.frame import Frame
from flowbrush.styles.paint_over import STYLE
from painted_truth import psnr
from support.pictures import save, scene
from support.surfaces import CARD, SHAPE, Camera, seen_by

INNER = np.s_[8:-8, 8:-8]


def stripes(frame):
    """Paint that the render does not have, and that is known for every rest position."""
    return (0.5 + 0.3 * np.sin(frame["rest_position"] @ np.diag([25, 21, 0]))).astype("f4")


def keyed(frame, paint=None, alpha=1.0):
    paint = stripes(frame) if paint is None else paint
    return frame.having(key=np.dstack([paint, np.broadcast_to(alpha, SHAPE)]).astype("f4"))


def last_of(frames, cuts=(), motion="auto", **settings):
    params = STYLE.resolve(None, settings)
    shot = Shot.in_memory(frames, cuts=list(cuts), motion=motion)
    return next(draw(shot, Painter(STYLE.load(params), params), [frames[-1].number]))


def test_paint_comes_back_from_behind_a_card():
    frames = [seen_by(Camera(height=4 - n / 10), n, 70 if n == 2 else None) for n in (1, 2, 3)]
    frames[0] = keyed(frames[0])
    assert psnr(last_of(frames).rgb[INNER], stripes(frames[2])[INNER]) > 40


def test_paint_that_is_found_is_no_guess_unless_the_motion_turns_the_search_off():
    frames = [keyed(seen_by(Camera(), 1)), seen_by(Camera(height=3), 2)]
    assert last_of(frames, [2]).guessed[2:-2, 2:-2].max() < 0.1
    assert last_of(frames, [2], "estimate").guessed.mean() > 0.9


def test_two_keys_paint_another_view_after_a_cut_under_its_own_light():
    left, right = (keyed(seen_by(Camera(x), n)) for n, x in ((1, -1.5), (2, 1.5)))
    frame = seen_by(Camera(roll=0.2, height=2.5), 3)
    dimmed = Frame(3, frame.rgb * np.float32(0.6), None, frame.planes)
    unlit, lit = (last_of([left, right, dimmed], [2, 3], follow_light=f).rgb for f in (0, 1))
    assert psnr(unlit, stripes(frame)) > 35
    assert psnr(lit, 0.62 * stripes(frame)) > 32


def test_a_key_that_shows_a_surface_much_larger_takes_it_over():
    grey = np.full((*SHAPE, 3), 0.5, "f4")
    near, far = keyed(seen_by(Camera(), 1)), keyed(seen_by(Camera(height=12), 2), grey)
    frame = seen_by(Camera(height=3.8), 3)
    assert psnr(last_of([near, far, frame]).rgb[INNER], stripes(frame)[INNER]) > 38


def test_instances_keep_their_own_paint_and_a_retouch_its_transparency():
    def twins(number, left):
        frame, other = (seen_by(Camera(), number, card_at=x) for x in (left, left + 90))
        rgb, card = frame.rgb.copy(), other["object_id"] == CARD
        planes = {name: plane.copy() for name, plane in frame.planes.items()}
        for name, plane in planes.items():
            plane[card] = other[name][card]
        rgb[card] = other.rgb[card]
        return Frame(number, rgb).having(**planes)

    alpha = np.zeros(SHAPE)
    alpha[40:70, 120:140] = 1
    frames = [keyed(twins(1, 20), np.zeros((*SHAPE, 3)), alpha), twins(2, 26)]
    result = last_of(frames, [2]).rgb
    assert result[43:67, 129:143].max() < 0.02
    assert np.abs(result - frames[1].rgb)[25:85, 30:62].max() < 0.02


def test_a_still_sky_without_positions_keeps_its_paint():
    def under_sky(number, card_at=None):
        frame = seen_by(Camera(pitch=1.5), number, card_at)
        is_thing = (frame["object_id"] > 0)[..., None]
        rgb = np.where(is_thing, frame.rgb, np.float32(0.8))
        return Frame(number, rgb, None, frame.planes).having(
            rest_position=frame["rest_position"] * is_thing
        )

    paint = scene(SHAPE)
    result = last_of([keyed(under_sky(1), paint), under_sky(2, 70), under_sky(3)])
    assert np.abs(result.rgb - paint)[:45].max() < 0.01


@pytest.mark.parametrize(("colour", "has_changed"), [((0.03, 0.03, 0.03), False), (None, True)])
def test_an_eye_that_shuts_loses_its_paint(colour, has_changed):
    def face(number, colour):
        rgb = np.full((*SHAPE, 3), (0.9, 0.65, 0.5), "f4")
        rgb[48:60, 90:102] = colour or rgb[0, 0]
        return Frame(number, rgb, None, seen_by(Camera(), number).planes)

    open_eye = face(1, (0.03, 0.03, 0.03))
    result = last_of([keyed(open_eye, open_eye.rgb), face(2, colour)], follow_light=0)
    assert (result.rgb[51:57, 93:99, 0].mean() > 0.7) == has_changed


def test_a_job_says_so_and_each_frame_depends_on_every_key(tmp_path):
    for number in (1, 2, 3, 4):
        frame = seen_by(Camera(), number)
        save(tmp_path / "in" / f"Image{number:04}.png", frame.rgb)
        save(tmp_path / "in" / f"RestPosition{number:04}.exr", frame["rest_position"])
    for number in (1, 3, 4):
        save(tmp_path / "keys" / f"{number}.png", frame.rgb)
    files = str(tmp_path / "in" / "Image####.png"), str(tmp_path / "out")
    job = Job.of(*files, style="paint-over", keys=str(tmp_path / "keys"))

    def digests():
        return [make_plan(job.changed(motion=m)).identity.digest(2) for m in ("auto", "estimate")]

    assert any("RestPosition" in note for note in opening_notes(make_plan(job)))
    before = digests()
    save(tmp_path / "keys" / "4.png", stripes(frame))
    assert [old == new for old, new in zip(before, digests(), strict=True)] == [False, True]


def test_a_line_round_a_thing_goes_with_it_and_leaves_no_trace():
    frames = [seen_by(Camera(), n, card_at=60 + 6 * n) for n in (1, 2, 3)]
    paint = np.full((*SHAPE, 3), 0.8, "f4")
    paint[18:92, 64:108] = 0
    paint[21:89, 67:105] = 0.8
    for frame, before in zip(frames, (0, -6, -6), strict=True):
        frame["vector"][frame["object_id"] == CARD] = before, 0, -6, 0
    frames[0] = keyed(frames[0], paint)
    row = last_of(frames, follow_light=0).rgb[40:70, :, 0].mean(axis=0)
    assert row[60:74].min() > 0.7 and max(row[75:80].min(), row[116:121].min()) < 0.2
