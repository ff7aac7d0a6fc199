"""Stills as paint programs, phones and scanners save them."""

import io
import itertools
import struct
import zipfile

import av
import numpy as np
import OpenImageIO as oiio
import pytest
from PIL import Image, TiffImagePlugin

from flowbrush.errors import FlowbrushError
from flowbrush.media.colour.view import View
from flowbrush.media.reading.picture_files import opened
from flowbrush.media.reading.sources import open_source
from support import icc

Y, X = np.mgrid[:32, :47]
RGBA = np.dstack([40 + 2 * X, 60 + 3 * Y, 200 - X, 60 + 4 * X]).astype(np.uint8)
RGB = RGBA[..., :3]


def levels(path):
    source = open_source(str(path))
    assert source.kind != "movie"
    frame = next(source.frames(list(source.files), View()))
    return 255 * (frame.rgb if frame.alpha is None else np.dstack([frame.rgb, frame.alpha]))


def assert_reads_as(path, expected, within=0.6):
    np.testing.assert_allclose(levels(path), expected, atol=within)


def psd(pixels, version=1, depth=8, rle=False, layers=-1, resources=b""):
    height, width, count = pixels.shape
    rows = (pixels * ((1 << depth) - 1) / 255).round().astype(f">u{depth // 8}")
    rows = [row.tobytes() for row in rows.transpose(2, 0, 1).reshape(-1, width)]
    if rle:
        rows = [bytes([len(row) - 1]) + row for row in rows]
        rows = [*(len(row).to_bytes(2 * version) for row in rows), *rows]
    info = (2).to_bytes(4 * version) + layers.to_bytes(2, signed=True)
    info = info if depth == 8 else bytes(4 * version + 4) + b"8BIMLr16" + info
    head = b"8BPS" + struct.pack(
        ">H6xHIIHH4xI", version, count, height, width, depth, 3, len(resources)
    )
    return (
        head + resources + len(info).to_bytes(4 * version) + info + bytes([0, rle]) + b"".join(rows)
    )


@pytest.mark.parametrize(
    ("version", "depth", "rle"), list(itertools.product((1, 2), (8, 16), (0, 1)))
)
def test_photoshop_transparency_is_told_from_a_saved_selection(tmp_path, version, depth, rle):
    alpha, path = RGBA[..., 3:] / 255, tmp_path / "a.psd"
    path.write_bytes(
        psd(np.dstack([RGB * alpha + 255 * (1 - alpha), RGBA[..., 3]]), version, depth, rle)
    )
    assert_reads_as(path, RGBA, 2.2 if depth == 8 else 0.02)
    path.write_bytes(psd(RGBA * 1.0, version, depth, rle, layers=1))
    assert_reads_as(path, RGB)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("a.psd", psd(RGB * 1.0, resources=b"8BIM\4\x21\0\0\0\0\0\6\0\0\0\1\0\0"), "Maximize"),
        ("a.psd", psd(RGB * 1.0)[:-9], "cut short"),
        ("a.kra", b"PK\3\4 and no more", "cut short"),
        ("a.heic", b"\0\0\0\x14ftypheic\0\0\0\0mif1", "cut short"),
        ("a.avif", b"\0\0\0\x14ftypavis\0\0\0\0msf1", "animated"),
        ("a.procreate", b"PK\3\4", "its own program"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_cannot_be_read_is_named(tmp_path, name, content, words):
    (tmp_path / name).write_bytes(content)
    for location in (tmp_path / name, tmp_path):
        with pytest.raises(FlowbrushError, match=f"{name}.*{words}"):
            levels(location)


@pytest.mark.parametrize(("suffix", "pixels"), [(".kra", RGBA), (".ora", RGB)])
def test_an_archive_gives_its_merged_picture_and_way_to_an_export(tmp_path, suffix, pixels):
    with (
        zipfile.ZipFile(tmp_path / f"a_1{suffix}", "w") as archive,
        archive.open("mergedimage.png", "w") as merged,
    ):
        Image.fromarray(pixels).save(merged, "PNG")
    assert_reads_as(tmp_path, pixels)
    Image.fromarray(RGB[::-1]).save(tmp_path / "a_1.png")
    assert_reads_as(tmp_path, RGB[::-1])


def test_a_tiffs_pages_are_layers_unless_they_are_previews_or_opaque(tmp_path):
    ground, paint = Image.new("RGBA", (47, 32), "grey"), Image.fromarray(RGBA)
    merged, path = np.asarray(Image.alpha_composite(ground, paint))[..., :3], tmp_path / "a.tif"
    for pages, expected, done in (
        ([ground, paint], merged, "merged"),
        ([paint, ground], merged, "merged"),
        ([paint, paint.resize((23, 16)), ground.convert("RGB").resize((8, 8))], RGBA, ""),
        ([Image.fromarray(RGB), Image.fromarray(merged)], RGB, "read f"),
    ):
        pages[0].save(path, save_all=True, append_images=pages[1:])
        assert_reads_as(path, expected, 1)
        assert "".join(open_source(str(path)).header.treatments)[:6] == done


def test_a_tiffs_thumbnail_may_come_first(tmp_path):
    with TiffImagePlugin.AppendingTiffWriter(stored := io.BytesIO()) as file:
        for pixels, subfile_type in ((RGB[::4, ::4], 1), (RGB, 0)):
            Image.fromarray(pixels).save(file, "TIFF", tiffinfo={254: subfile_type})
            file.newFrame()
    (tmp_path / "a.tif").write_bytes(stored.getvalue())
    assert_reads_as(tmp_path / "a.tif", RGB)


@pytest.mark.parametrize("suffix", [".bmp", ".tga"])
def test_padding_is_not_alpha(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    for alpha, expected in ((RGBA[..., 3], RGBA), (0 * RGBA[..., 3], RGB)):
        Image.fromarray(np.dstack([RGB, alpha])).save(path)
        data = bytearray(path.read_bytes())
        data[17] &= 0xF0  # A TGA's count of alpha bits.
        path.write_bytes(data)
        assert_reads_as(path, expected)


def test_a_declared_alpha_may_be_empty(tmp_path):
    Image.new("RGBA", (8, 8), (9, 9, 9, 0)).save(tmp_path / "a.tga")
    assert_reads_as(tmp_path / "a.tga", np.zeros((8, 8, 4)))


def linear_table_profile():
    corners = np.array(list(itertools.product((0, 1), repeat=3))) @ [icc.RED, icc.GREEN, icc.BLUE]
    table = b"mft2\0\0\0\0" + bytes([3, 3, 2, 0]) + icc._fixed(np.eye(3).ravel()) + b"\0\2\0\2"
    straight = b"\0\0\xff\xff" * 3
    table += straight + (corners * 32768).round().astype(">u2").tobytes() + straight
    return icc._profile(b"scnr", b"RGB ", b"XYZ ", {b"A2B0": table})


@pytest.mark.parametrize("name", ["uint16.png", "uint16.tif", "float.tif"])
@pytest.mark.parametrize("kind", ["linear", "wide", "grey", "table"])
def test_a_deep_file_keeps_its_shadows_through_its_profile(tmp_path, name, kind):
    wanted = np.dstack([X, X + Y, Y] if kind != "grey" else [X + Y]) / 255
    light = np.where(wanted <= 0.04045, wanted / 12.92, ((wanted + 0.055) / 1.055) ** 2.4)
    mixing = 1.3 * np.eye(3) - 0.1 if kind == "wide" else np.eye(3)
    profile = icc.rgb_profile(mixing @ [icc.RED, icc.GREEN, icc.BLUE], 1)
    profile = {"grey": icc.grey_profile(1), "table": linear_table_profile()}.get(kind, profile)
    picture = oiio.ImageBuf(np.float32(light if kind == "grey" else light @ np.linalg.inv(mixing)))
    picture.specmod().attribute(
        "ICCProfile", f"uint8[{len(profile)}]", np.frombuffer(profile, "u1")
    )
    picture.write(str(tmp_path / name), name[:-4])
    assert_reads_as(tmp_path / name, np.broadcast_to(255 * wanted, RGB.shape), 1)
    assert not open_source(str(tmp_path / name)).header.may_be_linear


@pytest.mark.parametrize("order", "><")
@pytest.mark.parametrize("interleave", range(3))
@pytest.mark.parametrize(
    ("bits", "packing", "cell", "per_cell"),
    [(10, 5, 32, 3), (10, 6, 32, 3), (10, 4, 16, 1), (12, 3, 16, 1), (8, 1, 8, 1), (16, 3, 16, 1)],
)
def test_cineon_layouts(tmp_path, order, interleave, bits, packing, cell, per_cell):
    codes = RGB.astype(np.int64) << bits - 8
    lines = [codes.reshape(32, -1), codes.transpose(0, 2, 1), codes.transpose(2, 0, 1)][interleave]
    lines = lines.reshape(-1, lines.shape[-1])
    cells = np.pad(lines, ((0, 0), (0, -lines.shape[1] % per_cell))).reshape(-1, per_cell)
    shifts = bits * np.arange(per_cell)[::-1] + packing % 2 * (cell - bits * per_cell)
    head = bytearray(1024)
    struct.pack_into(f"{order}II", head, 0, 0x802A5FD7, len(head))
    head[192:194], head[680:682] = (1, 3), (interleave, packing)
    for channel in range(3):
        struct.pack_into(f"{order}2xBxII", head, 196 + 28 * channel, bits, 47, 32)
    data = (cells << shifts).sum(axis=1).astype(f"{order}u{cell // 8}").tobytes()
    (tmp_path / "scan_0001.cin").write_bytes(head + data)
    assert open_source(str(tmp_path)).header.space == "log"
    with opened(tmp_path / "scan_0001.cin") as file:
        assert np.array_equal(
            (file.read(file.layout.picture)[0] * (2**bits - 1)).round(), codes[::-1]
        )


@pytest.mark.parametrize(("orientation", "turned"), [(6, np.rot90(RGBA, -1)), (2, RGBA[:, ::-1])])
def test_an_avif_is_upright_with_its_alpha_and_profile(tmp_path, orientation, turned):
    exif, swapped = Image.Exif(), icc.rgb_profile((icc.GREEN, icc.RED, icc.BLUE), 2.2)
    exif[0x0112] = orientation
    Image.fromarray(RGBA).save(tmp_path / "a.avif", exif=exif, icc_profile=swapped, quality=100)
    assert_reads_as(tmp_path / "a.avif", turned[..., [1, 0, 2, 3]], 7)


def box(kind, *parts):
    return (8 + sum(map(len, parts))).to_bytes(4) + kind + b"".join(parts)


def hevc_tile(luma):
    """The configuration and the data of a grey picture of 10 bits."""
    movie, planes = io.BytesIO(), np.full((96, 64), 512, np.uint16)
    planes[:64] = luma
    with av.open(movie, "w", "mp4") as container:
        options = {"x265-params": "lossless=1:log-level=none:pools=none"}
        stream = container.add_stream(
            "libx265", 1, options, width=64, height=64, pix_fmt="yuv420p10le"
        )
        frame = av.VideoFrame(64, 64, "yuv420p10le")
        for plane, values in zip(
            frame.planes, (planes[:64], planes[64:80], planes[80:]), strict=True
        ):
            plane.update(np.resize(values, plane.buffer_size // 2))
        (packet,) = *stream.encode(frame), *stream.encode(None)
        packet.pts = packet.dts = 0  # x265 leaves a lone frame's undefined.
        container.mux(packet)
    with av.open(io.BytesIO(movie.getvalue())) as container:
        return container.streams[0].codec_context.extradata, bytes(next(container.demux()))


def test_a_heic_is_put_together_from_its_tiles_at_its_full_depth(tmp_path):
    (configuration, left), (_, right) = hevc_tile(301), hevc_tile(702)
    items, full = [struct.pack(">3xBHH", 1, 100, 60), left, right], bytes(4)
    starts = itertools.accumulate(map(len, items), initial=0)
    places = [struct.pack(">HH2xHII", n + 1, 1, 1, next(starts), len(items[n])) for n in range(3)]
    kinds = enumerate((b"grid", b"hvc1", b"hvc1"), 1)
    properties = (
        *(box(b"ispe", struct.pack(">4xII", *size)) for size in ((100, 60), (64, 64))),
        *(
            box(b"hvcC", configuration),
            box(b"colr", b"nclx\0\1\0\x0d\0\6\x80"),
            box(b"irot", b"\3"),
        ),
    )
    owned = b"\0\0\0\3" + b"\0\1\3\1\4\x85" + b"\0\2\2\2\x83" + b"\0\3\2\2\x83"
    meta = (
        box(b"pitm", full, b"\0\1"),
        box(
            b"iinf", full, b"\0\3", *(box(b"infe", struct.pack(">B3xH2x4sx", 2, *k)) for k in kinds)
        ),
        box(b"iref", full, box(b"dimg", struct.pack(">4H", 1, 2, 2, 3))),
        box(b"iprp", box(b"ipco", *properties), box(b"ipma", full, owned)),
        box(b"iloc", b"\1\0\0\0\x44\0\0\3", *places),
        box(b"idat", *items),
    )
    (tmp_path / "IMG_0001.HEIC").write_bytes(
        box(b"ftyp", b"heix", full) + box(b"meta", full, *meta)
    )
    expected = np.full((100, 60, 3), 702 / 1023 * 255)
    expected[:64] = 301 / 1023 * 255
    assert_reads_as(tmp_path, expected, 0.01)
