"""Reading movies and animated pictures."""

import socket
from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

from flowbrush import FlowbrushError
from flowbrush.jobs.inputs.opening import open_inputs
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.movies import reading
from flowbrush.media.reading.sources import open_source
from support.movies import load_movie, save_movie
from support.pictures import shot

PICTURES = shot("move", 12, (48, 64)).frames()
LONG = [np.roll(PICTURES[0], number, axis=1) for number in range(90)]
COLOUR = (30, 180, 40)
DISC = np.uint8(255 * (np.hypot(*(np.indices((48, 64)) - 24)) < 15))


def frames_of(path, numbers=None):
    source = open_source(str(path))
    return np.stack([frame.rgb for frame in source.frames(numbers or list(source.files), View())])


def flat(colour, shape=(48, 64), dtype=np.uint8):
    return [np.full((*shape, 3), colour, dtype)] * 2


@pytest.mark.parametrize("rate", [Fraction(24000, 1001), Fraction(1, 2), 240])
def test_the_frame_rate_does_not_matter_and_is_known_exactly(tmp_path, rate):
    movie = save_movie(tmp_path / "a.mkv", PICTURES, rate=rate)
    assert np.array_equal((frames_of(movie) * 255).round(), PICTURES)
    assert open_source(str(movie)).movie.timing.rate == rate


def test_frames_are_counted_when_the_header_does_not_know(tmp_path):
    data = save_movie(tmp_path / "a.mkv", PICTURES).read_bytes()
    duration = data.index(b"\x44\x89\x88")
    (tmp_path / "a.mkv").write_bytes(
        data[:duration] + b"\xec" + b"\x89" + bytes(9) + data[duration + 11 :]
    )
    assert len(frames_of(tmp_path / "a.mkv")) == 12


def test_a_movie_with_exif_data_is_read(tmp_path):
    exif = Image.Exif()
    exif[0x010F] = "A camera's maker"
    with (tmp_path / "a.mjpeg").open("wb") as file:
        for picture in flat(COLOUR):
            Image.fromarray(picture).save(file, "JPEG", exif=exif)
    with (
        av.open(str(tmp_path / "a.mjpeg")) as source,
        av.open(str(tmp_path / "a.mov"), "w") as movie,
    ):
        stream = movie.add_stream_from_template(source.streams.video[0])
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream = stream
            movie.mux(packet)
    assert frames_of(tmp_path / "a.mov") * 255 == pytest.approx(np.stack(flat(COLOUR)), abs=3)


def test_a_tag_that_is_not_utf_8_does_no_harm(tmp_path):
    data = save_movie(tmp_path / "a.mkv", PICTURES).read_bytes()
    assert b"Lavf" in data
    (tmp_path / "a.mkv").write_bytes(data.replace(b"Lavf", b"Caf\xe9"))
    assert len(frames_of(tmp_path / "a.mkv")) == 12


@pytest.mark.parametrize("flipped", [False, True])
@pytest.mark.parametrize("quarters", range(4))
def test_a_phones_rotation_is_undone(tmp_path, quarters, flipped):
    path = tmp_path / "a.mov"
    save_movie(path, PICTURES[:2], "qtrle", "rgb24", turn=(90 * quarters, flipped))
    upright = np.rot90(PICTURES[:2], quarters, (1, 2))
    assert np.array_equal((frames_of(path) * 255).round(), upright[:, :, :: -1 if flipped else 1])
    assert open_source(str(path)).header.shape == upright.shape[1:3]


@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [("a.mkv", "ffv1", "bgr0"), ("a.avi", "ffv1", "bgr0"), ("a.mp4", "mpeg4", "yuv420p")],
)
def test_a_movie_that_is_cut_short_does_not_pass_for_a_shorter_one(tmp_path, name, codec, pixels):
    movie = save_movie(tmp_path / name, PICTURES, codec, pixels)
    assert len(open_inputs(Job.of(str(movie), "out", "oil")).numbers) == 12
    movie.write_bytes(movie.read_bytes()[: movie.stat().st_size * 2 // 3])
    with pytest.raises(FlowbrushError, match=f"{name} is .*cut short"):
        open_inputs(Job.of(str(movie), "out", "oil"))
    if codec == "ffv1":
        assert open_inputs(Job.of(str(movie), "out", "oil", frames="1-3")).numbers == [1, 2, 3]


OPEN_GROUPS = {"x264-params": "open-gop=1:keyint=10:bframes=3:b-adapt=0:scenecut=0"}


@pytest.mark.parametrize(
    ("name", "container", "codec", "options", "seeks"),
    [
        ("a.mp4", None, "libx264", {"g": "10"}, True),
        ("no extension", "mp4", "libx264", OPEN_GROUPS, True),
        ("a.png", "matroska", "libx264", OPEN_GROUPS, True),
        ("a.m2ts", None, "libx264", {"g": "10"}, True),
        ("a.ts", None, "mpeg2video", {"g": "10", "bf": "2"}, True),
        ("a.webm", None, "libvpx-vp9", {"g": "10", "cpu-used": "8"}, True),
        ("a.wmv", None, "wmv2", {"g": "10"}, True),
        ("a.flv", None, "flv", {"g": "10"}, True),
        ("a.3gp", None, "libx264", {"g": "10"}, True),
        ("a.avi", None, "mpeg4", {"g": "10"}, True),
        ("a.mpg", None, "mpeg2video", {"g": "10", "bf": "2"}, False),
        ("b.mpg", None, "mpeg1video", {"g": "12", "bf": "2", "b": "20000"}, False),
        ("b.avi", None, "libx264", {"g": "10"}, False),
        ("a.h264", None, "libx264", {"g": "10"}, False),
    ],
)
@pytest.mark.slow
def test_late_frames_are_sought_and_are_the_very_same(
    tmp_path, monkeypatch, name, container, codec, options, seeks
):
    movie = save_movie(tmp_path / name, LONG, codec, "yuv420p", format=container, options=options)
    whole = frames_of(movie)
    assert len(whole) == 90 and np.abs(whole * 255 - load_movie(movie)[0][..., :3]).max() < 0.01
    if seeks:
        monkeypatch.setattr(reading, "decoded", None)  # which starts at the first frame
    for numbers in ([90], [39, 40, 41, 42], [50, 51, 70, 79, 80], *zip(range(21, 90, 4))):
        assert np.array_equal(frames_of(movie, numbers), whole[np.subtract(numbers, 1)])


def test_a_recording_that_starts_within_a_group_counts_from_its_first_picture(tmp_path):
    movie = save_movie(tmp_path / "a.ts", LONG, "libx264", "yuv420p", options={"g": "10"})
    whole, data = frames_of(movie), movie.read_bytes()
    (tmp_path / "b.ts").write_bytes(data[len(data) // 188 // 4 * 188 :])
    rest = frames_of(tmp_path / "b.ts")
    assert 50 < len(rest) < 90 and np.array_equal(rest, whole[-len(rest) :])


@pytest.mark.parametrize(
    ("name", "codec", "pixels"),
    [
        ("a.mov", "prores_ks", "yuva444p10le"),
        ("a.mov", "qtrle", "argb"),
        ("a.webm", "libvpx-vp9", "yuva420p"),
        ("a.mkv", "ffv1", "bgra"),
    ],
)
def test_alpha_is_kept(tmp_path, name, codec, pixels):
    pictures = [np.dstack([picture, DISC]) for picture in PICTURES[:2]]
    source = open_source(str(save_movie(tmp_path / name, pictures, codec, pixels)))
    (frame,) = source.frames([2], View())
    assert source.header.has_alpha and np.abs(frame.alpha * 255 - DISC).mean() < 2
    assert frame.alpha[24, 24] == 1 and frame.alpha[2, 60] == 0


@pytest.mark.parametrize("pixels", ["yuv420p", "yuv422p10le"])
@pytest.mark.parametrize("color_range", [1, 2])
@pytest.mark.parametrize(("matrix", "tag"), [("ITU709", 1), ("ITU601", 6), ("BT2020", 9)])
def test_matrix_and_range_are_honoured(tmp_path, pixels, color_range, matrix, tag):
    tags = {"matrix": matrix, "colorspace": tag, "color_range": color_range}
    movie = save_movie(tmp_path / "a.mkv", flat(COLOUR), "ffv1", pixels, **tags)
    assert np.abs(frames_of(movie) * 255 - COLOUR).max() < 2.1


@pytest.mark.parametrize("pixels", ["yuv420p10le", "yuv444p12le"])
def test_deep_white_is_white(tmp_path, pixels):
    movie = save_movie(tmp_path / "a.mkv", flat(255), "ffv1", pixels)
    assert frames_of(movie).min() > 0.9995


def test_a_matrix_that_cannot_be_undone_is_refused_by_name(tmp_path):
    with pytest.raises(FlowbrushError, match=r"a\.mkv has a colour matrix"):
        open_source(str(save_movie(tmp_path / "a.mkv", flat(9), "ffv1", "yuv444p", colorspace=8)))


def test_a_late_frame_keeps_its_palette(tmp_path):
    movie = save_movie(tmp_path / "a.mov", LONG[:24], "qtrle", "gray", options={"g": "4"})
    assert np.array_equal(frames_of(movie, [22])[0], frames_of(movie)[21])


@pytest.mark.parametrize(("shape", "matrix"), [((480, 640), "ITU601"), ((720, 1280), "ITU709")])
def test_an_untagged_movie_is_taken_as_players_take_it(tmp_path, shape, matrix):
    movie = save_movie(tmp_path / "a.avi", flat(COLOUR, shape), "ffv1", "yuv420p", matrix=matrix)
    assert np.abs(frames_of(movie) * 255 - COLOUR).max() < 2.1


def test_deep_movies_keep_their_steps(tmp_path):
    ramp = np.broadcast_to(np.uint16(30000 + 64 * np.arange(64))[:, None], (48, 64, 3))
    row = frames_of(save_movie(tmp_path / "a.mkv", [ramp], pixels="gbrp16le"))[0, 0, :, 0]
    assert row * 65535 == pytest.approx(ramp[0, :, 0], abs=3)


@pytest.mark.parametrize(
    ("transfer", "primaries", "signal", "shown"),
    [
        # Report ITU-R BT.2408 gives 18 % grey as 26 cd/m2, and diffuse white as 203.
        (18, 9, [0.38] * 3, [101] * 3),
        (18, 9, [0.75] * 3, [243] * 3),
        (18, 9, [0.4107, 0.597, 0.2715], [30, 179, 40]),  # as FFmpeg's zscale encodes it
        (16, 9, [0.38] * 3, [100] * 3),
        (16, 9, [0.58] * 3, [243] * 3),
        (16, 9, [1.0] * 3, [255] * 3),
        (8, 1, [0.18] * 3, [118] * 3),
        (13, 12, [0.9175, 0.2003, 0.1387], [255, 0, 0]),  # sRGB's red in Display P3
    ],
)
def test_transfer_curves_and_primaries_are_honoured(tmp_path, transfer, primaries, signal, shown):
    pictures = flat(np.multiply(signal, 65535), dtype=np.uint16)
    tags = {"color_trc": transfer, "color_primaries": primaries}
    movie = save_movie(tmp_path / "a.mkv", pictures, pixels="gbrp16le", **tags)
    assert np.abs(frames_of(movie) * 255 - shown).max() < 2.5


def test_interlaced_footage_has_no_combs_wherever_reading_starts(tmp_path):
    rows, columns = np.indices((48, 256))
    edges = (columns < 20 + 6 * number + 3 * (rows % 2) for number in range(36))
    pictures = [np.uint8(255 * np.dstack([edge] * 3)) for edge in edges]
    options = {"flags": "+ildct+ilme", "crf": "4", "g": "10"}
    movie = save_movie(tmp_path / "a.mp4", pictures, "libx264", "yuv420p", options=options)
    whole = frames_of(movie)
    assert len(whole) == 36 and np.abs(whole[1:-1, 24] - whole[1:-1, 25]).max() < 0.1
    for number in (21, 22, 36):
        assert np.array_equal(frames_of(movie, [number])[0], whole[number - 1])


@pytest.mark.parametrize("name", ["a.gif", "a.png", "a.webp"])
@pytest.mark.parametrize("has_alpha", [False, True])
def test_an_animated_picture_is_a_shot(tmp_path, name, has_alpha):
    pictures = [
        np.dstack([flat((50 * number, 90, 200))[0], DISC if has_alpha else DISC | 255])
        for number in range(4)
    ]
    first, *rest = map(Image.fromarray, pictures)
    delays = [40, 80, 40, 120]
    first.save(tmp_path / name, save_all=True, append_images=rest, duration=delays, lossless=True)
    source = open_source(str(tmp_path / name))
    assert source.header.has_alpha == has_alpha
    assert list(np.diff(source.movie.timing.starts)) == delays
    assert frames_of(tmp_path / name)[:, 24, 24, 0] * 255 == pytest.approx([0, 50, 100, 150])


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("a.m3u8", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}/a.ts\n#EXT-X-ENDLIST\n"),
        ("a.mp4", "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\n{}/a.ts\n#EXT-X-ENDLIST\n"),
        ("a.mkv", "ffconcat version 1.0\nfile b.mkv\n"),
    ],
)
def test_a_playlist_is_refused_and_reaches_nothing(tmp_path, name, text):
    save_movie(tmp_path / "b.mkv", PICTURES)
    with socket.create_server(("127.0.0.1", 0)) as server:
        address = f"http://127.0.0.1:{server.getsockname()[1]}"
        (tmp_path / name).write_text(text.format(address))
        for location in (str(tmp_path / name), f"{address}/a.mp4"):
            with pytest.raises(FlowbrushError, match=r"readable movie|neither|does not exist"):
                open_source(location)
        server.setblocking(False)
        with pytest.raises(BlockingIOError):
            server.accept()


def test_a_name_like_an_address_is_a_file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save_movie(tmp_path / "concat:a.mkv", PICTURES)
    assert len(frames_of("concat:a.mkv")) == 12
