from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush import FlowbrushError, UsageError
from flowbrush.media.destinations import output_paths
from flowbrush.media.sequences import (
    Pattern,
    describe_numbers,
    files_of,
    parse_pattern,
    sequence_in,
    split_number,
)


def touch(folder, *names):
    for name in names:
        (folder / name).touch()


@given(st.from_regex(r"[a-z0-9 \[\]絵]{0,8}[_.]", fullmatch=True), st.integers(-999, 99999))
def test_a_name_gives_back_its_number(prefix, number):
    path = Pattern(Path("x"), prefix, 4, ".exr").path(number)
    pattern, found = split_number(path)
    assert found == number and pattern.path(number) == path


@pytest.mark.parametrize("name", ["a_v2.####.exr", "a_v2.%04d.exr"])
def test_both_spellings_of_a_pattern(name):
    assert parse_pattern(Path(name)).path(12) == Path("a_v2.0012.exr")


def test_a_folder_is_read_in_numeric_order_without_stray_files(tmp_path):
    touch(tmp_path, "f-999.png", "f-1000.png", "f-1002.png", "._f-999.png", "Thumbs.db")
    assert list(files_of(sequence_in(tmp_path))) == [999, 1000, 1002]


def test_two_sequences_are_both_named(tmp_path):
    touch(tmp_path, "a_01.png", "b_01.png")
    with pytest.raises(FlowbrushError, match=r"a_##\.png, b_##\.png"):
        sequence_in(tmp_path)


def test_numbers_are_told_as_ranges():
    assert describe_numbers([1, 2, 3, 5, 8, 9]) == "1-3, 5, 8-9"


@pytest.mark.parametrize(
    ("output", "expected"),
    [("out", "out/in.007.png"), ("v1.2", "v1.2/in.007.png"), ("o/x_%02d.exr", "o/x_07.exr")],
)
def test_outputs_keep_the_frame_numbers(output, expected):
    assert output_paths(output, Pattern(Path(), "in.", 3, ".exr"), [7, 9])[7] == Path(expected)


@pytest.mark.parametrize("output", ["one.png", "movie.mp4", "x_####"])
def test_outputs_that_cannot_hold_a_shot(output):
    with pytest.raises(UsageError, match=output):
        output_paths(output, Pattern(Path(), "in.", 3, ".exr"), [7, 9])


def test_frames_with_another_padding_are_not_dropped_in_silence(tmp_path):
    touch(tmp_path, "f_1.png", "f_002.png")
    with pytest.raises(FlowbrushError, match=r"f_002\.png"):
        sequence_in(tmp_path)


@pytest.mark.parametrize("name", ["pic #1.png", "50%done.png"])
def test_ordinary_names_are_no_patterns(name):
    assert parse_pattern(Path(name)) is None
