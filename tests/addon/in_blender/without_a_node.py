"""The scene's render or footage, stylized by the operator and by the command."""

import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
from bench import (
    FROM_THE_PASS,
    apart,
    artists_data,
    command,
    engine_environment,
    failure,
    first,
    forget_extension,
    link,
    module,
    open_shot,
    pixels,
    tree,
)

_TIMES_OF_FRAMES = (
    "import av, sys; movie = av.open(sys.argv[1]);"
    "print(*(frame.pts * frame.time_base for frame in movie.decode(video=0)))"
)


def the_operator_brings_the_drawing_back_frame_for_frame():
    scene = open_shot()
    scene.frame_start, scene.flowbrush.output = 2, "//drawn {here}/"
    scene.flowbrush.pencil.preset = "colored"
    scene.flowbrush.pencil.highlights = 0.1
    tree()
    before = artists_data()
    assert [bpy.ops.flowbrush.stylize() for _ in range(2)] == [{"FINISHED"}] * 2
    changed = {key for key, value in artists_data().items() if value != before[key]}
    assert changed == {("nodes", 0), ("links", 0)}
    (node,) = (each for each in tree().nodes if each.type == "IMAGE")
    assert node.image.filepath.startswith("//drawn {here}/my__shot_/pencil_")
    assert module("running.current_work").activity.notes == [FROM_THE_PASS]
    assert not {"numba", "cv2"} & set(sys.modules)

    output = first("GROUP_OUTPUT" if bpy.app.version >= (5, 0) else "COMPOSITE")
    link(node.outputs["Image"], output.inputs[0])
    scene.render.filepath = "//composited/"
    bpy.ops.render.render(animation=True)
    drawn = sorted(Path.cwd().glob("drawn {here}/*.png"))
    assert [path.stem[-4:] for path in drawn] == ["0002", "0003", "0004"]
    for path in drawn:
        assert np.ptp(pixels(path)[..., :3], axis=2).mean() > 10, "the preset's colour"
        assert apart(pixels(path), pixels(Path.cwd() / "composited" / path.name[-8:])) <= 1


def the_operator_takes_a_sequence_by_any_of_its_frames(folder):
    settings = open_shot().flowbrush
    settings.source, settings.input = "FILES", f"{folder}/shot_0013.png.gone"
    assert "shot_0013.png.gone does not exist" in failure(bpy.ops.flowbrush.stylize)
    settings.input = f"{folder}/shot_0013.png"
    assert bpy.ops.flowbrush.stylize() == {"FINISHED"}
    assert len(list(Path("flowbrush").glob("*.png"))) == 6
    settings.input_space = "lineal"
    assert "no input space 'lineal'" in failure(bpy.ops.flowbrush.stylize)
    forget_extension()
    assert not hasattr(bpy.context.scene, "flowbrush")


def the_command_returns_true_exit_statuses():
    scene = open_shot(view=None)
    scene.frame_start = 2
    job = ["--style", "pencil", "-o", "out", "--frames", "1-2", "--set", "darkness=1.2"]
    assert [command(*job), command(*job), command(*job, "--overwrite")] == [0, 1, 0]
    assert command("--style", "crayon") == 2
    names = sorted(path.name for path in Path("out").iterdir())
    assert names == ["my__shot__0001.png", "my__shot__0002.png"]

    scene.render.fps, scene.render.fps_base = 30, 1.001
    assert [command(*job, "-o", "movie/a.mp4") for _ in range(2)] == [0, 1]
    (movie,) = Path("movie").iterdir()
    call = [sys.executable, "-c", _TIMES_OF_FRAMES, movie]
    assert subprocess.check_output(call, env=engine_environment()).split() == [b"0", b"1001/30000"]
    scene.camera = None
    assert command() == 1
