import numpy as np
import OpenImageIO as oiio
import pytest

from flowbrush import FlowbrushError, UsageError
from flowbrush.media.colour.view import View
from flowbrush.media.reading.pictures import read_frame, read_header, read_software_tag
from flowbrush.media.writing.pictures import choose_encoding, write_picture
from flowbrush.system.atomic import atomic_write
from support.pictures import scene


@pytest.mark.parametrize(
    ("suffix", "bits", "pixel_type", "tolerance"),
    [
        (".png", None, "uint8", 2e-3),
        (".png", 16, "uint16", 1e-5),
        (".tif", None, "uint8", 2e-3),
        (".TIFF", 16, "uint16", 1e-5),
        (".tif", 32, "float", 1e-7),
        (".exr", None, "half", 1e-3),
        (".exr", 32, "float", 1e-4),
    ],
)
def test_what_is_written_reads_back_with_its_alpha(tmp_path, suffix, bits, pixel_type, tolerance):
    rgb, alpha = scene((20, 30)), np.linspace(0.1, 1, 600, dtype=np.float32).reshape(20, 30)
    path = tmp_path / f"絵 1{suffix}"
    write_picture(path, rgb, alpha, choose_encoding(suffix, bits), "a note")
    frame = read_frame(path, 1, View())
    assert np.abs(frame.rgb - rgb).max() <= tolerance
    assert np.abs(frame.alpha - alpha).max() <= tolerance
    assert (read_header(path).pixel_type, read_software_tag(path)) == (pixel_type, "a note")
    assert list(tmp_path.iterdir()) == [path]


def test_exr_is_linear_and_premultiplied(tmp_path):
    half = np.full((2, 2, 3), 0.5, np.float32)
    write_picture(tmp_path / "a.exr", half, half[..., 0], choose_encoding(".exr"))
    stored = oiio.ImageBuf(str(tmp_path / "a.exr")).get_pixels("float")
    assert stored[0, 0] == pytest.approx([0.107, 0.107, 0.107, 0.5], abs=1e-3)


def test_jpeg_shows_white_through_alpha(tmp_path):
    black = np.zeros((8, 8, 3), np.float32)
    write_picture(tmp_path / "a.jpg", black, black[..., 0] + 0.25, choose_encoding(".jpg"), "note")
    assert read_frame(tmp_path / "a.jpg", 1, View()).rgb == pytest.approx(0.75, abs=0.01)
    assert read_software_tag(tmp_path / "a.jpg") == "note"


@pytest.mark.parametrize(("suffix", "bits"), [(".jpg", 16), (".png", 32), (".bmp", None)])
def test_what_a_format_cannot_hold_is_refused(suffix, bits):
    with pytest.raises(UsageError, match=suffix):
        choose_encoding(suffix, bits)


def test_a_failed_write_leaves_the_old_file_and_nothing_else(tmp_path):
    path = tmp_path / "a.png"
    path.write_text("old")
    with pytest.raises(FlowbrushError, match="The disk is full"), atomic_write(path) as partial:
        partial.write_text("half")
        raise OSError(28, "No space left on device")
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"
