import cv2
import numpy as np
import pytest

from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.previews.step_cache import StepCache
from flowbrush.jobs.running.view_matching import undo_view
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.inverse_view import from_display
from flowbrush.media.colour.view import View
from flowbrush.media.frame import unit_floats
from flowbrush.media.reading.picture_files import opened
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from goldens import FOLDER
from support.pictures import scene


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


@pytest.mark.slow
@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
def test_after_any_slider_the_preview_is_that_of_a_fresh_start(style, tmp_path):
    write_picture(tmp_path / "in.png", scene((108, 72)), None, choose_encoding(".png"))
    declared, kept = STYLES[style].params.settings(), Previewer()
    settings = {each.name: FOLDER / "input" / "reference.png" for each in declared if each.required}

    def shown(previewer):
        job = Job.of(str(tmp_path / "in.png"), str(tmp_path / "out.png"), style, settings=settings)
        previewer.draw(job, lambda _: None)
        return cv2.imread(job.output)

    shown(kept)
    for setting in (each for each in declared if each.kind == "float" and not each.advanced):
        settings[setting.name] = 0.8 * setting.default + 0.2 * min(setting.range[1], 100)
        assert np.array_equal(shown(kept), shown(Previewer())), setting.name


def test_a_rough_preview_has_the_size_and_the_tones_of_the_sharp_one(tmp_path):
    write_picture(tmp_path / "in.png", scene((720, 200)), None, choose_encoding(".png"))
    job, previewer = (
        Job.of(str(tmp_path / "in.png"), str(tmp_path / "out.png"), "pencil"),
        Previewer(),
    )
    shown = []
    for rough in (False, True):
        previewer.draw(job, lambda _: None, rough)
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
