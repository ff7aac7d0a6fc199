"""Run the program in the arguments, such as a second Blender, and kill it if the parent ends."""

import subprocess
import sys
import threading

from flowbrush.processes.lifeline import Lifeline

_BETWEEN_LOOKS = 0.05
"""In seconds."""


def main() -> int:
    orphaned = threading.Event()
    Lifeline(orphaned.set)
    no_console = getattr(subprocess, "CREATE_NO_WINDOW", 0)
    program = subprocess.Popen(
        sys.argv[1:],
        stdin=subprocess.DEVNULL,
        stdout=sys.stdout,
        stderr=sys.stderr,
        creationflags=no_console,
    )
    try:
        while program.poll() is None and not orphaned.wait(_BETWEEN_LOOKS):
            pass
    finally:
        program.kill()
    # As a shell reports a death by a signal.
    return 128 - status if (status := program.wait()) < 0 else status


if __name__ == "__main__":
    raise SystemExit(main())
