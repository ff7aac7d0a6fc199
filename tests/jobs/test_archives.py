import dataclasses
import json
import zipfile
from typing import Any, NamedTuple

import numpy as np
import pytest

from flowbrush.jobs.storage.archives import read_archive, save_archive


class Stroke(NamedTuple):
    width: float
    points: np.ndarray


@dataclasses.dataclass
class Sheet:
    strokes: list[Stroke] | None
    extra: Any


@dataclasses.dataclass
class Reordered:
    extra: Any
    strokes: list[Stroke]


SHEET = Sheet(
    [Stroke(2.0, np.ones(3))], {"a": [np.float32(0.1), (1, None)], "b": np.zeros((40, 40))}
)


def test_records_come_back_exactly_by_the_names_of_their_fields(tmp_path):
    save_archive(tmp_path / "a.zip", SHEET)
    assert repr(read_archive(tmp_path / "a.zip", Sheet)) == repr(SHEET)
    assert read_archive(tmp_path / "a.zip", Reordered).strokes[0].width == 2


def test_a_file_has_named_arrays_and_names_no_class(tmp_path):
    save_archive(tmp_path / "a.zip", SHEET)
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert archive.namelist() == ["index.json", "strokes.0.points.npy", "extra.b.npy"]
        index = archive.read("index.json").decode()
    assert json.loads(index)["version"] == 2 and "Sheet" not in index and "Stroke" not in index


def test_a_record_that_is_not_expected_counts_as_damage(tmp_path):
    save_archive(tmp_path / "a.zip", SHEET)
    with pytest.raises(ValueError, match="no record has the fields strokes, extra"):
        read_archive(tmp_path / "a.zip", Stroke)
