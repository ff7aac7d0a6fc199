"""Colour configs in folders whose names OpenColorIO would take for variables."""

from pathlib import Path

import numpy as np
import PyOpenColorIO as ocio
import pytest

from flowbrush import FlowbrushError
from flowbrush.media.colour.input_spaces import as_display, known_space
from flowbrush.media.colour.primaries import REC_709, in_working_space
from flowbrush.media.colour.transforms import to_display
from flowbrush.media.colour.view import View
from support.configs import save_config

WHITE = np.ones((1, 1, 3), np.float32)


@pytest.mark.parametrize("name", ["US$5", "10% or 20%", "$HOME", "${HOME}/a/%HOME%"])
@pytest.mark.parametrize(
    ("search_path", "lut"),
    [
        ("luts", "half.spi1d"),
        ("", "luts/half.spi1d"),
        ("$NONE:$LUTS", "half.spi1d"),
        ("luts", "../luts/half.spi1d"),
    ],
)
def test_the_luts_of_a_view_are_found(tmp_path, name, search_path, lut):
    view = View(save_config(tmp_path / name, search_path, lut))
    assert to_display(WHITE, view) == pytest.approx(WHITE / 2)
    assert (tmp_path / name / "luts" / "half.spi1d").exists()


def test_so_are_those_of_a_search_path_and_of_an_archive(tmp_path):
    inner = save_config(tmp_path / "US$5")
    outer = save_config(tmp_path / "plain", str(tmp_path / "US$5" / "luts"))
    archive = str(tmp_path / "US$5" / "a.ocioz")
    ocio.Config.CreateFromFile(save_config(tmp_path / "packed")).archive(archive)
    for config in (inner, outer, archive):
        assert to_display(WHITE, View(config)) == pytest.approx(WHITE / 2)


def test_so_are_those_of_an_input_space_and_of_the_primaries(tmp_path):
    plain, odd = (View(save_config(tmp_path / name)) for name in ("plain", "US$5"))
    assert as_display(WHITE / 4, "halved", None, odd) == pytest.approx(WHITE / 4, abs=1e-4)
    converted = in_working_space(WHITE, REC_709, odd)
    assert np.array_equal(converted, in_working_space(WHITE, REC_709, plain))
    assert converted == pytest.approx(WHITE / 2, abs=0.01)


def test_they_are_copied_where_no_link_can_be_made(tmp_path, monkeypatch):
    def refuse(*_, **__):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr(Path, "symlink_to", refuse)
    assert to_display(WHITE, View(save_config(tmp_path / "US$5"))) == pytest.approx(WHITE / 2)


@pytest.mark.parametrize(
    "use",
    [
        lambda view: to_display(WHITE, view),
        lambda view: known_space("halved", view),
        lambda view: in_working_space(WHITE, REC_709, view),
    ],
)
def test_a_missing_lut_is_named_by_its_true_path(tmp_path, use):
    with pytest.raises(FlowbrushError, match=r"US\$5/luts/gone.spi1d"):
        use(View(save_config(tmp_path / "US$5", lut="gone.spi1d")))


def test_an_old_opencolorio_keeps_a_configs_spaces_and_says_what_it_lacks(tmp_path, monkeypatch):
    monkeypatch.setattr(ocio, "__version__", "2.1.3")
    view = View(save_config(tmp_path))
    assert known_space("halved", view) == "halved"
    with pytest.raises(FlowbrushError, match=r"OpenColorIO 2\.1\.3 .* needs 2\.3"):
        known_space("ACEScg", view)
