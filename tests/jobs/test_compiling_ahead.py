import subprocess
import sys

import pytest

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
