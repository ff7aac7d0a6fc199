"""Record what this release stores and offers, into tests/releases/<version>.

Run it once for each release, on the release's own commit, with the tests' Python 3.11:

    .venv-3.11/bin/python tests/releases/record.py

The files are made through the command line and Blender's operators, as a user's are.
"""

import json
import os
import shutil
import sys
import tempfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
sys.path[:0] = [str(HERE.parent), str(HERE.parents[1] / "tools")]

import flowbrush  # noqa: E402
from build_extension import build, this_platform  # noqa: E402
from flowbrush.cli.main import main  # noqa: E402
from flowbrush.jobs.spec.job import Job  # noqa: E402
from flowbrush.jobs.spec.job_files import save_job  # noqa: E402
from flowbrush.jobs.spec.looks import save_look  # noqa: E402
from flowbrush.styles.registry import STYLES  # noqa: E402
from support.blender import bare_python, run_bpy  # noqa: E402
from support.pictures import save, save_sequence, scene, shot  # noqa: E402
from support.releases import command_line_surface, pin_times, python_surface  # noqa: E402
from support.styles import EVERY_METHOD, dashes  # noqa: E402

SHAPE = 24, 32
EVERY_OPTION = {
    "--style": "oil",
    "--preset": "presets/oil.json",
    "--set": "impasto=0.9",
    "--seed": 4,
    "--coherence": 0.9,
    "--frames": "1-4",
    "--motion": "estimate",
    "--motion-quality": "fine",
    "--bars": "draw",
    "--edge": "painted",
    "--mask-as": "alpha",
    "--cuts": 3,
    "--passes": "passes",
    "--layer": "Front",
    "--mask": "mask.png",
    "--mask-channel": "luminance",
    "--input-space": "linear",
    "--size-mask": "mask.png",
    "--coherence-mask": "mask.png",
    "--hold": 2,
    "--scale": 1.5,
    "--bit-depth": 16,
    "--chunk": 2,
    "--threads": 1,
    "--ocio-config": "ocio://cg-config-v1.0.0_aces-v1.3_ocio-v2.1",
    "--display": "sRGB - Display",
    "--view": "ACES 1.0 - SDR Video",
    "--look": "None",
    "--exposure": 0.5,
}
DIRECTED = {
    "focus": "mask.png",
    "focus_as": "mask",
    "focus_strength": 0.4,
    "focus_range": 0.3,
    "carry_mask": True,
    "palette": "zorn",
    "palette_strength": 0.5,
    "brush": "flowbrush:brush-sumi",
    "paper": "flowbrush:kraft",
    "direction": "form",
    "reseed": "mask.png",
    "objects": ["Hero*"],
    "collection": "Cast",
    "shadows": True,
    "invert": True,
    "depth_from": 1,
    "depth_to": 9,
    "opacity": 0.5,
    "blend": "multiply",
    "under": "source",
    "name": "Hero",
    "over": "mask.png",
    "parts": "parts",
    "strokes": "strokes",
    "cryptomatte": "passes",
    "named_masks": {"Hero": "mask.png"},
    "unmatched": "note",
    "auto_motion": "carried",
    "memory": 3,
}
OTHER_FOCUS = {
    "objects": {"focus_objects": ["Hero"], "show_focus": True},
    "depth": {"focus": "depth", "focus_distance": 4},
}


def run(*arguments, status=0):
    assert main([str(argument) for argument in arguments]) == status, arguments


def record_inputs():
    save_sequence(Path("in"), shot("move", 5, SHAPE).frames())
    save(Path("mask.png"), (scene(SHAPE) * 255).astype("u1"))
    save(Path("painting.png"), dashes((96, 128)))
    channels = [f"Front.{name}" for name in ("Combined.R", "Combined.G", "Combined.B", "Depth.Z")]
    for number in range(11, 16):
        planes = scene(SHAPE, number)[..., [0, 1, 2, 0]] + 1
        save(Path("passes", f"shot_{number:04}.exr"), planes, channels)
    pin_times(Path())


def record_job_with_every_key():
    """The keys that no option sets go in through a job file."""
    start = {"version": 1, "input": "in", "output": "every_key/", "style": "oil"}
    start |= {"preset": EVERY_OPTION["--preset"], "passes_offset": 10}
    start |= {"animation": {"detail": {"1": 0.2, "4": 0.8}}}
    start |= {"view": {"gamma": 1.1, "working_space": "Linear Rec.709 (sRGB)"}}
    Path("start.json").write_text(json.dumps(start))
    options = {name: value for name, value in EVERY_OPTION.items() if name != "--preset"}
    words = [word for pair in options.items() for word in pair]
    run("farm", "export", "--job", "start.json", *words, "--resume", "--to", ".")
    Path("start.json").unlink()
    # Keys and a movie's options do not go with those above.
    save(Path("keys", "shot_0002.png"), dashes(SHAPE))
    pin_times(Path())
    painted = "--style", "paint-over", "--keys", "keys", "--guesses", "guesses", "--show-guesses"
    movie = "-o", "painted.mkv", "--fps", 12, "--audio", "none"
    run("farm", "export", "in", *painted, *movie, "--to", "painted")
    for name, values in {"directed": DIRECTED, **OTHER_FOCUS}.items():
        save_job(Job.of("in", "out", "ink", **values), Path(name, "job.json"))


def record_look_and_movie():
    """A look file, and a movie of it that a later release is to make longer."""
    layers = [{"style": "sand"}, {"style": "ink", "palette": "zorn", "opacity": 0.8}]
    save_look(Path("look.json"), Job.of("in", "out", layers=layers))
    run("render", "in", "-o", "short.mp4", "--look-file", "look.json", "--frames", "1-3")


def record_unfinished_work(style, preset):
    """A farm job that was killed while tracking, and a render that a damaged frame stopped."""
    look = "--style", style, "--preset", preset
    look += ("--set", "reference=painting.png") * (style == "example")
    farm = Path("farm", f"{style}.{preset}")
    run("farm", "export", "in", "-o", farm / "out", *look, "--chunk", 2, "--to", farm)
    run("farm", "analyse", farm / "job.json")
    analysed = {path: path.read_bytes() for path in farm.rglob("features_*")}
    run("farm", "track", farm / "job.json")
    for path in (*farm.rglob("tracked_*"), *farm.rglob("marks_5.zip")):
        path.unlink()
    for path, content in analysed.items():
        path.write_bytes(content)

    last = Path("in", "shot_0005.png")
    whole = last.read_bytes()
    last.write_bytes(whole[:200] + bytes(100) + whole[300:])
    pin_times(Path())
    run("render", "in", "-o", Path("stopped", f"{style}.{preset}"), *look, status=1)
    last.write_bytes(whole)
    pin_times(Path())


def record_in_blender(work):
    """Leaves the baked file and the presets in `work`. Returns the operators and properties."""
    blender = {"profile": work / "profile", "python": bare_python(work / "python")}
    blender["profile"].mkdir()
    archive = build(this_platform(), work)
    run_bpy("extension_steps.py", work, "install", archive, **blender)
    for folder, step in (("work", "record_work"), ("blend", "record")):
        (work / folder).mkdir()
        surface = run_bpy(HERE / "record_in_blender.py", work / folder, step, **blender)
        (work / folder / "report.json").unlink()
    return surface


def record(target):
    with tempfile.TemporaryDirectory() as name:
        work = Path(name)
        surface = record_in_blender(work) + command_line_surface() + python_surface()
        (stored := work / "stored").mkdir()
        os.chdir(stored)
        shutil.move(work / "blend" / "presets", stored)
        record_inputs()
        record_job_with_every_key()
        record_look_and_movie()
        for style, preset in EVERY_METHOD:
            record_unfinished_work(style, preset)
        revisions = {name: style.revision for name, style in STYLES.items()}
        Path("revisions.json").write_text(json.dumps(revisions))
        os.chdir(HERE)
        target.mkdir()
        shutil.move(work / "blend" / "digests.json", target)
        shutil.make_archive(str(target / "files"), "xztar", stored, owner="root", group="root")
        for name in ("blend", "work"):
            shutil.make_archive(str(target / name), "xztar", work / name)
    (target / "surface.txt").write_text("\n".join(sorted(set(surface))) + "\n")


if __name__ == "__main__":
    record(HERE / flowbrush.__version__)
