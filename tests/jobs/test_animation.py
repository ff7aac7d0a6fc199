import numpy as np
import pytest

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.animation import ANIMATED_KINDS, needs_new_marks, params_at
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import load_job, save_job
from flowbrush.styles.registry import AUTOMATIC_STYLES, STYLES
from pipeline_steps import draw, link_frames
from support.pictures import as_frames, scene
from support.styles import needed_by


def test_keys_are_joined_by_lines_and_survive_a_job_file(tmp_path):
    keys = {
        "darkness": {"5": 2, "1": 0},
        "seed": {1: 0, 4: 2},
        "paper_color": {1: "#000000", 3: "1,1,0"},
    }
    save_job(Job.of("a", "b", "pencil", animation=keys), tmp_path / "job.json")
    job = load_job(tmp_path / "job.json")
    frames = [params_at(job.top.params(), job.top.animation, number) for number in (0, 2, 5, 9)]
    assert [params.darkness for params in frames] == [0, 0.5, 2, 2]
    assert (frames[1].seed, frames[1].paper_color) == (1, (0.5, 0.5, 0))


@pytest.mark.parametrize(
    ("before", "now", "is_sudden"),
    [(-40, -40, False), (0, 5, False), (175, -175, False), (25, -65, True)],
)
def test_only_a_sudden_turn_of_the_strokes_renews_them(before, now, is_sudden):
    pair = (STYLES["oil"].resolve(None, {"stroke_angle": angle}) for angle in (before, now))
    assert needs_new_marks(*pair) == is_sudden


@pytest.mark.parametrize(
    ("animation", "message"),
    [
        ({"darknes": {1: 1}}, "did you mean 'darkness'"),
        ({"method": {1: "drawn"}}, "no numeric setting"),
        ({"darkness": {1: 5}}, "from 0 to 2"),
        ({"darkness": {"one": 1}}, "values by frame"),
        ({"darkness": 1}, "values by frame"),
        ([1], "must hold keys"),
    ],
)
def test_bad_keys_are_refused(animation, message):
    with pytest.raises(UsageError, match=message):
        Job.of("a", "b", "pencil", animation=animation)


def with_passes(frame):
    """From the top: a far wall, two objects that touch, and a crease of 60 degrees in the lower."""
    quarter = 4 * np.indices(frame.shape)[0] // frame.shape[0]
    return frame.having(
        depth=np.float32([9, 4, 4, 4])[quarter],
        object_id=np.int32([1, 2, 3, 3])[quarter],
        normal=np.float32([(0, 0, 1)] * 3 + [(0, 0.866, 0.5)])[quarter],
    )


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
@pytest.mark.slow
def test_a_keyed_setting_changes_a_picture_that_stands_still(style):
    params = STYLES[style].resolve(None, needed_by(style))
    method = STYLES[style].load(params)
    frames = as_frames([scene((360, 160))] * 2)
    linked = list(
        link_frames(map(with_passes, frames) if style == "ink" else frames, "auto", params)
    )
    deaf = []
    for setting in params.settings():
        if setting.kind not in ANIMATED_KINDS:
            continue
        other = (
            (0, 0, 1)
            if setting.kind == "color"
            else max(setting.range, key=lambda end: abs(end - setting.default))
        )
        if setting.unit == "degrees":
            other = setting.default - 90
        keys = {setting.name: {1: setting.default, 2: other}}
        first, second = (result.rgb for result in draw(linked, method, params, animation=keys))
        assert np.isfinite(second).all()
        if np.array_equal(first, second):
            deaf.append(setting.name)
    assert not deaf


@pytest.mark.parametrize("style", AUTOMATIC_STYLES)
@pytest.mark.slow
def test_sizes_can_glide(style):
    params = STYLES[style].resolve(None, needed_by(style))
    sizes = [s for s in params.settings() if s.unit == "px" or s.name == "brush_size"]
    keys = {s.name: {1: s.default, 5: max(s.default / 1.8, s.range[0])} for s in sizes}
    linked = link_frames(as_frames([scene((270, 200))] * 5), "auto", params)
    results = [r.rgb for r in draw(linked, STYLES[style].load(params), params, animation=keys)]
    assert np.isfinite(results).all() and not np.array_equal(results[0], results[-1])
    assert abs(results[0].mean() - results[-1].mean()) < 0.1
