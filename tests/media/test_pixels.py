"""Files as people have them give the frame that a clean file gives."""

import struct
import zlib

import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image, ImageCms

from flowbrush import FlowbrushError
from flowbrush.media.colour.transforms import to_display, to_linear
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame, read_header
from support import icc
from support.pictures import save, scene

BYTES = (scene((24, 32)) * 255).round().astype(np.uint8)
CLEAN = BYTES.astype(np.float32) / 255
LEVEL = 1.01 / 255


def read(path, view=None, layer=None):
    return read_frame(path, 1, view or View(), layer)


def with_pillow(path, picture, **options):
    picture.save(path, **options)
    return read(path)


def save_exr(path, pixels, *, window=None, tile=0, **attributes):
    spec = oiio.ImageSpec(pixels.shape[1], pixels.shape[0], pixels.shape[2], "float")
    spec.tile_width = spec.tile_height = tile
    if window:
        spec.x, spec.y, spec.full_width, spec.full_height = window
    for name, (kind, value) in attributes.items():
        spec.attribute(name, oiio.TypeDesc(kind), value)
    file = oiio.ImageOutput.create(str(path))
    assert file.open(str(path), spec) and file.write_image(np.ascontiguousarray(pixels))
    file.close()
    return path


@pytest.mark.parametrize(
    ("name", "pixels"),
    [
        ("a.png", BYTES.astype(np.uint16) * 257),
        ("a.tif", BYTES.astype(np.uint16) * 257),
        ("a.tif", CLEAN),
        ("a.exr", to_linear(CLEAN)),
        ("a.bmp", BYTES),
    ],
)
def test_every_bit_depth_gives_the_same_frame(tmp_path, name, pixels):
    assert read(save(tmp_path / name, pixels)).rgb == pytest.approx(CLEAN, abs=2e-4)


@pytest.mark.parametrize("suffix", [".png", ".tif"])
@pytest.mark.parametrize("mode", ["1", "L", "LA", "P", 4])
def test_grey_and_palettes(tmp_path, suffix, mode):
    picture = Image.fromarray(BYTES)
    picture = picture.quantize(mode) if mode == 4 else picture.convert(mode)
    frame = with_pillow(tmp_path / f"a{suffix}", picture)
    assert frame.rgb * 255 == pytest.approx(
        np.asarray(picture.convert("RGB")), abs=1.01 if suffix == ".tif" else 0.01
    )


@pytest.mark.parametrize("suffix", [".jpg", ".tif"])
def test_cmyk_with_and_without_a_profile(tmp_path, suffix):
    inks = Image.new("CMYK", (8, 8), (255, 0, 0, 0))
    assert with_pillow(tmp_path / f"a{suffix}", inks).rgb[0, 0] == pytest.approx(
        [0, 1, 1], abs=0.02
    )
    printed = with_pillow(tmp_path / f"b{suffix}", inks, icc_profile=icc.press_without_colour())
    assert printed.rgb.max() < 0.05


@pytest.mark.parametrize("suffix", [".png", ".tif", ".jpg"])
def test_an_embedded_profile_is_applied(tmp_path, suffix):
    swapped = icc.rgb_profile((icc.GREEN, icc.RED, icc.BLUE), gamma=1)
    picture = Image.new("RGB", (8, 8), (55, 255, 0))
    frame = with_pillow(tmp_path / f"a{suffix}", picture, icc_profile=swapped, quality=100)
    assert frame.rgb[0, 0, :2] == pytest.approx([1, 0.5], abs=0.015)
    grey = Image.new("L", (8, 8), 55)
    frame = with_pillow(tmp_path / f"b{suffix}", grey, icc_profile=icc.grey_profile(1))
    assert frame.rgb == pytest.approx(0.5, abs=0.01)


def test_srgbs_own_profile_and_a_broken_one_change_nothing(tmp_path):
    srgb = ImageCms.ImageCmsProfile(ImageCms.createProfile("sRGB")).tobytes()
    plain = read(save(tmp_path / "plain.png", BYTES)).rgb
    for profile in (srgb, srgb[:128] + bytes(len(srgb) - 128)):
        frame = with_pillow(tmp_path / "a.png", Image.fromarray(BYTES), icc_profile=profile)
        assert np.array_equal(frame.rgb, plain)


def test_straight_and_premultiplied_alpha_agree_and_hide_their_colour(tmp_path):
    alpha = np.broadcast_to(np.arange(32, dtype=np.uint8)[:, None] * 8, (24, 32, 1))
    png = read(save(tmp_path / "a.png", np.dstack([BYTES, alpha])))
    share = alpha.astype(np.float32) / 255
    light = to_linear(CLEAN) * share + (share == 0)
    exr = read(save_exr(tmp_path / "a.exr", np.dstack([light, share])))
    assert exr.rgb == pytest.approx(png.rgb, abs=2e-4) and not png.rgb[:, 0].any()


def test_values_that_are_not_finite_take_the_colour_around_them(tmp_path):
    light = np.full((9, 9, 4), [0.2, 0.2, 0.2, 1], np.float32)
    clean = read(save_exr(tmp_path / "clean.exr", light))
    light[2, 2, 0], light[4, 4], light[6, 6, :3], light[8, 8, :3] = np.nan, np.nan, -np.inf, 1e38
    frame = read(save_exr(tmp_path / "a.exr", light))
    assert frame.rgb[8, 8] == pytest.approx(1) and frame.alpha == pytest.approx(1)
    assert frame.rgb[:8, :8] == pytest.approx(clean.rgb[:8, :8], abs=1e-3)


def test_tiles_and_windows(tmp_path):
    light = to_linear(CLEAN)
    assert read(save_exr(tmp_path / "a.exr", light, tile=16)).rgb == pytest.approx(CLEAN, abs=2e-4)
    overscan = read(save_exr(tmp_path / "b.exr", light, window=(-3, -2, 20, 10)))
    assert overscan.rgb == pytest.approx(CLEAN[2:12, 3:23], abs=2e-4)
    with_others = np.dstack([light, np.ones((24, 32, 4), np.float32)])
    border = read(save_exr(tmp_path / "c.exr", with_others, window=(5, 4, 50, 40))).rgb
    assert border[4:28, 5:37] == pytest.approx(CLEAN, abs=2e-4) and not border[:4].any()


ACES_CG = (0.713, 0.293, 0.165, 0.83, 0.128, 0.044, 0.32168, 0.33767)
TO_ACES_CG = [[0.6131, 0.3395, 0.0474], [0.0702, 0.9164, 0.0134], [0.0206, 0.1096, 0.8698]]
TO_XYZ = [[0.4124, 0.3576, 0.1805], [0.2126, 0.7152, 0.0722], [0.0193, 0.1192, 0.9505]]


@pytest.mark.parametrize(
    ("matrix", "tag"),
    [
        (TO_ACES_CG, {"chromaticities": ("float[8]", ACES_CG)}),
        (TO_ACES_CG, {"colorInteropID": ("string", "lin_ap1_scene")}),
        (TO_XYZ, {"chromaticities": ("float[8]", (1, 0, 0, 1, 0, 0, 1 / 3, 1 / 3))}),
    ],
)
def test_other_primaries(tmp_path, matrix, tag):
    path = save_exr(tmp_path / "a.exr", to_linear(CLEAN) @ np.float32(matrix).T, **tag)
    assert read(path).rgb == pytest.approx(CLEAN, abs=LEVEL)


def test_a_file_in_the_configs_own_working_space_is_left_alone(tmp_path):
    view, light = View("ocio://cg-config-v1.0.0_aces-v1.3_ocio-v2.1"), to_linear(CLEAN)
    tagged = save_exr(tmp_path / "a.exr", light, chromaticities=("float[8]", ACES_CG))
    assert np.array_equal(
        read(tagged, view).rgb, read(save_exr(tmp_path / "b.exr", light), view).rgb
    )


def test_the_eyes_of_a_stereo_render_are_layers(renders):
    path = renders[0] / "stereo" / "f_0002.exr"
    header = read_header(path)
    assert header.layers == ("ViewLayer", "ViewLayer.right") and "vector" in header.passes
    assert not np.array_equal(read(path).rgb, read(path, layer="ViewLayer.right").rgb)


def test_one_pass_among_many_channels_is_read_whole(tmp_path):
    names = ["R", "G", "B", *(f"aov{index}.X" for index in range(9)), "zz.X", "depth.Z"]
    pixels = np.random.default_rng(0).uniform(0.1, 1, (300, 5, len(names))).astype(np.float32)
    frame = read(save(tmp_path / "a.exr", pixels, names))
    assert np.array_equal(frame["depth"], pixels[..., -1])


def test_too_large_a_picture_is_refused_from_its_header(tmp_path):
    data = bytearray(save(tmp_path / "a.png", BYTES).read_bytes())
    data[16:24] = struct.pack(">II", 16385, 16000)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    (tmp_path / "a.png").write_bytes(data)
    with pytest.raises(FlowbrushError, match=r"a\.png is 16385x16000 .* 16384"):
        read_header(tmp_path / "a.png")


@pytest.mark.parametrize("view", [View(), View(exposure=1.5, gamma=1.2)])
def test_a_large_render_of_half_floats_is_shown_as_its_rows_are(view):
    bits = np.random.default_rng(0).integers(0, 1 << 16, (400, 500, 3), np.uint16)
    linear = bits.view(np.float16).astype(np.float32)
    for last in (0.5, 0.3):  # The second is no half float.
        linear[-1, -1] = last
        assert np.array_equal(to_display(linear, view), [to_display(row, view) for row in linear])
