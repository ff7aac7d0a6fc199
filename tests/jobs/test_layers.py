"""Several layers in one job: what each covers, how they are laid, and how each is held."""

import json

import cv2
import numpy as np
import OpenImageIO as oiio
import pytest

from flowbrush import FlowbrushError, UsageError, stylize, stylize_shot
from flowbrush.jobs.pipeline import drawing, shot
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import Job
from flowbrush.media.reading import sources
from support.jobs import drawn, interrupt, notes, on_farm, results
from support.layered_stage import NUMBERS, SHAPE, passes_at, save_stage, seen, where
from support.pictures import load, load_folder, save, save_sequence, scene

SET = {"name": "Set", "style": "watercolor"}
HERO = {"name": "Hero", "style": "pencil", "objects": "Hero*"}
HELD = HERO | {"hold": 2, "edge": "painted"}


@pytest.fixture(scope="module")
def stage(tmp_path_factory):
    return save_stage(tmp_path_factory.mktemp("stage"))


@pytest.fixture
def job(stage, tmp_path):
    return Job.of(str(stage), str(tmp_path / "out"), layers=[SET, HELD], threads=1)


@pytest.fixture
def draw(job, tmp_path):
    """The frames of the job with these layers, by number."""

    def frames(*layers, **changes):
        folder = tmp_path / f"drawn {len(list(tmp_path.iterdir()))}"
        numbers = drawn(job, output=str(folder), layers=layers, **changes)
        return dict(zip(sorted(numbers), load_folder(folder).astype(int), strict=True))

    return frames


def source(number):
    return np.rint(passes_at(number)[0] * 255)


def alike(first, second):
    """A stack rounds its pictures once more than a single style does."""
    return np.abs(first - second).max() <= 1


def shrunk(area, pixels):
    return cv2.erode(area.astype(np.uint8), np.ones((2 * pixels + 1,) * 2)).astype(bool)


def counting(monkeypatch, module, name):
    calls, real = [], getattr(module, name)
    monkeypatch.setattr(module, name, lambda *a, **k: calls.append(a) or real(*a, **k))
    return calls


def test_each_layer_draws_its_own_things_from_the_source(draw):
    both, below, above = (draw(*each, frames="1")[1] for each in ([SET, HERO], [SET], [HERO]))
    hero = seen("Hero_Body", 1)
    assert np.array_equal(both[hero], above[hero]) and alike(both[~hero], below[~hero])
    assert np.abs(above - source(1))[~hero].max() <= 1 < np.abs(above - source(1))[hero].mean()


def test_marks_overhang_but_not_onto_what_is_nearer(draw):
    sharp, painted = (
        draw(HERO | {"edge": e}, frames="4", scale=4)[4] for e in ("sharp", "painted")
    )
    changed = np.abs(sharp - painted).max(axis=2) > 2
    wall, post = (np.kron(seen(name, 4), np.ones((4, 4))) for name in ("Wall", "Post"))
    assert changed[shrunk(wall, 1)].sum() > 20 and not changed[shrunk(post, 1)].any()


def test_no_source_shows_where_two_layers_share_a_pixel(draw, tmp_path):
    blurred = str(save_stage(tmp_path / "blurred", blurred=True))
    layers = SET | {"objects": "Hero_Body", "invert": True}, HERO
    pictures = []
    for level in (0, 255):
        save(tmp_path / f"{level}.png", np.full((*SHAPE, 3), level, np.uint8))
        pictures += [
            draw(*layers, input=blurred, over=str(tmp_path / f"{level}.png"), frames="1")[1]
        ]
    assert np.abs(pictures[0] - pictures[1]).max() <= 1
    half = np.roll(seen("Hero_Body", 1), -1, axis=1) & ~seen("Hero_Body", 1)
    alone = [
        draw(HERO, input=blurred, over=str(tmp_path / f"{n}.png"), frames="1")[1] for n in (0, 255)
    ]
    assert np.abs((alone[1] - alone[0])[half] - 127.5).max() <= 1


def test_opacity_blend_and_what_lies_under(draw):
    pencil = {"style": "pencil"}
    below, above = (draw(each, frames="1")[1] for each in (SET, pencil))

    def laid(**how):
        return draw(SET, pencil | how, frames="1")[1]

    assert np.abs(laid(opacity=0.25) - (0.75 * below + 0.25 * above)).max() <= 1
    assert np.abs(laid(blend="multiply") - below * above / 255).max() <= 1.5
    # Without marks, what lies under them is all that shows.
    faint = {"settings": {"darkness": 0.1, "outline": 0}}
    for under, wanted in (("layers", below), ("source", source(1))):
        errors = [np.abs(laid(under=under, **faint) - each).mean() for each in (wanted, above)]
        assert errors[0] < 0.4 * errors[1]


def test_a_range_of_depth(draw):
    picture = draw({"style": "pencil", "depth_from": 3, "depth_to": 8}, frames="1")[1]
    is_drawn = np.abs(picture - source(1)).max(axis=2) > 1
    assert is_drawn[shrunk(seen("Hero_Body", 1), 1)].all()
    assert not is_drawn[shrunk(seen("Wall", 1) | seen("Post", 1), 2)].any()


@pytest.mark.parametrize("motion", ["surface", "pass"])
@pytest.mark.parametrize("is_below", [False, True])
def test_a_held_drawing_follows_the_camera_over_a_set_on_ones(draw, motion, is_below):
    around = SET | {"objects": "Hero_Body", "invert": True}
    layers = (HELD, around) if is_below else (SET, HELD)
    held, plain = draw(*layers, motion=motion), draw(around if is_below else SET, motion=motion)
    for number in (2, 4, 6):
        # At the hero's depth, the camera moves things left by 2.
        drawing, was = (
            np.roll(each, -2, axis=1) for each in (held[number - 1], seen("Hero_Body", number - 1))
        )
        post = where("Post", number)[0]
        shown = shrunk(was & ~post, 2)
        assert shown.any() and np.array_equal(held[number][shown], drawing[shown])
        for area in (shrunk(post, 1), np.indices(SHAPE)[1] < 25):
            assert alike(held[number][area], plain[number][area])
    # Where he has gone, there is the painted wall: neither he, nor the source.
    ahead = shrunk(seen("Hero_Body", 2) & ~np.roll(seen("Hero_Body", 1), -2, axis=1), 1)
    wall = np.roll(plain[1], -1, axis=1)
    assert np.abs(held[2] - wall)[ahead].mean() < 0.3 * np.abs(plain[2] - wall)[ahead].mean()


def test_a_hold_within_a_mask_leaves_the_rest_on_ones(draw, tmp_path):
    masks = save_sequence(
        tmp_path / "mask", [seen("Hero_Body", n).astype(np.uint8) * 255 for n in NUMBERS]
    )
    frames = draw({"style": "pencil", "hold": 2, "mask": str(masks)}, frames="1-2")
    assert np.abs(frames[2] - source(2))[:, :25].max() <= 1


def test_layers_that_all_hold_are_held_with_the_camera(draw):
    frames = draw(SET | {"hold": 2}, HELD, frames="1-3")
    assert np.array_equal(frames[1], frames[2]) and not np.array_equal(frames[2], frames[3])


def test_an_anchored_frame_drawn_alone_is_the_shots_frame(job, tmp_path):
    job = job.changed(layers=[SET | {"hold": 3}, HELD])
    drawn(job)
    for number in (4, 6):
        drawn(job, frames=str(number), output=str(tmp_path / "alone"))
    whole = results(tmp_path / "out")
    assert results(tmp_path / "alone") == {number: whole[number] for number in (4, 6)}


@pytest.mark.parametrize("changes", [{"motion": "pass"}, {"motion": "pass", "marks_from": 4}, {}])
def test_resuming_threads_and_a_farm_give_the_same_files(job, tmp_path, changes):
    # Quilt carries its marks, even where the other layer's are anchored.
    job = job.changed(layers=[SET if changes else {"style": "quilt"}, HELD], chunk=3, **changes)
    drawn(job, output=str(tmp_path / "whole"), threads=3)
    interrupt(job, 3)
    assert drawn(job, existing="resume") == [4, 5, 6]
    on_farm(job.changed(output=str(tmp_path / "farm")), tmp_path / "bundle")
    assert results(tmp_path / "out") == results(tmp_path / "whole") == results(tmp_path / "farm")


def test_frames_and_motion_are_read_once(job, monkeypatch):
    reads, measured = (
        counting(monkeypatch, sources, "read_frame"),
        counting(monkeypatch, shot, "measure_motion"),
    )
    drawn(job, layers=[SET, HELD, {"style": "sand", "opacity": 0.2}], bars="draw")
    assert (len(reads), len(measured)) == (len(NUMBERS), len(NUMBERS) - 1)


def test_a_change_to_one_layer_redraws_only_that(job, tmp_path, monkeypatch):
    def painted_for(**changes):
        calls.clear()
        run_job(job.changed(existing="update", **changes), lambda _: None, None, tmp_path / "kept")
        return [type(call[0].params).__name__ for call in calls]

    job, calls = job.changed(frames="1-2"), counting(monkeypatch, drawing, "painted")
    assert len(painted_for()) == 4
    assert painted_for(opacity=0.5, blend="multiply") == []
    assert painted_for(settings={"seed": 3}) == ["PencilParams"] * 2
    drawn(job, settings={"seed": 3}, output=str(tmp_path / "fresh"))
    assert results(tmp_path / "out") == results(tmp_path / "fresh")


def test_all_that_a_layer_covers_counts_in_the_digest(job):
    changes = [{}, {"objects": "Post"}, {"invert": True}, {"depth_to": 5}, {"depth_from": 5}]
    changes += [{"animation": {"opacity": {1: 1, 2: 0.5}}}, {"layers": [HELD, SET]}]
    digests = {make_plan(job.changed(**each)).identity.digest(2) for each in changes}
    assert (
        len(digests) == len(changes)
        and make_plan(job.changed(name="A")).identity.digest(2) in digests
    )


def test_the_preview_shows_the_stack_and_redraws_one_layer(job, tmp_path, monkeypatch):
    job = job.changed(frames="1", motion="estimate", output=str(tmp_path / "preview.png"))
    previewer, calls = Previewer(), counting(monkeypatch, drawing, "painted")
    previewer.draw(job, lambda _: None)
    job = job.changed(settings={"seed": 3}, opacity=0.8)
    previewer.draw(job, lambda _: None)
    assert len(calls) == 3
    drawn(job, output=str(tmp_path / "job.png"))
    assert np.array_equal(load(tmp_path / "preview.png"), load(tmp_path / "job.png"))


def test_the_parts_give_the_picture_by_the_manuals_recipe(job, tmp_path):
    glaze = {"style": "marker", "blend": "multiply", "opacity": 0.5, "depth_to": 5}
    lines = {"style": "pencil", "under": "layers", "opacity": 0.7}
    paper = {"paper": str(save(tmp_path / "scan.png", scene((40, 40)) * 0.2 + 0.6))}
    layers = [SET | paper, HELD | {"style": "oil"} | paper, glaze, lines | paper]
    drawn(job, layers=layers, frames="1-2", parts=str(tmp_path / "parts"))
    for number in (1, 2):
        file = oiio.ImageBuf(str(tmp_path / "parts" / f"shot_{number:04}.exr"))
        channels = dict(
            zip(file.spec().channelnames, np.moveaxis(file.get_pixels(), 2, 0), strict=True)
        )

        def part(name, absent=None, components="RGB", channels=channels):
            found = [channels.get(f"{name}.{each}") for each in components]
            return absent if found[0] is None else np.dstack(found)

        picture = part("ground.picture")
        for name in ("1_Set", "2_Hero", "3_marker", "4_pencil"):
            own = part(f"{name}.paper", picture) * part(f"{name}.clear") + part(f"{name}.paint")
            own = part(f"{name}.lines", 0) + own * (1 - part(f"{name}.lines", 0, "A"))
            own = own * part(f"{name}.relief", 1) + part(f"{name}.shine")
            own = own * picture if name == "3_marker" else own
            picture = picture + part(f"{name}.paint", components="A") * (own - picture)
        assert np.abs(255 * picture - load(tmp_path / "out" / f"shot_{number:04}.png")).max() <= 1
        assert part("1_Set.paper").std(axis=(0, 1)).min() > 0.001
        assert (
            part("2_Hero.relief").std() > 0.001
            and part("4_pencil.lines", components="A").max() > 0.1
        )
        assert np.abs(part("4_pencil.shine")).mean() < 0.01
    (tmp_path / "parts" / "shot_0002.exr").unlink()
    assert drawn(
        job, layers=layers, frames="1-2", parts=str(tmp_path / "parts"), existing="resume"
    ) == [2]


def test_a_name_that_matches_nothing_is_told(job, tmp_path):
    with pytest.raises(UsageError, match=r"For Hero.*did you mean 'Hero_Body'"):
        drawn(job, objects="Hero_Bdy")
    with pytest.raises(UsageError, match=r"collection 'Cast'.*--named-mask"):
        drawn(job, collection="Cast")
    said = notes(job, objects="Hero*,Sword", shadows=True, unmatched="note", frames="1")
    assert any("'Sword'" in each for each in said) and any("no shadows" in each for each in said)


def test_masks_and_blenders_notes_stand_in_for_objects(draw, tmp_path):
    wanted = draw(HERO, frames="1", motion="estimate")[1]
    save(tmp_path / "hero.png", seen("Hero_Body", 1).astype(np.uint8) * 255)
    masks = {"Hero": str(tmp_path / "hero.png")}
    other = draw(HERO | {"objects": "A,B"}, frames="1", motion="estimate", named_masks=masks)[1]
    assert np.array_equal(other, wanted)
    kept = save_stage(tmp_path / "kept")
    groups = {"collections": {"Cast": ["Lamp", "Hero_Body"]}, "children": {"Rig": ["Hero_Body"]}}
    (kept / "scene.json").write_text(json.dumps({"version": 1, **groups}))
    for names in ({"objects": None, "collection": "Cast"}, {"objects": "Ri*"}):
        other = draw(HERO | names, input=str(kept), frames="1", motion="estimate")[1]
        assert np.array_equal(other, wanted)


def test_footage_without_ids_or_depth_says_what_is_needed(sequence, tmp_path):
    job = Job.of(str(sequence), str(tmp_path / "out"), "pencil")
    with pytest.raises(UsageError, match='--named-mask "Hero=FILE"'):
        drawn(job, objects="Hero")
    with pytest.raises(FlowbrushError, match="no depth pass"):
        drawn(job, depth_to=3)


def test_a_layer_with_keys(draw, tmp_path):
    save(tmp_path / "key_0001.png", np.full((*SHAPE, 3), (250, 200, 10), np.uint8))
    keyed = HERO | {"style": "paint-over", "keys": str(tmp_path / "key_0001.png")}
    frames, below = draw(SET, keyed, frames="1-2"), draw(SET, frames="1-2")
    hero = seen("Hero_Body", 2)
    assert np.abs(frames[2] - (250, 200, 10))[hero].mean() < 8
    assert alike(frames[2][~hero], below[2][~hero])


def test_python_draws_the_jobs_frames(draw):
    pictures, passes = zip(*map(passes_at, NUMBERS), strict=True)
    passes = {name: [each[name] for each in passes] for name in passes[0]}
    masks = {"Hero": [seen("Hero_Body", number) for number in NUMBERS]}
    frames = stylize_shot(iter(pictures), layers=[SET, HELD], passes=passes, named_masks=masks)
    wanted = np.stack(list(draw(SET, HELD).values()))
    assert np.abs(255 * np.stack(list(frames)) - wanted).mean() < 1
    ids = {"object_id": passes["object_id"][0]}
    picture = stylize(pictures[0], "pencil", objects="Hero_Body", passes=ids, mask_as="alpha")
    assert np.array_equal(picture[..., 3] > 0.5, seen("Hero_Body", 1))
    with pytest.raises(UsageError, match="'Sword'"):
        stylize(pictures[0], "pencil", objects="Sword", passes=ids)
