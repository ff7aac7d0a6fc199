import subprocess
import sys

import pytest

from flowbrush.jobs.compiling import every_style
from flowbrush.jobs.compiling.claims import claim_or_wait
from flowbrush.styles.registry import STYLES
from goldens import FOLDER

# In a process of its own, where no kernel has been used yet.
_SCRIPT = """import sys
from pathlib import Path
from flowbrush.jobs.compiling.every_style import compile_style
from flowbrush.jobs.running.run_job import run_job
from flowbrush.jobs.previews.live_preview import Previewer
from flowbrush.jobs.spec.job import Job
from flowbrush.kernels.kernel_cache import KernelCache
from flowbrush.styles.registry import STYLES

render, reference, *names = sys.argv[1:]
load, late = KernelCache.load_overload, []
for name in names:
    compile_style(STYLES[name], "default", 3)
KernelCache.load_overload = lambda self, *rest: late.append(self._function) or load(self, *rest)
for name in names:
    settings = {s.name: reference for s in STYLES[name].params.settings() if s.required}
    Previewer().draw(Job.of(render, "a.png", name, settings=settings, frames="1"), lambda _: None)
    run_job(Job.of(render, name, name, settings=settings, frames="1-2"), lambda _: None)
print(*(f"{each.__module__}.{each.__name__}" for each in late))
"""


@pytest.mark.slow
def test_the_trial_shots_use_every_kernel_that_a_render_needs(renders, tmp_path):
    names = [name for name, style in STYLES.items() if not style.keyed]
    inputs = renders[0] / "slide", FOLDER / "input" / "reference.png"
    call = [sys.executable, "-c", _SCRIPT, *inputs, *names]
    assert subprocess.check_output(call, cwd=tmp_path, text=True).split() == []


def test_a_style_that_fails_does_not_stop_the_others(monkeypatch, tmp_path, capsys):
    def compile_style(style, preset, frames):
        if style.name == "pencil":
            raise ImportError("its package is broken")

    monkeypatch.setattr(every_style, "compile_style", compile_style)
    monkeypatch.setattr(every_style, "whole_engine_folder", lambda: tmp_path)
    every_style.compile_every_style(["pencil", "uninstalled"])
    assert (tmp_path / "oil-default-3").exists() and not list(tmp_path.glob("pencil*"))
    assert "its package is broken" in capsys.readouterr().err


def test_a_claimed_kernel_is_waited_for_only_while_its_claimant_works(tmp_path):
    kernel, answers = tmp_path / "stored" / "kernel.nbc", [False, True, True]
    claim_or_wait(tmp_path, kernel, answers.pop)
    assert len(answers) == 3
    claim_or_wait(tmp_path, kernel, answers.pop)
    assert not answers
