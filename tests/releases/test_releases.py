"""What users stored with a release still opens, and what their programs name is still there."""

import dataclasses
import json
from pathlib import Path

import numpy as np
import pytest

from flowbrush.jobs.farm.workspace import Workspace
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import load_job, save_job
from flowbrush.jobs.storage.checkpoints import load_checkpoint
from flowbrush.styles.registry import STYLES
from support.pictures import load_folder
from support.releases import (
    RELEASES,
    command_line_surface,
    python_surface,
    released_surface,
    unpack,
)
from support.styles import EVERY_METHOD


def looks_of(release):
    lines = map(str.split, released_surface(release, "preset"))
    return sorted({(style, name) for _, style, name in lines} & set(EVERY_METHOD))


every_release = pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
every_look = pytest.mark.parametrize(
    ("release", "style", "preset"),
    [(release, *look) for release in RELEASES for look in looks_of(release)],
    ids=lambda value: getattr(value, "name", value),
)


@pytest.fixture(scope="module")
def unpacked(tmp_path_factory):
    return {r: unpack(r / "files.tar.xz", tmp_path_factory.mktemp(r.name)) for r in RELEASES}


@pytest.fixture
def stored(unpacked, release, monkeypatch):
    """The release's files, as the working directory."""
    monkeypatch.chdir(unpacked[release])
    return unpacked[release]


def look_options(style, preset):
    reference = ("--set", "reference=painting.png") * (style == "example")
    return "--style", style, "--preset", preset, *reference


def assert_like_an_unbroken_run(cli, folder, style, preset):
    """Not to the last level, because another processor has made the stored part."""
    unbroken = Path("unbroken", f"{style}.{preset}")
    assert cli("render", "in", "-o", unbroken, *look_options(style, preset), "--resume")[0] == 0
    assert np.abs(load_folder(folder).astype(int) - load_folder(unbroken)).mean() < 1


def has_changed(style):
    return json.loads(Path("revisions.json").read_bytes())[style] < STYLES[style].revision


def assert_stopped_for_the_look(status, complaint, style):
    assert status == 1 and complaint.count("\n") == 1
    assert f"This release changed the look of {style}," in complaint and "--overwrite" in complaint


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def tasks_in(folder):
    """The arguments of each task of an exported job, in order."""
    for step in json.loads((folder / "template.json").read_bytes())["steps"]:
        space = step.get("parameterSpace", {}).get("taskParameterDefinitions", [{"range": [""]}])
        for frames in space[0]["range"]:
            words = step["script"]["actions"]["onRun"]["args"]
            words = [word.replace("{{Task.Param.Frames}}", frames) for word in words]
            yield [word.replace("{{Param.Job}}", str(folder / "job.json")) for word in words]


def test_there_is_a_release_to_compare_with():
    assert "0.3.0" in [release.name for release in RELEASES]


@every_release
def test_no_flag_setting_preset_or_function_has_gone(release):
    released = released_surface(release, "command", "python", "preset", "setting")
    now = set(command_line_surface() + python_surface())
    assert {line for line in released - now if not _is_still_in_range(line)} == set()


def _is_still_in_range(line):
    """A setting's range may grow."""
    kind, style, *rest = line.split()
    if kind != "setting" or style not in STYLES or rest[1] not in ("int", "float"):
        return False
    ranges = {each.name: each.range for each in STYLES[style].params.settings()}
    low, high = ranges.get(rest[0]) or (1, 0)
    return low <= float(rest[2]) <= high


@every_release
def test_a_job_file_with_every_key_keeps_them_all_and_runs(cli, stored):
    written = json.loads(Path("job.json").read_bytes())
    plain = Job.of("other", "other", "pencil")
    job = load_job(Path("job.json"))
    jobs = [job, *map(load_job, Path().glob("*/job.json"))]
    # A job holds a look file's layers in place of its name, and none that is muted.
    for key in written.keys() - {"version", "look_file", "mute"}:
        assert any(each.values()[key] != plain.values()[key] for each in jobs), key
    save_job(job, Path("again.json"))
    again = json.loads(Path("again.json").read_bytes())
    assert {key: again[key] for key in written if key != "version"}.items() < written.items()
    assert (job.top.params().impasto, job.top.params().seed) == (0.9, 4)
    assert cli("render", "--job", "job.json")[0] == 0
    drawn = load_folder(Path("every_key"))
    assert drawn.shape == (4, 36, 48, 3)
    # With a mask, only what is within it is held.
    save_job(job.changed(mask=None, output="unmasked"), Path("unmasked.json"))
    assert cli("render", "--job", "unmasked.json")[0] == 0
    assert np.array_equal(*load_folder(Path("unmasked"))[:2])


@pytest.mark.parametrize("release", RELEASES[2:], ids=lambda release: release.name)
def test_a_looks_movie_is_made_longer_or_says_that_the_look_changed(cli, stored):
    call = "render", "in", "-o", "short.mp4", "--look-file", "look.json", "--resume"
    status, said, complaint = cli(*call)
    if has_changed("sand") or has_changed("ink"):
        assert status == 1 and "This release changed the look" in complaint
    else:
        assert "wrote 2 frames" in said


@pytest.mark.parametrize("release", RELEASES[1:], ids=lambda release: release.name)
def test_an_exported_paint_over_ends_in_its_movie(cli, stored):
    for task in tasks_in(Path("painted")):
        status, _, complaint = cli(*task)
        assert status == 0, complaint
    assert "12" in cli("inspect", "painted.mkv")[1] and len(load_folder(Path("guesses"))) == 5


@every_release
def test_preset_files_give_every_value_that_they_hold(stored):
    paths = sorted(Path("presets").glob("*.json"))
    assert len(paths) >= 12
    for path in paths:
        params = Job.of("in", "out", path.stem, preset=str(path)).top.params()
        for name, value in json.loads(path.read_bytes())["settings"].items():
            assert getattr(params, name) == (tuple(value) if isinstance(value, list) else value)


@every_look
def test_only_a_new_revision_changes_a_digest(stored, style, preset, monkeypatch):
    """New options and settings leave it alone while they are at their defaults."""
    revision = json.loads(Path("revisions.json").read_bytes())[style]
    monkeypatch.setitem(STYLES, style, dataclasses.replace(STYLES[style], revision=revision))
    plan = make_plan(load_job(Path("farm", f"{style}.{preset}", "job.json")))
    assert Workspace(plan).has("link", 1) or all(map(plan.is_finished, plan.outputs))


@pytest.mark.parametrize("release", [RELEASES[1]], ids=["0.4.0"])
def test_the_stamps_of_every_option_of_keys_and_of_a_movie_are_recognised(stored, monkeypatch):
    """The digests are those that the release gives to these two job files."""
    for style, revision in (("oil", 1), ("paint-over", 0)):
        monkeypatch.setitem(STYLES, style, dataclasses.replace(STYLES[style], revision=revision))
    identity, stamp = make_plan(load_job(Path("job.json"))).identity, "Flowbrush 0.4.0 {}".format
    assert [identity.fits(n, stamp("9c99a43ea4c69293")) for n in (2, 3)] == [False, True]
    in_other_colours = make_plan(load_job(Path("job.json")).changed(palette="zorn")).identity
    assert not in_other_colours.fits(3, stamp("9c99a43ea4c69293"))
    plan = make_plan(load_job(Path("painted/job.json")))
    for own_or_borrowed in ("8f684d4d046321bf", "56ccfa801af4c67c"):
        assert plan.identity.fits(3, stamp(f"job=7e4476b3d9819380 {own_or_borrowed}"))
    assert plan.identity.has_other_inputs(stamp("job=7e4476b3d9819380 0123456789abcdef"))
    assert plan.identity.earlier.of_movie(plan.movie.reel, None, 0) == "533d57ee6cb99d73"


@every_look
@pytest.mark.slow
def test_a_half_done_farm_job_goes_on_or_says_that_the_look_changed(cli, stored, style, preset):
    folder = Path("farm", f"{style}.{preset}")
    before = contents(folder)
    for task in tasks_in(folder):
        status, printed, complaint = cli(*task)
        if has_changed(style):
            assert_stopped_for_the_look(status, complaint, style)
        else:
            assert status == 0, complaint
            assert "analyse" not in printed and "track: frame 2" not in printed
    if has_changed(style):
        assert contents(folder) == before
    else:
        assert_like_an_unbroken_run(cli, folder / "out", style, preset)


@every_look
def test_a_stopped_render_resumes_or_says_that_the_look_changed(cli, stored, style, preset):
    folder = Path("stopped", f"{style}.{preset}")
    kept, before = len(list(folder.glob("*.png"))), contents(folder)
    if kept:  # A style that looks ahead had written nothing when the damaged frame stopped it.
        assert load_checkpoint(next(folder.glob(".*.checkpoint")), lambda *_: True)
    options = *look_options(style, preset), "--resume", "--progress", "json"
    status, events, complaint = cli("render", "in", "-o", folder, *options)
    if kept and has_changed(style):
        assert_stopped_for_the_look(status, complaint, style)
        assert contents(folder) == before
        return
    assert status == 0, complaint
    assert json.loads(events.splitlines()[-1])["written"] == 5 - kept
    assert_like_an_unbroken_run(cli, folder, style, preset)
