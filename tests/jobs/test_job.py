import json
import tempfile
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush import UsageError
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import load_job, save_job
from flowbrush.media.colour.view import View
from flowbrush.styles.registry import STYLES
from support.styles import any_settings

MINIMAL = {"version": 1, "input": "in", "output": "out", "style": "pencil"}
# Every key of format 1. Files like this one must open in every later release.
FORMAT_1 = """{
  "version": 1, "input": "renders/a_####.exr", "output": "drawn/a_####.tif", "style": "pencil",
  "preset": "sketch", "settings": {"seed": 3, "paper_color": [1, 0.9, 0.8]}, "frames": "1-4,9",
  "motion": "pass", "mask": "mask.png", "hold": 2, "scale": 2, "layer": "Front", "bit_depth": 16,
  "threads": 2, "existing": "resume",
  "view": {"config": "config.ocio", "display": "sRGB", "view": "AgX", "look": "AgX - Punchy",
           "exposure": 0.5, "gamma": 1.0}
}"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_format_1_opens_whole_with_paths_beside_the_file(tmp_path, encoding):
    (tmp_path / "job.json").write_text(FORMAT_1, encoding=encoding)
    job = load_job(tmp_path / "job.json")
    assert (job.input, job.top.mask) == (
        str(tmp_path / "renders/a_####.exr"),
        str(tmp_path / "mask.png"),
    )
    assert job.view == View(str(tmp_path / "config.ocio"), "sRGB", "AgX", "AgX - Punchy", 0.5)
    assert (job.motion, job.top.hold, job.layer, job.bit_depth) == ("pass", 2, "Front", 16)
    assert (job.top.params().seed, job.top.params().looseness) == (3, 1)
    assert job.choose_frames(range(3, 20)) == [3, 4, 9]

    save_job(job, tmp_path / "again.json")
    assert load_job(tmp_path / "again.json") == job


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"version": 99}, "update Flowbrush"),
        ({"version": None}, "version"),
        ({"output": None}, "no output"),
        ({"stlye": "pencil"}, "did you mean 'style'"),
        ({"input": [5]}, "input cannot be"),
        ({"hold": 0}, "hold cannot be 0"),
        ({"frames": "9-1"}, "frames cannot be"),
        ({"settings": [1]}, "settings must"),
        ({"view": {"exposure": 10**400}}, "exposure cannot be"),
        ({"view": {"exposure": "bright"}}, "exposure cannot be"),
    ],
)
def test_a_bad_job_is_refused_by_file_and_key(tmp_path, change, words):
    (tmp_path / "job.json").write_text(json.dumps(MINIMAL | change))
    with pytest.raises(UsageError, match=rf"job\.json: .*{words}"):
        load_job(tmp_path / "job.json")


def test_negative_frames_can_be_chosen():
    job = Job.of("in", "out", "pencil").changed(frames="-3--2, 0")
    assert job.choose_frames(range(-5, 5)) == [-3, -2, 0]


@given(st.data())
def test_any_job_survives_its_file(data):
    style = data.draw(st.sampled_from(list(STYLES.values())))
    paths = st.text(st.characters(codec="utf-8", exclude_characters="\0/."), min_size=1).map(
        "/{}".format
    )
    optional = {
        "preset": st.sampled_from(style.preset_names),
        "settings": any_settings(style.name),
        "frames": st.sampled_from(["1-24", "-3--1,7"]),
        "cuts": st.sampled_from(["none", "4,9"]),
        "hold": st.integers(1, 9),
        "scale": st.floats(0.1, 8),
        "animation": st.just({"coherence": {-1: 0.5, 3: 1.0}}),
        "view": st.builds(View, exposure=st.floats(-9, 9), config=paths),
        **dict.fromkeys(("mask", "size_mask", "coherence_mask", "passes"), paths),
    }
    job = Job.of(
        data.draw(paths),
        data.draw(paths),
        style.name,
        **data.draw(st.fixed_dictionaries({}, optional=optional)),
    )
    with tempfile.TemporaryDirectory() as folder:
        save_job(job, Path(folder, "job.json"))
        again = load_job(Path(folder, "job.json"))
    assert again.top.params() == job.top.params()
    assert again.changed(settings=job.top.settings) == job


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be"])
def test_a_preset_file_in_any_encoding(tmp_path, encoding):
    text = '{\r\n"version": 1, "style": "oil",\r\n"settings": {"impasto": 1, "gloss": 1}}\r\n'
    (tmp_path / "絵.JSON").write_bytes(text.encode(encoding))
    params = Job.of(
        "a", "b", "oil", preset=str(tmp_path / "絵.JSON"), settings={"gloss": 0}
    ).top.params()
    assert (params.impasto, params.gloss) == (1, 0)
    with pytest.raises(UsageError, match=r"絵\.JSON: this is a preset of oil"):
        Job.of("a", "b", "sand", preset=str(tmp_path / "絵.JSON"))
    (tmp_path / "絵.JSON").write_bytes(text.replace("impasto", "inpasto").encode(encoding))
    with pytest.raises(UsageError, match="did you mean 'impasto'"):
        Job.of("a", "b", "oil", preset=str(tmp_path / "絵.JSON"))
