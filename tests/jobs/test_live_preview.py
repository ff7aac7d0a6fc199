import itertools

import cv2
import numpy as np
import pytest

from flowbrush.jobs.inputs.from_files import Inputs
from flowbrush.jobs.previews.draft_size import DraftSize
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.previews.step_cache import StepCache
from flowbrush.jobs.running.view_matching import undo_view
from flowbrush.jobs.spec.job import Job
from flowbrush.kernels.remembering import Memory, remembered
from flowbrush.media.colour.inverse_view import from_display
from flowbrush.media.colour.view import View
from flowbrush.media.frame import unit_floats
from flowbrush.media.reading.picture_files import opened
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import STYLES
from goldens import FOLDER
from support.pictures import save, scene


def test_a_step_runs_again_only_after_a_change_to_what_it_or_an_earlier_one_read():
    steps, ran = StepCache(), []

    def run(**settings):
        ran.clear()
        params = STYLES["pencil"].resolve(None, settings)
        for place, name in enumerate(("detail", "seed", "darkness")):
            steps.run(
                place, lambda seen, name=name: ran.append(name) or getattr(seen, name), params
            )
        return ran

    assert run() == ["detail", "seed", "darkness"]
    assert run(darkness=2) == ["darkness"] and run(darkness=2, outline=0.1) == []
    assert run(darkness=2, seed=1) == ["seed", "darkness"]


def test_a_copy_of_the_settings_counts_only_what_is_read_of_it():
    steps, ran = StepCache(), []

    def step(seen):
        ran.append(seen.changed(outline=seen.darkness / 2).detail)

    for settings in ({}, {"color": 1}, {"detail": 0.1}, {"detail": 0.1, "darkness": 2}):
        steps.run(0, step, STYLES["pencil"].resolve(None, settings))
    assert ran == [0.5, 0.1, 0.1]


def test_a_remembered_call_goes_by_its_arguments_content_and_gives_a_copy():
    calls, memory, values = [], Memory(), np.zeros(3)
    doubled = remembered(lambda given: calls.append(1) or 2 * given)
    for first, count in ((0, 1), (0, 1), (4, 2)):
        values[0] = first
        with memory.for_one_picture():
            result = doubled(values)
            assert result[0] == 2 * first and len(calls) == count
            result += 1
    assert doubled(values)[0] == 8 and len(calls) == 3


@pytest.mark.parametrize(("usual", "sizes"), [(0.01, [180, 360]), (0.03, [180]), (0.2, [180, 135])])
def test_drafts_settle_at_the_largest_size_that_keeps_up(usual, sizes):
    size, seen = DraftSize(), []
    for _ in range(20):
        seen.append(size.rows)
        size.took(usual * (size.rows / 180) ** 2)
    assert [rows for rows, _ in itertools.groupby(seen)] == sizes


@pytest.fixture
def render(tmp_path):
    """A job on the second of two frames with depth and rest positions, whose first has a key."""
    y, x = np.indices(shape := (72, 96), np.float32)
    for number in (1, 2):
        save(tmp_path / "in" / f"Image{number:04}.exr", np.roll(scene(shape), number, 1))
        save(tmp_path / "in" / f"Depth{number:04}.exr", 2 + x / 12)
        save(tmp_path / "in" / f"RestPosition{number:04}.exr", np.dstack([x - number, y, y]) / 50)
    save(tmp_path / "keys" / "key0001.exr", scene(shape, 1))
    return {"input": str(tmp_path / "in"), "output": str(tmp_path / "a.png"), "frames": "2"}


def draft(previewer, job):
    previewer.draw(job, lambda _: None, 180, has_same_files=True)
    return cv2.imread(job.output, cv2.IMREAD_UNCHANGED)


def another_value(setting):
    if setting.kind == "choice":
        return next((each for each in setting.choices if each != setting.default), setting.default)
    if setting.kind == "color":
        return 0.8, 0.6, 0.4
    if setting.kind == "bool":
        return not setting.default
    if setting.kind == "int":
        return setting.default + (1 if setting.default < setting.range[1] else -1)
    return 0.8 * setting.default + 0.2 * min(setting.range[1], 100)


@pytest.mark.slow
@pytest.mark.parametrize("style", STYLES)
def test_after_any_setting_the_preview_is_that_of_a_fresh_start(style, render, tmp_path):
    declared, kept = STYLES[style].params.settings(), Previewer()
    settings = {each.name: FOLDER / "input" / "reference.png" for each in declared if each.required}
    more = {"keys": str(tmp_path / "keys")} if STYLES[style].keyed else {"focus": "auto"}
    job = Job.of(**render, **more, style=style, settings=settings)
    draft(kept, job)
    # Another method ends the use of the other settings, so it comes last.
    for setting in sorted(declared, key=lambda each: each.name == "method"):
        if setting.kind not in ("file", "text"):
            job = job.changed(settings={**job.top.settings, setting.name: another_value(setting)})
            assert np.array_equal(draft(kept, job), draft(Previewer(), job)), setting.name


@pytest.mark.slow
@pytest.mark.parametrize("is_stack", [False, True])
def test_a_layers_own_sliders_read_no_file_and_leave_nothing_stale(render, is_stack, monkeypatch):
    layer = {"style": "oil", "focus": "depth", "focus_distance": 4, "palette": "#1d3557,#f1faee"}
    moves = {"focus_distance": 8, "focus_range": 0.05, "focus_strength": 1, "palette_strength": 0.2}
    if is_stack:
        layer |= {"depth_from": 3, "depth_to": 9}
        moves |= {"depth_from": 5, "depth_to": 7, "opacity": 0.5}
    job, kept = Job.of(**render, layers=[{"style": "pencil"}] * is_stack + [layer]), Previewer()
    pictures = [draft(kept, job)]
    for name, value in moves.items():
        job = job.changed(**{name: value})
        with monkeypatch.context() as patch:
            patch.delattr(Inputs, "frames")
            pictures.append(draft(kept, job))
        assert np.array_equal(pictures[-1], draft(Previewer(), job)), name
        assert not np.array_equal(*pictures[-2:]), name


def test_a_rough_preview_has_the_size_and_the_tones_of_the_sharp_one(tmp_path):
    write_picture(tmp_path / "in.png", scene((720, 200)), None, choose_encoding(".png"))
    job, previewer = (
        Job.of(str(tmp_path / "in.png"), str(tmp_path / "out.png"), "pencil"),
        Previewer(),
    )
    shown = []
    for draft_rows in (None, 180):
        previewer.draw(job, lambda _: None, draft_rows)
        shown.append(cv2.imread(job.output, cv2.IMREAD_GRAYSCALE))
    sharp, rough = (cv2.Laplacian(each, cv2.CV_32F).std() for each in shown)
    assert shown[0].shape == shown[1].shape == (540, 150) and rough < 0.5 * sharp
    assert shown[1].mean() == pytest.approx(shown[0].mean(), abs=12)


@pytest.mark.parametrize("channels", [3, 4])
@pytest.mark.slow
def test_matching_the_view_by_colour_is_matching_each_pixel(tmp_path, channels):
    view, random = View("ocio://cg-config-v1.0.0_aces-v1.3_ocio-v2.1"), np.random.default_rng(0)
    pictures = unit_floats(random.choice(np.uint8([0, 1, 90, 180, 255]), (3, 20, 30, channels)))
    files = [(tmp_path / f"{n}.png", tmp_path / f"{n}.exr") for n in range(len(pictures))]
    alphas = [each[..., 3] if channels == 4 else None for each in pictures]
    for picture, alpha, (source, _) in zip(pictures, alphas, files, strict=True):
        write_picture(source, picture[..., :3], alpha, choose_encoding(".png"))
    worst, misses = undo_view(files, view, lambda _: None), []
    for picture, alpha, (_, target) in zip(pictures, alphas, files, strict=True):
        linear, missed = from_display(picture[..., :3], view)
        misses.append(np.percentile(missed * (1 if alpha is None else alpha), 99.9))
        wanted = linear if alpha is None else np.dstack([linear * alpha[..., None], alpha])
        with opened(target) as file:
            assert np.allclose(file.read_all(), wanted, rtol=0.004, atol=1e-4)
    assert worst == pytest.approx(max(misses), rel=0.01)
