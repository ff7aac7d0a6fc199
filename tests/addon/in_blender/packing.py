"""Pack Resources takes a node's materials along, so that the .blend file can travel alone."""

import shutil
import subprocess
import sys
from pathlib import Path

import bpy
import numpy as np
from bench import (
    add_node,
    apart,
    bake,
    engine_environment,
    failure,
    flat_picture,
    module,
    painted,
    pixels,
    reload,
    save,
    short_shot,
    status,
    tree,
)

ops = bpy.ops.flowbrush
_GUIDE = '<svg viewBox="0 0 160 120"><polyline points="20,20 140,90" stroke="red"/></svg>'


def _node():
    return tree().nodes["Flowbrush"]


def _settings():
    return _node().node_tree.flowbrush


def _layer():
    return module("settings.job_building").job_of(_settings()).top


def _dab(columns):
    ops.paint_frame(of="RETOUCH", frame=1)
    (image,) = module("keys.key_images").key_images()
    paint = np.zeros((120, 160, 4), np.float32)
    paint[40:80, columns, 3] = 1
    image.pixels, image.use_fake_user = paint.ravel(), True


def _send(folder):
    """Open the file in a folder where it lies alone."""
    Path(folder).mkdir()
    bpy.ops.wm.open_mainfile(filepath=str(Path(shutil.copy(bpy.data.filepath, folder)).absolute()))


def _save():
    bpy.ops.wm.save_mainfile(compress=False)
    return Path(bpy.data.filepath).read_bytes()


def all_five_materials_reach_another_machine_and_its_farm():
    short_shot(last=2)
    settings = add_node("oil").node_tree.flowbrush
    shipped = sys.modules["flowbrush.host"].shipped_looks()
    scans = next(iter(shipped.values())).parent / "materials"
    Path("art/scans").mkdir(parents=True)
    for name, scan in zip(("b 10", "b 9"), sorted(scans.glob("brush*")), strict=False):
        shutil.copy(scan, f"art/scans/{name}{scan.suffix}")
    shutil.copy(scans / "linen.jpg", "art")
    Path("art/show.gpl").write_text("GIMP Palette\n200 40 20\n20 40 200\n250 240 200\n")
    Path("art/lines_v2_0002.svg").write_text(_GUIDE)
    settings.palette, settings.brush = "//art/show.gpl", "//art/scans/"
    settings.paper, settings.direction = (
        str(Path.cwd() / "art/linen.jpg"),
        "//art/lines_v2_####.svg",
    )
    _dab(slice(100, 150))
    assert b"GIMP Palette" not in (unpacked := _save()) and b"Flowbrush packing" not in unpacked
    bake()
    drawn = [painted(_node(), number) for number in (1, 2)]
    bpy.ops.file.pack_all()
    _save()
    assert not status(_node()).stale
    for folder in ("art", "flowbrush_keys"):
        shutil.rmtree(folder)
    assert reload() and status(_node()).state.name == "BAKED"

    _send("away")
    ops.export_farm(folder="//farm", chunk=1)
    assert bpy.app.tempdir not in Path("away/farm/job.json").read_text()
    for stage in ("analyse", "track", "paint"):
        call = [sys.executable, "-m", "flowbrush", "farm", stage, "away/farm/job.json"]
        subprocess.run(call, env=engine_environment(), check=True)
    farmed = sorted(Path("away").absolute().glob("flowbrush/*/oil_*/frame_*.png"))
    assert [apart(pixels(x), y) for x, y in zip(farmed, drawn, strict=True)] == [0, 0]
    shutil.rmtree(farmed[0].parent)
    bake()
    assert apart(painted(_node(), 2), drawn[1]) == 0

    _dab(slice(10, 60))
    _save()
    assert status(_node()).stale and not Path("away/flowbrush_keys").exists()
    _send("back")
    assert pixels(Path(_layer().reseed, "key_0001.png"))[60, 30, 3] == 255
    assert module("keys.key_images").key_images(), "the open dabs are still the node's"
    save("back/renamed.blend")
    assert Path(_layer().reseed).is_relative_to(Path.cwd() / "back/flowbrush_keys")


def a_file_on_the_disk_wins_and_only_the_last_copy_outlasts_unpacking():
    short_shot(last=1)
    bpy.data.use_autopack = True
    settings = add_node(
        "example", reference=flat_picture("art.png", (9, 200, 9))
    ).node_tree.flowbrush
    settings.palette = flat_picture("show.png", (200, 40, 20))
    _save()
    flat_picture("show.png", (20, 40, 200))
    Path("art.png").unlink()
    reload()
    assert pixels(_layer().palette)[0, 0, 2] == 200
    assert pixels(_layer().params().reference)[0, 0, 1] == 200
    ops.save_look(filepath="//look.json", node="Flowbrush")
    assert "look_materials/reference_" in Path("look.json").read_text()

    bpy.data.use_autopack = False
    bpy.ops.file.unpack_all(method="USE_ORIGINAL")
    _settings().style = "oil"
    _save()
    Path("show.png").unlink()
    reload()
    assert "show.png does not exist" in failure(ops.bake)
    _settings().style = "example"
    assert pixels(_layer().params().reference)[0, 0, 1] == 200
    _settings().paper = "//gone.png"
    assert "Cannot pack //gone.png" in str(module("settings.packing").pack_files("", []))


def a_packed_file_does_not_choose_where_it_is_written():
    short_shot(last=1)
    settings = add_node("oil").node_tree.flowbrush
    names = "../../up_7.py", str(Path.cwd() / "here.PNG")
    files = [{"name": name, "data": b"\0scan"} for name in names]
    settings.brush, settings["packed"] = "//x/", [{"text": "//x/", "is_file": 0, "files": files}]
    folder = Path(_layer().brush)
    written = {path.name: path.read_bytes() for path in folder.iterdir()}
    assert written == {"packed_aaaaa_0007": b"\0scan", "packed_aaaab.png": b"\0scan"}
    assert folder.is_relative_to(bpy.app.tempdir) and not Path("here.PNG").exists()
    settings.brush, settings["packed"] = "//y/", [{"text": "//y/"}]
    assert "Cannot unpack //y/" in failure(ops.bake)


def packing_outdates_no_keys_no_focus_marks_and_no_node_further_on():
    short_shot(last=1)
    add_node("oil").node_tree.flowbrush.palette = flat_picture("show.png", (200, 40, 20))
    _settings().focus_source = "marks"
    ops.paint_frame(of="FOCUS", frame=1)
    (mark,) = module("keys.key_images").key_images()
    mark.pixels = np.ones(len(mark.pixels))
    ops.save_keys()
    name = add_node("paint-over").name
    ops.add_key(filepath=flat_picture("key.png", (0, 0, 255)), frame=1)
    bake()
    bpy.ops.file.pack_all()
    _save()
    Path("show.png").unlink()
    shutil.rmtree("flowbrush_keys")
    assert reload() and status(tree().nodes[name]).state.name == "BAKED"


def save_as_in_another_folder_keeps_the_materials():
    short_shot(last=1)
    add_node("oil")
    path, _settings().paper = flat_picture("paper.png", (200, 190, 170)), "//paper.png"
    Path("other").mkdir()
    save("other/shot.blend")
    assert Path(_layer().paper) == Path(path).absolute()
