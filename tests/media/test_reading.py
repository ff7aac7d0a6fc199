import numpy as np
import OpenImageIO as oiio
import pytest

from flowbrush import FlowbrushError, UsageError
from flowbrush.media.colour.view import View
from flowbrush.media.frame import FAR
from flowbrush.media.reading.pictures import read_frame
from flowbrush.media.reading.sources import open_source
from support.movies import save_movie
from support.pictures import load, save, scene, shot


def srgb(linear):
    return np.where(linear <= 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)


def read(path, view=None, layer=None):
    return read_frame(path, 1, view or View(), layer)


def passes(id_name):
    values = {"Combined": "RGBA", "Depth": "Z", "Normal": "XYZ", "Vector": "XYZW", id_name: "X"}
    numbers = iter(range(1, 14))
    return [
        {f"View.Layer.{name}.{component}": next(numbers) / 16 for component in components}
        for name, components in values.items()
    ]


def save_parts(path, parts):
    specs = [oiio.ImageSpec(3, 2, len(part), "float") for part in parts]
    for index, (spec, part) in enumerate(zip(specs, parts, strict=True)):
        spec.channelnames = tuple(part)
        spec.attribute("oiio:subimagename", f"part{index}")
    file = oiio.ImageOutput.create(str(path))
    file.open(str(path), specs)
    for index, part in enumerate(parts):
        if index:
            file.open(str(path), specs[index], "AppendSubimage")
        file.write_image(np.tile(np.float32(list(part.values())), (2, 3, 1)))
    file.close()
    return path


@pytest.mark.parametrize(
    "parts",
    [[{k: v for part in passes("IndexOB") for k, v in part.items()}], passes("Object Index")],
    ids=["4.x", "5.x"],
)
def test_both_multilayer_layouts(tmp_path, parts):
    frame = read(save_parts(tmp_path / "a.exr", parts))
    assert frame.rgb[0, 0] == pytest.approx(srgb(np.array([1, 2, 3]) / 4), abs=1e-3)
    assert (frame.alpha[0, 0] * 16, frame["depth"][0, 0] * 16) == (4, 5)
    assert list(frame["normal"][0, 0] * 16) == [6, 7, 8]
    assert list(frame["vector"][0, 0] * 16) == [9, 10, 11, 12]
    assert frame["object_id"].shape == (2, 3)


def test_a_view_layer_is_chosen_by_name(tmp_path):
    values = {"Composite": 0.0, "Back": 0.25, "Front": 1.0}
    part = {f"{name}.Combined.{c}": value for name, value in values.items() for c in "RGB"}
    path = save_parts(tmp_path / "a.exr", [part])
    assert read(path).rgb.mean() == pytest.approx(srgb(np.array(0.25)), abs=1e-3)
    assert read(path, layer="Front").rgb.mean() == pytest.approx(1, abs=1e-3)
    with pytest.raises(UsageError, match="did you mean 'Front'"):
        read(path, layer="front")


def test_a_real_render_has_its_passes(renders):
    frame = read(renders[0] / "slide" / "f_0001.exr")
    card, wall = (70, 60), (5, 5)
    assert (frame["depth"][card], frame["depth"][wall]) == pytest.approx((30, 50), abs=0.2)
    assert frame["normal"][card] == pytest.approx([0, 0, 1], abs=1e-3)
    assert frame["object_id"][card] != frame["object_id"][wall]
    assert read(renders[0] / "sky" / "f_0001.exr")["depth"][wall] == np.float32(FAR)


@pytest.mark.parametrize("name", ["standard", "agx", "punchy", "filmic"])
def test_the_view_transform_matches_blenders_own(renders, name):
    folder, report = renders
    view = View(report["config"], "sRGB", *report["views"][name])
    ours = read(folder / "slide" / "f_0001.exr", view).rgb * 255
    assert np.abs(ours - load(folder / f"{name}.png")).mean() < 0.5


def test_a_misspelt_view_gets_the_nearest(renders):
    with pytest.raises(UsageError, match="did you mean 'Filmic'"):
        read(renders[0] / "slide" / "f_0001.exr", View(renders[1]["config"], view="Flimic"))


def test_display_referred_files_get_no_view_transform(tmp_path):
    pixels = (scene() * 255).astype(np.uint8)
    frame = read(save(tmp_path / "a.png", pixels), View(exposure=2))
    assert np.allclose(frame.rgb * 255, pixels, atol=1e-3)


@pytest.mark.parametrize("orientation", range(1, 9))
def test_orientation_is_undone_as_opencv_does(tmp_path, orientation):
    path = save(
        tmp_path / "a.jpg", (scene((16, 24)) * 255).astype(np.uint8), Orientation=orientation
    )
    upright = load(path)
    assert np.abs(read(path).rgb * 255 - upright).mean() < 2
    assert open_source(str(path)).header.shape == upright.shape[:2]


def test_a_movie_gives_the_frames_asked_for(tmp_path):
    pictures = shot("pan", 5, (48, 64)).frames()
    source = open_source(str(save_movie(tmp_path / "clip.mkv", pictures)))
    assert list(source.files) == [1, 2, 3, 4, 5]
    for frame, number in zip(source.frames([2, 5], View()), [2, 5], strict=True):
        assert frame.number == number
        assert np.allclose(frame.rgb * 255, pictures[number - 1], atol=1e-3)


@pytest.mark.parametrize("name", ["a.png", "a.exr", "a.mp4"])
def test_a_file_of_rubbish_is_named(tmp_path, name):
    (tmp_path / name).write_bytes(b"rubbish")
    with pytest.raises(FlowbrushError, match=name):
        open_source(str(tmp_path / name))


@pytest.mark.parametrize("name", ["a.png", "a.exr", "a.jpg"])
def test_half_a_file_is_named(tmp_path, name):
    path = save(tmp_path / name, scene())
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(FlowbrushError, match=name):
        read(path)
