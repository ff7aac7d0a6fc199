"""A palette: how it is read, how its pigments mix, and what the styles make of it."""

import json
import struct

import numpy as np
import pytest

from flowbrush import FlowbrushError, stylize
from flowbrush.jobs.running.plan import make_plan
from flowbrush.jobs.spec.job import Job
from flowbrush.jobs.spec.layer import Layer
from flowbrush.jobs.spec.presets import save_preset
from flowbrush.marks.palette.colouring import in_one_pigment
from flowbrush.marks.palette.mixing import at_luma, mixed
from flowbrush.marks.palette.pigments import pigments_of
from flowbrush.marks.palette.tables import looked_up, table_of
from flowbrush.media.filters import LUMA
from flowbrush.media.materials import Materials
from flowbrush.media.naming.palettes import PALETTES
from flowbrush.styles.registry import STYLES
from support.jobs import notes
from support.pictures import save, save_sequence, scene

TWO = ((0, 0, 1), (1, 0.2, 0))
SHOW = "#1d3557,#f1faee,#e63946"


def ase(*colours):
    def block(kind, body):
        return struct.pack(">HI", kind, len(body)) + body

    name = struct.pack(">H", 3) + "é1\0".encode("utf-16-be")
    blocks = [block(1, name + model + struct.pack(f">{len(v)}fH", *v, 2)) for model, v in colours]
    blocks = [block(0xC001, name), *blocks, block(0xC002, b"")]
    return b"ASEF" + struct.pack(">HHI", 1, 0, len(blocks)) + b"".join(blocks)


def off_palette(picture, palette):
    """Each pixel's distance from the nearest tint or shade."""
    pixels = picture.reshape(-1, 3)
    tints = (at_luma(np.float32([each]), pixels @ LUMA) for each in pigments_of(palette))
    return np.min([np.abs(each - pixels).max(axis=1) for each in tints], axis=0)


@pytest.mark.parametrize("text", ["#0000ff,#ff3300", " #F30, #00f ", "0000ff,ff3300", "#00f #f30"])
def test_colours_in_hex(text):
    assert np.allclose(pigments_of(text), TWO)


@pytest.mark.parametrize(
    ("name", "content"),
    [
        ("a.gpl", b"GIMP Palette\nName: 1 2 3\nColumns: 2\n#\n  0   0 255\tBlue\n255 51 0 2nd\n"),
        ("a.GPL", "\ufeffGIMP Palette\r\n#c\r\n0 0 255 255 Bleu é\r\n\r\n255\t51\t0".encode()),
        ("a.gpl", "GIMP Palette\n0 0 255 é\n255 51 0\n".encode("latin-1")),
        ("a.hex", b"0000ff\r\nFF3300\r\n"),
        ("a.txt", "; paint.net\nFF0000FF\nFFFF3300\n".encode("utf-16")),
        ("a.ase", ase((b"RGB ", (0, 0, 1)), (b"CMYK", (0, 0.8, 1, 0)))),
    ],
)
def test_palette_files(tmp_path, name, content):
    (tmp_path / name).write_bytes(content)
    assert np.allclose(pigments_of(str(tmp_path / name)), TWO, atol=1e-6)


def test_lab_and_grey_swatches(tmp_path):
    (tmp_path / "a.ase").write_bytes(ase((b"LAB ", (0.5324, 80.09, 67.2)), (b"Gray", (0.25,))))
    assert np.allclose(pigments_of(str(tmp_path / "a.ase")), [[0.25] * 3, [1, 0, 0]], atol=0.01)


@pytest.mark.parametrize(
    ("name", "content", "said"),
    [
        ("a.gpl", b"GIMP Palette\n0 0 300\n", "Line 2"),
        ("a.gpl", b"GIMP Palette\n0.5 0.5 1\n", "Line 2"),
        ("a.gpl", b"GIMP Palette\n", "has 0 colours"),
        ("a.ase", ase((b"RGB ", (0, 0, 1)))[:-20], "damaged"),
        ("a.ase", b"\0\0\0\0\xe0\xa5", "no Adobe Swatch Exchange"),
        ("a.png", b"text", "a.png"),
    ],
)
def test_a_file_that_cannot_serve(tmp_path, name, content, said):
    (tmp_path / name).write_bytes(content)
    with pytest.raises(FlowbrushError, match=said):
        stylize(scene((20, 20)), "oil", palette=tmp_path / name)


def test_a_chart_gives_its_swatches_and_a_painting_its_main_colours(tmp_path):
    chart = np.float32(TWO)[np.indices((40, 40))[1] // 30]
    assert np.allclose(pigments_of(str(save(tmp_path / "a.png", chart))), TWO)
    rough = (chart + np.random.default_rng(1).normal(0, 0.04, chart.shape)).clip(0, 1)
    found = np.array(pigments_of(str(save(tmp_path / "b.png", rough))))
    apart = np.abs(found[:, None] - TWO).max(axis=2)
    assert len(found) <= 7 and apart.min(axis=0).max() < 0.1 and apart.min(axis=1).max() < 0.2


def test_greys_mix_by_the_equation_of_kubelka_and_munk():
    reflectances = 0.03 + 0.94 * np.array([0.0, 1.0])
    ratio = np.mean((1 - reflectances) ** 2 / (2 * reflectances))
    linear = (1 + ratio - (ratio**2 + 2 * ratio) ** 0.5 - 0.03) / 0.94
    found = mixed(np.float32([[0] * 3, [1] * 3]), np.float32([[0.5, 0.5]]))
    assert np.allclose(found, 1.055 * linear ** (1 / 2.4) - 0.055, atol=2e-3)


@pytest.mark.parametrize("palette", ["#0000ff,#ffff00", "#1e3c96,#f5cf1e"])
@pytest.mark.parametrize("style", ["oil", "watercolor"])
def test_blue_and_yellow_give_green(palette, style):
    lawn = np.full((54, 54, 3), (0.2, 0.55, 0.25), np.float32)
    red, green, blue = stylize(lawn, style, palette=palette).mean(axis=(0, 1))
    assert green > max(red, blue) + 0.05


@pytest.mark.parametrize("palette", [*PALETTES, "#808080"])
def test_a_table_keeps_luma_and_never_jumps(palette):
    colours = np.random.default_rng(2).random((1, 2000, 3), np.float32) * np.float32(0.98)
    table = table_of(pigments_of(palette), False)
    mapped, brighter = (looked_up(table, colours * np.float32(gain)) for gain in (1, 1.02))
    assert np.abs((mapped - colours) @ LUMA).max() < 1e-3 and np.abs(brighter - mapped).max() < 0.1


def test_a_mark_keeps_its_pigment_as_the_light_changes():
    random = np.random.default_rng(3)
    colours, lots = 0.1 + 0.6 * random.random((500, 3), np.float32), random.random(500)
    dim, bright = (in_one_pigment(colours * gain, lots, Materials(SHOW, 1)) for gain in (1, 1.1))
    assert np.median(np.abs(at_luma(dim, bright @ LUMA) - bright)) < 0.01
    assert np.abs(dim - bright).max() < 0.2


@pytest.mark.parametrize("style", ["oil", "tile"])
def test_opaque_marks_are_only_tinted_and_shaded_at_full_strength(style):
    picture, flat = scene((108, 160)), {"gloss": 0}
    plain, pure = (
        stylize(picture, style, palette=SHOW, palette_strength=each, **flat) for each in (0, 1)
    )
    assert np.array_equal(plain, stylize(picture, style, **flat))
    assert np.abs((plain - pure) @ LUMA).mean() < 0.02
    assert off_palette(pure, SHOW).mean() < 0.3 * off_palette(plain, SHOW).mean()


def test_a_palette_counts_by_its_content_and_travels_with_a_preset(tmp_path):
    shot, swatches = save_sequence(tmp_path / "in", [scene((20, 20))]), tmp_path / "show.hex"
    job = Job.of(str(shot), str(tmp_path / "out"), "oil", palette=str(swatches))
    digests = set()
    for content in ("0000ff", "ff0000\n"):
        swatches.write_text(content)
        digests.add(make_plan(job).identity.whole)
    preset = tmp_path / "in" / "mine.json"
    save_preset(preset, STYLES["oil"], job.top.params(), {"palette": str(swatches)})
    assert len(digests) == 2 and json.loads(preset.read_text())["palette"] == "../show.hex"
    assert pigments_of(Layer("oil", str(preset)).palette) == ((1, 0, 0),)
    assert Layer("oil", str(preset), palette="zorn").palette == "zorn"
    assert "--palette is not used" in " ".join(notes(job, preset="published"))


def test_a_misspelt_name_is_answered_with_the_names():
    with pytest.raises(FlowbrushError, match="one of zorn, earth"):
        stylize(scene((20, 20)), "oil", palette="zron")
    with pytest.raises(FlowbrushError, match="did you mean 'storybook'"):
        stylize(scene((20, 20)), look_file="storybok")
