"""Styles from other packages."""

import inspect
import os
import runpy
import subprocess
import sys

import numpy as np
import pytest

import flowbrush
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.own_styles import setting, style
from flowbrush.styles.own.declaring import TAKEN_NAMES
from flowbrush.styles.params import Params
from flowbrush.styles.registry import STYLES
from support.blender import ROOT
from support.jobs import drawn, on_farm
from support.pictures import load_folder, scene, shot
from support.surfaces import Camera, shot_of

LARGE = {"spacing": 50}


@pytest.fixture
def embroidery(monkeypatch):
    made = runpy.run_path(str(ROOT / "examples/own_style/flowbrush_embroidery.py"))["STYLE"]
    monkeypatch.setitem(STYLES, made.name, made)
    return made.name


@pytest.fixture
def add(monkeypatch):
    def added(paint, **more):
        monkeypatch.setitem(STYLES, "own", style("own", "A test", paint, **more))
        return "own"

    return added


@pytest.mark.slow
def test_an_installed_style_runs_and_a_broken_one_stops_only_itself(own_style, sequence, tmp_path):
    broken = tmp_path / "site" / "broken-1.dist-info"
    broken.mkdir(parents=True)
    (broken / "METADATA").write_text("Name: broken\nVersion: 1\n")
    entries = "[flowbrush.styles]\nfelt = gone:STYLE\noil = os:sep\n"
    (broken / "entry_points.txt").write_text(entries)
    paths = [own_style, broken.parent, *filter(None, [os.environ.get("PYTHONPATH")])]
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(map(str, paths))}

    def run(*arguments):
        call = [sys.executable, "-m", "flowbrush", *map(str, arguments)]
        done = subprocess.run(call, env=environment, capture_output=True, text=True)
        return done.returncode, done.stdout + done.stderr

    listed = run("styles")[1]
    assert "embroidery     Stitches" in listed and "The style oil cannot be used" in listed
    render = "render", sequence, "-o", tmp_path / "out", "--style"
    status, said = run(*render, "felt")
    assert status == 2 and "(No module named 'gone'); mend or remove the package broken" in said
    assert run(*render, "embroidery", "--preset", "seed-stitch", "--set", "gloss=1")[0] == 0
    found, source = load_folder(tmp_path / "out"), load_folder(sequence)
    assert np.corrcoef(found.ravel(), source.ravel())[0, 1] > 0.5 and (found != source).mean() > 0.9


def test_its_marks_stay_on_a_pan(embroidery):
    pan = shot("pan", 6)

    def flicker(**more):
        drawings = flowbrush.stylize_shot(pan.frames(), embroidery, **LARGE, **more)
        return np.mean(pan.flicker(list(drawings)))

    assert flicker() < flicker(coherence=0) / 3


def test_a_farm_draws_it_as_one_machine_does(embroidery, sequence, tmp_path):
    layers = [{"style": "sand"}, {"style": embroidery, "settings": LARGE | {"backing": 0}}]
    job = Job.of(str(sequence), str(tmp_path / "farm"), layers=layers, chunk=2)
    on_farm(job, tmp_path / "bundle")
    drawn(job, output=str(tmp_path / "alone"), threads=1)
    assert np.array_equal(load_folder(tmp_path / "farm"), load_folder(tmp_path / "alone"))


def test_anchored_frames_are_drawn_alone(embroidery):
    frames = shot_of(lambda number: Camera(x=0.05 * number), range(1, 8))

    def fourth(start, end):
        part = frames[start:end]
        passes = {name: [each[name] for each in part] for name in ("rest_position", "vector")}
        more = {"passes": passes, "first_number": start + 1, "motion": "surface", **LARGE}
        return list(flowbrush.stylize_shot([f.rgb for f in part], embroidery, **more))[3 - start]

    assert np.array_equal(fourth(0, 7), fourth(1, 6))


def test_a_focus_and_a_direction_reach_its_marks(add):
    seen = []
    own = add(lambda sheet, _: seen.append(sheet.marks) or np.zeros((135, 240, 4)), spacing=60)
    subject, downward = np.zeros((135, 240), bool), np.full((135, 240, 2), (0, 1), np.float32)
    subject[30:100, 30:100] = True
    flowbrush.stylize(scene(), own, focus=subject, direction=downward)
    (marks,) = seen
    on_subject = (np.abs(marks.x - 65) < 25) & (np.abs(marks.y - 65) < 25)
    assert marks.size[on_subject].max() < marks.size[marks.x > 170].min()
    assert np.abs(np.cos(marks.angle)).max() < 0.01
    assert 0.4 < marks.random().mean() < 0.6 and (marks.random() != marks.random(1)).all()


@pytest.mark.parametrize(
    "material",
    [
        {"palette": "#000000,#ff0000,#ffffff"},
        {"brush": "flowbrush:brush-knife"},
        {"paper": "flowbrush:kraft"},
        {"reseed": np.ones((135, 240), bool)},
    ],
    ids=lambda material: next(iter(material)),
)
def test_it_takes_each_material(embroidery, material):
    plain, found = (
        flowbrush.stylize(scene(), embroidery, **LARGE, **each) for each in ({}, material)
    )
    assert np.abs(found.astype(float) - plain).mean() > 0.002 * plain.max()


def test_a_stamp_has_its_size_angle_colour_and_opacity(add):
    def paint(sheet, _):
        one = (
            np.arange(len(sheet.marks))
            == np.hypot(sheet.marks.x - 120, sheet.marks.y - 67).argmin()
        )
        stamp = np.full((32, 64, 2), (0.5, 1.0))
        return sheet.stamped(stamp, 40, 10, angle=np.pi / 2, color=(1, 0, 0), opacity=0.8 * one)

    found = flowbrush.stylize(np.zeros((135, 240, 3), np.float32), add(paint, spacing=80))
    rows, columns = np.nonzero(found[..., 1] < 0.6)
    assert np.ptp(rows) + 1 == pytest.approx(40, abs=1) and np.ptp(columns) + 1 == pytest.approx(
        10, abs=1
    )
    assert np.median(found[rows, columns], axis=0) == pytest.approx((0.6, 0.2, 0.2), abs=0.01)


@pytest.mark.parametrize("painted", [None, np.zeros((135, 240, 3)), np.full((135, 240, 4), np.nan)])
def test_a_wrong_picture_is_refused(add, painted):
    with pytest.raises(flowbrush.FlowbrushError, match="The style own has painted"):
        flowbrush.stylize(scene(), add(lambda *_: painted))


@pytest.mark.parametrize(
    ("declare", "words"),
    [
        (lambda: style("My Style", "", print), "cannot be called"),
        (lambda: style("a", "", print, settings={"scale": setting(True, "", "")}), "'scale'"),
        (lambda: style("a", "", print, presets={"b": {"spacing": 0}}), "spacing cannot be 0"),
        (lambda: style("a", "", print, materials=["pallete"]), "did you mean 'palette'"),
        (lambda: setting(1.0, "Gloss", ""), "Gloss needs a range"),
    ],
)
def test_a_wrong_declaration_is_refused(declare, words):
    with pytest.raises(flowbrush.UsageError, match=words):
        declare()


def test_no_setting_can_take_the_name_of_an_option():
    keywords = {*inspect.signature(flowbrush.stylize_shot).parameters} - {"keywords", "settings"}
    own = {name for name in dir(Params) if not name.startswith("_")}
    assert {*OPTIONS, *keywords, *own} - TAKEN_NAMES == set()
