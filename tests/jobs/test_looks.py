"""Look files, and the flags that go with them."""

import fnmatch
import json
import random

import numpy as np
import pytest

from flowbrush import UsageError, stylize
from flowbrush.cli.options import Parser, add_whole_job, whole_job
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import load_job, save_job
from flowbrush.jobs.spec.looks import load_look, save_look, shipped_looks
from flowbrush.media.naming.object_names import literal_name, matches, pieces_of
from support.pictures import scene

LAYERS = [
    {"name": "Set", "style": "watercolor"},
    {"style": "sand", "mute": True},
    {"name": "Hero", "style": "oil", "objects": ["Hero, the*"], "hold": 2, "settings": {"seed": 4}},
]


def job_from(*flags):
    parser = Parser()
    add_whole_job(parser)
    return whole_job(parser.parse_args(["in", "-o", "out", *map(str, flags)]), "render")


@pytest.fixture
def look(tmp_path):
    (tmp_path / "look.json").write_text(json.dumps({"version": 2, "layers": LAYERS}))
    return tmp_path / "look.json"


def test_a_look_is_saved_as_a_person_would_write_it(look, tmp_path):
    job = job_from("--look-file", look)
    assert [layer.title for layer in job.layers] == ["Set", "Hero"]
    save_look(tmp_path / "again.json", job, LAYERS)
    assert json.loads((tmp_path / "again.json").read_text()) == json.loads(look.read_text())
    save_job(job, tmp_path / "job.json")
    assert load_job(tmp_path / "job.json").layers == job.layers


def test_its_pictures_move_with_it(tmp_path):
    painting = tmp_path / "show" / "art" / "a.png"
    job = Job.of("in", "out", "example", settings={"reference": str(painting)})
    save_look(tmp_path / "show" / "look.json", job)
    (tmp_path / "show").rename(tmp_path / "moved")
    (layer,) = load_look(tmp_path / "moved" / "look.json")["layers"]
    assert layer["settings"]["reference"] == str(tmp_path / "moved" / "art" / "a.png")


def test_a_preset_that_names_its_style_needs_no_other(tmp_path):
    path = tmp_path / "mine.json"
    path.write_text(json.dumps({"version": 1, "style": "oil", "settings": {"impasto": 0.1}}))
    for flag in ("--preset", "--look-file"):
        assert job_from(flag, path, "--hold", 2).top.params().impasto == 0.1


def test_flags_reach_all_layers_or_are_refused(look):
    job = job_from("--look-file", look, "--seed", 7, "--named-mask", "Hero=a=b.png")
    assert [layer.params().seed for layer in job.layers] == [7, 7]
    assert job.named_masks == {"Hero": "a=b.png"}
    for flags in (["--style", "oil"], ["--hold", 2], ["--set", "detail=1"]):
        with pytest.raises(UsageError, match="2 layers"):
            job_from("--look-file", look, *flags)


@pytest.mark.parametrize(
    ("content", "said"),
    [
        ({"layers": []}, "one or more"),
        ({"layers": {"style": "oil"}}, "one or more"),
        ({"layers": [LAYERS[0], "oil"]}, "Layer 2"),
        ({"layers": [LAYERS[0], {"style": "oil", "opactiy": 1}]}, "Layer 2.*'opacity'"),
        ({"layers": [{"style": "oil", "objects": {"a": 1}}]}, "give names"),
        ({"layers": [{"style": "oil", "depth_from": 5, "depth_to": 2}]}, "greater"),
        ({"layers": LAYERS, "output": "x"}, "no look key 'output'"),
        ({"layers": LAYERS, "version": 3}, "update Flowbrush"),
    ],
)
def test_a_fault_names_the_file_and_the_layer(look, content, said):
    look.write_text(json.dumps({"version": 1} | content))
    with pytest.raises(UsageError, match=f"look.json.*{said}"):
        job_from("--look-file", look)


def test_stars_match_as_in_a_shell_and_any_name_can_be_plain():
    choose = random.Random(0)
    for _ in range(2000):
        pattern, name, odd = (
            "".join(choose.choices(of, k=choose.randrange(6))) for of in ("ab*", "ab", "a*\\")
        )
        assert matches(pieces_of(pattern), name) == fnmatch.fnmatchcase(name, pattern)
        assert pieces_of(literal_name(odd)) == [odd]


@pytest.mark.parametrize("name", shipped_looks())
def test_a_shipped_look_draws_by_its_name_and_has_a_thumbnail(name):
    picture, path = scene((54, 96)), shipped_looks()[name]
    drawing = stylize(picture, look_file=name)
    assert np.array_equal(drawing, stylize(picture, look_file=path))
    assert np.abs(drawing - picture).mean() > 0.03 and path.with_suffix(".jpg").is_file()
