"""Every channel and track of a sound reaches the movie, or the job says what is lost."""

from fractions import Fraction

import av
import numpy as np
import pytest

from flowbrush.media.movies.channels import mixing
from flowbrush.media.movies.sound import Sound, sound_notes
from flowbrush.media.movies.timing import Timing
from flowbrush.media.movies.writing import Reel, write_movie
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS

RATE, SECONDS = 48000, Fraction(1, 4)
SPEAKERS = ["2.1", "3.0", "4.0", "quad", "5.0", "5.1", "5.1(side)", "6.1", "7.1", "7.1.4"]
SUFFIXES = [".mp4", ".mov", ".webm", ".mkv"]


def save_tones(path, layouts):
    """A track for each layout. Returns the channels' pitches, which all differ."""
    pitches = []
    with av.open(str(path), "w") as file:
        tracks = [file.add_stream("pcm_s16le", RATE, layout=layout) for layout in layouts]
        for track, language in zip(tracks, ("deu", "fra", "ita"), strict=False):
            track.metadata["language"] = language
        for track, layout in zip(tracks, layouts, strict=True):
            channels = enumerate(av.AudioLayout(layout).channels, sum(map(len, pitches)) + 1)
            pitches.append([60 if each.name == "LFE" else 200 * n for n, each in channels])
            tones = 0.7 * np.sin(2 * np.pi * np.outer(np.arange(RATE // 4) / RATE, pitches[-1]))
            frame = av.AudioFrame.from_ndarray(np.float32(tones).reshape(1, -1), "flt", layout)
            frame.sample_rate, frame.pts = RATE, 0
            file.mux([*track.encode(frame), *track.encode(None)])
    return pitches


def carried(source, path):
    """Each track of the movie as (samples, channels), and the notes."""
    reel = Reel(Timing.steady(1, 1 / SECONDS), Fraction(1), Sound(source, [(0, SECONDS)], True))
    write_movie(path, lambda _: np.zeros((48, 64, 3), np.uint8), reel)
    with av.open(str(path)) as file:
        tracks = {each.index: (av.AudioResampler("flt"), []) for each in file.streams.audio}
        for packet in file.demux(*file.streams.audio):
            resampler, blocks = tracks[packet.stream.index]
            for frame in (out for each in packet.decode() for out in resampler.resample(each)):
                blocks.append(frame.to_ndarray().reshape(frame.samples, -1))
    notes = sound_notes(source, MOVIE_FORMATS[path.suffix].sound_codec)
    return [np.vstack(blocks)[2400:9600] for _, blocks in tracks.values()], " ".join(notes)


def pitches_in(track):
    return list((np.abs(np.fft.rfft(track, axis=0)).argmax(axis=0) * RATE / len(track)).round())


@pytest.mark.parametrize("suffix", SUFFIXES)
@pytest.mark.parametrize(
    "layout",
    [*SPEAKERS, "3 channels", "6 channels", "16 channels"],
)
def test_every_channel_is_kept_or_mixed_without_clipping(tmp_path, layout, suffix):
    (pitches,) = save_tones(tmp_path / "in.mov", [layout])
    (track,), notes = carried(tmp_path / "in.mov", tmp_path / f"a{suffix}")
    if suffix == ".mp4" and len(pitches) > 8:
        assert "mixed to stereo" in notes and track.shape[1] == 2 and np.abs(track).max() < 1
        strengths = np.abs(np.fft.rfft(track, axis=0)).max(axis=1) / len(track)
        assert strengths[np.multiply(pitches, len(track)) // RATE].min() > 0.02
    elif (layout, suffix) == ("6.1", ".mp4"):
        # FFmpeg 9 reads the side pair as the back pair, which comes before the back centre.
        assert pitches_in(track) in (pitches, [*pitches[:4], *pitches[5:], pitches[4]])
    else:
        assert pitches_in(track) == pitches and "mixed" not in notes
        assert track.std(axis=0) == pytest.approx(0.7 / 2**0.5, abs=0.05)


@pytest.mark.parametrize("suffix", SUFFIXES)
def test_every_track_is_kept_with_its_language(tmp_path, suffix):
    pitches = save_tones(tmp_path / "in.mkv", ["mono", "mono", "stereo"])
    tracks, notes = carried(tmp_path / "in.mkv", tmp_path / f"a{suffix}")
    assert list(map(pitches_in, tracks)) == pitches and not notes
    with av.open(str(tmp_path / f"a{suffix}")) as file:
        assert file.streams.audio[2].language == "ita"


def test_channels_in_tracks_of_their_own_play_together(tmp_path):
    save_tones(tmp_path / "in.mkv", ["mono", "mono"])
    assert "play only one" in carried(tmp_path / "in.mkv", tmp_path / "a.mp4")[1]
    carried(tmp_path / "in.mkv", tmp_path / "a.mov")
    with av.open(str(tmp_path / "a.mov")) as file:
        assert all(each.disposition & av.stream.Disposition.default for each in file.streams.audio)


def test_lost_speaker_positions_are_said(tmp_path):
    save_tones(tmp_path / "in.mov", ["4.0"])
    assert "which speaker" in carried(tmp_path / "in.mov", tmp_path / "a.webm")[1]


@pytest.mark.parametrize("target", ["mono", "stereo", "5.1"])
@pytest.mark.parametrize("source", ["mono", "stereo", "7.1", "22.2", "9 channels"])
def test_a_mix_drops_no_channel_and_cannot_clip(source, target):
    gains = mixing(source, target)
    assert gains.sum(axis=0).max() <= 1 and gains.sum(axis=1).min() > 0
