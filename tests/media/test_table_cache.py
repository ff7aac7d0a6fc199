import numpy as np
import pytest

from flowbrush.media.colour import inverse_view
from flowbrush.media.colour.table_cache import cached_table
from flowbrush.media.colour.view import View


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    return tmp_path / "views"


def table_of(key, value):
    return cached_table(key, lambda: np.full(3, value, np.float32))[0]


def test_a_table_is_found_once_for_each_key():
    assert [table_of("a", 1), table_of("a", 2), table_of("b", 3)] == [1, 1, 3]


@pytest.mark.parametrize("length", [0, 20, -4])
def test_a_damaged_table_is_found_again(folder, length):
    table_of("a", 1)
    (path,) = folder.iterdir()
    path.write_bytes(path.read_bytes()[:length])
    assert [table_of("a", 2), table_of("a", 3)] == [2, 2]


def test_a_folder_that_cannot_be_made_only_costs_time(folder):
    folder.write_text("in the way")
    assert [table_of("a", 1), table_of("a", 2)] == [1, 2]


def test_old_tables_are_cleared_out(folder):
    for number in range(20):
        table_of(str(number), number)
    assert len(list(folder.iterdir())) == 12


def test_views_that_show_colours_differently_do_not_share_a_table():
    assert inverse_view._fingerprint(View()) != inverse_view._fingerprint(View(gamma=1.2))
