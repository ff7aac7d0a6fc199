"""The libraries that the engine needs, what can be wrong with them, and how to mend it."""

import importlib
import platform
import re
import sys
from importlib import metadata
from pathlib import Path
from traceback import extract_tb

from flowbrush.errors import FlowbrushError
from flowbrush.system.source_digests import PACKAGE

LIBRARIES = {
    "numpy": "NumPy",
    "numba": "numba",
    "cv2": "OpenCV",
    "OpenImageIO": "OpenImageIO",
    "PyOpenColorIO": "OpenColorIO",
    "PIL.Image": "Pillow",
    "isal": "python-isal",
    "av": "PyAV",
}
"""By the name of the module."""
OLDEST_MACOS = 14
"""That of PyAV's wheel."""

_FROM_BLENDER = ("numpy", "OpenImageIO", "PyOpenColorIO")
_OLDEST_OPENCV, _OUR_OPENCV = (4, 11), "opencv-python-headless"
_OLDEST_PYAV, _UNTRIED_PYAV = (18, 1, 1), (20,)
_OLDEST_OPENCOLORIO = (2, 3)
_IN_BLENDER = {"extensions", ".local"} <= set(PACKAGE.parts)
_UNPACK_AGAIN = "switch Flowbrush off and on again in Preferences > Add-ons"


def library_version(module: str) -> str:
    """Load one of `LIBRARIES`. Raises FlowbrushError, with the remedy, if it cannot be used."""
    try:
        library = importlib.import_module(module)
        version = str(getattr(library, "VERSION_STRING", None) or library.__version__)
    except Exception as error:
        raise FlowbrushError(_why_unusable(module, error)) from error
    if module == "cv2" and _numbers(version) < _OLDEST_OPENCV:
        raise FlowbrushError(foreign_opencv() or f"OpenCV {version} is too old; {_reinstall()}.")
    if module == "av" and _numbers(version) < _OLDEST_PYAV:
        raise FlowbrushError(f"PyAV {version} is too old; {_reinstall()}.")
    return version


def explain_by_libraries(failure: Exception) -> None:
    """Raise FlowbrushError if a broken library accounts for an unexpected `failure`."""
    for module in LIBRARIES if isinstance(failure, ImportError) else ("numpy", "cv2"):
        library_version(module)
    movies = PACKAGE / "media" / "movies"
    if any(Path(step.filename).parent == movies for step in extract_tb(failure.__traceback__)):
        version = library_version("av")
        if _numbers(version) >= _UNTRIED_PYAV:
            raise FlowbrushError(unfit_pyav(failure)) from failure


def unfit_pyav(failure: Exception) -> str:
    """The sentence for a PyAV that loads, but does not do what the engine expects of it."""
    remedy = (
        f"switch off any other extension that brings PyAV, and then {_UNPACK_AGAIN}"
        if _IN_BLENDER
        else _reinstall()
    )
    return f"Movies do not work with PyAV {library_version('av')} ({_reason(failure)}); {remedy}."


def old_opencolorio() -> str:
    """A sentence if OpenColorIO is too old to know cameras' colour spaces, or else nothing.

    All else works with 2.1, which Linux distributions build their Blenders with.
    """
    if _numbers(version := library_version("PyOpenColorIO")) >= _OLDEST_OPENCOLORIO:
        return ""
    remedy = "use a Blender from blender.org" if _IN_BLENDER else _reinstall()
    return (
        f"OpenColorIO {version} knows only the input spaces of your colour config; "
        f"for those of its studio config, which needs 2.3, {remedy}."
    )


def foreign_opencv() -> str:
    """A sentence if another package has put its own `cv2` in the place of ours, or else nothing.

    All of OpenCV's packages unpack into that one folder, and all of Blender's extensions share it.
    """
    others = [each for each in _opencv_packages() if each.name.replace("_", "-") != _OUR_OPENCV]
    if not others:
        return ""
    name = f"{others[0].name} {others[0].version}"
    if _IN_BLENDER:
        return (
            f"Another extension has brought {name}, which shares its files with Flowbrush's "
            f"OpenCV; switch that extension off, and then {_UNPACK_AGAIN}."
        )
    return (
        f"{name} shares its files with Flowbrush's OpenCV; uninstall it, and then run "
        f"`pip install --force-reinstall --no-deps {_OUR_OPENCV}`."
    )


def _why_unusable(module: str, error: Exception) -> str:
    name, reason = LIBRARIES[module], _reason(error)
    if module == "cv2" and (clash := foreign_opencv()):
        return clash
    if module == "cv2" and _IN_BLENDER and _is_deleted():
        return (
            "OpenCV's files are gone, which happens when another extension with its own OpenCV is "
            f"removed; {_UNPACK_AGAIN}."
        )
    if "DLL load failed" in reason:
        remedy = "install Microsoft's Visual C++ Redistributable"
    elif sys.platform == "darwin" and _numbers(platform.mac_ver()[0]) < (OLDEST_MACOS,):
        remedy = f"update to macOS {OLDEST_MACOS} or later"
    elif _IN_BLENDER and module in _FROM_BLENDER:
        remedy = "use a Blender from blender.org, which has it built in"
    else:
        remedy = _reinstall()
    return f"{name} cannot be loaded ({reason}); {remedy}."


def _reason(error: Exception) -> str:
    return " ".join(str(error).split())[:200].rstrip(".")


def _reinstall() -> str:
    return _UNPACK_AGAIN if _IN_BLENDER else "install Flowbrush again with pip's --force-reinstall"


def _opencv_packages() -> list[metadata.Distribution]:
    """Only Blender's folder of wheels counts there: another OpenCV further on is never loaded."""
    folders = [PACKAGE.parent] if _IN_BLENDER else map(Path, sys.path)
    return [
        metadata.Distribution.at(record)
        for folder in folders
        for record in sorted(folder.glob("opencv_*python*.dist-info"))
    ]


def _is_deleted() -> bool:
    return not (PACKAGE.parent / "cv2" / "__init__.py").exists()


def _numbers(version: str) -> tuple[int, ...]:
    return tuple(map(int, re.findall(r"[0-9]+", version)[:3]))
