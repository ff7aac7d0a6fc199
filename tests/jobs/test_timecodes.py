"""A result has the rate and the timecode by which an editor relinks it."""

from fractions import Fraction

import av
import numpy as np
import OpenImageIO as oiio
import pytest

from flowbrush.jobs.running.movie_timeline import timeline
from flowbrush.jobs.spec.job import Job
from flowbrush.media.movies.timing import rate_before_rounding
from flowbrush.media.reading.sources import open_source
from flowbrush.media.timecode import USUAL_RATES, Timecode
from support.jobs import drawn
from support.movies import save_movie

GREYS = [np.full((48, 64, 3), 20 * number, np.uint8) for number in range(12)]
FILM, NTSC, DOUBLE = (Fraction(1000 * rate, 1001) for rate in (24, 30, 60))


def reel_of(source, numbers, **options):
    job = Job.of(str(source), "a.mov", "pencil", **options)
    return timeline(job, open_source(str(source)), numbers, numbers)[1]


def stills(folder, suffix, rate, packed):
    for number, bits in enumerate(packed, 1):
        picture = oiio.ImageBuf(np.float32(GREYS[number] / 255))
        picture.specmod().attribute("smpte:TimeCode", oiio.TypeTimeCode, (bits, 0))
        if suffix == ".dpx":
            picture.specmod().attribute("dpx:FrameRate", round(float(rate), 3))
        else:
            picture.specmod().attribute(
                "framesPerSecond", oiio.TypeRational, rate.as_integer_ratio()
            )
        picture.write(str(folder / f"shot_{number:04}{suffix}"))
    return folder / f"shot_####{suffix}"


@pytest.mark.parametrize(
    ("rate", "first", "frames", "later"),
    [
        (FILM, "00:59:59:23", 1, "01:00:00:00"),
        (NTSC, "00:00:59:29", 1, "00:01:00:00"),
        (NTSC, "00:00:59;29", 1, "00:01:00;02"),
        (NTSC, "00:09:59;29", 1, "00:10:00;00"),
        (NTSC, "00:00:00;00", 107892, "01:00:00;00"),
        (DOUBLE, "10:20:59;58", 2, "10:21:00;04"),
        (50, "23:59:59:49", 3, "00:00:00:02"),
    ],
)
def test_timecode_counts_on(rate, first, frames, later):
    assert str(Timecode.parse(first, rate) + frames) == later


@pytest.mark.parametrize("text", ["00:01:00;01", "00:00:00:30", "00:61:00:00", "soon"])
def test_a_label_that_no_frame_has_is_no_timecode(text):
    assert Timecode.parse(text, NTSC) is None


@pytest.mark.parametrize(
    ("name", "result"),
    [("a.mov", ".mp4"), ("a.mp4", ".mkv"), ("a.mkv", ".mov"), ("a.mxf", ".webm")],
)
def test_a_movies_timecode_reaches_the_result(cli, tmp_path, name, result):
    tags = {"timecode": "10:20:59;58", "reel_name": "A001"}
    source = save_movie(tmp_path / name, GREYS, "mpeg2video", "yuv420p", DOUBLE, tags=tags)
    output = tmp_path / f"out{result}"
    assert cli("render", source, "-o", output, "--style", "pencil", "--frames", "3-4")[0] == 0
    said = cli("inspect", output)[1]
    assert "10:21:00;04" in said and "59.94 frames a second\n" in said
    assert name != "a.mkv" or "A001" in said


@pytest.mark.parametrize(
    ("name", "options", "words"),
    [
        ("b.mov", ("--frames", "1,3"), "frames are left out"),
        ("b.mov", ("--frames", "1", "--fps", "12"), "--fps changes the rate"),
        ("b.gif", ("--frames", "1"), "a GIF has no timecode"),
        ("pictures", ("--frames", "1"), "timecode is not kept"),
    ],
)
def test_a_lost_timecode_is_said(cli, tmp_path, name, options, words):
    source = save_movie(tmp_path / "a.mkv", GREYS, tags={"timecode": "10:20:30:12"})
    status, *said = cli("render", source, "-o", tmp_path / name, "--style", "pencil", *options)
    assert status == 0 and words in "".join(said)
    assert "timecode" not in cli("inspect", tmp_path / name)[1].replace(str(tmp_path), "")


@pytest.mark.parametrize("suffix", [".exr", ".dpx"])
@pytest.mark.parametrize(
    ("rate", "packed", "second"),
    [
        (FILM, [0x10203012, 0x10203013, 0x10203014], "10:20:30:13"),
        (NTSC, [0x10205969, 0x10210042, 0x10210043], "10:21:00;02"),
        (Fraction(50), [0x10203012, 0x10203013, 0x10203014], "10:20:30:13"),
        (Fraction(50), [0x10203012, 0x1020B012, 0x10203013], "10:20:30:25"),
    ],
)
def test_stills_give_their_rate_and_timecode(tmp_path, suffix, rate, packed, second):
    reel = reel_of(stills(tmp_path, suffix, rate, packed), [2, 3])
    assert (reel.timing.rate, reel.timecode) == (rate, second)
    assert reel.former.timing.rate == 24


@pytest.mark.parametrize("rate", [NTSC, DOUBLE])
def test_an_exr_holds_its_frames_timecode(tmp_path, rate):
    clip = save_movie(tmp_path / "a.mkv", GREYS, rate=rate, tags={"timecode": "10:20:59;27"})
    drawn(Job.of(str(clip), str(tmp_path / "b_#.exr"), "sand", frames="1-5"))
    reel = reel_of(tmp_path / "b_#.exr", [4, 5])
    assert reel.timing.rate == rate
    assert reel.timecode == ("10:21:00;02" if rate == NTSC else "10:20:59;30")


@pytest.mark.parametrize(
    "rate", [FILM, NTSC, DOUBLE, 2 * DOUBLE, 2 * FILM, 60, 17, Fraction(25, 2)]
)
@pytest.mark.parametrize("repeats", [1, 10])
def test_a_rate_survives_matroska_and_a_copy_from_it(tmp_path, rate, repeats):
    clip = save_movie(tmp_path / "a.mkv", GREYS * repeats, "libx264", "yuv420p", rate)
    with av.open(str(clip)) as source, av.open(str(tmp_path / "a.mp4"), "w") as copy:
        stream = copy.add_stream_from_template(source.streams.video[0])
        for packet in filter(lambda packet: packet.size, source.demux()):
            packet.stream = stream
            copy.mux(packet)
    for path in (clip, tmp_path / "a.mp4"):
        timing = open_source(str(path)).movie.timing
        assert timing.is_steady and timing.rate == rate


def test_a_movie_is_still_known_by_the_rate_that_release_0_4_gave_it(tmp_path):
    reel = reel_of(save_movie(tmp_path / "a.mkv", GREYS, rate=DOUBLE), [1, 2])
    assert (reel.timing.rate, reel.former.timing.rate) == (DOUBLE, Fraction(19001, 317))


@pytest.mark.parametrize("ticks", [1000, 15360, 90000])
def test_rounded_times_give_their_rate_and_uneven_ones_none(ticks):
    for rate in USUAL_RATES:
        times = np.round((np.arange(20000) + 7) * 1000 / float(rate))
        stamps = list(np.int64(np.round(times * ticks / 1000)))
        assert rate_before_rounding(stamps, Fraction(1, ticks), [], []) == rate
        del stamps[500]
        assert rate_before_rounding(stamps, Fraction(1, ticks), [rate], [rate]) is None
