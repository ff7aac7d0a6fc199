"""What `flowbrush doctor` and Check Installation find out, from within the worker."""

import functools
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path

from flowbrush import __version__
from flowbrush.errors import EXPECTED_ERRORS, FlowbrushError, as_user_error
from flowbrush.jobs.events import Reporter
from flowbrush.jobs.spec.job import Job
from flowbrush.media.naming.movie_formats import MOVIE_FORMATS
from flowbrush.system.atomic import check_writable
from flowbrush.system.libraries import (
    LIBRARIES,
    foreign_opencv,
    library_version,
    old_opencolorio,
    unfit_pyav,
)
from flowbrush.system.source_digests import PACKAGE

_TRIAL_SHAPE, _TRIAL_SHIFT = (90, 160), 2
_LEAST_CONTRAST = 0.03
_MOVIE_GREYS, _MOVIE_SLACK = (40, 120, 200), 4
"""In levels of 255."""
_READ_CODECS = ("h264", "hevc", "prores", "vp9")


def check_installation(folders: dict[str, str], report: Reporter) -> None:
    """Report a `check` event for each finding. `folders` are the host's, by what they are for."""

    def say(name: str, state: str, text: str) -> None:
        report({"event": "check", "name": name, "state": state, "message": text})

    def passes(name: str, check: Callable[[], str]) -> bool:
        try:
            say(name, "ok", check())
        except EXPECTED_ERRORS as failure:
            if isinstance(failure, KeyboardInterrupt):
                raise
            say(name, "failed", str(as_user_error(failure)))
            return False
        return True

    say("Flowbrush", "ok", f"{__version__} in {PACKAGE}")
    say("Python", "ok", f"{platform.python_version()} at {sys.executable}")
    say("System", "ok", f"{platform.platform()}, {os.cpu_count()} cores")
    loaded = {
        module: passes(name, functools.partial(library_version, module))
        for module, name in LIBRARIES.items()
    }
    if loaded["cv2"] and (clash := foreign_opencv()):
        say("OpenCV", "warning", clash)
    if loaded["PyOpenColorIO"] and (limit := old_opencolorio()):
        say("OpenColorIO", "warning", limit)
    for name, folder in {"Temporary files": tempfile.gettempdir(), **folders}.items():
        passes(name, functools.partial(_usable_folder, Path(folder)))
    if loaded["numba"]:
        passes("Compiled styles", _kernel_folder)
    has_codecs = loaded.pop("av") and passes("Codecs", _codecs)
    if all(loaded.values()):
        if has_codecs:
            passes("Movies", _write_and_read_a_movie)
        passes("Drawing", functools.partial(_draw_two_frames, report))
        from flowbrush.kernels.kernel_cache import cache_fault

        if fault := cache_fault():
            say("Compiled styles", "warning", fault)
    else:
        say("Drawing", "failed", "It was not tried; mend the libraries above first.")


def _usable_folder(folder: Path) -> str:
    check_writable(folder / "a file")
    return f"{folder}, {shutil.disk_usage(folder).free / 1e9:.1f} GB free"


def _kernel_folder() -> str:
    from flowbrush.kernels.kernel_cache import cache_folder

    try:
        return _usable_folder(cache_folder())
    except FlowbrushError as error:
        raise FlowbrushError(
            f"{cache_folder()} cannot be written, so styles are compiled anew each time; "
            "set the variable NUMBA_CACHE_DIR to a folder of your own."
        ) from error


def _codecs() -> str:
    import av

    written = [codec for kind in MOVIE_FORMATS.values() for codec in (kind.codec, kind.sound_codec)]
    for mode, names in (("w", filter(None, written)), ("r", _READ_CODECS)):
        for name in names:
            try:
                av.Codec(name, mode)
            except ValueError:
                raise FlowbrushError(
                    f"This PyAV lacks the codec {name}; install PyAV's own wheel from PyPI."
                ) from None
    kinds = (f"{suffix} ({kind.codec})" for suffix, kind in MOVIE_FORMATS.items())
    return f"writes {', '.join(kinds)}; reads {', '.join(_READ_CODECS)} and others"


def _write_and_read_a_movie() -> str:
    with tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True) as folder:
        try:
            _movie_round_trip(Path(folder))
        except (MemoryError, OSError):
            raise
        except Exception as failure:
            raise FlowbrushError(unfit_pyav(failure)) from failure
    return "a small movie with sound was written and read back"


def _movie_round_trip(folder: Path) -> None:
    import wave

    import numpy as np

    from flowbrush.media.colour.view import View
    from flowbrush.media.movies.reading import open_movie
    from flowbrush.media.movies.sound import Sound
    from flowbrush.media.movies.timing import USUAL_RATE, Timing
    from flowbrush.media.movies.writing import Reel, write_movie

    path, silence = folder / "trial.mp4", folder / "trial.wav"
    with wave.open(str(silence), "wb") as file:
        file.setparams((1, 2, 48000, 0, "NONE", ""))
        file.writeframes(bytes(48000))
    timing = Timing.steady(len(_MOVIE_GREYS), USUAL_RATE)
    sound = Sound(silence, [(Fraction(0), timing.count / USUAL_RATE)], from_its_start=True)
    pictures = [np.full((*_TRIAL_SHAPE, 3), grey, np.uint8) for grey in _MOVIE_GREYS]
    write_movie(path, pictures.__getitem__, Reel(timing, Fraction(1), sound))
    movie = open_movie(path)
    if (movie.timing.count, movie.timing.rate, movie.sound_tracks) != (timing.count, USUAL_RATE, 1):
        raise ValueError("a trial movie lost its timing or its sound")
    frames = movie.frames(list(range(1, timing.count + 1)), View(), None)
    if not np.allclose([255 * frame.rgb for frame in frames], pictures, atol=_MOVIE_SLACK):
        raise ValueError("a trial movie came back with other pictures")


def _draw_two_frames(report: Reporter) -> str:
    import numpy as np

    from flowbrush.jobs.compiling.trial_shot import trial_picture
    from flowbrush.jobs.running.run_job import run_job
    from flowbrush.media.colour.view import View
    from flowbrush.media.reading.pictures import read_frame
    from flowbrush.media.writing.pictures import choose_encoding, write_picture

    with tempfile.TemporaryDirectory(prefix="flowbrush-", ignore_cleanup_errors=True) as folder:
        source, output = Path(folder, "in"), Path(folder, "out")
        for number in (1, 2):
            picture = trial_picture(_TRIAL_SHAPE, number * _TRIAL_SHIFT)
            write_picture(source / f"{number}.exr", picture, None, choose_encoding(".exr"))
        run_job(
            Job.of(str(source), str(output), "pencil"),
            lambda event: report(event) if event["event"] == "compiling" else None,
        )
        drawn = [read_frame(path, 1, View()).rgb for path in sorted(output.glob("*.png"))]
    if len(drawn) != 2 or not all(np.std(each) > _LEAST_CONTRAST for each in drawn):
        raise FlowbrushError("The two trial frames came out blank; install Flowbrush again.")
    return "two small frames were drawn in pencil"
