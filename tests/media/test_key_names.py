"""Which frame a key is for, whatever programs and people have made of its name."""

import os
from pathlib import Path

import pytest
from PIL import Image

from flowbrush.errors import FlowbrushError
from flowbrush.media.naming.key_files import ShotNames, frame_of, keys_by_frame

ADDITIONS = [
    *("{}", "{} (1)", "{}(2)", "{} copy 2", "{} - Copy (3)", "{} Kopie 2", "{} 2", "{}-1", "{}_2"),
    *("{}@2x", "{}@0.5x", "{}_00001_", "{}_final2", "{}_v3", "{}.001", "{}.kra", "{}_1920x1080"),
    *("{}_4k", "{}_16bit", "{} 2026-01-02 at 10.11.12", "{}_20260102", "{}_take 2", "{}_0_Layer 1"),
    *("Copy of {}", "2_{}", "2026-01-02 {}", "v2 {} (1) copy 3"),
]


def sequence(title, digits=4):
    return ShotNames({n: Path(f"{title}{n:0{digits}}.exr") for n in range(-2, 30)}, title)


def movie(title):
    return ShotNames(dict.fromkeys(range(1, 30), Path(f"{title}.mp4")), title)


@pytest.mark.parametrize(
    ("shot", "name"),
    [
        (sequence("shot_"), "shot_0004"),
        (sequence("sc0010_sh0020."), "SC0010_sh0020_0004"),
        (sequence("shot2_", 1), "shot2_4"),
        (sequence(""), "0004"),
        (sequence("render_"), "key_0004"),
        (movie("IMG_0012"), "IMG_0012_0004"),
        (movie("0001-0029"), "0001-0029_0004"),
        (movie("clip2"), "frame 4"),
        (movie("0004"), "key_0004"),
        (ShotNames(), "sc010_key_0004"),
    ],
)
def test_additions_to_a_name_do_not_change_its_frame(shot, name):
    found = {each: frame_of(Path(each.format(name) + ".png"), shot) for each in ADDITIONS}
    assert found == dict.fromkeys(ADDITIONS, 4)


@pytest.mark.parametrize(
    ("name", "number"),
    [
        *(
            ("key (12)", 12),
            ("key_12_2", 12),
            ("shot010_12", 12),
            ("12 of 29", 12),
            ("copy_0012", 12),
        ),
        *(("key_-0002", -2), ("key_0099-1", 99), ("sketch@2x", None), ("sketch copy 2", None)),
        *(("clip2", None), ("take_0012", 12), ("key_1004 (1)", 1004), ("4 (1)", 4)),
    ],
)
def test_other_names(name, number):
    assert frame_of(Path(f"{name}.png"), movie("clip2")) == number


def test_two_keys_for_a_frame_are_refused_unless_one_is_the_working_file():
    png, again, psd, master = map(Path, ("a_0004.png", "a_0004 (1).png", "b_4.psd", "master.kra"))
    assert keys_by_frame([png, psd, master]) == {4: png}
    with pytest.raises(FlowbrushError, match="for one frame, 4"):
        keys_by_frame([png, again])


def test_a_job_lists_its_keys_and_what_it_leaves_out(cli, tmp_path):
    shot, keys = tmp_path / "shot", tmp_path / "keys"
    shot.mkdir(), keys.mkdir()
    for number in (1, 2, 3):
        Image.new("RGB", (64, 48), "grey").save(shot / f"s_{number:04}.png")
    Image.new("RGB", (64, 48), "red").save(keys / "s_0002 (1).png")
    Image.new("RGBA", (64, 48)).save(keys / "s_0003.png")
    os.utime(keys / "s_0003.png", (0, 0))
    for name in ("s_0001.xcf", "s_0003.kra", "s_0001.kra~", "s_0001.kra-autosave.kra"):
        (keys / name).write_text("paint")
    (shot / "s_0004.psd").write_text("paint")
    out = tmp_path / "out"
    said = cli("render", shot, "-o", out, "--style", "paint-over", "--keys", keys)[1]
    assert Image.open(out / "s_0002.png").getpixel((9, 9))[:3] == (255, 0, 0)
    assert "keyed frames: 2 (s_0002 (1).png), 3 (s_0003.png)" in said
    assert "s_0003.png is wholly transparent" in said and "s_0003.kra is newer" in said
    assert "s_0001.xcf is not used" in said and "s_0001.kra" not in said
    assert "s_0004.psd is not among the frames" in said
