"""Inputs that could be misread without a word."""

import json

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import ExifTags, Image

import flowbrush
from flowbrush import FlowbrushError, UsageError
from flowbrush.jobs.inputs.opening import open_inputs
from flowbrush.jobs.running.notes import opening_notes
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.job_files import load_job
from flowbrush.media.colour.view import View
from flowbrush.media.naming.sequences import sequence_of
from flowbrush.media.reading.pictures import read_header
from flowbrush.media.reading.sources import open_source

SHAPE = 36, 48
DISC = np.float32(np.hypot(*(np.indices(SHAPE) - 18)) < 12)
SHADES = np.linspace(0, 1, SHAPE[1])


def filled(*values):
    return np.dstack([np.broadcast_to(np.float32(value), SHAPE) for value in values])


def write(path, *parts, kind="half", **attributes):
    """Each part is its pixels, its channels' names or None, and its own name or None."""
    specs = [oiio.ImageSpec(*SHAPE[::-1], pixels.shape[2], kind) for pixels, *_ in parts]
    for spec, (_, channels, name) in zip(specs, parts, strict=True):
        if channels:
            spec.channelnames, spec.alpha_channel = tuple(channels.split()), -1
        for key, value in (attributes | ({"oiio:subimagename": name} if name else {})).items():
            spec.attribute(key, value)
    file = oiio.ImageOutput.create(str(path))
    for place, (spec, (pixels, *_)) in enumerate(zip(specs, parts, strict=True)):
        assert (
            file.open(str(path), spec, "AppendSubimage")
            if place
            else file.open(str(path), tuple(specs) if parts[1:] else spec)
        )
        assert file.write_image(np.ascontiguousarray(pixels))
    file.close()
    return str(path)


def picture(path, pixels, **options):
    return write(path, (pixels, None, None), **options)


def read(path, **options):
    """The first frame, and the job's notes."""
    job = Job.of(str(path), f"{path}.out", "pencil", **options)
    plan = make_plan(job)
    return next(plan.inputs.frames(plan.inputs.numbers[:1])), " ".join(opening_notes(plan))


def colour(path, **options):
    return read(path, **options)[0].rgb[0, 0] * 255


BEAUTY, OTHER = filled(0.5, 0.1, 0.1), filled(0.9, 0.9, 0.9)


@pytest.mark.parametrize("name", ["C", "Ci", "RGBA", "beauty", "FinalImage", "hero_shot"])
@pytest.mark.parametrize("in_parts", [False, True])
def test_the_beauty_is_found_among_other_renderers_layers(tmp_path, name, in_parts):
    names = " ".join(f"{layer}.{channel}" for layer in ("AO", name) for channel in "RGB")
    parts = [(OTHER, None, "AO"), (BEAUTY, None, name)]
    path = write(
        tmp_path / "a.exr", *(parts if in_parts else [(np.dstack([OTHER, BEAUTY]), names, None)])
    )
    assert colour(path) == pytest.approx((188, 89, 89), abs=1)
    assert ("hero_shot is taken" in read(path)[1]) == (name == "hero_shot")
    assert colour(path, layer="AO") == pytest.approx([243] * 3, abs=1)


def test_a_pass_that_is_named_like_a_picture_comes_last(tmp_path):
    names = " ".join(f"{layer}.{channel}" for layer in ("ao.rgb", "beauty") for channel in "RGB")
    path = write(tmp_path / "a.exr", (np.dstack([OTHER, BEAUTY]), names, None))
    assert colour(path) == pytest.approx((188, 89, 89), abs=1)


def test_a_real_doubt_lists_the_layers(tmp_path):
    path = write(tmp_path / "a.exr", (OTHER, None, "day"), (BEAUTY, None, "night"))
    with pytest.raises(UsageError, match="one of day, night with --layer"):
        read(path)
    assert colour(path, layer="night") == pytest.approx((188, 89, 89), abs=1)


def test_any_pass_of_a_view_layer_can_be_drawn(tmp_path):
    names = "L.Combined.R L.Combined.G L.Combined.B L.Mist.Z L.Depth.Z"
    frame, _ = read(
        write(tmp_path / "a.exr", (filled(1, 1, 1, 0.18, 7), names, None)), layer="L.Mist"
    )
    assert frame.rgb * 255 == pytest.approx(118, abs=1) and (frame["depth"] == 7).all()


def test_log_is_converted_and_floats_get_a_note(tmp_path):
    light = filled(0.18, 1, 0)
    codes = (685 + 300 * np.log10(light * 0.9892 + 0.0108)) / 1023
    tags = {"dpx:Transfer": "Logarithmic", "oiio:ColorSpace": "KodakLog"}
    tagged = picture(tmp_path / "a.dpx", codes, kind="uint16", **tags)
    untagged = picture(tmp_path / "b.png", codes, kind="uint16")
    floats = picture(tmp_path / "c.tif", light, kind="float")
    for path, space in ((tagged, None), (untagged, "log"), (floats, "linear")):
        assert colour(path, input_space=space) == pytest.approx((118, 255, 0), abs=1)
    assert "as log" in read(tagged)[1] and "--input-space linear" in read(floats)[1]
    assert not read(floats, input_space="sRGB")[1]
    assert colour(picture(tmp_path / "d.exr", light), input_space="srgb")[0] == pytest.approx(
        46, abs=1
    )


@pytest.mark.parametrize(
    "view", [View(), View("ocio://default", "sRGB - Display", "Un-tone-mapped")]
)
def test_an_input_space_can_be_a_cameras(tmp_path, view):
    path = picture(tmp_path / "a.png", filled(*[420 / 1023] * 3), kind="uint16")  # Sony's 18 % grey
    assert colour(path, input_space="S-Log3 S-Gamut3", view=view) == pytest.approx([118] * 3, abs=1)
    with pytest.raises(UsageError, match="no input space 'ACEScgg'; did you mean 'ACEScg'"):
        read(path, input_space="ACEScgg", view=view)


def test_an_unknown_working_space_is_not_blamed_on_the_config(tmp_path):
    with pytest.raises(UsageError, match="no working_space 'Lineal'"):
        read(
            picture(tmp_path / "a.exr", BEAUTY), view=View("ocio://default", working_space="Lineal")
        )


def test_a_webp_is_turned_upright(tmp_path):
    exif, pixels = Image.Exif(), np.uint8(255 * filled(DISC, DISC, 0))
    exif[ExifTags.Base.Orientation] = 6
    Image.fromarray(pixels).save(tmp_path / "a.webp", lossless=True, exif=exif)
    assert np.array_equal(read(tmp_path / "a.webp")[0].rgb * 255, np.rot90(pixels, -1))


@pytest.mark.parametrize("suffix", [".exr", ".png", ".tif"])
def test_pixel_aspect_is_kept(cli, tmp_path, suffix):
    path = picture(tmp_path / "a.exr", BEAUTY, PixelAspectRatio=2.0)
    assert "2:1" in cli("render", path, "-o", tmp_path / f"b{suffix}", "--style", "pencil")[1]
    assert read_header(tmp_path / f"b{suffix}").pixel_aspect == 2


@pytest.mark.parametrize(
    ("names", "numbers"),
    [
        (["00000-0001", "00001-0002", "00002-0003"], [0, 1, 2]),
        (["01-77001", "02-77002", "03-77003"], [1, 2, 3]),
        (["f001_104", "f002_103", "f003_102"], [1, 2, 3]),
        (["00001-99123", "00002-4123", "00040-771"], [1, 2, 40]),
        (["00000-918273", "00001-55102", "00002-7391"], [0, 1, 2]),
        (["77123_01", "10021_02", "55555_03"], [1, 2, 3]),
        (["f_00_delay-0.04s", "f_01_delay-0.04s", "f_02_delay-1s"], [0, 1, 2]),
    ],
)
def test_names_with_other_numbers_are_one_sequence(cli, tmp_path, names, numbers):
    for name in names:
        picture(tmp_path / f"{name}.png", BEAUTY, kind="uint8")
    for location in (tmp_path, sequence_of(tmp_path / f"{names[1]}.png")):
        files = open_source(str(location)).files
        assert {n: path.stem for n, path in files.items()} == dict(zip(numbers, names, strict=True))
    assert cli("render", tmp_path, "-o", tmp_path / "out", "--style", "pencil")[0] == 0
    assert {path.stem for path in (tmp_path / "out").iterdir()} == set(names)


@pytest.mark.parametrize(
    "names", [["s1_001", "s1_002", "s2_003", "s2_004"], ["001_c1", "001_c2", "002_c1", "002_c2"]]
)
def test_shots_and_cameras_stay_apart(tmp_path, names):
    for name in names:
        picture(tmp_path / f"{name}.png", BEAUTY, kind="uint8")
    with pytest.raises(FlowbrushError, match="several sequences"):
        open_source(str(tmp_path))


@pytest.mark.parametrize(
    ("mask", "channel", "inside", "note"),
    [
        (filled(0, 0, 0, DISC), "auto", 1, ""),
        (filled(1, 1, 1, DISC), "auto", 1, ""),
        (filled(DISC, DISC, DISC, 1), "auto", 1, ""),
        (filled(0.2, 0.3, 0.6, DISC), "auto", 1, "the alpha of"),
        (filled(0.2, 0.3, 0.6, DISC), "luminance", 0.304, ""),
        (filled(0.4, 0.4, 0.4, DISC), "auto", 1, "--mask-channel luminance"),
        (filled(*[SHADES] * 3, DISC), "auto", SHADES, "--mask-channel alpha"),
        (filled(*[SHADES] * 3, DISC), "alpha", 1, ""),
        (filled(0, 0, 0, DISC), "luminance", 0, "black throughout"),
        (filled(0, 0, 0, 1), "auto", 0, "black throughout"),
    ],
)
def test_a_masks_shape_is_found_in_its_alpha_too(tmp_path, mask, channel, inside, note):
    Image.fromarray(np.uint8(255 * mask + 0.5)).save(tmp_path / "mask.png")
    options = {"mask": str(tmp_path / "mask.png"), "mask_channel": channel}
    frame, notes = read(picture(tmp_path / "a.exr", BEAUTY), **options)
    assert frame["mask"] == pytest.approx(inside * DISC, abs=0.003)
    assert note in notes if note else not notes


def test_a_mask_without_alpha_cannot_be_read_by_it(tmp_path):
    path = picture(tmp_path / "a.exr", BEAUTY)
    with pytest.raises(FlowbrushError, match="has no alpha"):
        open_inputs(Job.of(path, "out", "pencil", mask=path, mask_channel="alpha"))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('"output": "out",\n', "line 2 has a trailing comma"),
        ('"output": "out", "settings": {"seed": 1,}', "trailing comma"),
        ('// mine\n"output": "out"', "line 2 has a comment"),
        ('"output": "out" /* mine */', "comment"),
        (r'"output": "results\shot1"', "single backslash"),
        (r'"output": "C:\users"', "single backslash"),
        ('"output": "results\\",\n"hold": 2', "single backslash"),
        (r'"output": "results\take1"', r"backslash in .* makes \\t"),
        (r'"output": "out", "mask": "masks\new.png"', r"backslash in .* makes \\n"),
        ("'output': 'out'", "plain double quote"),
        ('"output": "out", "mask": None', "write null"),
        ('"output": "out" "hold": 2', "comma is missing"),
    ],
)
def test_a_fault_in_a_job_file_is_named(tmp_path, text, words):
    (tmp_path / "a.json").write_text(f'{{"version": 1, "input": "a", "style": "oil",\n{text}}}')
    with pytest.raises(UsageError, match=words):
        load_job(tmp_path / "a.json")


def test_a_version_may_be_written_as_a_float(tmp_path):
    job = {"input": "a", "output": "b", "style": "oil"}
    (tmp_path / "a.json").write_text(json.dumps({"version": 1.0, **job}))
    assert load_job(tmp_path / "a.json").top.style == "oil"


def test_python_has_the_commands_size_limit():
    with pytest.raises(UsageError, match="at most 16384 a side"):
        flowbrush.stylize(np.zeros((2, 16385), np.uint8), "pencil")
