"""Jobs, presets, looks and flags mean the same however people write them."""

import json
from pathlib import Path

import pytest

from flowbrush.errors import UsageError
from flowbrush.jobs.spec.file_notes import notes_to
from flowbrush.jobs.spec.job import OPTIONS, VIEW_OPTIONS, Job
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.jobs.spec.json_files import relative_path
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.looks import load_look
from flowbrush.styles.registry import STYLES

_JOB = {"version": 2, "input": "in", "output": "out", "style": "oil"}


@pytest.fixture(autouse=True)
def home(tmp_path, monkeypatch):
    for name in ("HOME", "USERPROFILE"):
        monkeypatch.setenv(name, str(tmp_path / "home"))
    monkeypatch.chdir(tmp_path)
    (tmp_path / "home").mkdir()
    return tmp_path / "home"


def saved(content, name="files/job.json"):
    Path(name).parent.mkdir(exist_ok=True)
    Path(name).write_text(content if isinstance(content, str) else json.dumps(content))
    return Path(name)


def job_with(**values):
    return load_job(saved(_JOB | values))


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ({"version": "1"}, {}),
        ({"frames": 1}, {"frames": "1"}),
        ({"frames": [1, "2", "5-9"]}, {"frames": "1,2,5-9"}),
        ({"cuts": 25}, {"cuts": "25"}),
        ({"cuts": [25, 60]}, {"cuts": "25,60"}),
        ({"cuts": []}, {"cuts": "none"}),
        ({"cuts": "None", "audio": "NONE"}, {"cuts": "none", "audio": "none"}),
        (
            {"output": 2027, "name": 2, "objects": 7},
            {"output": "2027", "name": "2", "objects": "7"},
        ),
        ({"hold": "2", "scale": "0.5"}, {"hold": 2, "scale": 0.5}),
        ({"style": "Paint Over"}, {"style": "paint-over"}),
        ({"motion": "Estimate", "blend": "MULTIPLY"}, {"motion": "estimate", "blend": "multiply"}),
        ({"focus": "Auto", "direction": "FORM"}, {"focus": "auto", "direction": "form"}),
        ({"palette": "Sienna_Ultramarine"}, {"palette": "sienna-ultramarine"}),
        ({"palette": ["#102030", "#ffffff"]}, {"palette": "#102030,#ffffff"}),
        ({"paper": "Flowbrush:Rough Cream"}, {"paper": "flowbrush:rough-cream"}),
        ({"style": None, "look_file": "Sumi E"}, {"style": None, "look_file": "sumi-e"}),
    ],
)
def test_another_spelling_gives_the_same_job(typed, meant):
    assert job_with(**typed) == job_with(**meant)


@pytest.mark.parametrize(
    "values", [{"frames": []}, {"frames": 1.5}, {"cuts": [True]}, {"version": "one"}, {"name": 1.1}]
)
def test_what_has_no_one_meaning_is_still_refused(values):
    with pytest.raises(UsageError, match=next(iter(values))):
        job_with(**values)


@pytest.mark.parametrize("style", STYLES.values(), ids=list(STYLES))
def test_every_style_preset_and_choice_can_be_in_capitals(style):
    for preset in style.preset_names:
        typed = (name.upper().replace("-", "_") for name in (style.name, preset))
        assert Layer(*typed) == Layer(style.name, preset)
    for each in style.params.settings():
        assert [each.parse(choice.upper()) for choice in each.choices] == list(each.choices)


def test_a_preset_names_its_style_in_any_case():
    path = saved({"version": "2", "style": "PENCIL", "settings": {"darkness": "0.5"}})
    for style in (None, "pencil"):
        layer = Layer(style, str(path))
        assert (layer.style, layer.params().darkness) == ("pencil", 0.5)


def test_a_folder_that_is_called_like_a_word_remains_that_folder():
    Path("files/Depth").mkdir(parents=True)
    assert Path(job_with(focus="Depth").top.focus) == Path("files/Depth")


def test_every_path_can_start_at_home(home):
    for each in (OPTIONS | VIEW_OPTIONS).values():
        if each.is_path and each.kind == "text":
            assert Path(each.parse("~/a.json")) == home / "a.json"
    layer = {"style": "example", "paper": "~/a", "settings": {"reference": "~/a"}}
    preset = saved({"version": 2} | layer, "home/preset.json")
    job = job_with(**layer, input="~/a", named_masks={"Hero": "~/a"}, view={"config": "~/a"})
    assert {*map(Path, (job.input, job.named_masks["Hero"], job.view.config))} == {home / "a"}
    look = Layer.of(load_look(Path("~", preset.name))["layers"][0])
    for each in (job.top, look, job_with(style=None, preset="~/preset.json").top):
        assert Path(each.paper) == Path(each.params().reference) == home / "a"


def test_a_tilde_in_a_name_is_left_alone():
    assert Job.of("~a.png", "./~/out", "oil").input == "~a.png"
    output = relative_path("~/out", Path())
    assert Path(load_job(saved(_JOB | {"output": output}, "job.json")).output) == Path("~/out")


def test_a_settings_file_lies_beside_the_file_that_names_it():
    preset = {"version": 2, "style": "example", "settings": {"reference": "a.png"}}
    path = saved(preset, "files/preset.json")
    assert Path(Layer(None, str(path)).params().reference) == Path("files/a.png").absolute()
    job = job_with(style=None, preset="preset.json", settings={"reference": "b.png"})
    assert Path(job.top.params().reference) == Path("files/b.png")


def test_flags_take_a_home_folder_and_names_in_any_case(cli, home):
    saved(_JOB | {"input": str(Path(__file__).parents[2] / "examples/shot")}, "home/job.json")
    flags = "--style=PENCIL", "--motion=Estimate", "--output=~/out", "--frames=1"
    assert cli("farm", "export", "--job=~/job.json", "--to=~/farm", *flags)[0] == 0
    job = load_job(home / "farm" / "job.json")
    assert (job.top.style, job.motion) == ("pencil", "estimate")
    assert Path(job.output).resolve() == (home / "out").resolve()


@pytest.mark.parametrize("flag", ["--job", "--preset", "--look-file"])
def test_a_key_given_twice_is_noted_once(cli, flag):
    files = '"input": "in", "output": "out", ' * (flag == "--job")
    path = saved(f'{{"version": 2, {files}"style": "oil", "settings": {{"seed": 3, "seed": 4}}}}')
    call = "render", "missing", "-o", "out", flag, path
    note = f'{path.absolute()} gives "seed" twice, as 3 and as 4, and only the last counts'
    assert cli(*call)[2].count(note) == 1
    event = json.loads(cli(*call, "--progress", "json")[1].splitlines()[0])
    assert event["event"] == "note" and note in event["message"]


def test_a_frame_keyed_twice_and_a_list_that_looks_like_a_range_are_noted():
    notes = []
    with notes_to(notes.append):
        job = job_with(frames=[1, 24], animation={"opacity": {"1": 0.9, "01": 0.2}})
    assert job.frames == "1,24" and job.top.animation == {"opacity": {1: 0.2}}
    assert "frame 1 twice" in notes[0] and '"1-24"' in notes[1]


def test_a_script_gets_a_warning():
    with pytest.warns(UserWarning, match='"style" twice'):
        load_look(saved('{"version": 2, "layers": [{"style": "oil", "style": "ink"}]}'))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "is empty"),
        ("```json\n{}\n```", "backticks"),
        ('{"version": 2, "style": "oi"}', "'oil'"),
    ],
)
def test_a_bad_preset_is_refused_by_file_and_cause(text, cause):
    with pytest.raises(UsageError, match=f"job.json.*{cause}"):
        Layer(None, str(saved(text)))
