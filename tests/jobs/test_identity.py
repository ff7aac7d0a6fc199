"""A result is known by the content of all that decides it, and by nothing else."""

import dataclasses
import os
import shutil
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush.jobs.farm.export import export_job
from flowbrush.jobs.farm.stages import run_stage
from flowbrush.jobs.identity import digests
from flowbrush.jobs.identity.canonical import canonical_json, digest_of, file_digest
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.spec.job import OPTIONS, Job
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.styles.params import setting
from flowbrush.styles.registry import STYLES
from support.pictures import load, save


def digests_of(folder, **options):
    plan = make_plan(Job.of(str(folder), f"{folder}.out", "pencil").changed(**options))
    return [plan.identity.digest(number) for number in plan.outputs]


def test_the_canonical_form_is_fixed():
    facts = {"b": (2.0, 0.1, np.float32(0.5), np.int64(3)), "a": {1: "é"}, "c": Fraction(1, 3)}
    assert canonical_json(facts) == '{"a":{"1":"\\u00e9"},"b":[2,0.1,0.5,3],"c":"1/3"}'
    assert digest_of([True, None]) == "ccb33c5400661af7"
    with pytest.raises(TypeError):
        canonical_json({"unordered"})


@given(st.dictionaries(st.text(), st.floats() | st.integers(-(2**63), 2**63) | st.text()))
def test_the_order_of_keys_does_not_count(facts):
    assert digest_of(facts) == digest_of(dict(reversed(facts.items())))


def test_a_copied_and_renamed_shot_is_the_same_and_other_content_is_not(sequence, tmp_path):
    before, copy = digests_of(sequence), tmp_path / "copy"
    copy.mkdir()
    for path in sequence.iterdir():
        shutil.copyfile(path, copy / path.name.replace("shot", "take"))
    assert digests_of(copy) == before
    # Not even with the same size and time.
    path = copy / "take_0014.png"
    status, content = path.stat(), path.read_bytes()
    path.write_bytes(content[:300] + bytes([content[300] ^ 1]) + content[301:])
    os.utime(path, ns=(status.st_atime_ns, status.st_mtime_ns))
    same = [a == b for a, b in zip(before, digests_of(copy), strict=True)]
    assert same == [True] * 3 + [False] * 3


def test_a_file_that_changes_while_the_job_runs_fits_no_later_job(sequence):
    running = make_plan(Job.of(str(sequence), f"{sequence}.out", "pencil")).identity
    save(sequence / "shot_0016.png", 255 - load(sequence / "shot_0016.png"))
    now = digests_of(sequence)
    assert running.digest(15) == now[4] and running.digest(16) != now[5]


def test_just_the_options_that_decide_pixels_count(sequence):
    plain_kinds = (each for each in OPTIONS.values() if each.kind in ("choice", "int", "float"))
    others = {each.name: each.choices[-1] if each.choices else 2 for each in plain_kinds}
    del others["depth_from"], others["depth_to"]  # A stack's tests have the pass for these.
    others |= {"bit_depth": 16, "cuts": "none", "input_space": "linear", "view": {"exposure": 1}}
    others |= {"marks_from": 13, "opacity": 0.5, "focus_strength": 0.5, "focus": "auto"}
    others |= {"palette": "zorn", "palette_strength": 0.5}
    plain = digests_of(sequence)
    idle = {name for name in others if digests_of(sequence, **{name: others[name]}) == plain}
    how_it_runs = {"existing", "threads", "memory", "chunk", "unmatched"}
    assert idle == {"auto_motion", "mask_channel", "passes_offset", *how_it_runs}


def test_a_new_setting_outdates_nothing_and_a_preset_counts_by_its_settings(sequence, monkeypatch):
    before, style = digests_of(sequence), STYLES["pencil"]
    sketch = digests_of(sequence, preset="sketch")
    assert before != sketch == digests_of(sequence, settings=dict(style.presets["sketch"]))

    @dataclasses.dataclass(frozen=True)
    class Later(style.params):
        smudge: float = setting(0.0, "Smudge", "", range=(0, 1))

    monkeypatch.setitem(STYLES, "pencil", dataclasses.replace(style, params=Later))
    assert digests_of(sequence) == before != digests_of(sequence, settings={"smudge": 1})


def test_the_recipe_has_what_auto_chose(sequence, tmp_path):
    black = np.zeros((72, 96, 4), np.uint8)
    black[:30, :, 3] = 255
    job = Job.of(str(sequence), str(tmp_path / "out"), "pencil")
    plan = make_plan(job.changed(mask=str(save(tmp_path / "mask.png", black))))
    assert plan.identity.recipe["chosen"] == {"space": "srgb", "mask_channels": {"mask": "alpha"}}


@pytest.mark.parametrize("exported", [True, False])
def test_a_farm_reads_each_file_for_its_digest_only_once(sequence, tmp_path, monkeypatch, exported):
    monkeypatch.chdir(sequence)
    job = Job.of("shot_####.png", str(tmp_path / "out"), "pencil")
    if exported:
        export_job(job, Path("bundle"))
        job = load_job(Path("bundle", "job.json"))
    else:
        list(run_stage(job, "analyse", "12-12"))
    monkeypatch.setattr(digests, "file_digest", None)
    assert [done.number for done in run_stage(job, "analyse", "11-11")] == [11]


def test_a_resumed_job_does_not_read_the_inputs_before_its_checkpoint(sequence, monkeypatch):
    def stop(event):
        if event["event"] == "frame" and event["number"] == 13:
            raise KeyboardInterrupt

    job, read = Job.of(str(sequence), f"{sequence}.out", "pencil", cuts="13,12"), []
    monkeypatch.setattr("flowbrush.jobs.running.run_job._SECONDS_BETWEEN_CHECKPOINTS", 0)
    with pytest.raises(KeyboardInterrupt):
        run_job(job, stop)
    monkeypatch.setattr(digests, "file_digest", lambda p: read.append(p.name) or file_digest(p))
    run_job(job.changed(existing="resume", cuts="12, 13"), lambda _: None)
    assert not {"shot_0011.png", "shot_0012.png", "shot_0013.png"} & set(read)


def test_judging_another_looks_frames_takes_one_digest_for_each(sequence, monkeypatch):
    identity, asked = make_plan(Job.of(str(sequence), f"{sequence}.out", "pencil")).identity, []
    monkeypatch.setattr(identity, "digest", lambda *arguments: asked.append(arguments))
    assert not any(identity.fits(n, "Flowbrush 9 look=77 abc") for n in range(11, 17))
    assert len(asked) == 6
