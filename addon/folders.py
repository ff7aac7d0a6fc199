"""Where the extension may write."""

from pathlib import Path

import bpy


def user_folder(name: str) -> Path:
    """A folder in the user's profile. The extension's own may be read-only."""
    return Path(bpy.utils.extension_path_user(__package__, path=name, create=True))
