"""Movies that ask for a crop, or whose pictures change in size or pixel aspect."""

import struct
from fractions import Fraction

import av
import numpy as np
import pytest

from flowbrush.media.colour.view import View
from flowbrush.media.movies import index
from flowbrush.media.reading.sources import open_source
from support.movies import save_movie

NOISE = list(np.random.default_rng(0).integers(0, 256, (2, 48, 64, 3), np.uint8))
BOXES_WITHIN = {b"moov": 8, b"trak": 8, b"mdia": 8, b"minf": 8, b"stbl": 8, b"stsd": 16}


def frames_of(source, numbers):
    return np.stack([frame.rgb for frame in source.frames(numbers, View())])


def with_clap(boxes, fractions):
    result = b""
    while boxes:
        size, name = struct.unpack_from(">I4s", boxes)
        box, boxes = boxes[:size], boxes[size:]
        if start := BOXES_WITHIN.get(name):
            box = box[:start] + with_clap(box[start:], fractions)
        elif name == b"png ":
            box += struct.pack(">I4s8i", 40, b"clap", *fractions)
        result += struct.pack(">I", len(box)) + box[4:]
    return result


@pytest.mark.parametrize("quarters", [0, 1, 2])
@pytest.mark.parametrize(
    ("clap", "rows", "columns"),
    [
        ((56, 1, 40, 1, 0, 1, 0, 1), (4, 44), (4, 60)),
        ((51, 1, 82, 2, -7, 2, 3, 2), (5, 46), (3, 54)),
        ((64, 1, 48, 1, 0, 1, 0, 1), (0, 48), (0, 64)),
        ((0, 0, -5, 1, 900, 1, 0, 0), (0, 48), (0, 64)),
    ],
)
def test_a_clean_aperture_is_followed(tmp_path, clap, rows, columns, quarters):
    more = {"turn": (90 * quarters, False), "sample_aspect_ratio": Fraction(4, 3)}
    path = save_movie(tmp_path / "a.mov", NOISE, "png", "rgb24", **more)
    path.write_bytes(with_clap(path.read_bytes(), clap))
    source = open_source(str(path))
    shown = np.rot90(NOISE[1][slice(*rows), slice(*columns)], quarters)
    assert np.array_equal((frames_of(source, [2])[0] * 255).round(), shown)
    assert source.header.shape == shown.shape[:2]
    assert source.header.pixel_aspect == Fraction(4, 3) ** (-1 if quarters == 1 else 1)
    assert bool(source.header.reframings) == (rows != (0, 48))


def test_a_track_of_its_apertures_size_has_square_pixels(tmp_path):
    path = save_movie(tmp_path / "a.mov", NOISE, "png", "rgb24")
    data = with_clap(path.read_bytes(), (56, 1, 40, 1, 0, 1, 0, 1))
    whole, clean = (struct.pack(">2I", w << 16, h << 16) for w, h in ((64, 48), (56, 40)))
    assert whole in data
    path.write_bytes(data.replace(whole, clean))
    header = open_source(str(path)).header
    assert (header.shape, header.pixel_aspect) == ((40, 56), 1)


@pytest.mark.parametrize(("display", "aspect"), [((54, 40), 1), ((81, 40), Fraction(3, 2))])
def test_matroskas_crop_is_followed_and_said(cli, tmp_path, display, aspect):
    names = b"\xbb", b"\xaa", b"\xcc", b"\xdd", b"\xb0", b"\xba"
    values = zip(names, (3, 5, 1, 9, *display), strict=True)
    crop = b"".join(b"\x54" + name + bytes([0x81, value]) for name, value in values)
    title = "x" * (len(crop) - 3)
    path = save_movie(tmp_path / "a.mkv", NOISE, tags={"title": title})
    # The title gives up its room, so that nothing later moves.
    data = bytearray(path.read_bytes().replace(b"\x53\x6e\x95" + title.encode(), b""))
    data = data.replace(b"\x54\xb2\x81\x04", b"\x54\xb2\x81\x00")  # The display size is in pixels.
    width = data.index(b"\xb0\x81\x40")
    data[width - 1] += len(crop)
    path.write_bytes(data[:width] + crop + data[width:])
    source = open_source(str(path))
    assert np.array_equal((frames_of(source, [1])[0] * 255).round(), NOISE[0][3:43, 1:55])
    assert source.header.pixel_aspect == aspect
    assert "cropped from 64x48 to 54x40" in cli("inspect", path)[1]


def changing(path, codec, parts, options):
    """12 frames of each (height, width, pixel aspect), of a disc that is half as high."""
    with av.open(str(path), "w") as file:
        stream = file.add_stream(codec, 25, width=parts[0][1], height=parts[0][0])
        stream.codec_context.pix_fmt = pixels = "yuvj420p" if codec == "mjpeg" else "yuv420p"
        for place, (height, width, aspect) in enumerate(parts):
            encoder = av.CodecContext.create(codec, "w")
            encoder.width, encoder.height, encoder.pix_fmt = width, height, pixels
            encoder.time_base, encoder.sample_aspect_ratio = Fraction(1, 25), Fraction(aspect)
            encoder.options, encoder.framerate = {"g": "4", **options}, 25
            rows, columns = np.indices((height, width)) + 0.5
            radius = np.hypot(rows - height / 2, (columns - width / 2) * float(aspect))
            picture = np.uint8(np.dstack([255 * (radius < height / 4)] * 3))
            frames = [av.VideoFrame.from_ndarray(picture, "rgb24") for _ in range(12)]
            for number, frame in enumerate(frames, 12 * place + 4):
                frame.pts = number
            for packet in (each for frame in [*frames, None] for each in encoder.encode(frame)):
                packet.stream = stream
                file.mux(packet)
    return path


WIDE, UPRIGHT, SQUEEZED = (96, 128, 1), (128, 96, 1), (96, 128, Fraction(4, 3))


@pytest.mark.parametrize(
    ("name", "codec", "second", "options", "across"),
    [
        ("a.webm", "libvpx", UPRIGHT, {}, 48),
        ("a.webm", "libvpx-vp9", (48, 64, 1), {"cpu-used": "8"}, 48),
        ("a.mkv", "mjpeg", UPRIGHT, {}, 48),
        ("a.flv", "flv", UPRIGHT, {}, 48),
        ("a.ts", "mpeg4", UPRIGHT, {}, 48),
        ("a.ts", "libx264", UPRIGHT, {}, 48),
        ("a.ts", "libx264", UPRIGHT, {"flags": "+ildct+ilme"}, 48),
        ("a.ts", "libx264", SQUEEZED, {}, 36),
        ("a.h264", "libx264", SQUEEZED, {}, 36),
        ("a.ts", "mpeg2video", SQUEEZED, {}, 36),
    ],
)
def test_a_change_in_mid_stream_is_fitted_wherever_reading_starts(
    tmp_path, name, codec, second, options, across
):
    source = open_source(str(changing(tmp_path / name, codec, [WIDE, second, WIDE], options)))
    whole = frames_of(source, list(source.files))
    discs = whole[..., 1] > 0.5
    sizes = np.stack([discs.any(axis=1).sum(axis=1), discs.any(axis=2).sum(axis=1)], axis=1)
    # MPEG-2's decoder loses the frame before a change.
    length = 12 - (codec == "mpeg2video" and len(whole) < 36)
    expected = np.array([48] * length + [across] * length + [48] * 12)
    assert np.abs(sizes - expected[:, None]).max() <= 2
    assert f"at frame {length + 1}, and again" in source.header.reframings[0]
    for number in (12, 13, 19, 25, 32):
        assert np.array_equal(frames_of(source, [number])[0], whole[number - 1])


def test_the_first_frames_pixel_aspect_stands_although_a_later_one_is_stated(tmp_path):
    path = changing(tmp_path / "a.ts", "libx264", [WIDE, SQUEEZED], {"bf": "3", "b_strategy": "0"})
    header = open_source(str(path)).header
    assert header.pixel_aspect == 1 and "4:3 pixels at frame 13" in header.reframings[0]


@pytest.mark.parametrize(
    ("name", "codec"),
    [("a.ts", "libx264"), ("a.mp4", "libx264"), ("a.webm", "libvpx-vp9"), ("a.flv", "flv")],
)
def test_a_movie_of_one_size_is_not_decoded_to_be_opened(tmp_path, monkeypatch, name, codec):
    monkeypatch.setattr(index, "_survey", None)
    path = save_movie(tmp_path / name, NOISE * 8, codec, "yuv420p", options={"g": "4"})
    assert open_source(str(path)).header.reframings == ()
