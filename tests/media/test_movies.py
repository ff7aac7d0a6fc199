import struct

import cv2
import numpy as np
import pytest

from flowbrush import FlowbrushError
from flowbrush.jobs.running.inputs import open_inputs
from flowbrush.jobs.spec.job import Job
from flowbrush.media.colour.view import View
from flowbrush.media.reading.sources import open_source
from support.pictures import save_movie, shot

PICTURES = shot("move", 12, (48, 64)).frames()


def frames_of(path):
    source = open_source(str(path))
    return np.stack([frame.rgb for frame in source.frames(list(source.files), View())])


@pytest.mark.parametrize("rate", [24000 / 1001, 0.5, 240])
def test_the_frame_rate_does_not_matter(tmp_path, rate):
    movie = save_movie(tmp_path / "a.mkv", PICTURES, rate=rate)
    assert np.array_equal((frames_of(movie) * 255).round(), PICTURES)


def test_frames_are_counted_when_the_header_does_not_know(tmp_path):
    data = save_movie(tmp_path / "a.mkv", PICTURES).read_bytes()
    duration = data.index(b"\x44\x89\x88")
    (tmp_path / "a.mkv").write_bytes(
        data[:duration] + b"\xec" + b"\x89" + bytes(9) + data[duration + 11 :]
    )
    assert cv2.VideoCapture(str(tmp_path / "a.mkv")).get(cv2.CAP_PROP_FRAME_COUNT) != 12
    assert len(frames_of(tmp_path / "a.mkv")) == 12


def test_a_phones_rotation_is_undone(tmp_path):
    movie = save_movie(tmp_path / "a.mp4", PICTURES, codec="mp4v")
    data = bytearray(movie.read_bytes())
    matrix = data.index(b"tkhd") + 44
    data[matrix : matrix + 20] = struct.pack(">5i", 0, 1 << 16, 0, -1 << 16, 0)
    (tmp_path / "upright.mp4").write_bytes(data)
    assert np.array_equal(
        frames_of(tmp_path / "upright.mp4"), np.rot90(frames_of(movie), -1, (1, 2))
    )


@pytest.mark.parametrize(
    ("name", "codec"), [("a.mkv", "FFV1"), ("a.avi", "FFV1"), ("a.mp4", "mp4v")]
)
def test_a_movie_that_is_cut_short_does_not_pass_for_a_shorter_one(tmp_path, name, codec):
    movie = save_movie(tmp_path / name, PICTURES, codec=codec)
    assert len(open_inputs(Job(str(movie), "out", "oil")).numbers) == 12
    movie.write_bytes(movie.read_bytes()[: movie.stat().st_size * 2 // 3])
    with pytest.raises(FlowbrushError, match=f"{name} is .*cut short"):
        open_inputs(Job(str(movie), "out", "oil"))
    if codec == "FFV1":
        assert open_inputs(Job(str(movie), "out", "oil", frames="1-3")).numbers == [1, 2, 3]
