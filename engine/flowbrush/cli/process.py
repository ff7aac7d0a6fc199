"""Set up a process that is the engine's alone, before the heavy libraries load."""

import ctypes
import os
import platform
import signal
import sys

# glibc's mallopt: no memory is mapped apart, none is handed back, and all threads share one heap.
_HEAP_OPTIONS = {-4: 0, -1: 2**31 - 1, -8: 1}


def prepare_process() -> None:
    # A scheduler's or Blender's request to stop gets the same tidy exit as Ctrl-C.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    os.environ.setdefault("OPENCV_LOG_LEVEL", "SILENT")
    # Its matrices here are tiny, and its idle threads spin.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    if reconfigure := getattr(sys.stdout, "reconfigure", None):
        reconfigure(errors="backslashreplace")
    _reuse_memory()


def _reuse_memory() -> None:
    """Make malloc keep freed memory: each frame needs the same arrays, and new pages are slow."""
    if sys.platform == "linux" and platform.libc_ver()[0] == "glibc":
        for option, value in _HEAP_OPTIONS.items():
            ctypes.CDLL(None).mallopt(option, value)
