"""A digest of the engine's own source files, which tells one build of it from another."""

import hashlib
import os
from pathlib import Path

PACKAGE = Path(__file__).parents[1]


def engine_digest() -> str:
    """Of the engine's modules as they are on the disk now."""
    digest = hashlib.sha256()
    for folder, subfolders, names in os.walk(PACKAGE):
        subfolders[:] = sorted(set(subfolders) - {"__pycache__"})
        for name in sorted(name for name in names if name.endswith(".py")):
            digest.update(name.encode() + Path(folder, name).read_bytes())
    return digest.hexdigest()[:12]
