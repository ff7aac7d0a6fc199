import tempfile
import unicodedata
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from flowbrush import FlowbrushError, UsageError
from flowbrush.media.naming.frame_numbers import describe_numbers, even_runs
from flowbrush.media.naming.outputs import output_paths
from flowbrush.media.naming.sequences import Pattern, files_of, parse_pattern, split_number
from flowbrush.media.reading.folders import passes_beside, sequence_in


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


@pytest.mark.parametrize("output", ["one.png", "movie.avi", "x_####"])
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


@given(
    prefix=st.sampled_from(["", "a", "sh010_v002.", "[final] 100% ", "カット1_", "take-", "a#b_"]),
    ending=st.sampled_from([".png", ".PNG", "_v2.exr", "_1080p.tif", " (copy).jpg"]),
    padding=st.integers(1, 6),
    numbers=st.sets(st.integers(0, 1100), min_size=2, max_size=6),
)
def test_any_folder_gives_back_its_frames(prefix, ending, padding, numbers):
    with tempfile.TemporaryDirectory() as name:
        files = {n: Path(name, f"{prefix}{n:0{padding}}{ending}") for n in sorted(numbers)}
        touch(Path(name), *files.values(), ".DS_Store", "Thumbs.db", f"._{prefix}1{ending}")
        pattern = sequence_in(Path(name))
        assert files_of(pattern) == files and list(files_of(pattern)) == list(files)
        assert parse_pattern(Path(str(pattern))) == pattern


@pytest.mark.parametrize(
    "names",
    [
        "a_-0002 a_-0001 a_0000 a_0001",
        "a.-002 a.-001 a.0000 a.0001",
        "a-0002 a-0001 a0000 a0001",
        "-2 -1 0 1",
    ],
)
def test_negative_frames_in_every_spelling(tmp_path, names):
    touch(tmp_path, *(f"{name}.png" for name in names.split()))
    files = files_of(sequence_in(tmp_path))
    assert {n: path.stem for n, path in files.items()} == dict(enumerate(names.split(), -2))


def test_names_that_only_look_different_are_one_sequence(tmp_path):
    touch(tmp_path, "ガ_1.png", "ガ_2.PNG", unicodedata.normalize("NFD", "ガ_3.png"))
    assert list(files_of(sequence_in(tmp_path))) == [1, 2, 3]
    assert list(files_of(parse_pattern(tmp_path / "ガ_#.png"))) == [1, 2, 3]


@pytest.mark.parametrize("name", ["a_v{}.000{}.exr", "a_000{1}_v{0}.exr"])
def test_two_versions_are_two_sequences(tmp_path, name):
    touch(tmp_path, *(name.format(version, frame) for version in (1, 2) for frame in (1, 2)))
    with pytest.raises(FlowbrushError, match=r"several.*v1.*v2"):
        sequence_in(tmp_path)


@pytest.mark.parametrize(
    "names",
    [
        ["Image0001.exr", "Depth0001.exr", "Mist0001.exr"],
        ["sh_0001.png", "sh_depth_0001.exr"],
        ["Image/0001.exr", "Depth/0001.exr"],
    ],
)
def test_the_picture_is_told_from_its_passes(tmp_path, names):
    for path in (tmp_path / name for name in names):
        path.parent.mkdir(exist_ok=True)
        path.touch()
    picture = sequence_in(tmp_path)
    assert picture.path(1) == tmp_path / names[0]
    assert {k: v.path(1) for k, v in passes_beside(picture).items()} == {
        "depth": tmp_path / names[1]
    }


@given(st.sets(st.integers(-20, 40)))
def test_even_runs_hold_every_number_once(numbers):
    assert [number for run in even_runs(sorted(numbers)) for number in run] == sorted(numbers)
